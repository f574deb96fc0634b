// Splits a file's bytes into lines. The text has one character for each byte, so no character set is assumed yet.
import { offsetOf } from "../codec/boundaries.ts";
import { utf16Encoding } from "../codec/charsets/utf16.ts";
import { concatBytes, isAscii, UTF_8, WINDOWS_1252 } from "../codec/charsets/charset.ts";
import { ParseError } from "../base/errors.ts";
import type { RepairKind } from "./repair_kinds.ts";

/**
 * What speaks against a line being part of a message. It stands `outside` the message's quotes or frame; or it is like
 * the file's other log entries or titles, perhaps with a doubt; or it only looks like a log's.
 */
export type Foreign = "outside" | "entry" | "doubted-entry" | "title" | "doubted-title" | "log-like";

/** One line of a file. */
export interface FileLine {
  text: string;
  /** CR, LF, CRLF, or "" at the end of the file. */
  end: string;
  /** Counted from 1. */
  number: number;
  /** Its length in the file. The text of a line beyond the limit is only its start. */
  size: number;
  /** What stood before the header on this line, and has been removed. */
  lead?: string;
  /** Set if a prefix like the header's has been removed. */
  prefixed?: true;
  foreign?: Foreign;
  /** Set if it stands in the same frame, string or cell as its header, where all text is the message's. */
  enclosed?: boolean;
  /** Set if a start byte, spelled as <VT> or the like, stood before the header on this line. */
  spelledStart?: boolean;
  /** Set if the end of an MLLP frame shows where its message ends. */
  framed?: boolean;
  /** A repair that had to guess where this line starts or ends. */
  guess?: RepairKind;
  /** Why the message that holds this line cannot be read. */
  fault?: string;
}

/** A step that lines pass through on their way to becoming messages. */
export interface LineSink {
  push(line: FileLine): void;
  /** Says that the open message is over. More lines may follow. */
  end(): void;
}

/** Stands for text that cannot be read, and fails the message that it falls into. */
export function faultLine(number: number, fault: string): FileLine {
  return { text: "?", end: "", size: 1, number, fault };
}

/** Gives a line other text. It stays the same object, since its end may yet turn out to be CRLF. */
export function rewritten(line: FileLine, text: string): FileLine {
  line.size += text.length - line.text.length;
  line.text = text;
  return line;
}

/** Passes on a line's new text, which may hold line ends. Every part keeps the line's number. */
export function pushText(sink: LineSink, line: FileLine, text: string): void {
  const parts = text.split(/(\r\n?|\n)/);
  for (let at = 0; at < parts.length - 1; at += 2) {
    sink.push({ ...line, text: parts[at], end: parts[at + 1], size: parts[at].length });
    line.lead = undefined;
  }
  if (parts.length === 1 || parts.at(-1)) sink.push(rewritten(line, parts.at(-1)!));
}

/** Text in UTF-8, with one character for each byte. */
export function utf8View(text: string): string {
  return isAscii(text) ? text : WINDOWS_1252.decode(UTF_8.encode(text.toWellFormed()));
}

/** The characters of such text, if it is UTF-8, so that they can be counted. */
export function textOfView(view: string): string {
  return UTF_8.decode(WINDOWS_1252.encode(view)) ?? view;
}

const KEPT_OF_LONG_LINE = 256;
const SNIFFED_BYTES = 4;

/** Turns UTF-16 into UTF-8, and passes on any other bytes as they are. */
export class Narrower {
  #start: Uint8Array | undefined = new Uint8Array();
  #utf16: TextDecoder | undefined;

  /** Whether the file is in UTF-16. */
  get utf16(): boolean {
    return this.#utf16 !== undefined;
  }

  /** Takes the next bytes; `last` says that no more will come. */
  push(bytes: Uint8Array, last = false): Uint8Array {
    if (this.#start) {
      if (this.#start.length > 0) bytes = concatBytes([this.#start, bytes]);
      this.#start = bytes.length < SNIFFED_BYTES && !last ? Uint8Array.from(bytes) : undefined;
      if (this.#start) return new Uint8Array();
      const label = utf16Encoding(bytes);
      if (label) this.#utf16 = new TextDecoder(label, { fatal: true });
    }
    return this.#utf16 ? utf16ToUtf8(this.#utf16, bytes, last) : bytes;
  }
}

/** Cuts bytes into lines, however they arrive. UTF-16 is turned into UTF-8 on the way. */
export class LineSplitter {
  readonly #take: (line: FileLine) => void;
  readonly #maxBytes: number;
  readonly #narrower = new Narrower();
  #text = "";
  #size = 0;
  #number = 1;
  /** A line that ended in CR at the end of a chunk. It is not held back, so a LF that follows is added afterwards. */
  #pendingCr: FileLine | undefined;

  constructor(maxBytes: number, take: (line: FileLine) => void) {
    this.#maxBytes = maxBytes;
    this.#take = take;
  }

  /** Whether the file is in UTF-16. */
  get utf16(): boolean {
    return this.#narrower.utf16;
  }

  /** Takes the next bytes; `last` says that no more will come. */
  push(bytes: Uint8Array, last = false): void {
    this.pushView(WINDOWS_1252.decode(this.#narrower.push(bytes, last)), last);
  }

  /** Takes bytes that are not UTF-16, as text with one character for each. */
  pushView(view: string, last = false): void {
    this.#split(view);
    if (last && this.#size > 0) this.#finish("");
  }

  /** The number of the next line, unless a part of it has been taken. */
  get nextLine(): number | undefined {
    return this.#size === 0 ? this.#number : undefined;
  }

  /** Goes on at a later line, since those before it were read another way. */
  skipTo(number: number): void {
    this.#pendingCr = undefined;
    this.#number = number;
  }

  #split(text: string): void {
    if (text === "") return;
    let start = 0;
    if (this.#pendingCr && text[0] === "\n") this.#pendingCr.end += text[start++];
    this.#pendingCr = undefined;
    for (let cr = -1, lf = -1; start < text.length;) {
      if (cr < start) cr = offsetOf(text, "\r", start);
      if (lf < start) lf = offsetOf(text, "\n", start);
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
    if (this.#size <= Math.max(this.#maxBytes, KEPT_OF_LONG_LINE)) this.#text += text;
    this.#size += text.length;
    if (this.#size > this.#maxBytes) this.#text = this.#text.slice(0, KEPT_OF_LONG_LINE);
  }

  #finish(end: string): FileLine {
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
