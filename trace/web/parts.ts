// Readies what is shown of a message for the page: its text and bytes, and whom it is about.
import { counted } from "../../core/base/counted.ts";
import { orUndefined } from "../../core/base/or_undefined.ts";
import type { Message } from "../../core/codec/message.ts";
import type { Content } from "../render/shown.ts";
import type { PartText } from "./report_data.ts";

const LONGEST_PART = 256 * 1024;
const LONGEST_CELL = 80;
const NO_MARK: Uint8Array = new Uint8Array();

/** The marks are the framing bytes before and after it. Its values are not named yet. */
export function partOf(content: Content, [start, wholeEnd]: readonly Uint8Array[] = [NO_MARK, NO_MARK]): PartText {
  const [whole, bytes] = [content.text(), content.bytes()];
  const cut = bytes.length > LONGEST_PART;
  const end = cut ? NO_MARK : wholeEnd;
  const text = String.fromCharCode(...start) + whole.slice(0, LONGEST_PART) + String.fromCharCode(...end);
  const wire = Buffer.concat([start, bytes.subarray(0, LONGEST_PART), end]);
  return {
    text,
    bytes: Buffer.from(text).equals(wire) ? undefined : wire.toBase64(),
    charset: content.hidden ? undefined : content.message()?.charset,
    cut: cut || undefined,
    values: [],
  };
}

/** The id and the name in the first PID, or in place of the name how many others there are. Old senders use PID-2. */
export function patientOf(message: Message | undefined): { patient?: string; name?: string } {
  const [pid, ...rest] = orUndefined(() => message?.segments("PID")) ?? [];
  if (!pid) return {};
  const cell = (text: string): string | undefined => text.slice(0, LONGEST_CELL) || undefined;
  const idOf = (segment: typeof pid): string => segment.get(3) || segment.get(2);
  const others = new Set([pid, ...rest].map(idOf)).size - 1;
  const name = others > 0 ? `and ${counted(others, "other")}` : [pid.get(5), pid.get("5.2")].filter(Boolean).join(", ");
  return { patient: cell(idOf(pid)), name: cell(name) };
}
