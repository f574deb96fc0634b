// The public `Segment` interface, and the rules for reading and writing a field that segments and messages share.
import { type DataTypeInput, type DataTypes, decimal, NULL, type ValueSource } from "./data_types.ts";
import { type Delimiters, isHeaderName } from "./delimiters.ts";
import { PathError, reasonOf, ValueError } from "../base/errors.ts";
import { escape } from "./escape.ts";
import { leafAt, leafOf, part, partStart, separatorsAround, within } from "./parts.ts";
import type { Path, Position } from "./path.ts";

/** Takes one unescaped value and its place, each index counted from 1. */
export type ValueVisitor = (
  value: string,
  field: number,
  repetition: number,
  component: number,
  subcomponent: number,
) => void;

/**
 * One segment of a message; a change to it changes the message. A `place` is a field's number, or a path without the
 * segment, such as `"3[2].4"`.
 */
export interface Segment {
  /** Its name, such as PID. */
  readonly name: string;
  /** One unescaped value, "" if absent. The order of the indexes is HLO's, and each is 1 if left out. */
  get(field: number, component?: number, subcomponent?: number, repetition?: number): string;
  /** One unescaped value, "" if absent. */
  get(place: string): string;
  /** The text at a place as it is written, with all its parts. */
  raw(place: number | string): string;
  /** The value at a place as a data type. */
  getAs<T extends keyof DataTypes>(type: T, place: number | string): DataTypes[T];
  /** How many repetitions a field has: 0 if it is empty. */
  repetitions(field: number): number;
  /** Visits each value that is not empty, in order. It is the fastest way to read them all. */
  forEachValue(visit: ValueVisitor): void;
  /** Replaces all that is at a place with one value, escaped. Null writes `""`. */
  set(place: number | string, value: string | number | null): this;
  /** Replaces all that is at a place with text that is already HL7. */
  setRaw(place: number | string, text: string): this;
  /** Writes a value of a data type into a repetition or a component. */
  setAs<T extends keyof DataTypes>(type: T, place: number | string, value: DataTypeInput<T>): this;
  /** Its text, without a line end, and without any ADD that continues it. */
  toString(): string;
}

/** MSH-1 and MSH-2 are the delimiters themselves: they have no parts and no escapes. */
export function isLiteral(name: string, field: number): boolean {
  return field === 0 || (field <= 2 && isHeaderName(name));
}

/** The offset at which a field starts, in a segment that is a stretch of the text. */
function fieldStart(text: string, name: string, d: Delimiters, field: number, start: number, end: number): number {
  return partStart(text, d.field, isHeaderName(name) ? field - 1 : field, start + name.length + 1, end);
}

/** A field of a segment, as written; field 0 is the whole. The segment is the text, or a stretch of it. */
export function fieldOf(
  text: string,
  name: string,
  d: Delimiters,
  field: number,
  start = 0,
  end = text.length,
): string {
  if (field === 0) return text.slice(start, end);
  if (field === 1 && isHeaderName(name)) return text.slice(start + 3, Math.min(start + 4, end));
  return part(text, d.field, 1, fieldStart(text, name, d, field, start, end), end);
}

/** Reads a position of a segment, which is a stretch of the text. */
export type PositionReader = (
  text: string,
  name: string,
  at: Position,
  source: ValueSource,
  start: number,
  end: number,
) => string;

/** Reads one unescaped value. */
export const valueIn: PositionReader = (text, name, at, source, start, end) => {
  if (isLiteral(name, at.field)) return rawIn(text, name, at, source, start, end);
  const d = source.delimiters;
  return leafAt(text, fieldStart(text, name, d, at.field, start, end), end, d, at, source);
};

/** Reads the text as it is written. */
export const rawIn: PositionReader = (text, name, at, { delimiters }, start, end) => {
  const field = fieldOf(text, name, delimiters, at.field, start, end);
  if (!isLiteral(name, at.field)) return within(field, delimiters, at);
  const { repetition = 1, component = 1, subcomponent = 1 } = at;
  return (repetition === 1 || repetition === "*") && component === 1 && subcomponent === 1 ? field : "";
};

/** The first value, unescaped, of each text that is written at a path. */
export function firstValues(all: string[], path: Path, source: Omit<ValueSource, "offsetMinutes">): string[] {
  if (isLiteral(path.segment, path.field)) return all;
  return all.map((raw) => source.unescape(leafOf(raw, source.delimiters, 1, 1, 1)));
}

/** A value as it is written in a message. */
export function written(value: string | number | null, d: Delimiters): string {
  if (typeof value === "string") return escape(value, d);
  if (value === null) return NULL;
  if (Number.isFinite(value)) return escape(decimal(value), d);
  throw new ValueError("cannot write the value: it is not a string, a finite number or null");
}

/** As `written`, but an error names the place: a path, or a position in the named segment. */
export function writtenAt(place: string | number, value: string | number | null, d: Delimiters, segment = ""): string {
  try {
    return written(value, d);
  } catch (cause) {
    throw new ValueError(`cannot set ${segment && `${segment}-`}${place}: ${reasonOf(cause)}`, { cause });
  }
}

/** A whole field: one value, or a list of components, each of which may be a list of subcomponents. */
export type FieldValue = string | number | null | undefined | FieldValue[];

/** Values in their order, as they are written with a separator between them. */
export function writtenList(values: FieldValue[], d: Delimiters, depth = 0): string {
  const separator = depth === 0 ? d.field : depth === 1 ? d.component : depth === 2 ? d.subcomponent : "";
  if (!separator && (depth > 2 || values.length > 1)) {
    throw new ValueError("cannot write the list: there is no level for its parts");
  }
  let text = "";
  for (let at = 0; at < values.length; at++) {
    const value = values[at];
    if (at > 0) text += separator;
    if (value === undefined || value === "") continue;
    text += Array.isArray(value) ? writtenList(value, d, depth + 1) : written(value, d);
  }
  return text;
}

/** Refuses a place that no value can be written to. */
export function checkWritable(name: string, at: Position): void {
  if (at.field === 0) throw new PathError(`cannot set ${name}: name a field, as in ${name}-3`);
  if (isLiteral(name, at.field)) throw new PathError(`cannot set ${name}-${at.field}: it holds the delimiters`);
}

/** Refuses ready-made text that would spill out of its place. */
export function checkContained(text: string, d: Delimiters, at: Position): string {
  if (![...separatorsAround(d, at), "\r", "\n"].some((mark) => text.includes(mark))) return text;
  throw new ValueError("cannot write the text as it is: it holds a line end, or a separator that would end its place");
}

/** A typed value is one repetition: the first, unless another is named or selected. */
export function oneRepetition(at: Position): Position {
  if (at.repetitionSelector) return at;
  if (at.repetition === "*") throw new PathError("cannot use * with a data type: name one repetition");
  return { field: at.field, repetition: at.repetition ?? 1, component: at.component, subcomponent: at.subcomponent };
}
