// Converts a message to another character set, or to other line ends, without changing its values.
import { type Charset, isAscii, WINDOWS_1252 } from "./charset.ts";
import { decode } from "./decode.ts";
import type { Delimiters } from "../delimiters.ts";
import { escape } from "../escape.ts";
import { type Message, parse } from "../message.ts";
import { isEnvelope } from "../segment_list.ts";

/** The bytes of a `\X…\` sequence mean something else in another set, so those above ASCII are spelled out. */
function withoutHighHex(message: Message): string {
  const text = message.toString();
  const mark = message.delimiters.escape;
  if (!mark || !text.includes(`${mark}X`)) return text;
  const e = `\\${mark}`;
  // Other sequences are matched too, so that the end of one is not taken for the start of the next.
  return text.replace(new RegExp(`(?:${e}X[0-9A-Fa-f]+${e})+|${e}[\\w.]+${e}`, "g"), (written) => {
    const plain = message.unescape(written);
    return isAscii(plain) ? written : message.escape(plain);
  });
}

/** A copy in another character set, which each MSH-18 then names. */
export function inCharset(message: Message, charset: Charset): Message {
  let text = withoutHighHex(message);
  if (message.isBatch) {
    // Each member may be in a set of its own, so only the headers and trailers are taken from the batch's text.
    const members = [...message.messages()].values();
    text = message.segments().map((segment) => {
      if (segment.name === "MSH") return withoutHighHex(members.next().value ?? message);
      return isEnvelope(segment.name) ? `${segment}\r` : "";
    }).join("");
  }
  return parse(text, { charset: charset.name }).set("MSH[*]-18", charset.name);
}

/** A header or trailer of a batch or file in another character set. */
export function envelopeInCharset(segment: Uint8Array, from: Charset | undefined, to: Charset): Uint8Array {
  return to.encode(decode(segment, from).text);
}

/** Segments that end in CR, with another line end. A line feed in a value is escaped, so that it ends nothing. */
export function withLineEnds(bytes: Uint8Array, end: string, d?: Delimiters): Uint8Array {
  if (end === "\r") return bytes;
  const view = WINDOWS_1252.decode(bytes);
  return WINDOWS_1252.encode(view.replace(/\r\n?|\n/g, (found) => found === "\n" && d ? escape(found, d) : end));
}
