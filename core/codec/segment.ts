// The public `Segment` interface, and the rules for reading and writing a field that segments and messages share.
import { type DataTypeInput, type DataTypes, decimal, NULL, type ValueSource } from "./data_types.ts";
import { type Delimiters, isHeaderName } from "./delimiters.ts";
import { PathError, reasonOf, ValueError } from "./errors.ts";
import { escape } from "./escape.ts";
import { leafOf, part, separatorsAround } from "./parts.ts";
import type { Position } from "./path.ts";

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

/** A field of a segment's text, as written; field 0 is the whole. */
export function fieldOf(text: string, name: string, d: Delimiters, field: number): string {
  if (field === 0) return text;
  if (!isHeaderName(name)) return part(text, d.field, field + 1);
  return field === 1 ? text.charAt(3) : part(text, d.field, field);
}

/** The one unescaped value at a position in a field. */
export function valueIn(field: string, name: string, at: Position, source: ValueSource): string {
  const repetition = at.repetition === "*" ? 1 : at.repetition ?? 1;
  const { component = 1, subcomponent = 1 } = at;
  if (isLiteral(name, at.field)) return repetition * component * subcomponent === 1 ? field : "";
  return source.unescape(leafOf(field, source.delimiters, repetition, component, subcomponent));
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
