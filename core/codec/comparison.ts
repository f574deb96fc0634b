// Compares a written value with what a user typed: by equality, by a pattern, or as a number or a time. The conditions
// of `filter` and the selectors in a path both use it.
import { NUMBER, type ValueSource } from "./data_types.ts";
import { DateTime, dateTimeOf, DAY_DIGITS } from "./date_time.ts";
import type { Delimiters } from "./delimiters.ts";
import { PathError, reasonOf } from "../base/errors.ts";
import {
  compareFieldsHint,
  looksLikePath,
  placeholderIn,
  secondConditionHint,
  secondExpressionIn,
} from "./lookalikes.ts";
import { hasParts, leafOf, parts } from "./parts.ts";

/** What a value's place says about it. A literal is MSH-1, MSH-2 or a whole segment. */
export type ValueKind = "literal" | "time" | "number" | undefined;

/** All of a condition that follows its path. */
export interface Comparison {
  /** Whether one value, as it is written, passes. */
  test(raw: string, source: ValueSource, kind: ValueKind): boolean;
  /** Whether the condition asks that no value passes. */
  readonly negated: boolean;
  /** For `<`, `<=`, `>` and `>=`: whether the bound can be read as a time. */
  readonly bound?: { isTime: boolean };
}

const TYPED = { repetition: "~", component: "^", subcomponent: "&" };
const BOUNDED_NUMBER = /^([<>]?)(=?) *([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)$/i;
const TIME = /^(\d{4}(?:(?:0[1-9]|1[0-2])(?:(?:0[1-9]|[12]\d|3[01])(?:\d\d){0,3})?)?|\d{14}\.\d+)([+-]\d\d:?\d\d)?$/;
const ISO_TIME = /^(\d{4}-\d\d(?:-\d\d(?:[T ]\d\d(?::\d\d(?::\d\d(?:\.\d+)?)?)?)?)?)(Z|[+-]\d\d:?\d\d)?$/;
const RECENT_YEAR = /^(?:18|19|20|21)/;

/** The index of the first of `marks` that stands outside square brackets, or -1. A backslash hides a bracket. */
export function indexOutsideBrackets(text: string, marks: string, start = 0): number {
  for (let at = start, depth = 0; at < text.length; at++) {
    const mark = text[at];
    if (depth === 0 && marks.includes(mark)) return at;
    if (mark === "\\" && depth > 0) at++;
    else if (mark === "[") depth++;
    else if (mark === "]" && depth > 0) depth--;
  }
  return -1;
}

/** A value as the commands print it: plain text if it is one value, else all its parts as written. */
export function shown(raw: string, source: Omit<ValueSource, "offsetMinutes">, literal = false): string {
  const d = source.delimiters;
  return literal || !raw.includes(d.escape) || hasParts(raw, d) ? raw : source.unescape(raw);
}

/** Whether the parts that were typed lead the parts that are there, so that `ADT^A08` matches `ADT^A08^ADT_A01`. */
function leads(source: ValueSource, raw: string, value: string, typed: Pick<Delimiters, keyof typeof TYPED>): boolean {
  return parts(value, typed.repetition).every((repetition, r) =>
    parts(repetition, typed.component).every((component, c) =>
      parts(component, typed.subcomponent).every((leaf, s) => {
        const found = leafOf(raw, source.delimiters, r + 1, c + 1, s + 1);
        return found === leaf || source.unescape(found) === leaf;
      })
    )
  );
}

function equalTo(value: string): Comparison["test"] {
  return (raw, source, kind) => {
    if (shown(raw, source, kind === "literal") === value) return true;
    if (kind === "literal") return false;
    const d = source.delimiters;
    if (value === "") return [...raw].every((mark) => hasParts(mark, d));
    if (source.unescape(leafOf(raw, d, 1, 1, 1)) === value) return true;
    // Below a component, the value's first separator is the subcomponent's, which `leads` finds under component 1.
    return leads(source, raw, value, TYPED) || leads(source, raw, value, d);
  };
}

function matching(pattern: string): Comparison["test"] {
  const caseless = pattern.startsWith("(?i)");
  try {
    const regex = new RegExp(caseless ? pattern.slice(4) : pattern, caseless ? "i" : "");
    return (raw, source, kind) => regex.test(shown(raw, source, kind === "literal"));
  } catch (error) {
    throw new PathError(`cannot read the pattern: ${reasonOf(error).split(": ").at(-1)}`, { cause: error });
  }
}

function digitsOf(time: DateTime): string {
  return String(time).replace(/[+-].*/, "");
}

/**
 * Compares at the coarser precision, so that any time on a day equals that day. Clocks are compared as they are written,
 * unless the bound has an offset and that of the value is known.
 */
function timeOrder(written: string, digits: string, bound: DateTime, source: ValueSource): number {
  const { offsetMinutes } = bound;
  const instant = offsetMinutes === undefined ? undefined : dateTimeOf(written, source.offsetMinutes())?.toDate();
  const clock = instant
    ? digitsOf(DateTime.fromDate(instant, { offsetMinutes })).slice(0, digits.length) + digits.slice(14)
    : digits;
  const limit = digitsOf(bound);
  const [ours, theirs] = [clock.slice(0, limit.length), limit.slice(0, clock.length)];
  return ours < theirs ? -1 : ours > theirs ? 1 : 0;
}

/** -1, 0 or 1. A result such as `>90` or `<^0.5` has an order only where it is certain to lie on one side. */
function numberOrder(text: string, bound: number, operator: string): number {
  const [, side, orEqual, digits] = BOUNDED_NUMBER.exec(text) ?? [];
  const order = Math.sign(+digits - bound);
  if (!side) return order;
  if (side !== operator[0]) return NaN;
  return order === 0 && !orEqual ? (side === "<" ? -1 : 1) : order;
}

/** A value's first part, or the comparator and number of a structured numeric (SN) that is no range or ratio. */
function quantityIn(raw: string, source: ValueSource): string {
  const leaf = (component: number): string => source.unescape(leafOf(raw, source.delimiters, 1, component, 1)).trim();
  const first = leaf(1);
  return /^[<>]?=?$/.test(first) && !leaf(3) ? first + leaf(2) : first;
}

/** The right form, where what follows `<` or `>` shows what was meant. */
function boundHint(path: string, operator: string, typed: string): string {
  const [second, other] = [secondExpressionIn(typed), looksLikePath(typed) ? typed : placeholderIn(typed)];
  if (second) return secondConditionHint(path, second);
  if (other) return compareFieldsHint(path, other);
  if (operator === "<" && typed[0] === ">") return `For "is not", write "${path}!=VALUE".`;
  return 'For example: "OBX-5>5.5", "MSH-7>=20260102" or "MSH-7<2026-01-02T08:30"';
}

function ordered(path: string, operator: string, typed: string): Comparison {
  const [, iso, zone = ""] = ISO_TIME.exec(typed) ?? [];
  const time = dateTimeOf(iso ? iso.replace(/[-T :]/g, "") + zone.replace("Z", "+0000") : typed);
  const number = NUMBER.test(typed) ? +typed : undefined;
  if (!time && number === undefined) {
    throw new PathError(`cannot compare with ${operator}: what follows is neither a number nor a time`, {
      hint: boundHint(path, operator, typed),
    });
  }
  // Digits alone may be either. Where the place does not say which, both must look like times, and one like a day.
  const looksLikeTime = (digits: string): boolean =>
    RECENT_YEAR.test(digits) && RECENT_YEAR.test(typed) && Math.max(digits.length, typed.length) >= DAY_DIGITS;
  const orderOf = (text: string, source: ValueSource, kind: ValueKind): number => {
    const digits = time && kind !== "number" ? TIME.exec(text)?.[1] : undefined;
    if (digits && (kind === "time" || number === undefined || looksLikeTime(digits))) {
      return timeOrder(text, digits, time!, source);
    }
    return number === undefined || kind === "time" ? NaN : numberOrder(text, number, operator);
  };
  return {
    negated: false,
    bound: { isTime: time !== undefined },
    test(raw, source, kind) {
      const order = orderOf(quantityIn(raw, source), source, kind);
      return order === (operator[0] === "<" ? -1 : 1) || (order === 0 && operator.length === 2);
    },
  };
}

/** Cuts a condition at its first operator, so that `OBX-5=>90` asks for the text `>90`. Undefined if it has none. */
export function conditionParts(text: string): { path: string; operator: string; value: string } | undefined {
  const at = indexOutsideBrackets(text, "=~!<>");
  const [, operator, value] = (at >= 0 && /^(!?(?:==?|~)|[<>]=?)(.*)$/s.exec(text.slice(at))) || [];
  return operator ? { path: text.slice(0, at).trim(), operator, value } : undefined;
}

/** A condition's path, and the test of the values there. */
export function splitCondition(text: string): { path: string; comparison: Comparison } | undefined {
  const parts = conditionParts(text);
  if (!parts) return undefined;
  const { path, operator, value } = parts;
  const comparison = "<>".includes(operator[0])
    ? ordered(path, operator, value.trim())
    : { negated: operator[0] === "!", test: operator.endsWith("~") ? matching(value) : equalTo(value) };
  return { path, comparison };
}

// The codec has no dictionary. These are the times that people compare, which a sender may cut to a year or a month.
const TIME_FIELDS: Record<string, number[] | undefined> = {
  MSH: [7],
  EVN: [2, 3, 6],
  PID: [7, 29, 33],
  PV1: [44, 45],
  ORC: [9, 15],
  OBR: [6, 7, 8, 14, 22],
  OBX: [14, 19],
  RXA: [3, 4],
  DG1: [5],
};

/** Whether a field is known to hold a time. */
export function isTimeField(segment: string, field: number): boolean {
  return TIME_FIELDS[segment]?.includes(field) ?? false;
}
