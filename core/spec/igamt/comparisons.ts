// Compares values as an IGAMT rule does, and knows the formats that a rule may name.
import { NUMBER } from "../../codec/data_types.ts";
import { dateTimeOf, DAY_DIGITS } from "../../codec/date_time.ts";

/** Whether each operator holds, given a number below, at or above zero. */
export const OPERATORS: Map<string, (order: number) => boolean> = new Map(Object.entries({
  EQ: (order: number) => order === 0,
  NE: (order: number) => order !== 0,
  GT: (order: number) => order > 0,
  LT: (order: number) => order < 0,
  GE: (order: number) => order >= 0,
  LE: (order: number) => order <= 0,
}));

const ZONE = /[+-]\d{4}$/;

function textOrder(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

/** A time with fewer digits, in its own zone. */
function cutTo(text: string, digits: number): string {
  return text.replace(ZONE, "").slice(0, digits) + (ZONE.exec(text)?.[0] ?? "");
}

function timeOrder(a: string, b: string, truncated: boolean): number | undefined {
  if (!dateTimeOf(a) || !dateTimeOf(b)) return undefined;
  const length = truncated ? Math.min(...[a, b].map((text) => text.replace(ZONE, "").length)) : Infinity;
  const times = [a, b].map((text) => cutTo(text, length));
  // A day has no zone, and a time without one is taken to be in that of the other.
  const [earlier, later] = times.map((text) => length > DAY_DIGITS ? dateTimeOf(text)?.toDate() : undefined);
  if (earlier && later) return +earlier - +later;
  const [left, right] = times.map((text) => text.replace(ZONE, "").replace(".", ""))
    .map((digits) => digits + "000001010000000000".slice(digits.length));
  return textOrder(left, right);
}

function numberOrder(a: string, b: string, truncated: boolean): number | undefined {
  if (!NUMBER.test(a) || !NUMBER.test(b)) return undefined;
  if (!truncated) return +a - +b;
  const numbers = [a, b].map((text) => text.trim().split("."));
  const decimals = Math.min(...numbers.map(([, fraction = ""]) => fraction.length));
  const [left, right] = numbers.map(([whole, fraction = ""]) => +`${whole}.${fraction.slice(0, decimals)}0`);
  return left - right;
}

/** The order of two values of a data type, if they have one. `truncated` first cuts both to the lesser precision. */
export function orderOf(a: string, b: string, type: string, truncated: boolean): number | undefined {
  if (type === "NM" || type === "SI") return numberOrder(a, b, truncated);
  if (type === "TM") return timeOrder(`20000101${a}`, `20000101${b}`, truncated);
  if (["DT", "DTM", "TS"].includes(type)) return timeOrder(a, b, truncated);
  return truncated ? textOrder(a.slice(0, b.length), b.slice(0, a.length)) : textOrder(a, b);
}

/** A LOINC code ends in a Luhn check digit. */
function isLoinc(code: string): boolean {
  if (!/^\d{1,8}-\d$/.test(code)) return false;
  const digits = [...code.replace("-", "")].reverse().map((digit, at) => at % 2 ? +"0246813579"[+digit] : +digit);
  return digits.reduce((sum, digit) => sum + digit) % 10 === 0;
}

/** A SNOMED CT id ends in a Verhoeff check digit, which multiplies in the symmetries of a pentagon. */
function isSnomed(code: string): boolean {
  if (!/^[1-9]\d{5,17}$/.test(code)) return false;
  const product = (a: number, b: number): number => (a < 5 ? a + b : a - b + 10) % 5 + (a < 5 === b < 5 ? 0 : 5);
  const permuted = (digit: number, times: number): number => times ? permuted(+"1576283094"[digit], times - 1) : digit;
  return [...code].reverse().reduce((check, digit, at) => product(check, permuted(+digit, at % 8)), 0) === 0;
}

/** The formats of `StringFormat`. */
export const STRING_FORMATS: Map<string, (code: string) => boolean> = new Map([["LOINC", isLoinc], [
  "SNOMED",
  isSnomed,
]]);
