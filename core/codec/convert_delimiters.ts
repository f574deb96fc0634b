// Rewrites a message in other delimiters, so that every value reads as before.
import { eachSegment } from "./boundaries.ts";
import { type Delimiters, encodingCharacters } from "./delimiters.ts";
import { ValueError } from "../base/errors.ts";
import { escape, unescape } from "./escape.ts";

const SEPARATORS = ["field", "repetition", "component", "subcomponent"] as const;

function convertedValue(value: string, from: Delimiters, to: Delimiters): string {
  const pieces = from.escape ? value.split(from.escape) : [value];
  // An escape character that nothing closes is plain text.
  if (pieces.length % 2 === 0) pieces.push(pieces.splice(-2).join(from.escape));
  return pieces.map((piece, at) => {
    if (at % 2 === 0) return escape(piece, to);
    const sequence = from.escape + piece + from.escape;
    if (/^[FSRETP]$/.test(piece)) return escape(unescape(sequence, from, () => ""), to);
    const isCommand = /^(?:[HN]|[XCMZ]\w+|\.[a-z]{2}[ +\d-]*)$/.test(piece);
    return isCommand && to.escape ? to.escape + piece + to.escape : escape(sequence, to);
  }).join("");
}

function converted(text: string, from: Delimiters, to: Delimiters, depth = 0): string {
  const level = SEPARATORS[depth];
  if (!level) return convertedValue(text, from, to);
  const parts = from[level] ? text.split(from[level]) : [text];
  if (parts.length > 1 && !to[level]) throw new ValueError(`cannot convert the message: MSH-2 has no ${level} mark`);
  return parts.map((part) => converted(part, from, to, depth + 1)).join(to[level]);
}

/** The text of one message, with the delimiters `to` in place of `from`. */
export function convertDelimiters(text: string, from: Delimiters, to: Delimiters): string {
  const [old, wanted] = [from, to].map((d) => d.field + encodingCharacters(d));
  // The truncation mark of 2.7 separates nothing, so it alone is no reason to convert.
  if (old.slice(0, 5) === wanted.slice(0, 5)) return text;
  let result = "";
  eachSegment(text, from.field, (segment, end) => {
    const rest = segment.indexOf(from.field, 4);
    result += segment.startsWith("MSH")
      ? `MSH${wanted}${rest < 0 ? "" : converted(segment.slice(rest), from, to)}${end}`
      : converted(segment, from, to) + end;
  });
  return result;
}
