// The reader's fast path. It cuts out the messages that need no repair but to their line ends and framing, without
// making an object of each line. A message is clean only if the careful path would give exactly the same.
import { hasNameAt, keyOf, MAX_SEGMENTS, nameKey, offsetOf } from "../codec/boundaries.ts";
import { concatBytes } from "../codec/charsets/charset.ts";
import { type Declaration, declarationIn, isPlainlyWestern } from "../codec/charsets/decode.ts";
import { USUAL_DELIMITERS } from "../codec/delimiters.ts";
import type { CleanText } from "../codec/text_message.ts";
import { HighBytes, latin1Of } from "./latin1.ts";
import { isStandardKey, mayEndSpelled, mayHideLineEnd } from "./lines/segment_names.ts";
import type { Repair } from "./repair_kinds.ts";

/** A clean message, with its frame and the blank lines that follow it. */
export interface Stretch extends CleanText {
  start: number;
  /** Where the next message starts, or else the end of the slice. */
  end: number;
  lineCount: number;
  framed: boolean;
  /** The first repair of each kind, with its line counted from 0. */
  repairs: [code: Repair["code"], line: number][];
  /** The message's bytes, unless it is plain ASCII. */
  bytes: Uint8Array | undefined;
}

const HEADER = "MSH|^~\\&|";
const BAR = 0x7c;
const CR = 0x0d;
const LF = 0x0a;
const START_BYTE = 0x0b;
export const END_BYTE = 0x1c;
const BLANK = 0x20;
const TILDE = 0x7e;
const [MSH, BHS, BTS, FHS, FTS, ADD, DSC] = ["MSH", "BHS", "BTS", "FHS", "FTS", "ADD", "DSC"]
  .map((name) => nameKey(name, 0));
const SET_ID = /\d*\|/y;

/** Finds a mark again and again, at offsets that never go back, and so reads the text only once. */
class Finder {
  readonly #text: string;
  readonly #mark: string;
  #at = -1;

  constructor(text: string, mark: string) {
    this.#text = text;
    this.#mark = mark;
  }

  /** The first offset of the mark from here on, or the length of the text. */
  from(start: number): number {
    return this.#at >= start ? this.#at : this.#at = offsetOf(this.#text, this.#mark, start);
  }
}

/** How to read a slice. */
interface SliceOptions {
  maxBytes: number;
  /** Whether it ends the file. If not, a message that reaches its end may go on, and only its place is of use. */
  last: boolean;
  /** Lets a message keep its line ends and blank lines where they bear on no value or warning, and only lends its bytes. */
  valuesOnly: boolean;
}

/** The clean messages of one slice of a file, in order. */
export function cleanStretches(bytes: Uint8Array, options: SliceOptions): Stretch[] {
  return new Slice(bytes, options).stretches();
}

class Slice {
  readonly #bytes: Uint8Array;
  readonly #text: string;
  readonly #options: SliceOptions;
  readonly #find: Record<"cr" | "lf" | "delimiters" | "startByte" | "escapeByte", Finder>;
  readonly #highBytes: HighBytes;
  /** A copy of the slice, which outlasts it. A message is put together in it where it starts. */
  #copy: Uint8Array | undefined;
  #joinedAny = false;
  /** How far the slice has been read, and the lines, segments and repairs of the latest message. */
  #at = 0;
  #line = 0;
  readonly #segments: number[] = new Array(3 * 20);
  #repairs: Stretch["repairs"] = [];
  #declaration: Declaration | undefined;
  #changesLineEnds = false;
  #dropsBlankLines = false;

  constructor(bytes: Uint8Array, options: SliceOptions) {
    const text = this.#text = latin1Of(bytes);
    this.#bytes = bytes;
    this.#options = options;
    const [cr, lf, delimiters, startByte, escapeByte] = ["\r", "\n", "~\\&", "\x0b", "\x1b"]
      .map((mark) => new Finder(text, mark));
    this.#find = { cr, lf, delimiters, startByte, escapeByte };
    this.#highBytes = new HighBytes(bytes, text);
  }

  stretches(): Stretch[] {
    const bytes = this.#bytes, found = [];
    for (let header = this.#text.indexOf(HEADER); header >= 0;) {
      const start = header > 0 && bytes[header - 1] === START_BYTE ? header - 1 : header;
      this.#at = header + 1;
      const stretch = (start === 0 || bytes[start - 1] === CR || bytes[start - 1] === LF) && this.#read(start, header);
      if (stretch) found.push(stretch);
      // A clean message ends where the next one starts.
      if (!stretch || this.#at === bytes.length) header = this.#text.indexOf(HEADER, this.#at);
      else header = bytes[this.#at] === START_BYTE ? this.#at + 1 : this.#at;
    }
    // To make text of the whole copy takes less time than to make it of each message.
    let text = this.#joinedAny ? undefined : this.#text;
    for (const stretch of found) {
      if (stretch.latin1 === undefined) continue;
      const { start, framed, segments } = stretch, header = framed ? start + 1 : start;
      stretch.latin1 = (text ??= latin1Of(this.#copied())).slice(header, header + segments!.at(-1)!);
    }
    return found;
  }

  #read(start: number, header: number): Stretch | undefined {
    const bytes = this.#bytes, { cr, lf } = this.#find, { maxBytes, last, valuesOnly } = this.#options;
    const framed = start < header;
    this.#line = 0;
    this.#repairs = framed ? [["framing", 0]] : [];
    this.#changesLineEnds = this.#dropsBlankLines = false;
    const headerEnd = Math.min(cr.from(header), lf.from(header));
    // The key, start and end of each segment.
    const segments = this.#segments;
    let count = 0, end = headerEnd, closed;
    for (let key = MSH, from = header;;) {
      segments[count++] = key, segments[count++] = from, segments[count++] = end;
      closed = framed && bytes[end - 1] === END_BYTE;
      // Most segments end in one CR, or in one of another kind that has been noted already.
      const next = end + 2 < bytes.length && bytes[end] === CR && bytes[end + 1] === LF ? end + 2 : end + 1;
      const isPlain = next < bytes.length && bytes[next] > CR && (bytes[next - 1] === CR || this.#changesLineEnds);
      if (isPlain) this.#at = next, this.#line++;
      else this.#passLineEnds(end, true);
      if (closed || !(key = this.#keyAt(from = this.#at))) break;
      end = Math.min(cr.from(from), lf.from(from));
    }
    if (closed) segments[count - 1] = --end;
    else if (framed) {
      const close = this.#at;
      if (close + 1 >= bytes.length || bytes[close] !== END_BYTE) return undefined;
      this.#passLineEnds(close + 1, false);
      if (this.#at === close + 1) return undefined;
    }
    if (!this.#endsMessage(this.#at)) return undefined;
    if (this.#at - start >= maxBytes || this.#line > MAX_SEGMENTS) return undefined;
    if (!this.#isClean(header, Math.min(headerEnd, end), end)) return undefined;
    const shifts = this.#find.escapeByte.from(header) < end, high = this.#highBytes.first(header, end);
    const isAsSent = !this.#changesLineEnds && !this.#dropsBlankLines && end < bytes.length && bytes[end] === CR;
    // Whether bytes pass for an Asian set depends on how many of them there are.
    const mayBeAsian = shifts || (high < end && (!this.#declaration || this.#declaration.charset?.multiByte));
    const stays = isAsSent || (this.#at === bytes.length && !last) || (valuesOnly && !mayBeAsian);
    const length = stays ? this.#measure(count, header, isAsSent ? end + 1 : end) : this.#join(count, header);
    const lent = valuesOnly && stays;
    const isLatin1 = !shifts && this.#isWestern(high, end);
    if (!isLatin1 && stays) this.#countAsUtf8(count, header, high);
    return {
      start,
      end: this.#at,
      lineCount: this.#line,
      framed,
      repairs: this.#repairs,
      // `stretches` fills it in.
      latin1: isLatin1 ? "" : undefined,
      declaration: this.#declaration,
      segments: isLatin1 || stays ? segments.slice(0, count) : undefined,
      bytes: shifts || high < end ? (lent ? bytes : this.#copied()).subarray(header, header + length) : undefined,
      lent,
    };
  }

  #isWestern(firstHigh: number, end: number): boolean {
    let at = firstHigh;
    while (at < end && isPlainlyWestern(this.#bytes, at)) at = this.#highBytes.first(at + 1, end);
    return at === end;
  }

  /** Turns the places of the segments into those in the text that their bytes give as UTF-8. */
  #countAsUtf8(count: number, header: number, firstHigh: number): void {
    const bytes = this.#bytes, segments = this.#segments, end = header + segments[count - 1];
    for (let n = 0, at = firstHigh, lost = 0; n < count; n += 3) {
      for (; at < header + segments[n + 1]; at = this.#highBytes.first(at + 1, end)) {
        // A later byte adds nothing to the text, but a character of four bytes takes two places.
        lost += bytes[at] < 0xc0 ? 1 : bytes[at] >= 0xf0 ? -1 : 0;
      }
      segments[n + 1] -= lost;
      segments[n + 2] -= lost;
    }
  }

  #copied(): Uint8Array {
    // The file's last segment may lack its line end.
    return this.#copy ??= this.#options.last
      ? concatBytes([this.#bytes, Uint8Array.of(CR)])
      : new Uint8Array(this.#bytes);
  }

  /** Gives the segments their places in a message that stays as it is, and gives its length. */
  #measure(count: number, header: number, end: number): number {
    const segments = this.#segments;
    for (let n = 0; n < count; n += 3) {
      segments[n + 1] = segments[n + 2] - header;
      segments[n + 2] = (n + 3 < count ? segments[n + 4] : end) - header;
    }
    return end - header;
  }

  /** The same for a message whose segments it moves together in the copy, with CR after each. */
  #join(count: number, header: number): number {
    const segments = this.#segments, copy = this.#copied();
    let to = header;
    for (let n = 0; n < count; n += 3) {
      const from = segments[n + 1], end = segments[n + 2];
      if (from > to) copy.copyWithin(to, from, end);
      copy[to += end - from] = CR;
      segments[n + 1] = to - header;
      segments[n + 2] = ++to - header;
    }
    this.#joinedAny = true;
    return to - header;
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

  /** The key of the segment that starts here, or 0. None is a header or trailer, or tells of a message in pieces. */
  #keyAt(at: number): number {
    const bytes = this.#bytes;
    if (at + 3 >= bytes.length || bytes[at + 3] !== BAR) return 0;
    const key = keyOf(bytes[at], bytes[at + 1], bytes[at + 2]);
    if (key === MSH || key === BHS || key === BTS || key === FHS || key === FTS || key === ADD || key === DSC) return 0;
    if (isStandardKey(key)) return key;
    // A log's line may start like a segment, as in INF|12:00:00|.
    SET_ID.lastIndex = at + 4;
    return hasNameAt(this.#text, at) && (this.#text[at] === "Z" || SET_ID.test(this.#text)) ? key : 0;
  }

  #endsMessage(at: number): boolean {
    return at === this.#bytes.length || this.#text.startsWith(HEADER, this.#bytes[at] === START_BYTE ? at + 1 : at);
  }

  #isClean(start: number, headerEnd: number, end: number): boolean {
    const bytes = this.#bytes, { delimiters, startByte } = this.#find;
    // A control byte at the very end may be framing, and blanks at the end of the header may be padding.
    if (bytes[end - 1] < BLANK || bytes[headerEnd - 1] <= BLANK) return false;
    if (delimiters.from(start + HEADER.length) < end || startByte.from(start) < end) return false;
    if (this.#changesLineEnds && mayEndSpelled(this.#text, headerEnd)) return false;
    return this.#readHeader(start, headerEnd);
  }

  /** Whether no segment can be hidden in the header. The same pass finds MSH-18. */
  #readHeader(start: number, end: number): boolean {
    const bytes = this.#bytes;
    let field = 2, from = end, to = end, isPrintable = true;
    for (let at = start + HEADER.length - 1; at < end; at++) {
      const byte = bytes[at];
      if (byte >= BLANK && byte < BAR) continue;
      if (byte === BAR) {
        if (mayHideLineEnd(bytes, at)) return false;
        if (++field === 18) from = at + 1;
        else if (field === 19) to = at;
      } else if (byte < BLANK || byte > TILDE) isPrintable = false;
    }
    this.#declaration = isPrintable ? declarationIn(this.#text.slice(from, to), USUAL_DELIMITERS) : undefined;
    return true;
  }
}
