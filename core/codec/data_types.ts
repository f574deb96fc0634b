// Reads and writes HL7 data types, such as XPN and CX, as objects. A composite type is defined by the names of its
// components, in the standard's order.
import { DateTime, DAY_MS, type Precision } from "./date_time.ts";
import type { Delimiters } from "./delimiters.ts";
import { PathError, ValueError } from "../base/errors.ts";
import { escape } from "./escape.ts";
import type { HierarchicDesignator } from "./header.ts";
import { leafOf, part, parts } from "./parts.ts";
import type { Position } from "./path.ts";

/** AD, an address: also the first eight parts of XAD. */
export type Address = Record<"street1" | "street2" | "city" | "state" | "zip" | "country" | "type" | "other", string>;

/** CE, a code and its alternate. */
export type CodedElement = Record<
  "id" | "text" | "system" | "alternateId" | "alternateText" | "alternateSystem",
  string
>;

/** CNE and CWE: a code with its systems' versions and the original text. */
export type CodedValue = CodedElement & Record<"systemVersion" | "alternateSystemVersion" | "originalText", string>;

/** XPN, a person's name: its first six parts. */
export type PersonName = Record<"family" | "given" | "second" | "suffix" | "prefix" | "degree", string>;

/** CX, an identifier such as a medical record number: its first six parts. */
export type Identifier =
  & Record<"id" | "checkDigit" | "checkDigitScheme" | "type", string>
  & Record<"authority" | "facility", HierarchicDesignator>;

/** XCN, a person's identifier and name: its first fourteen parts. */
export type Person = PersonName & Identifier & Record<"sourceTable" | "nameType", string>;

/** XTN, a telephone number or e-mail address: its first nine parts. */
export type Telecom = Record<
  "number" | "use" | "equipment" | "email" | "countryCode" | "areaCode" | "localNumber" | "extension" | "text",
  string
>;

/** What `getAs` gives for each data type. A date is undefined where it is empty, and null where it is `""`. */
export interface DataTypes {
  /** Address. */
  AD: Address;
  /** Coded element. */
  CE: CodedElement;
  /** Coded with no exceptions. */
  CNE: CodedValue;
  /** Coded with exceptions. */
  CWE: CodedValue;
  /** Identifier. */
  CX: Identifier;
  /** Date. */
  DT: DateTime | null | undefined;
  /** Hierarchic designator. */
  HD: HierarchicDesignator;
  /** Timestamp; also reads and writes DTM. */
  TS: DateTime | null | undefined;
  /** Person's identifier and name. */
  XCN: Person;
  /** Person's name. */
  XPN: PersonName;
  /** Telephone number or e-mail address. */
  XTN: Telecom;
}

/** What `setAs` takes for a data type: any of a composite's parts, or null for `""`. */
export type DataTypeInput<T extends keyof DataTypes> =
  | null
  | (T extends "DT" | "TS" ? DateTime | Date | undefined
    : { [K in keyof DataTypes[T]]?: Partial<DataTypes[T][K]> });

/** The null value: "delete what you have", as opposed to "nothing to say". */
export const NULL = '""';

/** The form of an NM. */
export const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)$/;

/** A number as an NM, which has no exponent: JavaScript would write 0.0000001 as 1e-7. */
export function decimal(value: number): string {
  const text = String(value);
  if (!text.includes("e")) return text;
  const [mantissa, exponent] = text.split("e");
  const digits = mantissa.replace(/\D/g, "");
  const size = +exponent < 0 ? `0.${"0".repeat(-exponent - 1)}${digits}` : digits.padEnd(+exponent + 1, "0");
  return value < 0 ? `-${size}` : size;
}

const HD = ["namespaceId", "universalId", "universalIdType"];
const CE = ["id", "text", "system", "alternateId", "alternateText", "alternateSystem"];
const CWE = [...CE, "systemVersion", "alternateSystemVersion", "originalText"];
const XPN = ["family", "given", "second", "suffix", "prefix", "degree"];
const CHECKED = ["checkDigit", "checkDigitScheme"];
const LAYOUTS = new Map(Object.entries({
  AD: ["street1", "street2", "city", "state", "zip", "country", "type", "other"],
  CE,
  CNE: CWE,
  CWE,
  CX: ["id", ...CHECKED, "authority", "type", "facility"],
  HD,
  XCN: ["id", ...XPN, "sourceTable", "authority", "nameType", ...CHECKED, "type", "facility"],
  XPN,
  XTN: ["number", "use", "equipment", "email", "countryCode", "areaCode", "localNumber", "extension", "text"],
}));
const DESIGNATORS = ["authority", "facility"];
const DEGREES = new Map<string, Precision>(
  [["Y", "year"], ["L", "month"], ["D", "day"], ["H", "hour"], ["M", "minute"], ["S", "second"]],
);

/** What reading a typed value needs from its message. */
export interface ValueSource {
  readonly delimiters: Delimiters;
  unescape(text: string): string;
  /** MSH-7's offset from UTC, which holds for times that have none. */
  offsetMinutes(): number | undefined;
}

type Parts = { [name: string]: string | Parts | undefined };

function layoutOf(type: string): string[] {
  const layout = LAYOUTS.get(type);
  if (layout) return layout;
  throw new ValueError(`cannot use the data type "${type}": give DT, TS, ${[...LAYOUTS.keys()].join(", ")}`);
}

/** The separators between a value's parts, and between their parts. */
function separatorsBelow(d: Delimiters, at: Position): string[] {
  if (at.field === 0) throw new PathError("cannot use a whole segment as a data type: name a field");
  return [d.component, d.subcomponent, "", ""].slice(at.subcomponent ? 2 : at.component ? 1 : 0);
}

function readParts(layout: string[], text: string, below: string[], source: ValueSource): Parts {
  const written = parts(text, below[0]);
  return Object.fromEntries(layout.map((name, at) => [
    name,
    DESIGNATORS.includes(name)
      ? readParts(HD, written[at] ?? "", below.slice(1), source)
      : source.unescape(leafOf(written[at] ?? "", source.delimiters, 1, 1, 1)),
  ]));
}

function readDate(type: string, text: string, separator: string, source: ValueSource): DateTime | null | undefined {
  const written = source.unescape(part(text, separator, 1)).trim();
  if (written === "" || written === NULL) return written ? null : undefined;
  const value = DateTime.parse(written, { offsetMinutes: source.offsetMinutes() });
  if (type === "DT") return dateOf(value);
  // The degree of precision can only lower what the digits say.
  const degree = DEGREES.get(part(text, separator, 2));
  const lowered = degree && value.withPrecision(degree);
  return lowered && String(lowered).length < String(value).length ? lowered : value;
}

function dateOf(value: DateTime): DateTime {
  return DateTime.parse(/^\d{4,8}/.exec(String(value))![0]);
}

/** Reads the text of one repetition, or of one component, as a data type. */
export function readTyped<T extends keyof DataTypes>(
  type: T,
  text: string,
  at: Position,
  source: ValueSource,
): DataTypes[T] {
  const below = separatorsBelow(source.delimiters, at);
  const isDate = type === "DT" || type === "TS";
  return (isDate ? readDate(type, text, below[0], source) : readParts(layoutOf(type), text, below, source)) as never;
}

function writeParts(layout: string[], value: Parts, old: string, below: string[], source: ValueSource): string {
  const d = source.delimiters;
  if (typeof value !== "object") throw new ValueError(`cannot write the value: give an object of ${layout.join(", ")}`);
  const stray = Object.keys(value).find((name) => !layout.includes(name));
  if (stray) throw new ValueError(`cannot write the part "${stray}": the parts are ${layout.join(", ")}`);
  const before = parts(old, below[0]);
  const written = layout.map((name, at) => {
    const given = value[name] ?? "";
    if (typeof given === "object") return writeParts(HD, given, "", below.slice(1), source);
    // `getAs` shows only the first subcomponent of a part, such as a surname. While that is unchanged, the rest stays.
    const kept = before[at] && (given !== "" || name in value) && !DESIGNATORS.includes(name) &&
      source.unescape(leafOf(before[at], d, 1, 1, 1)) === given;
    return kept ? before[at] : escape(String(given), d);
  });
  if (below[0]) return [...written, ...before.slice(layout.length)].join(below[0]);
  if (written.slice(1).some(Boolean)) throw new ValueError("cannot write the value: there is no level for its parts");
  return written[0];
}

/** The text of a typed value. As in HLO, every part of the type is written, and later parts of `old` are kept. */
export function writeTyped(
  type: keyof DataTypes,
  value: unknown,
  old: string,
  at: Position,
  source: ValueSource,
): string {
  const d = source.delimiters;
  const below = separatorsBelow(d, at);
  if (value === null) return NULL;
  if (type !== "DT" && type !== "TS") return writeParts(layoutOf(type), value as Parts, old, below, source);
  if (value === undefined) return "";
  // `new Date("1981-02-03")` is midnight in UTC, which is still the day before on a clock west of Greenwich.
  const offsetMinutes = type === "DT" && value instanceof Date && value.getTime() % DAY_MS === 0 ? 0 : undefined;
  const time = value instanceof Date ? DateTime.fromDate(value, { offsetMinutes }) : DateTime.parse(String(value));
  return escape(String(type === "DT" ? dateOf(time) : time), d);
}
