// Reads and checks a message's delimiters: the field separator (MSH-1) and the encoding characters (MSH-2).
import { ParseError } from "../base/errors.ts";

/** The characters that give a message its structure. One that a short MSH-2 leaves out is "". */
export interface Delimiters {
  /** Separates fields: usually `|`. */
  readonly field: string;
  /** Separates components: usually `^`. */
  readonly component: string;
  /** Separates repetitions: usually `~`. */
  readonly repetition: string;
  /** Opens and closes an escape sequence: usually a backslash. */
  readonly escape: string;
  /** Separates subcomponents: usually `&`. */
  readonly subcomponent: string;
  /** Marks a value that was cut short, from version 2.7: usually `#`. */
  readonly truncation?: string;
}

/** MSH-1 and MSH-2 as HL7 recommends them. */
export const USUAL = "|^~\\&";

/** The recommended delimiters. */
export const USUAL_DELIMITERS: Delimiters = Object.freeze({
  field: "|",
  component: "^",
  repetition: "~",
  escape: "\\",
  subcomponent: "&",
});
const USUAL_START = `MSH${USUAL}|`;
const MARK = /^[^A-Za-z0-9\s\p{Cc}\p{Cs}\u{10000}-\u{10ffff}]+/u;
const LONGEST_MSH_2 = 16;
let latest: { key: string; delimiters: Delimiters } | undefined;

/** Whether fields 1 and 2 of this segment are the delimiters themselves. */
export function isHeaderName(name: string): name is "MSH" | "BHS" | "FHS" {
  return name === "MSH" || name === "BHS" || name === "FHS";
}

/** The delimiters that a header declares, or the reason why they cannot be used. */
export function findDelimiters(text: string): Delimiters | string {
  if (text.startsWith(USUAL_START)) return USUAL_DELIMITERS;
  const name = text.slice(0, 3);
  if (!isHeaderName(name)) return "it does not start with MSH, BHS or FHS";
  const field = text.charAt(3);
  if (!MARK.test(field)) return `${name} is not followed by a field separator`;
  const [written, ...rest] = text.slice(4, 5 + LONGEST_MSH_2).split(/[\r\n]/, 1)[0].split(field);
  // Programs double the backslash, and web pages turn & into &amp;.
  const marks = [...new Set(MARK.exec(written)?.[0])];
  if (marks.length < 2) return `${name}-2 does not hold the encoding characters, such as ^~\\&`;
  if (rest.length === 0 && marks.length < 4) return `${name} is cut off in its encoding characters`;
  // Where some of the usual four were lost, the others keep their usual meaning.
  const lost = /^\^~?\\?&?$/.test(marks.join(""));
  const [component, repetition, escape = "", subcomponent = "", truncation] = lost
    ? [...USUAL.slice(1)].map((mark) => marks.includes(mark) ? mark : "")
    : marks;
  const key = field + marks.join("");
  if (key === USUAL) return USUAL_DELIMITERS;
  // A feed keeps to its delimiters, and what is prepared for a set of them is kept by the object.
  if (latest?.key !== key) {
    const found = { field, component, repetition, escape, subcomponent, ...truncation && { truncation } };
    latest = { key, delimiters: Object.freeze(found) };
  }
  return latest.delimiters;
}

/** The delimiters that a header declares. */
export function readDelimiters(text: string): Delimiters {
  const found = findDelimiters(text);
  if (typeof found === "string") throw new ParseError(`cannot read the message: ${found}`);
  return found;
}

/** MSH-2 for these delimiters. */
export function encodingCharacters(d: Delimiters): string {
  return d.component + d.repetition + d.escape + d.subcomponent + (d.truncation ?? "");
}

/** Whether a header declares all its encoding characters, and nothing else. A batch's header may end with them. */
export function isRegular(text: string, d: Delimiters): boolean {
  if (d === USUAL_DELIMITERS && text.startsWith(USUAL_START)) return true;
  const declared = encodingCharacters(d);
  const after = text.charAt(4 + declared.length);
  return declared.length >= 4 && text.startsWith(declared, 4) && `${d.field}\r\n`.includes(after);
}
