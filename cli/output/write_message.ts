// Prints HL7 messages in the form that suits the destination: a pipe, a terminal or JSON.
import { envelopeToJson, toJson } from "../../core/codec/json.ts";
import type { Delimiters } from "../../core/codec/delimiters.ts";
import type { Message } from "../../core/codec/message.ts";
import { visible } from "../../core/base/visible.ts";
import { paint, print, printBytes, printJson, toTerminal } from "./output.ts";

const CR = 0x0d;
const LF = 0x0a;

/** A segment for a person to read. On a terminal, its name and its separators are coloured. */
export function paintedSegment(text: string, d: Delimiters): string {
  if (Deno.noColor || !toTerminal()) return visible(text);
  const marks = (d.component + d.repetition + d.subcomponent).replace(/./g, "\\$&");
  const separators = new RegExp(`(\\${d.field}+|[${marks}]+)`);
  return text.split(separators).map((piece, at) => {
    if (at % 2 === 1) return paint(piece[0] === d.field ? "dim" : "yellow", piece);
    return at === 0 && piece.length === 3 ? paint(["bold", "cyan"], visible(piece)) : visible(piece);
  }).join("");
}

/** Prints a message: its exact bytes to a pipe or a file, a segment a line to a terminal, or one line of JSON. */
export function writeMessage(message: Message, options: { json?: boolean } = {}): void {
  // A character that its set lacks is an error wherever the message goes.
  const bytes = message.toBytes();
  if (options.json) return printJson(toJson(message));
  if (toTerminal()) {
    return print(message.segments().map((segment) => paintedSegment(`${segment}`, message.delimiters) + "\n").join(""));
  }
  printBytes(bytes);
  if (bytes.at(-1) !== CR && bytes.at(-1) !== LF) printBytes(Uint8Array.of(CR));
}

/** Prints a header or trailer of a batch or file, as `writeMessage` prints a message. */
export function writeEnvelope(segment: Uint8Array, options: { json?: boolean } = {}): void {
  if (options.json) printJson(envelopeToJson(segment));
  else if (toTerminal()) print(visible(envelopeToJson(segment).envelope));
  else printBytes(segment);
}
