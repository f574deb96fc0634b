// The reader's fast path. It cuts out the messages that need no repair, without making an object of each line, and
// leaves all else to the careful path. A message is clean only if the careful path would give exactly the same.
import { MAX_SEGMENTS, nameKey } from "../boundaries.ts";
import { isLongAscii, latin1Of } from "./latin1.ts";
import { mayHideLineEnds } from "./lines/line_ends.ts";
import { withoutSpelledEnd } from "./lines/spellings.ts";

/** Receives the parts of a slice, in order. */
export interface StretchSink {
  careful(bytes: Uint8Array): void;
  /** Is asked before each clean stretch, and ends the open message. False leaves the slice to the careful path. */
  begin(): boolean;
  /** Takes a message with CR after each segment, and says how its lines ended in the file. */
  clean(content: string | Uint8Array, lineCount: number, lineEnd: string): void;
}

const HEADER = "MSH|^~\\&|";
const BAR = 0x7c;
const CR = 0x0d;
const LF = 0x0a;
const CAPITAL_M = 0x4d;
const SPECIAL_KEYS = ["MSH", "BHS", "BTS", "FHS", "FTS", "ADD", "DSC"].map((name) => nameKey(name, 0));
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
    if (typeof mark === "string") return this.#at = (this.#text.indexOf(mark, start) + 1 || this.#text.length + 1) - 1;
    mark.lastIndex = start;
    return this.#at = mark.test(this.#text) ? mark.lastIndex - 1 : this.#text.length;
  }
}

function isCapital(code: number): boolean {
  return code >= 0x41 && code <= 0x5a;
}

function isInName(code: number): boolean {
  return isCapital(code) || (code >= 0x30 && code <= 0x39);
}

function startsHeader(bytes: Uint8Array, at: number): boolean {
  for (let n = 0; n < HEADER.length; n++) if (bytes[at + n] !== HEADER.charCodeAt(n)) return false;
  return true;
}

/** Whether a segment starts here that is no header or trailer, and says nothing of a message sent in pieces. */
function startsSegment(bytes: Uint8Array, at: number): boolean {
  if (at + 3 >= bytes.length) return false;
  const first = bytes[at], second = bytes[at + 1], third = bytes[at + 2];
  if (bytes[at + 3] !== BAR || !isCapital(first) || !isInName(second) || !isInName(third)) return false;
  return first > CAPITAL_M || !SPECIAL_KEYS.includes(first << 14 | second << 7 | third);
}

/** Reads one slice of a file. Its last message always takes the careful path, since more of it may follow. */
export function readCleanStretches(bytes: Uint8Array, maxBytes: number, sink: StretchSink): void {
  const text = latin1Of(bytes);
  const [cr, lf, marks, frame, escape] = ["\r", "\n", "~\\&", "\x0b", "\x1b"].map((mark) => new Finder(text, mark));
  const beyondAscii = isLongAscii(bytes) ? undefined : new Finder(text, BEYOND_ASCII);
  let done = 0;
  for (
    let start = text.indexOf(HEADER, 1), next;
    start > 0;
    start = next === done ? next : text.indexOf(HEADER, next)
  ) {
    next = start + 1;
    if (bytes[start - 1] !== CR && bytes[start - 1] !== LF) continue;
    const headerEnd = Math.min(cr.from(start), lf.from(start));
    const lineEnd = bytes[headerEnd] === LF ? "\n" : bytes[headerEnd + 1] === LF ? "\r\n" : "\r";
    let end = headerEnd + lineEnd.length;
    let lineCount = 1;
    const mark = lineEnd.charCodeAt(0);
    for (; startsSegment(bytes, end); lineCount++) {
      const at = Math.min(cr.from(end), lf.from(end));
      if (bytes[at] !== mark || (lineEnd.length === 2 && bytes[at + 1] !== LF)) break;
      end = at + lineEnd.length;
    }
    next = end;
    if (!startsHeader(bytes, end) || end - start > maxBytes || lineCount > MAX_SEGMENTS) continue;
    // A control byte at the very end may be framing, and blanks at the end of the header may be padding.
    if (bytes[end - lineEnd.length - 1] < 0x20 || bytes[headerEnd - 1] <= 0x20) continue;
    if (marks.from(start + HEADER.length) < end || frame.from(start) < end) continue;
    const header = text.slice(start, headerEnd);
    if (mayHideLineEnds(header) || (lineEnd !== "\r" && withoutSpelledEnd(header) !== header)) continue;

    if (start > done) {
      sink.careful(bytes.subarray(done, start));
      done = start;
      if (!sink.begin()) break;
    }
    const content = lineEnd === "\r" ? text.slice(start, end) : text.slice(start, end).replaceAll(lineEnd, "\r");
    const needsDecoding = escape.from(start) < end || (beyondAscii !== undefined && beyondAscii.from(start) < end);
    sink.clean(needsDecoding ? new Uint8Array(Buffer.from(content, "latin1")) : content, lineCount, lineEnd);
    done = end;
  }
  sink.careful(bytes.subarray(done));
}
