// Parses paths such as `PID-3[2].1`, which address a value in a message.
import { PathError } from "./errors.ts";

/** A place inside a segment. An index that was left out is undefined. */
export interface Position {
  /** The field's number, or 0 for the whole segment. */
  readonly field: number;
  /** Which repetition of the field. */
  readonly repetition?: number | "*" | undefined;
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
}

/** The highest number of a field, component or subcomponent, and the most empty repetitions that one write may add. */
export const MAX_INDEX = 9999;
const MAX_COUNT = 9_999_999;

const SYNTAX = /^([A-Z][A-Z0-9]{2})(?:\[(\d+|\*)\])?(?:[-.](\d+)(?:\[(\d+|\*)\])?(?:[-.](\d+)(?:[-.](\d+))?)?)?$/i;
const CACHE_SIZE = 2000;
const paths = new Map<string, Path>();
const positions = new Map<string, Path>();
const fields: Path[] = [];

function refuse(text: string, reason: string): PathError {
  return new PathError(`cannot read the path "${text.length > 40 ? `${text.slice(0, 40)}...` : text}": ${reason}`, {
    hint: "A path looks like PID-5.1, PID-3[2].4.1 or OBX[*]-5.",
  });
}

/** Gives back an index that is within bounds, and refuses any other. */
export function checkIndex(index: number, most = MAX_INDEX, text?: string): number {
  if (index >= 1 && index <= most && Number.isInteger(index)) return index;
  throw refuse(text ?? String(index), `an index here is a whole number from 1 to ${most}`);
}

function compile(text: string, prefix: string, cache: Map<string, Path>): Path {
  const match = SYNTAX.exec(prefix + text.trim());
  if (!match) throw refuse(text, "it is not SEG[occurrence]-field[repetition].component.subcomponent");
  const index = (digits?: string, most?: number): number | undefined =>
    digits === undefined ? undefined : checkIndex(+digits, most, text);
  const count = (digits?: string): number | "*" | undefined => digits === "*" ? digits : index(digits, MAX_COUNT);
  const path = {
    segment: match[1].toUpperCase(),
    occurrence: count(match[2]),
    field: index(match[3]) ?? 0,
    repetition: count(match[4]),
    component: index(match[5]),
    subcomponent: index(match[6]),
  };
  if (cache.size >= CACHE_SIZE) cache.clear();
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

/** Whether the path selects every occurrence or every repetition. */
export function hasWildcard(path: Path): boolean {
  return path.occurrence === "*" || path.repetition === "*";
}
