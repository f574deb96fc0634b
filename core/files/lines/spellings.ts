// The ways in which logs, viewers and programs spell out line ends and MLLP's framing bytes. Text has one character
// for each byte, so a character beyond ASCII is given as its UTF-8.
import { SEGMENT_NAME } from "../../codec/boundaries.ts";
import { utf8View } from "../line_splitter.ts";
import { isCommonName, isKnownName, mayEndSpelled } from "./segment_names.ts";

/** A pattern for the spellings of one control byte. */
function spellingsOf(byte: number, ...names: string[]): string {
  const hex = byte.toString(16).padStart(2, "0");
  const octal = byte.toString(8).padStart(3, "0");
  return [
    String.raw`[<[{](?:${names.join("|")}|0x${hex}|x?${hex}|${byte})[>\]}]`,
    String.raw`\\x${hex}\\(?=${SEGMENT_NAME}[^\w\s]|$)|\\(?:x${hex}|u00${hex}|${octal})`,
    `#${octal}|_x00${hex}_|&#0*${byte};|&#x0*${byte.toString(16)};|0x${hex}`,
    String.raw`\^[${"\\x" + (byte + 0x40).toString(16)}]`,
    utf8View(String.fromCharCode(0x2400 + byte)),
  ].join("|");
}

const LINE_END = String.raw`${spellingsOf(13, "CR", "CRLF")}|${spellingsOf(10, "LF")}|\\{1,2}[rn]|<br ?/?>|\\par\b ?`;
const START_BLOCK = String.raw`${spellingsOf(11, "VT", "SB")}|\\v`;
const END_BLOCK = spellingsOf(28, "FS", "EB");
// What a web page, a word processor or a mainframe puts for a line end: also NEL, U+2028, U+2029 and the pilcrow.
const STAND_IN = String.raw`[\x0b\x0c\x1e]|\xc2?[\u2026\xb6]|\xe2\u20ac[\xa8\xa9]`;

const AT_END = new RegExp(String.raw`(?:${LINE_END}|${END_BLOCK}){1,4}\$?$|\$$`, "i");
const BEFORE_SEGMENT = new RegExp(String.raw`(?:${LINE_END}|${STAND_IN}){1,3} ?(?=${SEGMENT_NAME}[^\w\s])`, "gi");
const STARTS_FRAME = new RegExp(`(?:${START_BLOCK})$`, "i");
const ENDS_FRAME = new RegExp(`(?:${END_BLOCK})(?:${LINE_END}){0,2}(?:${START_BLOCK})?$`, "i");
const LONGEST_SPELLING = 32;
/** MSH-12 is the last field that a header must have. */
export const VERSION_FIELD = 12;

function withoutLast(text: string, pattern: RegExp): string {
  const found = pattern.exec(text.slice(-LONGEST_SPELLING));
  return found ? text.slice(0, -found[0].length) : text;
}

/** A line without the spelled line ends and end bytes at its end. `cat -A` adds a dollar sign. */
export function withoutSpelledEnd(text: string): string {
  return mayEndSpelled(text) ? withoutLast(text, AT_END) : text;
}

/** Text without the spelled start byte at its end. */
export function withoutStartByte(text: string): string {
  return withoutLast(text, STARTS_FRAME);
}

/** Text without the spelled end of a frame at its end, and without the start of the next. */
export function withoutEndByte(text: string): string {
  return withoutLast(text, ENDS_FRAME);
}

/** Whether a spelled line end could as well be the start of a component, as `^M` is in `DOE^MARY|`. */
export function isCaret(spelling: string): boolean {
  return /^\^\w ?$/.test(spelling);
}

/** Whether a line end was replaced by one other character, and not spelled out. */
export function isStandIn(spelling: string): boolean {
  return new RegExp(`^(?:${STAND_IN})+$`).test(spelling);
}

/** What stands for the line end after a header, if the next segment follows on the header's line. */
export function spellingIn(header: string): string | undefined {
  const field = header[3];
  for (const { 0: spelling, index } of header.matchAll(BEFORE_SEGMENT)) {
    const name = header.slice(index + spelling.length, index + spelling.length + 3);
    if (header[index + spelling.length + 3] !== field || !isKnownName(name)) continue;
    // A facility may be called GENERAL^MAIL.
    const late = header.slice(0, index).split(field, VERSION_FIELD).length === VERSION_FIELD;
    if (isCaret(spelling) ? late && (isCommonName(name) || name[0] === "Z") : late || isCommonName(name)) {
      return spelling.replace(/ $/, "");
    }
  }
}
