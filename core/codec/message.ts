// The public `Message` interface, and `parse`, which makes one from text or bytes.
import type { DataTypeInput, DataTypes } from "./data_types.ts";
import { charsetNamed } from "./charsets/charset.ts";
import type { Warning } from "./charsets/decode.ts";
import type { Delimiters } from "./delimiters.ts";
import type { Header } from "./header.ts";
import type { FieldValue, Segment } from "./segment.ts";
import { TextMessage } from "./text_message.ts";

/** How to read a message. */
export interface ParseOptions {
  /** The character set to read and write in, whatever MSH-18 says. */
  charset?: string;
}

/** A place beside a segment, which is given as itself, or by a name such as `"PID"` or `"OBX[3.1=2951-2]"`. */
export type SegmentPlace = { before: Segment | string } | { after: Segment | string };

/**
 * An HL7 v2 message, or a batch of them. It looks only at what is asked for, and writes what was not changed as it came.
 *
 * A path is `SEG[occurrence]-field[repetition].component.subcomponent`, counted from 1. An index may be `*`, or a
 * selector, as in `OBX[3.1=2951-2]-5` and `PID-3[5=MR].1`. A method that gives one value gives the first match.
 * A write changes every match, and adds nothing if there is none. Square brackets in a selector must be in pairs.
 *
 * An ADD is read as a part of the segment before it. Changing that segment makes the two one, and removing it takes
 * the ADD too. `assert.deepEqual` compares messages by their text; `diff` compares their values.
 */
export interface Message {
  /** The delimiters that its header declares. */
  readonly delimiters: Delimiters;
  /** The character set that it was read in and is written in, by its name in MSH-18. */
  readonly charset: string;
  /** What was odd about it when it was read. */
  readonly warnings: readonly Warning[];
  /** Its MSH; for a batch, its BHS if it has one. */
  readonly header: Header;
  /** Whether it starts with BHS or FHS, or holds several MSH. */
  readonly isBatch: boolean;

  /**
   * One unescaped value, "" if absent. An index that is left out is 1. `\.br\`, `\.ce\` and `\.sp\` become line
   * feeds and `\.sk\` spaces, other formatting is dropped, and a local or unknown escape stays as it is.
   */
  get(path: string): string;
  /** One unescaped value for each occurrence and repetition that `*` selects. */
  getAll(path: string): string[];
  /** All the text at a path, unescaped, even past a `&` or `^` that the sender left unescaped. Each match is a line. */
  getText(path: string): string;
  /** The value at a path as a data type, such as `getAs("XPN", "PID-5")`. A part gives its first subcomponent. */
  getAs<T extends keyof DataTypes>(type: T, path: string): DataTypes[T];
  /** The text at a path as it is written, with all its parts: `raw("PID-3")` holds every repetition. */
  raw(path: string): string;
  /** The text as it is written, for each occurrence and repetition that `*` selects. */
  rawAll(path: string): string[];
  /** Tells apart nothing, the null value `""`, a value, and a value that ends in the truncation character. */
  state(path: string): "empty" | "null" | "valued" | "truncated";

  /**
   * Replaces all that `raw(path)` shows with one value, escaped. Null writes `""`, and a number has no exponent.
   * A missing segment is added at the end, and must be the next of its name.
   */
  set(path: string, value: string | number | null): this;
  /** Replaces all that `raw(path)` shows with text that is already HL7. It refuses text that would spill out. */
  setRaw(path: string, text: string): this;
  /**
   * Writes all the parts of a data type into a repetition or a component, and keeps any later ones. A `Date` is
   * written on the local clock, but as a `DT`, one at exactly midnight UTC is that day in every zone.
   */
  setAs<T extends keyof DataTypes>(type: T, path: string, value: DataTypeInput<T>): this;
  /** Text as it would be written in this message. */
  escape(text: string): string;
  /** One written value as plain text. */
  unescape(text: string): string;

  /** Its segments in order, those of one name, or those that a selector such as `"OBX[8=H]"` matches. */
  segments(name?: string): Segment[];
  /** The first segment of that name, or a later one. */
  segment(name: string, occurrence?: number): Segment | undefined;
  /** Adds a segment at the end, which in a batch is before the trailers. Any values fill its fields in order, escaped. */
  addSegment(name: string, ...fields: FieldValue[]): Segment;
  /** Adds a segment at a place, as in `insertSegment({ after: "MSH" }, "EVN", "A08")`. A name means its first match. */
  insertSegment(place: SegmentPlace, name: string, ...fields: FieldValue[]): Segment;
  /** Adds ready-made segments, one a line, as they are. */
  addText(text: string): this;
  /** Removes segments, named as in `"NTE"`, `"OBX[2]"`, `"ZPI[*]"`, `"OBX[11=X]"` or, for every Z segment, `"Z*"`. */
  removeSegments(path: string): this;
  /** A copy of each message of a batch, without headers and trailers; itself if it is no batch. */
  messages(): Iterable<Message>;
  /** Adds a copy of a message to a batch, and counts it in BTS-1. */
  addMessage(message: Message): this;

  /** A copy that can be changed apart from it. */
  clone(): Message;
  /** Its text. */
  toString(): string;
  /**
   * Its bytes: while it is unchanged, the very ones that were parsed. It obeys a new MSH-18, unless `parse` was given
   * a `charset`, and throws `CharsetError` rather than write `?`.
   */
  toBytes(): Uint8Array;
}

/**
 * Reads a message or a batch. Throws `ParseError` unless it starts with a header whose delimiters can be used.
 * Bytes are not copied, so do not change them afterwards. An LF ends a segment only if another segment, or nothing,
 * follows it. A string's segments may be indented, as in a template literal.
 */
export function parse(input: string | Uint8Array, options?: ParseOptions): Message {
  return new TextMessage(input, options?.charset ? charsetNamed(options.charset) : undefined);
}

/** Reads text that is to be written in a set. A single message still obeys a new MSH-18. */
export function parseIn(text: string, charset: string | undefined): Message {
  const message = new TextMessage(text, undefined, charset ? charsetNamed(charset) : undefined);
  return message.isBatch ? parse(text, { charset }) : message;
}
