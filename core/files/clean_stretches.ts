// The reader's fast path. It cuts out the messages that need no repair but to their line ends and framing, without
// making an object of each line. A message is clean only if the careful path would give exactly the same.
import { hasNameAt, keyOf, MAX_SEGMENTS, nameKey, offsetOf } from "../codec/boundaries.ts";
import { concatBytes } from "../codec/charsets/charset.ts";
import { isLongAscii, latin1Of } from "./latin1.ts";
import { isStandardKey, mayEndSpelled, mayHideLineEnds } from "./lines/segment_names.ts";
import type { Repair } from "./repair_kinds.ts";

/** A clean message, with its frame and the blank lines that follow it. */
export interface Stretch {
  start: number;
  /** Where the next message starts, or else the end of the slice. */
  end: number;
  lineCount: number;
  framed: boolean;
  /** The first repair of each kind, with its line counted from 0. */
  repairs: [code: Repair["code"], line: number][];
  /** The message with CR after each segment, as `latin1Of` gives it. */
  text: string;
  /** Its bytes, unless it is plain ASCII. */
  bytes: Uint8Array | undefined;
}

const HEADER = "MSH|^~\\&|";
const BAR = 0x7c;
const CR = 0x0d;
const LF = 0x0a;
const START_BYTE = 0x0b;
const END_BYTE = 0x1c;
const BLANK = 0x20;
const CAPITAL_M = 0x4d;
const SPECIAL_KEYS = ["MSH", "BHS", "BTS", "FHS", "FTS", "ADD", "DSC"].map((name) => nameKey(name, 0));
const SET_ID = /\d*\|/y;
const BEYOND_ASCII = /[\x80-\xff]/g;

/** Finds a mark again and again, at offsets that never go back, and so reads the text only once. */
class Finder {
  readonly #text: string;
  readonly #mark: string | RegExp;
  #at = -1;

  constructor(text: string, mark: string | RegExp) {
    this.#text = text;
    this.#mark = mark;
  }

  /** The first offset of the mark from here on, or the length of the text. */
  from(start: number): number {
    if (this.#at >= start) return this.#at;
    const mark = this.#mark;
    if (typeof mark === "string") return this.#at = offsetOf(this.#text, mark, start);
    mark.lastIndex = start;
    return this.#at = mark.test(this.#text) ? mark.lastIndex - 1 : this.#text.length;
  }
}

/** Finds the clean messages of one slice of a file, in order. It takes the end of the slice for that of the file. */
export class CleanStretches {
  readonly #bytes: Uint8Array;
  readonly #text: string;
  readonly #maxBytes: number;
  readonly #find: Record<"cr" | "lf" | "delimiters" | "startByte" | "escapeByte", Finder>;
  readonly #beyondAscii: Finder | undefined;
  /** A copy of the slice, in which messages are put together. */
  #copy: Uint8Array | undefined;
  /** How far the slice has been read, and the lines and repairs of the latest message. */
  #at = 0;
  #line = 0;
  #repairs: Stretch["repairs"] = [];
  #changesLineEnds = false;
  #dropsBlankLines = false;

  constructor(bytes: Uint8Array, maxBytes: number) {
    const text = this.#text = latin1Of(bytes);
    this.#bytes = bytes;
    this.#maxBytes = maxBytes;
    const [cr, lf, delimiters, startByte, escapeByte] = ["\r", "\n", "~\\&", "\x0b", "\x1b"]
      .map((mark) => new Finder(text, mark));
    this.#find = { cr, lf, delimiters, startByte, escapeByte };
    this.#beyondAscii = isLongAscii(text) ? undefined : new Finder(text, BEYOND_ASCII);
  }

  /** The next clean message, if there is one. */
  next(): Stretch | undefined {
    const bytes = this.#bytes;
    for (let header; (header = this.#text.indexOf(HEADER, this.#at)) >= 0;) {
      const start = header > 0 && bytes[header - 1] === START_BYTE ? header - 1 : header;
      this.#at = header + 1;
      const stretch = (start === 0 || bytes[start - 1] === CR || bytes[start - 1] === LF) && this.#read(start, header);
      if (stretch) return stretch;
    }
  }

  #read(start: number, header: number): Stretch | undefined {
    const bytes = this.#bytes, { cr, lf } = this.#find;
    const framed = start < header;
    this.#line = 0;
    this.#repairs = framed ? [["framing", 0]] : [];
    this.#changesLineEnds = this.#dropsBlankLines = false;
    const headerEnd = Math.min(cr.from(header), lf.from(header));
    // The start and end of each segment.
    const offsets = [header, headerEnd];
    let end = headerEnd, closed;
    for (;;) {
      closed = framed && bytes[end - 1] === END_BYTE;
      this.#passLineEnds(end, true);
      if (closed || !this.#startsSegment(this.#at)) break;
      offsets.push(this.#at, end = Math.min(cr.from(this.#at), lf.from(this.#at)));
    }
    if (closed) offsets[offsets.length - 1] = --end;
    else if (framed) {
      const last = this.#at;
      if (last + 1 >= bytes.length || bytes[last] !== END_BYTE) return undefined;
      this.#passLineEnds(last + 1, false);
      if (this.#at === last + 1) return undefined;
    }
    if (!this.#endsMessage(this.#at)) return undefined;
    if (this.#at - start >= this.#maxBytes || this.#line > MAX_SEGMENTS) return undefined;
    if (!this.#isClean(header, Math.min(headerEnd, end), end)) return undefined;
    const isAscii = this.#find.escapeByte.from(header) >= end && (this.#beyondAscii?.from(header) ?? end) >= end;
    const isAsSent = !this.#changesLineEnds && !this.#dropsBlankLines && end < bytes.length && bytes[end] === CR;
    const last = isAsSent ? end + 1 : this.#join(offsets);
    return {
      start,
      end: this.#at,
      lineCount: this.#line,
      framed,
      repairs: this.#repairs,
      text: isAsSent ? this.#text.slice(header, last) : latin1Of(this.#copied(), header, last),
      bytes: isAscii ? undefined : this.#copied().subarray(header, last),
    };
  }

  #copied(): Uint8Array {
    // The last segment may lack its line end.
    return this.#copy ??= concatBytes([this.#bytes, Uint8Array.of(CR)]);
  }

  /** Moves a message's segments together in the copy, with CR after each, and gives the offset of their end. */
  #join(offsets: number[]): number {
    const copy = this.#copied();
    let to = offsets[0];
    for (let n = 0; n < offsets.length; n += 2) {
      if (offsets[n] > to) copy.copyWithin(to, offsets[n], offsets[n + 1]);
      to += offsets[n + 1] - offsets[n];
      copy[to++] = CR;
    }
    return to;
  }

  /** Moves past the end of a segment, or of a frame, and past the empty lines after it. */
  #passLineEnds(from: number, ofSegment: boolean): void {
    const bytes = this.#bytes, line = this.#line;
    let at = from;
    for (; at < bytes.length && (bytes[at] === CR || bytes[at] === LF); at++) {
      if (at === from || bytes[at] === CR || bytes[at - 1] === LF) this.#line++;
    }
    this.#at = at;
    if (this.#line > line + 1 && !this.#dropsBlankLines) {
      this.#dropsBlankLines = true;
      this.#repairs.push(["blank-lines", line + 1]);
    }
    if (!ofSegment) return;
    if (at === from) this.#repairs.push(["no-final-end", line]);
    else if (!this.#changesLineEnds && (bytes[from] === LF || (at > from + 1 && bytes[from + 1] === LF))) {
      this.#changesLineEnds = true;
      this.#repairs.push(["line-ends", line]);
    }
  }

  /** Whether a segment starts here that is no header or trailer, and says nothing of a message sent in pieces. */
  #startsSegment(at: number): boolean {
    const bytes = this.#bytes;
    if (at + 3 >= bytes.length || bytes[at + 3] !== BAR) return false;
    const key = keyOf(bytes[at], bytes[at + 1], bytes[at + 2]);
    if (isStandardKey(key)) return bytes[at] > CAPITAL_M || !SPECIAL_KEYS.includes(key);
    // A log's line may start like a segment, as in INF|12:00:00|.
    SET_ID.lastIndex = at + 4;
    return hasNameAt(this.#text, at) && (this.#text[at] === "Z" || SET_ID.test(this.#text));
  }

  #endsMessage(at: number): boolean {
    return at === this.#bytes.length || this.#text.startsWith(HEADER, this.#bytes[at] === START_BYTE ? at + 1 : at);
  }

  #isClean(start: number, headerEnd: number, end: number): boolean {
    const bytes = this.#bytes, { delimiters, startByte } = this.#find;
    // A control byte at the very end may be framing, and blanks at the end of the header may be padding.
    if (bytes[end - 1] < BLANK || bytes[headerEnd - 1] <= BLANK) return false;
    if (delimiters.from(start + HEADER.length) < end || startByte.from(start) < end) return false;
    if (this.#changesLineEnds && mayEndSpelled(this.#text.slice(start, headerEnd))) return false;
    return !mayHideLineEnds(bytes, start, headerEnd);
  }
}
