// Implements `Message` lazily: `get` scans the message's text, and only edits and loops split it into segments.
import { eachSegment, hasLaterMessage, isSegmentName, memberRanges, offsetOf, unindented } from "./boundaries.ts";
import { convertDelimiters } from "./convert_delimiters.ts";
import { type Charset, charsetNamed, concatBytes, UTF_8 } from "./charsets/charset.ts";
import { type DataTypeInput, type DataTypes, NULL, readTyped, writeTyped } from "./data_types.ts";
import {
  checkBytes,
  type Declaration,
  declarationOf,
  decode,
  decodeHex,
  encodeKeeping,
  type Seen,
  unknownCharset,
  viewOf,
  type Warning,
} from "./charsets/decode.ts";
import { type Delimiters, encodingCharacters, readDelimiters, USUAL_DELIMITERS } from "./delimiters.ts";
import { ValueError } from "../base/errors.ts";
import { escape, unescape } from "./escape.ts";
import { formWarnings } from "./form_warnings.ts";
import { type Header, readHeader, splitHeader, type WrittenHeader } from "./header.ts";
import type { Message, SegmentPlace } from "./message.ts";
import { hasSelector, hasWildcard, parsePath, type Path } from "./path.ts";
import {
  checkContained,
  checkWritable,
  type FieldValue,
  firstValues,
  isLiteral,
  oneRepetition,
  type PositionReader,
  rawIn,
  valueIn,
  writtenAt,
  writtenList,
} from "./segment.ts";
import { segmentLines, SegmentList } from "./segment_list.ts";
import { Content, INSPECT, type SegmentParent, type TextSegment } from "./text_segment.ts";

const BOM = "\ufeff";
const WHOLE = { field: 0 };

/** Whether a path has one value in each segment of its name, as `OBX[*]-5` does. */
function isInEachSegment({ occurrence, occurrenceSelector, repetition }: Path): boolean {
  return occurrence === "*" && !occurrenceSelector && repetition !== "*";
}

/** What a reader has learned of a message with the usual delimiters, no line end in a value, and no ADD or DSC. */
export interface CleanText extends Seen {
  /** Its segments as `SegmentScanner` would find them: in `latin1`, or without that, in its text as UTF-8. */
  segments: number[] | undefined;
  /** Whether its bytes will soon be overwritten, so that only its text can be kept. */
  lent: boolean;
}

/** The one implementation of `Message`. */
export class TextMessage implements Message, SegmentParent {
  readonly delimiters: Delimiters;
  content: Content;
  /** The text and bytes as they came, without and with any byte-order mark. */
  readonly #source: string;
  readonly #sourceBytes: Uint8Array | undefined;
  readonly #bom: boolean;
  readonly #clean: boolean;
  readonly #chosen: Charset | undefined;
  readonly #warning: Warning | undefined;
  #readIn: Charset | undefined;
  #edited = false;
  #relabelled = false;
  #list: SegmentList | undefined;
  #header: Header | undefined;
  #msh: WrittenHeader | undefined;
  #cameAsBatch: boolean | undefined;
  #declaration: Declaration | undefined;
  /** The character set of each message that was added to a batch, by its MSH. */
  #memberCharsets: Map<TextSegment, Charset> | undefined;

  /** A `chosen` set overrides MSH-18. Text that was `readIn` a set keeps to it only until MSH-18 is changed. */
  constructor(input: string | Uint8Array, chosen: Charset | undefined, readIn?: Charset, clean?: CleanText) {
    let text = input as string;
    if (typeof input === "string") {
      this.#bom = input.charCodeAt(0) === 0xfeff;
      if (this.#bom) text = input.slice(1);
      this.#readIn = readIn;
    } else {
      checkBytes(input);
      if (!clean?.lent) this.#sourceBytes = input;
      this.#bom = input[0] === 0xef && input[1] === 0xbb && input[2] === 0xbf;
      const bytes = this.#bom ? input.subarray(3) : input;
      ({ text, charset: this.#readIn, warning: this.#warning } = decode(bytes, chosen, clean));
    }
    this.#clean = clean !== undefined;
    if (!clean && typeof input === "string") text = unindented(text);
    this.delimiters = clean ? USUAL_DELIMITERS : readDelimiters(text);
    this.#source = text;
    this.content = new Content(text);
    this.#chosen = chosen;
    this.#declaration = clean?.declaration;
    const isAsSeen = clean && (clean.latin1 === undefined ? this.#readIn === UTF_8 : text === clean.latin1);
    if (isAsSeen) this.#list = new SegmentList(this, text, clean.segments);
  }

  #segments(): SegmentList {
    return this.#list ??= new SegmentList(this, this.#source);
  }

  /** The first segment of that name. */
  #text(name: string): string {
    return this.#segments().read(name, 1, WHOLE, rawIn);
  }

  /** Reads a path that has no selector. */
  #read(path: Path, reader: PositionReader): string {
    return this.#segments().read(path.segment, path.occurrence === "*" ? 1 : path.occurrence ?? 1, path, reader);
  }

  #sourceCharset(): Charset {
    return this.#readIn ??= this.#chosen ?? this.#declared().charset ?? UTF_8;
  }

  #declared(): Declaration {
    if (this.#declaration) return this.#declaration;
    // Most messages declare nothing, which a header that has been read already shows.
    const silent = this.#msh && !this.#edited && this.#source.startsWith("MSH") && !this.#msh.fields[17];
    return this.#declaration = silent ? { present: false } : declarationOf(this.#source);
  }

  /** A new MSH-18 is obeyed, so that the label and the bytes agree. */
  #charset(): Charset {
    const declared = this.#relabelled && !this.#chosen ? declarationOf(this.#text("MSH")).charset : undefined;
    return declared ?? this.#sourceCharset();
  }

  get charset(): string {
    return this.#charset().name;
  }

  get warnings(): readonly Warning[] {
    const warnings = this.#clean ? [] : formWarnings(this.#source, this.delimiters);
    if (this.#warning) warnings.unshift(this.#warning);
    if (!this.#warning && !this.#chosen) {
      const { present, charset } = this.#declared();
      if (present && !charset) warnings.unshift(unknownCharset(this.#sourceCharset()));
    }
    return warnings;
  }

  get header(): Header {
    if (this.#header) return this.#header;
    const first = this.#source.slice(0, 3);
    const name = first === "FHS" ? ["BHS", "MSH"].find((name) => this.#text(name)) ?? first : first;
    return this.#header = readHeader(this.writtenHeader(name), this.delimiters, (value) => this.unescape(value));
  }

  /** The first segment of that name, which is a header's. An ack mirrors the MSH that `header` has taken apart. */
  writtenHeader(name: string): WrittenHeader {
    if (name !== "MSH") return splitHeader(this.#text(name), this.delimiters);
    return this.#msh ??= splitHeader(this.plainMsh() ?? this.#text(name), this.delimiters);
  }

  /** An MSH that stands first and ends in CR. A listener needs no more of most messages, and so no list of segments. */
  plainMsh(): string | undefined {
    if (this.#list || !this.#source.startsWith("MSH")) return undefined;
    const line = this.#source.slice(0, offsetOf(this.#source, "\r", 0));
    return line.includes("\n") ? undefined : line;
  }

  get isBatch(): boolean {
    if (!this.#source.startsWith("MSH")) return true;
    return this.#edited
      ? this.#segments().named("MSH").length > 1
      : this.#cameAsBatch ??= hasLaterMessage(this.#source, this.delimiters.field);
  }

  get(text: string): string {
    const path = parsePath(text);
    if (hasSelector(path)) return this.#segments().firstMatch(path)?.valueAt(path) ?? "";
    return this.#read(path, valueIn);
  }

  getAll(text: string): string[] {
    const path = parsePath(text);
    if (isInEachSegment(path)) return this.#segments().readEach(path.segment, path, valueIn);
    return firstValues(this.rawAll(text), path, this);
  }

  getText(text: string): string {
    const { segment, field } = parsePath(text);
    const all = this.rawAll(text);
    return (isLiteral(segment, field) ? all : all.map((raw) => this.unescape(raw))).join("\n");
  }

  getAs<T extends keyof DataTypes>(type: T, text: string): DataTypes[T] {
    const path = parsePath(text);
    const at = oneRepetition(path);
    const raw = hasSelector(path)
      ? this.#segments().firstMatch(path)?.rawAt(at) ?? ""
      : this.#read({ ...path, ...at }, rawIn);
    return readTyped(type, raw, at, this);
  }

  raw(text: string): string {
    const path = parsePath(text);
    if (hasSelector(path)) return this.#segments().firstMatch(path)?.rawAt(path) ?? "";
    return this.#read(path, rawIn);
  }

  rawAll(text: string): string[] {
    const path = parsePath(text);
    if (isInEachSegment(path)) return this.#segments().readEach(path.segment, path, rawIn);
    return this.#segments().selected(path).flatMap((segment) => segment.allRawAt(path));
  }

  state(path: string): "empty" | "null" | "valued" | "truncated" {
    const text = this.raw(path);
    const { segment, field } = parsePath(path);
    const d = this.delimiters;
    if (isLiteral(segment, field)) return text ? "valued" : "empty";
    if (text === NULL) return "null";
    if (d.truncation && text.endsWith(d.truncation)) return "truncated";
    for (const mark of text) {
      if (mark !== d.component && mark !== d.repetition && mark !== d.subcomponent) return "valued";
    }
    return "empty";
  }

  /** The segments that a write goes to. */
  #targets(path: Path): readonly TextSegment[] {
    checkWritable(path.segment, path);
    const selected = this.#segments().selected(path);
    if (selected.length > 0 || hasWildcard(path)) return selected;
    this.#segments().checkAddable(path);
    return [this.addSegment(path.segment)];
  }

  #write(path: Path, text: string): this {
    for (const segment of this.#targets(path)) segment.writeAt(path, text);
    return this;
  }

  set(path: string, value: string | number | null): this {
    return this.#write(parsePath(path), writtenAt(path, value, this.delimiters));
  }

  setRaw(text: string, value: string): this {
    const path = parsePath(text);
    return this.#write(path, checkContained(value, this.delimiters, path));
  }

  setAs<T extends keyof DataTypes>(type: T, text: string, value: DataTypeInput<T>): this {
    const path = parsePath(text);
    writeTyped(type, value, "", oneRepetition(path), this);
    for (const segment of this.#targets(path)) segment.writeTypedAt(type, path, value);
    return this;
  }

  escape(text: string): string {
    return escape(text, this.delimiters);
  }

  unescape(text: string): string {
    const d = this.delimiters;
    return text.includes(d.escape) ? unescape(text, d, (bytes) => decodeHex(bytes, this.#sourceCharset())) : text;
  }

  offsetMinutes(): number | undefined {
    const [, sign, hours, minutes] = /\d([+-])(0\d|1[0-4]):?([0-5]\d)$/.exec(this.header.time.trim()) ?? [];
    return sign ? (sign === "-" ? -60 * +hours - +minutes : 60 * +hours + +minutes) + 0 : undefined;
  }

  changed(segment?: TextSegment, field?: number, absorbed?: readonly TextSegment[]): void {
    this.#segments().split();
    if (absorbed) this.#segments().remove(absorbed);
    if (!this.#edited) this.content = new Content(this);
    this.#edited = true;
    this.#header = this.#msh = undefined;
    if (field !== 18 || segment?.name !== "MSH") return;
    if (this.#memberCharsets?.has(segment)) {
      const declared = this.#chosen ?? declarationOf(segment.toString()).charset;
      if (declared) this.#memberCharsets.set(segment, declared);
    } else {
      this.#relabelled = true;
    }
  }

  segments(name?: string): TextSegment[] {
    return (name === undefined ? this.#segments().all : this.#segments().called(name)).slice();
  }

  get segmentCount(): number {
    return this.#segments().all.length;
  }

  segment(name: string, occurrence = 1): TextSegment | undefined {
    return this.#segments().called(name)[occurrence - 1];
  }

  addSegment(name: string, ...fields: FieldValue[]): TextSegment {
    if (!isSegmentName(name)) throw new ValueError("cannot add the segment: a name is three capitals or digits");
    const d = this.delimiters;
    const start = isLiteral(name, 2) ? name + d.field + encodingCharacters(d) : name;
    const segment = this.#segments().add(start + d.field + writtenList(fields, d), name);
    this.changed();
    return segment;
  }

  insertSegment(place: SegmentPlace, name: string, ...fields: FieldValue[]): TextSegment {
    const next = this.#segments().following(place);
    const segment = this.addSegment(name, ...fields);
    this.moveBefore(segment, next);
    return segment;
  }

  /** Moves a segment that was just added. */
  moveBefore(segment: TextSegment, next: TextSegment | undefined): void {
    this.#segments().move(segment, next);
    this.changed();
  }

  addText(text: string): this {
    for (const line of segmentLines(text, this.delimiters.field)) this.#segments().add(line), this.changed();
    return this;
  }

  removeSegments(text: string): this {
    this.remove(this.removable(text));
    return this;
  }

  /** The segments that `removeSegments` would take. */
  removable(text: string): readonly TextSegment[] {
    return this.#segments().removable(text);
  }

  remove(segments: readonly TextSegment[]): void {
    if (segments.length > 0) this.#segments().remove(segments), this.changed();
  }

  /** A message of some of its segments, starting with its header, in the same character set. It is not for a batch. */
  copyOf(segments: readonly TextSegment[]): TextMessage {
    const text = segments.flatMap((segment) => [segment, ...segment.continuations]).map((it) => `${it}${it.end}`).join(
      "",
    );
    // Only the source's bytes say which of its two codes a character had.
    const source = this.#sourceCharset().multiByte && this.#sourceBytes || (this.#bom ? BOM : "") + text;
    const copy = new TextMessage(source, this.#chosen, this.#sourceCharset());
    copy.#list = new SegmentList(copy, text);
    copy.changed();
    copy.#relabelled = this.#relabelled;
    return copy;
  }

  *messages(): Iterable<Message> {
    if (!this.isBatch) return yield this;
    // Bytes are cut as bytes, so that each message is read in its own character set.
    const bytes = this.#sourceBytes || this.#memberCharsets ? this.#withoutBom(this.toBytes()) : undefined;
    const view = bytes ? viewOf(bytes, this.toString()) : this.toString();
    for (const [start, end] of memberRanges(view, this.delimiters.field)) {
      yield new TextMessage(bytes ? bytes.subarray(start, end) : view.slice(start, end), this.#chosen);
    }
  }

  #withoutBom(bytes: Uint8Array): Uint8Array {
    return bytes[0] === 0xef ? bytes.subarray(3) : bytes;
  }

  addMessage(message: Message): this {
    if (this.#source.startsWith("MSH")) throw new ValueError("cannot add a message: this is not a batch with a BHS");
    const list = this.#segments();
    for (const member of [...message.messages()]) {
      let first: TextSegment | undefined;
      // Many receivers read every member with the delimiters of BHS.
      const converted = convertDelimiters(member.toString(), member.delimiters, this.delimiters);
      eachSegment(converted, this.delimiters.field, (text) => {
        const segment = list.add(text);
        first ??= segment;
      });
      this.changed();
      (this.#memberCharsets ??= new Map()).set(first!, this.#chosen ?? charsetNamed(member.charset));
    }
    const counted = list.named("BTS").slice(0, -1).reduce((sum, trailer) => sum + (+trailer.get(1) || 0), 0);
    list.named("BTS").at(-1)?.set(1, list.named("MSH").length - counted);
    return this;
  }

  clone(): Message {
    const copy = new TextMessage(
      this.#sourceBytes ?? (this.#bom ? BOM : "") + this.#source,
      this.#chosen,
      this.#readIn,
    );
    if (!this.#edited) return copy;
    const list = this.#segments();
    copy.#list = new SegmentList(copy, list.text());
    copy.changed();
    copy.#relabelled = this.#relabelled;
    const charsets = this.#memberCharsets;
    copy.#memberCharsets = charsets && new Map(
      list.named("MSH").flatMap((msh, at) =>
        charsets.has(msh) ? [[copy.segment("MSH", at + 1)!, charsets.get(msh)!]] : []
      ),
    );
    return copy;
  }

  toString(): string {
    return this.#edited ? this.#segments().text() : this.#source;
  }

  toJSON(): string {
    return this.toString();
  }

  [INSPECT](): string {
    return `Message [\n${this.segments().map((segment) => `  ${JSON.stringify(segment)}`).join(",\n")}\n]`;
  }

  toBytes(): Uint8Array {
    if (this.#sourceBytes && !this.#edited) return this.#sourceBytes;
    const charset = this.#charset();
    if (this.#memberCharsets) return this.#encodeMembers(charset, this.#memberCharsets);
    const text = this.toString();
    if (charset.multiByte && this.#sourceBytes && charset === this.#sourceCharset()) {
      return encodeKeeping(text, charset, this.#sourceBytes);
    }
    return charset.encode(this.#bom && charset === UTF_8 ? BOM + text : text);
  }

  #encodeMembers(own: Charset, charsets: Map<TextSegment, Charset>): Uint8Array {
    const list = this.#segments();
    const starts = list.all.flatMap((segment, at) => at === 0 || segment.name === "MSH" ? [at] : []);
    return concatBytes(starts.map((at, n) => (charsets.get(list.all[at]) ?? own).encode(list.text(at, starts[n + 1]))));
  }
}
