// Splits a file's bytes into lines. The text has one character for each byte, so no character set is assumed yet.
import { concatBytes, UTF_8, WINDOWS_1252 } from "../charsets/charset.ts";
import { ParseError } from "../errors.ts";

/** One line of a file. */
export interface Line {
  text: string;
  /** CR, LF, CRLF, or "" at the end of the file. */
  end: string;
  /** Counted from 1. */
  number: number;
  /** Its length in the file. The text of a line beyond the limit is only its start. */
  size: number;
}

const KEPT_OF_LONG_LINE = 256;
const SNIFFED_BYTES = 4;
const SLICE_BYTES = 1 << 16;

/** A chunk of a source in slices, so that the lines of a large one are not all held at once. */
export function* slicesOf(chunk: Uint8Array): Iterable<Uint8Array> {
  // A file's bytes are iterable too, as numbers, and would pass for an empty file.
  if (!(chunk instanceof Uint8Array)) {
    throw new ParseError("cannot read the source: give a stream or a list of Uint8Array, such as [bytes]");
  }
  for (let at = 0; at < chunk.length; at += SLICE_BYTES) yield chunk.subarray(at, at + SLICE_BYTES);
}

function utf16Encoding(start: Uint8Array): string | undefined {
  const [a, b, c, d] = start;
  if ((a === 0xff && b === 0xfe && c === 0 && d === 0) || (a === 0 && b === 0 && c === 0xfe && d === 0xff)) {
    throw new ParseError("it is in UTF-32", { hint: "Save it as UTF-8." });
  }
  if ((a === 0xff && b === 0xfe) || (a && b === 0 && c && d === 0)) return "utf-16le";
  if ((a === 0xfe && b === 0xff) || (a === 0 && b && c === 0 && d)) return "utf-16be";
}

/** Cuts bytes into lines, however they arrive. UTF-16 is turned into UTF-8 on the way. */
export class LineSplitter {
  readonly #take: (line: Line) => void;
  readonly #maxBytes: number;
  #start: Uint8Array | undefined = new Uint8Array();
  #utf16: TextDecoder | undefined;
  #text = "";
  #size = 0;
  #number = 1;
  /** A line that ended in CR at the end of a chunk. It is not held back, so a LF that follows is added afterwards. */
  #pendingCr: Line | undefined;

  constructor(maxBytes: number, take: (line: Line) => void) {
    this.#maxBytes = maxBytes;
    this.#take = take;
  }

  /** Whether the file is in UTF-16. */
  get utf16(): boolean {
    return this.#utf16 !== undefined;
  }

  /** Takes the next bytes; `last` says that no more will come. */
  push(bytes: Uint8Array, last = false): void {
    if (this.#start) {
      if (this.#start.length > 0) bytes = concatBytes([this.#start, bytes]);
      this.#start = bytes.length < SNIFFED_BYTES && !last ? Uint8Array.from(bytes) : undefined;
      if (this.#start) return;
      const label = utf16Encoding(bytes);
      if (label) this.#utf16 = new TextDecoder(label, { fatal: true });
    }
    this.#split(WINDOWS_1252.decode(this.#utf16 ? utf16ToUtf8(this.#utf16, bytes, last) : bytes));
    if (last && this.#size > 0) this.#finish("");
  }

  #split(text: string): void {
    if (text === "") return;
    let start = 0;
    if (this.#pendingCr && text[0] === "\n") this.#pendingCr.end += text[start++];
    this.#pendingCr = undefined;
    const next = (mark: string): number => (text.indexOf(mark, start) + 1 || text.length + 1) - 1;
    for (let cr = -1, lf = -1; start < text.length;) {
      if (cr < start) cr = next("\r");
      if (lf < start) lf = next("\n");
      const at = Math.min(cr, lf);
      this.#append(text.slice(start, at));
      if (at === text.length) return;
      const end = at === lf ? "\n" : text[at + 1] === "\n" ? "\r\n" : "\r";
      const line = this.#finish(end);
      start = at + end.length;
      if (end === "\r" && start === text.length) this.#pendingCr = line;
    }
  }

  #append(text: string): void {
    if (this.#size <= this.#maxBytes) this.#text += text;
    this.#size += text.length;
    if (this.#size > this.#maxBytes) this.#text = this.#text.slice(0, KEPT_OF_LONG_LINE);
  }

  #finish(end: string): Line {
    const line = { text: this.#text, end, number: this.#number++, size: this.#size };
    this.#text = "";
    this.#size = 0;
    this.#take(line);
    return line;
  }
}

function utf16ToUtf8(decoder: TextDecoder, bytes: Uint8Array, last: boolean): Uint8Array {
  try {
    return UTF_8.encode(decoder.decode(bytes, { stream: !last }));
  } catch (cause) {
    throw new ParseError("it starts as UTF-16, but is cut off or goes on as something else", { cause });
  }
}
