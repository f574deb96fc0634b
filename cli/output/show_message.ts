// Prints one message for `hlo show`: with its fields named, or as its bytes.
import { findDelimiters } from "../../core/codec/delimiters.ts";
import type { Message } from "../../core/codec/message.ts";
import { visible } from "../../core/base/visible.ts";
import { outline, outlineLines } from "../../core/tools/outline.ts";
import type { Spec } from "../../core/spec/spec.ts";
import type { CommonOptions } from "../flags/options.ts";
import type { InputOptions } from "../input/message_files.ts";
import { paint, print, printBytes, printJson, toTerminal } from "./output.ts";
import { paintedSegment } from "./write_message.ts";

/** The flags of `hlo show`, with the spec loaded. */
export type ShowFlags = CommonOptions & InputOptions & { spec?: Spec };

/** Writes the bytes as they are; to a terminal, a segment a line. */
export function printRaw(bytes: Uint8Array): void {
  if (!toTerminal()) return printBytes(bytes);
  const text = new TextDecoder().decode(bytes);
  const d = findDelimiters(text);
  for (const line of text.split(/(?<=\r)/)) print(typeof d === "string" ? visible(line) : paintedSegment(line, d));
}

/** Prints a line for each value. With --json, the `facts` stand beside the fields. */
export async function printMessage(
  message: Message | undefined,
  facts: object,
  { json, spec }: ShowFlags,
): Promise<void> {
  const rows = message ? await outline(message, { meanings: true, spec }) : [];
  if (json) return printJson({ ...facts, message: message?.toString(), fields: rows });
  for (const line of outlineLines(rows, paint)) print(line);
}
