// The forms that a value must have before `--mask` or `--redact` shows it. Its place is never enough, since a lost CR or
// separator shifts a patient's fields into a header, and receivers put names in MSA-2.
import { SEGMENT_NAME } from "../../core/codec/boundaries.ts";
import { loadDictionary } from "../../core/standard/dictionary.ts";

const ACK_TYPE = /^(?:AL|NE|SU|ER)$/i;
const COUNT = /^\d{1,4}$/;
// A message type has the form of a segment's name.
const TYPE = SEGMENT_NAME;
// An event has a digit, but for those of patient care (PCA) and local ones (ZPA). So LEE^ANN is no message type.
const EVENT = String.raw`(?:[A-Z\d]?[A-Z\d]\d|[A-Z]\d[A-Z]|PC[A-Z]|Z[A-Z]{2})`;
const STRUCTURE = `(?:ACK|${TYPE}_[A-Z0-9]{3})`;
const MESSAGE_TYPE = new RegExp(
  String.raw`^(?:[A-Za-z]{3}\W[A-Za-z]\d\d|${TYPE}(?:\W${EVENT}?)?)(?:\W${STRUCTURE}?)?$`,
);
// One word, or VistA's station and number. An id that ends in dots was cut, and the rest of it is not known.
const CONTROL_ID = /^(?:[\w.:/#+-]{1,60}|\d{3}\w{0,4} \d{1,20})(?<!\.\.\.)$/;

/** The fields by which an exchange is followed, but for the control ids. */
const FORMS = new Map<string, RegExp>([
  ["MSH-9", MESSAGE_TYPE],
  ["MSH-11", /^[PTD]$/],
  ["MSH-12", /^2\.\d(?:\.\d)?$/],
  ["MSH-15", ACK_TYPE],
  ["MSH-16", ACK_TYPE],
  ["MSH-18", /^(?:ASCII|8859\/\d\d?|(?:UNICODE )?UTF-(?:8|16|32))$/i],
  ["MSA-1", /^(?:[AC][AER]|OK)$/i],
  ["BTS-1", COUNT],
  ["FTS-1", COUNT],
]);

export const CONTROL_ID_FIELDS: readonly string[] = ["MSH-10", "MSA-2", "BHS-11", "BHS-12"];

export const SEGMENTS_WITH_FORMS: ReadonlySet<string> = new Set(
  [...FORMS.keys(), ...CONTROL_ID_FIELDS].map((field) => field.slice(0, 3)),
);

/** Whether the value is one that may be shown in this field, such as `MSH-9`. */
export function hasForm(field: string, value: string): boolean {
  return FORMS.get(field)?.test(value) ?? false;
}

export function hasControlIdForm(value: string): boolean {
  return CONTROL_ID.test(value);
}

/** Whether a text may be shown as delimiters. The codec takes letters outside ASCII too, and those could be a name. */
export function isPunctuation(text: string): boolean {
  return /^[!-/:-@[-`{-~]*$/.test(text);
}

/** Gives a test for the names of segments. A line that was broken just before `DOE|` only looks like a segment. */
export async function segmentNameTest(): Promise<(name: string) => boolean> {
  const dictionaries = await Promise.all(["2.5.1", "2.7"].map(loadDictionary));
  return (name) => /^Z[A-Z0-9]{2}$/.test(name) || dictionaries.some((it) => it.segment(name) !== undefined);
}
