// Tells blank lines and segments by their start.
import { hasNameAt } from "../../codec/boundaries.ts";

// deno-lint-ignore no-control-regex
const BLANK = /^[ \t\f\0\x0b\x1a\x1c]*$/;
// Blanks, and what an editor shows as nothing: a no-break space, a byte-order mark, a zero-width space.
const INDENT = /^(?:[ \t\f]|\xc2?\xa0|\xef\xbb\xbf|\xe2\u20ac\u2039){1,200}/;

/** Whether a line holds nothing but blanks and stray control bytes. */
export function isBlank(text: string): boolean {
  return text.charCodeAt(0) > 0x20 ? false : BLANK.test(text);
}

/** Whether a line starts with a visible ASCII character, as nearly all do: then no pattern need look at its start. */
export function startsPlainly(text: string): boolean {
  const first = text.charCodeAt(0);
  return first > 0x20 && first < 0x7f;
}

/** The line without blanks at its start. */
export function unindented(text: string): string {
  return startsPlainly(text) ? text : text.replace(INDENT, "");
}

/** Whether a line starts with a segment's name and the field separator. */
export function isSegment(text: string, field: string): boolean {
  if (text[3] === field && hasNameAt(text, 0)) return true;
  // A misspelt name is the sender's fault to find, and no reason to merge two segments.
  const [name, first, rest] = text.slice(0, 12).split(field);
  return rest !== undefined && /^Z[A-Z0-9]{1,3}$|^[A-Za-z]\w\w,\d+$/.test(name[0] === "Z" ? name : `${name},${first}`);
}
