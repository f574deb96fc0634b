// Reads a received message that has a raw CR inside a value as the file reader would. The stored bytes stay as they came.
import { repairMessage } from "../../files/repair.ts";
import { type Message, parse } from "../../codec/message.ts";
import { firstBrokenLine } from "../rules/peer_warnings.ts";

/** The message with each line that is no segment joined to the value before it; itself, if it has none. */
export function mended(message: Message): Message {
  if (firstBrokenLine(message) === undefined) return message;
  // One character for each byte, since the members of a batch may differ in their character sets.
  const pieces = Buffer.from(message.toBytes()).toString("latin1").replace(/^\xef\xbb\xbf/, "").split(/(\r\n?|\n)/);
  const lines = [];
  for (let at = 0; at < pieces.length; at += 2) {
    const [text, end = ""] = [pieces[at], pieces[at + 1]];
    if (text || end) lines.push({ text, end, number: lines.length + 1, size: text.length });
  }
  const bytes = Buffer.from(repairMessage(lines, () => {}), "latin1");
  return parse(bytes, { charset: message.isBatch ? undefined : message.charset });
}
