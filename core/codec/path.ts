// Parses paths such as `PID-3[2].1` and `OBX[3.1=2951-2]-5`, which address values in a message.
import { BoundedMap } from "../base/bounded_map.ts";
import { SEGMENT_NAME } from "./boundaries.ts";
import { type Comparison, indexOutsideBrackets, splitCondition } from "./comparison.ts";
import { PathError } from "../base/errors.ts";
import { MAX_INDEX } from "./parts.ts";

/** A condition in the place of an index. The index is then `*`, narrowed to what meets the condition. */
export interface Selector {
  /** The place that is compared: in the segment, or for a repetition, in a field that holds only that repetition. */
  readonly at: Position;
  readonly comparison: Comparison;
}

/** A place inside a segment. An index that was left out is undefined. */
export interface Position {
  /** The field's number, or 0 for the whole segment. */
  readonly field: number;
  /** Which repetition of the field. */
  readonly repetition?: number | "*" | undefined;
  /** Which repetitions `*` keeps. */
  readonly repetitionSelector?: Selector | undefined;
  /** Which component. */
  readonly component?: number | undefined;
  /** Which subcomponent. */
  readonly subcomponent?: number | undefined;
}

/** `SEG[occurrence]-field[repetition].component.subcomponent`, taken apart. */
export interface Path extends Position {
  /** The segment's name. */
  readonly segment: string;
  /** Which of the segments with that name. */
  readonly occurrence: number | "*" | undefined;
  /** Which segments `*` keeps. */
  readonly occurrenceSelector?: Selector | undefined;
}

const MAX_COUNT = 9_999_999;

const SYNTAX = new RegExp(
  String.raw`^(${SEGMENT_NAME})(?:\[(\d+|\*)\])?(?:[-.](\d+)(?:\[(\d+|\*)\])?(?:[-.](\d+)(?:[-.](\d+))?)?)?$`,
  "i",
);
const CACHE_SIZE = 2000;
const paths = new BoundedMap<string, Path>(CACHE_SIZE);
const positions = new BoundedMap<string, Path>(CACHE_SIZE);
const fields: Path[] = [];

function refuse(text: string, reason: string): PathError {
  return new PathError(`cannot read the path "${text.length > 40 ? `${text.slice(0, 40)}...` : text}": ${reason}`, {
    hint: "A path looks like PID-5.1, PID-3[2].4.1, OBX[*]-5 or OBX[3.1=2951-2]-5.",
  });
}

/** Gives back an index that is within bounds, and refuses any other. */
export function checkIndex(index: number, most = MAX_INDEX, text?: string): number {
  if (index >= 1 && index <= most && Number.isInteger(index)) return index;
  throw refuse(text ?? String(index), `an index here is a whole number from 1 to ${most}`);
}

/** Puts `*` in the place of each selector, and gives the selectors by the offset of their bracket in what is left. */
function withoutSelectors(text: string): { plain: string; conditions: Map<number, string> } {
  const conditions = new Map<number, string>();
  let plain = "", done = 0;
  for (let open; (open = text.indexOf("[", done)) >= 0;) {
    const close = indexOutsideBrackets(text, "]", open + 1);
    if (close < 0) break;
    const index = text.slice(open + 1, close);
    plain += text.slice(done, open);
    const isCondition = /[=~<>]/.test(index);
    if (isCondition) conditions.set(plain.length, index);
    plain += `[${isCondition ? "*" : index}]`;
    done = close + 1;
  }
  return { plain: plain + text.slice(done), conditions };
}

/** `3.1=2951-2` after a segment's name, or with a `field`, `5=MR` after that field's number. */
function selectorOf(
  condition: string | undefined,
  text: string,
  segment: string,
  field?: number,
): Selector | undefined {
  if (condition === undefined) return undefined;
  const { path = "", comparison } = splitCondition(condition) ?? {};
  const place = path.replace(new RegExp(`^${segment}[-.]${field ? `${field}[-.]` : ""}`, "i"), "");
  const form = field ? /^\d+(?:[-.]\d+)?$/ : /^\d+(?:\[.*\])?(?:[-.]\d+){0,2}$/s;
  if (comparison && form.test(place)) return { at: parsePosition(field ? `${field}.${place}` : place), comparison };
  const example = field ? "a component's number, as in PID-3[5=MR]" : "a field's number, as in OBX[3.1=2951-2]";
  throw refuse(text, `a selector is a condition that starts with ${example}`);
}

function compile(text: string, prefix: string, cache: Map<string, Path>): Path {
  const { plain, conditions } = withoutSelectors(prefix + text.trim());
  const match = SYNTAX.exec(plain);
  if (!match) throw refuse(text, "it is not SEG[occurrence]-field[repetition].component.subcomponent");
  // V8 keeps one copy of each property key, and compares those by address.
  const [segment] = Object.keys({ [match[1].toUpperCase()]: true });
  const index = (digits?: string, most?: number): number | undefined =>
    digits === undefined ? undefined : checkIndex(+digits, most, text);
  const count = (digits?: string): number | "*" | undefined => digits === "*" ? digits : index(digits, MAX_COUNT);
  const path = {
    segment,
    occurrence: count(match[2]),
    occurrenceSelector: selectorOf(conditions.get(segment.length), text, segment),
    field: index(match[3]) ?? 0,
    repetition: count(match[4]),
    repetitionSelector: selectorOf(match[4] && conditions.get(plain.lastIndexOf("[")), text, segment, +match[3]),
    component: index(match[5]),
    subcomponent: index(match[6]),
  };
  cache.set(text, path);
  return path;
}

/** Takes a path apart. A segment's name alone is the whole segment. */
export function parsePath(text: string): Path {
  return paths.get(text) ?? compile(text, "", paths);
}

/** Takes apart a field's number, or a path without its segment, such as `3[2].4`. */
export function parsePosition(place: number | string): Position {
  if (typeof place === "number") return fields[place] ??= compile(String(place), "ZZZ-", positions);
  return positions.get(place) ?? compile(String(place), "ZZZ-", positions);
}

/** Cuts a list of paths at each comma that is not in a selector. */
export function splitPaths(list: string): string[] {
  const texts = [];
  let start = 0;
  for (let end; (end = indexOutsideBrackets(list, ",", start)) >= 0; start = end + 1) {
    texts.push(list.slice(start, end));
  }
  return [...texts, list.slice(start)];
}

/** A path's text with `[*]` after its segment, its field or both. It must have no index there. */
export function widened(text: string, every: { segments: boolean; repetitions: boolean }): string {
  const end = indexOutsideBrackets(text, "-.");
  const [segment, position] = end < 0 ? [text, ""] : [text.slice(0, end), text.slice(end)];
  return segment + (every.segments ? "[*]" : "") + (every.repetitions ? position.replace(/\d+/, "$&[*]") : position);
}

/** Whether the path may match several values, because it has `*` or a selector. */
export function hasWildcard(path: Path): boolean {
  return path.occurrence === "*" || path.repetition === "*";
}

/** Whether the path has a condition for an index. */
export function hasSelector(path: Path): boolean {
  return path.occurrenceSelector !== undefined || path.repetitionSelector !== undefined;
}
