// The public `Segment` interface and its implementation, which reads and edits the fields of one segment.
import {
  type DataTypeInput,
  type DataTypes,
  decimal,
  NULL,
  readTyped,
  type ValueSource,
  writeTyped,
} from "./data_types.ts";
import { type Delimiters, isHeaderName } from "./delimiters.ts";
import { PathError, ValueError } from "./errors.ts";
import { escape } from "./escape.ts";
import { codeOf, leafOf, part, parts, replaceWithin, separatorsAround, within, withinRepetition } from "./parts.ts";
import { checkIndex, MAX_INDEX, parsePosition, type Position } from "./path.ts";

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
  /** Its text, without a line end. */
  toString(): string;
}

/** What a segment needs from its message. */
export interface SegmentParent extends ValueSource {
  changed(segment: TextSegment, field: number): void;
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

/** A segment as its text, which is taken apart only when it is changed. */
export class TextSegment implements Segment {
  readonly name: string;
  /** The line ends that follow it. */
  end: string;
  readonly #parent: SegmentParent;
  /** 1 for a header, whose first field is the separator after its name. */
  readonly #shift: number;
  #text: string | undefined;
  #fields: string[] | undefined;

  constructor(parent: SegmentParent, text: string, end: string, name = nameOf(text, parent.delimiters.field)) {
    this.name = name;
    this.end = end;
    this.#parent = parent;
    this.#shift = isHeaderName(this.name) ? 1 : 0;
    this.#text = text;
  }

  #split(): string[] {
    const text = this.#text!;
    return this.#fields ??= text.length === this.name.length + 1
      ? [this.name, ""]
      : addressableFields(text, this.#parent.delimiters.field);
  }

  #field(field: number): string {
    if (field > this.#shift && this.#fields) return this.#fields[field - this.#shift] ?? "";
    return fieldOf(this.toString(), this.name, this.#parent.delimiters, field);
  }

  /** The value at a position. */
  valueAt(at: Position): string {
    return valueIn(this.#field(at.field), this.name, at, this.#parent);
  }

  /** The text at a position. */
  rawAt(at: Position): string {
    return isLiteral(this.name, at.field)
      ? this.valueAt(at)
      : within(this.#field(at.field), this.#parent.delimiters, at);
  }

  /** The text at a position, for each repetition that it selects. */
  allRawAt(at: Position): string[] {
    if (at.repetition !== "*" || isLiteral(this.name, at.field)) return [this.rawAt(at)];
    const d = this.#parent.delimiters;
    const field = this.#field(at.field);
    return field ? parts(field, d.repetition).map((repetition) => withinRepetition(repetition, d, at)) : [];
  }

  /** Replaces the text at a position, unchecked. */
  writeAt(at: Position, text: string): this {
    checkWritable(this.name, at);
    const fields = this.#split();
    const index = at.field - this.#shift;
    const field = replaceWithin(fields[index] ?? "", this.#parent.delimiters, at, text);
    if (at.repetition === "*" && !fields[index]) return this;
    while (fields.length < index) fields.push("");
    fields[index] = field;
    this.#text = undefined;
    this.#parent.changed(this, at.field);
    return this;
  }

  get(place: number | string, component = 1, subcomponent = 1, repetition = 1): string {
    if (typeof place === "string") return this.valueAt(parsePosition(place));
    this.#split();
    return this.valueAt({
      field: checkIndex(place),
      repetition: checkIndex(repetition, Infinity),
      component: checkIndex(component),
      subcomponent: checkIndex(subcomponent),
    });
  }

  raw(place: number | string): string {
    return this.rawAt(parsePosition(place));
  }

  getAs<T extends keyof DataTypes>(type: T, place: number | string): DataTypes[T] {
    const at = oneRepetition(parsePosition(place));
    return readTyped(type, this.rawAt(at), at, this.#parent);
  }

  repetitions(field: number): number {
    return this.allRawAt({ field: checkIndex(field), repetition: "*" }).length;
  }

  forEachValue(visit: ValueVisitor): void {
    const text = this.toString();
    const parent = this.#parent;
    const d = parent.delimiters;
    let start = this.name.length + 1;
    let field = 1, repetition = 1, component = 1, subcomponent = 1;
    if (this.#shift) {
      const encoding = this.#field(2);
      for (const value of [this.#field(1), encoding]) if (value) visit(value, field++, 1, 1, 1);
      start += encoding.length + 1;
      field = 3;
    }
    const fieldMark = codeOf(d.field), repetitionMark = codeOf(d.repetition), escapeMark = codeOf(d.escape);
    const componentMark = codeOf(d.component), subcomponentMark = codeOf(d.subcomponent);
    let escaped = false;
    for (let at = start; at <= text.length; at++) {
      const code = at < text.length ? text.charCodeAt(at) : fieldMark;
      if (code !== fieldMark && code !== componentMark && code !== repetitionMark && code !== subcomponentMark) {
        if (code === escapeMark) escaped = true;
        continue;
      }
      if (at > start) {
        const value = text.slice(start, at);
        visit(escaped ? parent.unescape(value) : value, field, repetition, component, subcomponent);
      }
      start = at + 1;
      escaped = false;
      if (code === fieldMark) field++, repetition = component = subcomponent = 1;
      else if (code === componentMark) component++, subcomponent = 1;
      else if (code === repetitionMark) repetition++, component = subcomponent = 1;
      else subcomponent++;
    }
  }

  set(place: number | string, value: string | number | null): this {
    return this.writeAt(parsePosition(place), written(value, this.#parent.delimiters));
  }

  setRaw(place: number | string, text: string): this {
    const at = parsePosition(place);
    return this.writeAt(at, checkContained(text, this.#parent.delimiters, at));
  }

  setAs<T extends keyof DataTypes>(type: T, place: number | string, value: DataTypeInput<T>): this {
    return this.writeTypedAt(type, parsePosition(place), value);
  }

  /** Writes a typed value at a position. */
  writeTypedAt(type: keyof DataTypes, position: Position, value: unknown): this {
    const at = oneRepetition(position);
    return this.writeAt(at, writeTyped(type, value, this.rawAt(at), at, this.#parent.delimiters));
  }

  toString(): string {
    return this.#text ??= this.#fields!.join(this.#parent.delimiters.field);
  }
}

/** What lies beyond the last field that a path can name stays in one piece, however many separators it holds. */
function addressableFields(text: string, separator: string): string[] {
  if (text.length <= MAX_INDEX) return text.split(separator);
  const fields = text.split(separator, MAX_INDEX + 1);
  const next = fields.reduce((length, field) => length + field.length + 1, 0);
  return next > text.length ? fields : [...fields, text.slice(next)];
}

function nameOf(text: string, field: string): string {
  const name = text.slice(0, 3);
  return text[3] === field || (isHeaderName(name) && /^...\W/.test(text)) ? name : part(text, field, 1);
}

/** A typed value is one repetition: the first, unless another is named. */
export function oneRepetition(at: Position): Position {
  if (at.repetition === "*") throw new PathError("cannot use * with a data type: name one repetition");
  return { field: at.field, repetition: at.repetition ?? 1, component: at.component, subcomponent: at.subcomponent };
}
