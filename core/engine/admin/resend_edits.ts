// Makes the edits of a resend on a stored message, and finds what they changed.
import { HloError } from "../../base/errors.ts";
import { concatBytes } from "../../codec/charsets/charset.ts";
import { type Message, parse } from "../../codec/message.ts";
import { applyEdits, type Edit } from "../../edit/edit.ts";
import { diff, type Difference } from "../../tools/diff.ts";

const CR = 0x0d;

/** One message to send, with how the edits changed it. */
export interface EditedMessage {
  message: Message;
  differences: Difference[];
}

function terminated(message: Message): Uint8Array[] {
  const bytes = message.toBytes();
  return bytes.at(-1)! <= CR ? [bytes] : [bytes, Uint8Array.of(CR)];
}

/** Edits each message of a batch, as `set` does. It stays one batch, between its own headers and trailers. */
async function editedBatch(edits: readonly Edit[], batch: Message, charset?: string): Promise<Message[]> {
  const bytes = Buffer.from(batch.toBytes());
  const pieces: Uint8Array[] = [];
  let end = 0;
  for (const member of parse(bytes, { charset }).messages()) {
    const old = member.toBytes();
    const start = bytes.indexOf(old, end);
    pieces.push(bytes.subarray(end, start), ...(await applyEdits(edits, member)).flatMap(terminated));
    end = start + old.length;
  }
  const edited = parse(concatBytes([...pieces, bytes.subarray(end)]), { charset });
  let count = 0;
  for (const segment of edited.segments()) {
    if (segment.name === "MSH") count++;
    if (segment.name !== "BTS") continue;
    if (!["", `${count}`].includes(segment.get(1))) segment.set(1, count);
    count = 0;
  }
  return edited.segments("MSH").length > 0 ? [edited] : [];
}

/** The messages that the edits make of one; or nothing if they change no byte. `charset` is that of its record. */
export async function withEdits(
  edits: readonly Edit[],
  original: Message,
  charset?: string,
): Promise<EditedMessage[] | undefined> {
  const messages =
    await (original.isBatch ? editedBatch(edits, original, charset) : applyEdits(edits, original.clone()));
  if (messages.length === 0) throw new HloError("the edits leave nothing to send");
  if (messages.length === 1 && Buffer.compare(messages[0].toBytes(), original.toBytes()) === 0) return undefined;
  return await Promise.all(messages.map(async (message) => ({ message, differences: await diff(original, message) })));
}
