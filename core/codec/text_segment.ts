// Implements `Segment`: reads and edits the fields of one segment, joined with any ADD segments that continue it.
import { hasHeaderAt, nameKey } from "./boundaries.ts";
import { type Comparison, isTimeField, type ValueKind } from "./comparison.ts";
import { type DataTypeInput, type DataTypes, readTyped, type ValueSource, writeTyped } from "./data_types.ts";
import { isHeaderName } from "./delimiters.ts";
import {
  codeOf,
  leafAt,
  MAX_INDEX,
  part,
  parts,
  type Replacement,
  replaceWithin,
  within,
  withinRepetition,
} from "./parts.ts";
import { checkIndex, parsePosition, type Path, type Position, type Selector } from "./path.ts";
import {
  checkContained,
  checkWritable,
  fieldOf,
  isLiteral,
  oneRepetition,
  type PositionReader,
  rawIn,
  type Segment,
  valueIn,
  type ValueVisitor,
  writtenAt,
} from "./segment.ts";

/** What a segment needs from its message. */
export interface SegmentParent extends ValueSource {
  /** `absorbed` are the ADD segments whose text the segment has taken over. */
  changed(segment: TextSegment, field: number, absorbed?: readonly TextSegment[]): void;
}

/** A message's text as an ordinary property, since `assert.deepEqual` compares no others. */
export class Content {
  declare readonly text: string;
  readonly #edited: object | undefined;

  // One getter for all: an object literal with a getter of its own makes building a message twice as slow.
  static readonly #LIVE: PropertyDescriptor = {
    enumerable: true,
    get(this: Content): string {
      return String(this.#edited);
    },
  };

  /** The text of a message that is being edited is put together only if it is asked for. */
  constructor(source: string | object) {
    if (typeof source === "string") {
      this.text = source;
    } else {
      this.#edited = source;
      Object.defineProperty(this, "text", Content.#LIVE);
    }
  }
}

/** The key of the method by which `console.log` shows an object. */
export const INSPECT: unique symbol = Symbol.for("nodejs.util.inspect.custom");

const NO_SEGMENTS: readonly TextSegment[] = [];
const KINDS_OF_RESULT = new Map<string, ValueKind>(
  [["NM", "number"], ["SN", "number"], ["DT", "time"], ["DTM", "time"], ["TS", "time"]],
);

/** Those among the segments of its name that a path selects. */
export function selectedAmong(named: readonly TextSegment[], path: Path): readonly TextSegment[] {
  const { occurrence = 1, occurrenceSelector: selector } = path;
  if (occurrence !== "*") return named.slice(occurrence - 1, occurrence);
  return selector ? named.filter((segment) => segment.meets(selector.at, selector.comparison)) : named;
}

/** A segment as its text. */
export class TextSegment implements Segment {
  readonly name: string;
  /** The line ends that follow it. */
  end: string;
  /** An ordinary property, since `assert.deepEqual` compares no others. */
  private text: string;
  readonly #parent: SegmentParent;
  #fields: string[] | undefined;
  /** The text before the last field, if that was the latest to be written. */
  #beforeLast: string | undefined;
  /** One value is found quicker by a scan, and several by splitting. */
  #wasRead = false;
  /** The ADD segments that follow it, and its text joined with theirs. */
  #continuations: TextSegment[] | undefined;
  #joined: string | undefined;
  #continued: TextSegment | undefined;

  constructor(parent: SegmentParent, text: string, end: string, name = nameOf(text, parent.delimiters.field)) {
    this.name = name;
    this.end = end;
    this.#parent = parent;
    this.text = text;
  }

  /** 1 for a header, whose first field is the separator after its name. */
  #shift(): number {
    return isHeaderName(this.name) ? 1 : 0;
  }

  /** For an ADD, the segment that it is read as a part of. */
  get continued(): TextSegment | undefined {
    return this.#continued;
  }

  /** The ADD segments that are read as a part of it. */
  get continuations(): readonly TextSegment[] {
    return this.#continuations?.filter((add) => add.#continued === this) ?? NO_SEGMENTS;
  }

  /** Reads an ADD as a part of this segment from now on. */
  continueWith(add: TextSegment): void {
    this.#rejoin();
    (this.#continuations ??= []).push(add);
    add.#continued = this;
  }

  /** Ends the reading of an ADD as a part of another segment. */
  detach(): void {
    if (this.#continued) this.#continued.#rejoin();
    this.#continued = undefined;
  }

  #rejoin(): void {
    this.#joined = this.#fields = this.#beforeLast = undefined;
  }

  /** The text from which values are read. */
  #whole(): string {
    if (!this.#continuations) return this.text;
    if (this.#joined !== undefined) return this.#joined;
    const own = this.text, { field } = this.#parent.delimiters;
    const rest = this.continuations.map((add) => add.text.slice(4)).join("");
    // What continues a bare name is its first field, and not more of the name.
    return this.#joined = own + (own === this.name && rest && rest[0] !== field ? field : "") + rest;
  }

  #split(): string[] {
    return this.#fields ??= addressableFields(this.#whole(), this.#parent.delimiters.field);
  }

  /** A field that is no delimiter, if the segment has been split. */
  #splitField(field: number): string | undefined {
    return this.#fields && !isLiteral(this.name, field) ? this.#fields[field - this.#shift()] ?? "" : undefined;
  }

  #field(field: number): string {
    return this.#splitField(field) ?? fieldOf(this.#whole(), this.name, this.#parent.delimiters, field);
  }

  /** Reads a position that has no selector. */
  read(at: Position, reader: PositionReader): string {
    const text = this.#whole();
    return reader(text, this.name, at, this.#parent, 0, text.length);
  }

  /** The value at a position. */
  valueAt(at: Position): string {
    if (at.repetitionSelector) return this.valueAt(this.#firstMatch(at));
    const field = this.#splitField(at.field), parent = this.#parent;
    return field === undefined ? this.read(at, valueIn) : leafAt(field, 0, field.length, parent.delimiters, at, parent);
  }

  /** The text at a position. */
  rawAt(at: Position): string {
    if (at.repetitionSelector) return this.rawAt(this.#firstMatch(at));
    const field = this.#splitField(at.field);
    return field === undefined ? this.read(at, rawIn) : within(field, this.#parent.delimiters, at);
  }

  /** The text at a position, for each repetition that it selects. */
  allRawAt(at: Position): string[] {
    if (at.repetition !== "*" || isLiteral(this.name, at.field)) return [this.rawAt(at)];
    const d = this.#parent.delimiters;
    const selected = this.#repetitions(at.field).filter((text) => this.#selects(at.repetitionSelector, text));
    return selected.map((repetition) => withinRepetition(repetition, d, at));
  }

  /** The numbers of the repetitions that a position's `*` or selector matches. */
  repetitionsAt(at: Position): number[] {
    return this.#repetitions(at.field).flatMap((text, n) => this.#selects(at.repetitionSelector, text) ? n + 1 : []);
  }

  #repetitions(field: number): string[] {
    const text = this.#field(field);
    return text ? parts(text, this.#parent.delimiters.repetition) : [];
  }

  /** The position with a number for its selector. If nothing matches, that is past the last repetition. */
  #firstMatch(at: Position): Position {
    return { ...at, repetition: this.repetitionsAt(at)[0] ?? Infinity, repetitionSelector: undefined };
  }

  #selects(selector: Selector | undefined, repetition: string): boolean {
    if (!selector) return true;
    const { at, comparison: { test, negated } } = selector;
    return test(withinRepetition(repetition, this.#parent.delimiters, at), this.#parent, this.#kindAt(at)) !== negated;
  }

  #kindAt({ field }: Position): ValueKind {
    if (isLiteral(this.name, field)) return "literal";
    if (this.name === "OBX" && field === 5) return KINDS_OF_RESULT.get(this.#field(2));
    return isTimeField(this.name, field) ? "time" : undefined;
  }

  /** Whether the values at a position meet a comparison. With `*`, one is enough. */
  meets(at: Position, { test, negated }: Comparison): boolean {
    const kind = this.#kindAt(at);
    return this.allRawAt(at).some((raw) => test(raw, this.#parent, kind)) !== negated;
  }

  /** Replaces the text at a position, unchecked. A segment that ADD continues becomes one segment. */
  writeAt(at: Position, text: Replacement): this {
    checkWritable(this.name, at);
    const d = this.#parent.delimiters;
    const fields = this.#split();
    const index = at.field - this.#shift();
    const old = index < fields.length ? fields[index] : "";
    const selects = at.repetitionSelector && ((old: string) => this.#selects(at.repetitionSelector, old));
    const field = replaceWithin(old, d, at, text, selects);
    if (at.repetition === "*" && field === old) return this;
    // A segment is mostly filled in order, and adding to its text is much quicker than joining its fields.
    if (index < fields.length - 1) this.#beforeLast = undefined;
    else if (index >= fields.length) this.#beforeLast = this.#whole() + d.field.repeat(index + 1 - fields.length);
    else this.#beforeLast ??= this.#whole().slice(0, this.#whole().length - old.length);
    while (fields.length < index) fields.push("");
    fields[index] = field;
    this.text = this.#beforeLast === undefined ? fields.join(d.field) : this.#beforeLast + field;
    const absorbed = this.#continuations && this.continuations;
    this.#joined = this.#continuations = undefined;
    if (this.#continued) this.#continued.#rejoin();
    this.#parent.changed(this, at.field, absorbed);
    return this;
  }

  /** Rewrites the text at a position, and adds no separator where the text stays the same. */
  changeAt(at: Position, change: (old: string) => string): void {
    if (this.allRawAt(at).every((old) => change(old) === old)) return;
    if (at.repetition !== "*") return void this.writeAt(at, change);
    const d = this.#parent.delimiters;
    this.writeAt({ field: at.field, repetition: "*", repetitionSelector: at.repetitionSelector }, (repetition) => {
      const old = withinRepetition(repetition, d, at), text = change(old);
      return text === old ? repetition : replaceWithin(repetition, d, { ...at, repetition: 1 }, text);
    });
  }

  get(place: number | string, component = 1, subcomponent = 1, repetition = 1): string {
    if (typeof place === "string") return this.valueAt(parsePosition(place));
    if (this.#wasRead) this.#split();
    this.#wasRead = true;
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
    const text = this.#whole();
    const parent = this.#parent;
    const d = parent.delimiters;
    let start = this.name.length + 1;
    let field = 1, repetition = 1, component = 1, subcomponent = 1;
    if (this.#shift()) {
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
    return this.writeAt(parsePosition(place), writtenAt(place, value, this.#parent.delimiters, this.name));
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
    return this.writeAt(at, (old) => writeTyped(type, value, old, at, this.#parent));
  }

  toString(): string {
    return this.text;
  }

  toJSON(): string {
    return this.toString();
  }

  [INSPECT](): string {
    return `Segment ${JSON.stringify(this.toString())}`;
  }
}

/** What lies beyond the last field that a path can name stays in one piece, however many separators it holds. */
function addressableFields(text: string, separator: string): string[] {
  // This is how a new segment starts, and `split` is slow to set out.
  if (text.length === 4 && text.indexOf(separator) === 3) return [text.slice(0, 3), ""];
  if (text.length <= MAX_INDEX) return text.split(separator);
  const fields = text.split(separator, MAX_INDEX + 1);
  const next = fields.reduce((length, field) => length + field.length + 1, 0);
  return next > text.length ? fields : [...fields, text.slice(next)];
}

const USUAL_NAMES = new Map(
  ["MSH", "EVN", "PID", "PD1", "NK1", "PV1", "PV2", "ORC", "OBR", "OBX", "NTE", "SPM", "AL1", "DG1", "IN1"]
    .map((name) => [nameKey(name, 0), name]),
);

/** The usual names are constants, which compare much faster than slices do. */
function nameOf(text: string, field: string): string {
  if (text.length > 3 && text.charCodeAt(3) === field.charCodeAt(0)) {
    return USUAL_NAMES.get(nameKey(text, 0)) ?? text.slice(0, 3);
  }
  return hasHeaderAt(text, 0) ? text.slice(0, 3) : part(text, field, 1);
}
