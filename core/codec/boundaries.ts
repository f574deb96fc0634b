// Finds where each segment of a message ends, and where each message of a batch starts and ends.
import { isHeaderName } from "./delimiters.ts";

/** The most segments that are read from one message or batch, and the most lines that a file may spend on one. */
export const MAX_SEGMENTS = 1_000_000;

/** For use in a pattern: the name of any segment, and that of a segment which declares the delimiters. */
export const SEGMENT_NAME = "[A-Z][A-Z0-9]{2}";
export const HEADER_NAME = "(?:MSH|BHS|FHS)";

const CR = 0x0d;
const LF = 0x0a;
const CAPITAL_A = 0x41;
const INDENTED = new RegExp(
  String.raw`^(?:\n[ \t]*${HEADER_NAME}|${HEADER_NAME}[^\r\n]*[\r\n]*\n[ \t]+${SEGMENT_NAME}[^\w\s])`,
);
const HEADER_START = new RegExp(String.raw`^${HEADER_NAME}[^\w\s]{3}`);
const INDENTATION = new RegExp(String.raw`(?<=\n)[ \t]+(?=${SEGMENT_NAME}[^\w\s]|$)`, "g");

function isCapital(code: number): boolean {
  return code >= 0x41 && code <= 0x5a;
}

function isCapitalOrDigit(code: number): boolean {
  return isCapital(code) || (code >= 0x30 && code <= 0x39);
}

/** Whether the three characters at an offset can be a segment's name. */
export function hasNameAt(text: string, at: number): boolean {
  return at + 3 <= text.length && isCapital(text.charCodeAt(at)) && isCapitalOrDigit(text.charCodeAt(at + 1)) &&
    isCapitalOrDigit(text.charCodeAt(at + 2));
}

/** Whether the whole text can be a segment's name. */
export function isSegmentName(text: string): boolean {
  return text.length === 3 && hasNameAt(text, 0);
}

/** A line feed ends a segment only if a segment, or nothing, comes next. Any other is part of a value. */
function endsSegment(text: string, next: number, field: string): boolean {
  if (next === text.length || (hasNameAt(text, next) && text[next + 3] === field)) return true;
  return HEADER_START.test(text.slice(next, next + 6));
}

/** The offset of a mark, or the length of the text if there is none. */
export function offsetOf(text: string, mark: string, from: number): number {
  const at = text.indexOf(mark, from);
  return at < 0 ? text.length : at;
}

/** Steps through the segments of a text. */
class SegmentCursor {
  /** The offsets of the current segment, of the line ends that follow it, and of the next segment. */
  start = 0;
  end = 0;
  next = 0;
  readonly #text: string;
  readonly #field: string;
  /** The next CR and the next LF, so that the text is searched only once for each. */
  #cr = -1;
  #lf = -1;
  /** Whether the first segment ends in LF. Then a name that is alone on its line is a segment too. */
  #feedsOnly = false;

  constructor(text: string, field: string) {
    this.#text = text;
    this.#field = field;
  }

  /** Moves to the next segment, if there is one. */
  advance(): boolean {
    const text = this.#text, start = this.next;
    if (start >= text.length) return false;
    let end, next = start, ended = start === 0;
    do {
      if (this.#cr < next) this.#cr = offsetOf(text, "\r", next);
      if (this.#lf < next) this.#lf = offsetOf(text, "\n", next);
      end = Math.min(this.#cr, this.#lf);
      if (end === this.#cr) ended = true;
      for (next = Math.min(end + 1, text.length); next < text.length; next++) {
        const code = text.charCodeAt(next);
        if (code === CR) ended = true;
        else if (code !== LF) break;
      }
    } while (!ended && !endsSegment(text, next, this.#field) && !this.#isBareName(next));
    if (start === 0) this.#feedsOnly = end === this.#lf;
    this.start = start, this.end = end, this.next = next;
    return true;
  }

  #isBareName(at: number): boolean {
    return this.#feedsOnly && hasNameAt(this.#text, at) && (this.#text[at + 3] ?? "\n") === "\n";
  }
}

/** The line ends between two offsets. They are nearly always one CR, which need not be copied. */
export function lineEnds(text: string, start: number, end: number): string {
  return end === start + 1 && text.charCodeAt(start) === CR ? "\r" : text.slice(start, end);
}

/** Calls `visit` with each segment and the line ends that follow it. Together they are the whole text. */
export function eachSegment(text: string, field: string, visit: (segment: string, end: string) => void): void {
  for (const cursor = new SegmentCursor(text, field); cursor.advance();) {
    visit(text.slice(cursor.start, cursor.end), lineEnds(text, cursor.end, cursor.next));
  }
}

/** Whether a header starts here. In a batch, it may have another field separator than the first. */
export function hasHeaderAt(text: string, at: number): boolean {
  return isHeaderName(text.slice(at, at + 3)) && /\W/.test(text.charAt(at + 3));
}

/** Finds segments by name, and reads no further than it must. It numbers them from 0. */
export class SegmentScanner {
  readonly text: string;
  readonly #field: number;
  readonly #cursor: SegmentCursor | undefined;
  /** Three numbers for each segment found so far: the key of its name, its end, and the start of the next. */
  readonly #found: number[];
  #count: number;

  /** A caller that has `found` all the segments spares the scan. */
  constructor(text: string, field: string, found?: number[]) {
    this.text = text;
    this.#field = field.charCodeAt(0);
    this.#cursor = found ? undefined : new SegmentCursor(text, field);
    this.#found = found ?? new Array(3 * 20);
    this.#count = found ? found.length / 3 : 0;
  }

  /** The number of the nth segment of that name: -1 if there is none, and undefined if an ADD may continue it. */
  nth(name: string, nth: number): number | undefined {
    const key = nameKey(name, 0), found = this.#found;
    for (let at = 0; at < this.#count || this.#advance(); at++) {
      if (found[3 * at] === key && --nth === 0) return this.#isContinued(at) ? undefined : at;
    }
    return -1;
  }

  /** The numbers of all of that name; undefined if an ADD may continue one, or if the text has over `most` segments. */
  all(name: string, most: number): number[] | undefined {
    const key = nameKey(name, 0), found = this.#found, numbers = [];
    for (let at = 0; at < this.#count || this.#advance(); at++) {
      if (at === most) return undefined;
      if (found[3 * at] !== key) continue;
      if (this.#isContinued(at)) return undefined;
      numbers.push(at);
    }
    return numbers;
  }

  /** The offset at which a segment starts. The one before it has been found. */
  start(at: number): number {
    return at && this.#found[3 * at - 1];
  }

  /** The offset of a segment's line end. */
  end(at: number): number {
    return this.#found[3 * at + 1];
  }

  #advance(): boolean {
    if (!this.#cursor?.advance()) return false;
    const { text } = this, { start, end, next } = this.#cursor;
    const isNamed = end === start + 3 ||
      (end > start + 3 && (text.charCodeAt(start + 3) === this.#field || hasHeaderAt(text, start)));
    const found = this.#found, at = 3 * this.#count++;
    found[at] = isNamed ? nameKey(text, start) : 0;
    found[at + 1] = end;
    found[at + 2] = next;
    return true;
  }

  #isContinued(at: number): boolean {
    const { text } = this, next = this.start(at + 1);
    return at > 0 && next < text.length && text.charCodeAt(next) === CAPITAL_A && text.startsWith("ADD", next);
  }
}

/** The three characters of a segment's name as one number; 0 if they are not ASCII. */
export function nameKey(text: string, start: number): number {
  return keyOf(text.charCodeAt(start), text.charCodeAt(start + 1), text.charCodeAt(start + 2));
}

/** The same for three codes. */
export function keyOf(a: number, b: number, c: number): number {
  return (a | b | c) < 0x80 ? a << 14 | b << 7 | c : 0;
}

/** A template literal that is indented with its program, without the indentation. Other text stays as it is. */
export function unindented(text: string): string {
  if (!text.includes("\n") || !INDENTED.test(text)) return text;
  return text.trimStart().replace(INDENTATION, "");
}

/** Says so if the text is only a piece of a message that was sent as several. */
export function fragmentWarning(text: string, field: string): string | undefined {
  // Nearly every message has neither, and one search says so.
  if (!/[\r\n](?:ADD|DSC)/.test(text)) return undefined;
  if (/^MSH[^\r\n]*[\r\n]+ADD\W/.test(text)) {
    return "an ADD right after MSH continues another message, so it was not joined to any segment";
  }
  if (!/[\r\n]DSC\W/.test(text)) return undefined;
  const [, pointer, style] = /[\r\n]DSC\W[^\r\n]*/.exec(text)![0].split(field, 3);
  // In a query and its response, DSC usually asks for or offers the next page, and each page is whole.
  if (style === "I" || (style !== "F" && (!pointer || /[\r\n]Q[RP]D\W/.test(text)))) return undefined;
  return "a DSC says that the message goes on in another one, so its last values may be incomplete";
}

/** Whether a second MSH follows the first segment. */
export function hasLaterMessage(text: string, field: string): boolean {
  for (let at = 0; (at = text.indexOf("MSH", at + 3)) > 0;) {
    if ((text[at - 1] === "\r" || text[at - 1] === "\n") && endsSegment(text, at, field)) return true;
  }
  return false;
}

/** The start and end of each message in a batch. */
export function memberRanges(text: string, field: string): [number, number][] {
  const ranges: [number, number][] = [];
  let open: [number, number] | undefined;
  for (const { 0: name, index } of text.matchAll(/(?<=^|[\r\n])(?:MSH|[BF][HT]S)/g)) {
    const bareTrailer = name[1] === "T" && /^[\r\n]?$/.test(text.charAt(index + 3));
    if (!bareTrailer && !endsSegment(text, index, field)) continue;
    if (open) open[1] = index;
    open = name === "MSH" ? [index, text.length] : undefined;
    if (open) ranges.push(open);
  }
  return ranges;
}
