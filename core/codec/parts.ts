// Finding and replacing a part of a field's text. Parts are counted from 1.
import type { ValueSource } from "./data_types.ts";
import type { Delimiters } from "./delimiters.ts";
import { PathError } from "../base/errors.ts";
import type { Position } from "./path.ts";

/** The highest number of a field, component or subcomponent, and the most empty repetitions that one write may add. */
export const MAX_INDEX = 9999;

/** The offset at which the nth part starts, in the stretch of text from `start` to `end`; `end` if there is none. */
export function partStart(text: string, separator: string, index: number, start: number, end: number): number {
  while (--index > 0 && start < end) start = text.indexOf(separator, start) + 1 || end;
  return Math.min(start, end);
}

/** The nth part of the text, or of a stretch of it; "" if there is none. */
export function part(text: string, separator: string, index: number, start = 0, end = text.length): string {
  if (!separator) return index === 1 ? text.slice(start, end) : "";
  start = partStart(text, separator, index, start, end);
  const at = start < end ? text.indexOf(separator, start) : end;
  return text.slice(start, at < 0 || at > end ? end : at);
}

/** Every part of the text, or the first so many. */
export function parts(text: string, separator: string, most?: number): string[] {
  return separator && text.includes(separator) ? text.split(separator, most) : [text];
}

// A feed keeps to its delimiters, so their codes are worked out once.
let marked: Delimiters | undefined;
let marks: number[] = [];

/** One subcomponent of the field that starts at an offset, found in a single pass. A `source` unescapes it. */
export function leafAt(
  text: string,
  start: number,
  end: number,
  d: Delimiters,
  { repetition = 1, component = 1, subcomponent = 1 }: Omit<Position, "field">,
  source?: ValueSource,
): string {
  if (d !== marked) marks = [d.field, d.repetition, d.component, d.subcomponent, d.escape].map(codeOf), marked = d;
  const fieldMark = marks[0], repetitionMark = marks[1], componentMark = marks[2], subMark = marks[3];
  const escapeMark = marks[4];
  if (repetition === "*") repetition = 1;
  let r = 1, c = 1, s = 1, escaped = false, next = start;
  for (; next < end; next++) {
    const code = text.charCodeAt(next);
    if (code !== componentMark && code !== fieldMark && code !== repetitionMark && code !== subMark) {
      if (code === escapeMark) escaped = true;
      continue;
    }
    if (code === fieldMark || (r === repetition && c === component && s === subcomponent)) break;
    if (code === componentMark) c++, s = 1;
    else if (code === subMark) s++;
    else if (++r > repetition) return "";
    else c = s = 1;
    start = next + 1;
    escaped = false;
  }
  if (r !== repetition || c !== component || s !== subcomponent) return "";
  const leaf = text.slice(start, next);
  return escaped && source ? source.unescape(leaf) : leaf;
}

/** One subcomponent of a field, as it is written. */
export function leafOf(field: string, d: Delimiters, repetition: number, component: number, sub: number): string {
  return leafAt(field, 0, field.length, d, { repetition, component, subcomponent: sub });
}

/** A delimiter's character code, or one that no character has if it is absent. */
export function codeOf(mark: string): number {
  return mark ? mark.charCodeAt(0) : -1;
}

/** What a position covers in a field, with all the parts below it. `*` covers the first repetition. */
export function within(field: string, d: Delimiters, at: Position): string {
  if (at.repetition === undefined && at.component === undefined) return field;
  const repetition = part(field, d.repetition, at.repetition === "*" ? 1 : at.repetition ?? 1);
  return withinRepetition(repetition, d, at);
}

/** What a position covers in one repetition. */
export function withinRepetition(repetition: string, d: Delimiters, at: Position): string {
  if (at.component === undefined) return repetition;
  const component = part(repetition, d.component, at.component);
  return at.subcomponent === undefined ? component : part(component, d.subcomponent, at.subcomponent);
}

function change(text: string, separator: string, index: number, edit: (old: string) => string): string {
  if (!separator) {
    if (index === 1) return edit(text);
    throw new PathError("cannot write there: MSH-2 declares no separator for that level");
  }
  if (text === "" && index === 1) return edit(text);
  let start = 0;
  for (let missing = index - 1; missing > 0; missing--) {
    start = text.indexOf(separator, start) + 1;
    if (start > 0) continue;
    if (missing > MAX_INDEX) throw new PathError(`cannot write repetition ${index}: too many before it are missing`);
    return text + separator.repeat(missing) + edit("");
  }
  const end = text.indexOf(separator, start);
  if (end < 0) return text.slice(0, start) + edit(text.slice(start));
  return text.slice(0, start) + edit(text.slice(start, end)) + text.slice(end);
}

/** New text for a place, or a function from the old text to the new. */
export type Replacement = string | ((old: string) => string);

/** The field with what the position covers replaced. Under `*`, only the repetitions that `selects` accepts change. */
export function replaceWithin(
  field: string,
  d: Delimiters,
  at: Position,
  text: Replacement,
  selects?: (repetition: string) => boolean,
): string {
  const { repetition, component, subcomponent } = at;
  if (repetition === undefined && component === undefined) return typeof text === "string" ? text : text(field);
  const edit = typeof text === "string" ? () => text : text;
  const inComponent = (old: string): string =>
    subcomponent === undefined ? edit(old) : change(old, d.subcomponent, subcomponent, edit);
  const inRepetition = (old: string): string =>
    component === undefined ? edit(old) : change(old, d.component, component, inComponent);
  if (repetition !== "*") return change(field, d.repetition, repetition ?? 1, inRepetition);
  return field &&
    parts(field, d.repetition).map((old) => selects?.(old) === false ? old : inRepetition(old)).join(d.repetition);
}

/** The separators that would end the part at this position. */
export function separatorsAround(d: Delimiters, at: Position): string[] {
  const depth = at.subcomponent ? 4 : at.component ? 3 : at.repetition ? 2 : 1;
  return [d.field, d.repetition, d.component, d.subcomponent].slice(0, depth).filter(Boolean);
}

/** Whether the text holds more than one value. */
export function hasParts(text: string, d: Delimiters): boolean {
  const holds = (separator: string): boolean => separator !== "" && text.includes(separator);
  return holds(d.component) || holds(d.repetition) || holds(d.subcomponent);
}
