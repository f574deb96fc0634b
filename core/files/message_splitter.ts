// Groups a file's lines into messages. The result depends on the lines alone, never on how the bytes arrived.
import { HEADER_NAME, MAX_SEGMENTS } from "../codec/boundaries.ts";
import { findDelimiters, isHeaderName, USUAL } from "../codec/delimiters.ts";
import type { FileLine, LineSink } from "./line_splitter.ts";
import { isBlank, isSegment, startsPlainly, unindented } from "./lines/line_shapes.ts";
import { noteBlank } from "./repair.ts";
import type { OnRepair } from "./repair_kinds.ts";

/** A message, a header or trailer of a batch or file, or segments that have no header. */
export interface Block {
  name: "MSH" | "BHS" | "BTS" | "FHS" | "FTS" | "orphan";
  /** Only the first, once the block is past a limit. */
  lines: FileLine[];
  size: number;
  lineCount: number;
  /** Set if each line is known to be one whole segment, so that there is nothing to repair. */
  exact?: true;
}

/** Receives the splitter's output. */
interface BlockSink {
  block(block: Block): void;
  frameEnded(): void;
  note: OnRepair;
}

const BOM = "\xef\xbb\xbf";
// deno-lint-ignore no-control-regex
const PREFIX = /^(?:[ \t\f\0\x0b\x1a\x1c]|\xef\xbb\xbf|\xc2?\xa0){0,4096}/;
// A header in mid-line: after a frame's start byte, or with the usual delimiters, which no value can hold in that order.
const INNER_HEADER = new RegExp(
  String.raw`\x0b${HEADER_NAME}[^\w\s]{3}|(?:\xef\xbb\xbf)?${HEADER_NAME}\|\^~\\&#?\|`,
  "g",
);

/** The blanks, framing and byte-order marks at the start of a line. */
function prefixOf(text: string): string {
  return startsPlainly(text) ? "" : PREFIX.exec(text)![0];
}

/** Whether the text before a header in mid-line is only blanks, framing and byte-order marks. */
export function isMerePrefix(text: string): boolean {
  return prefixOf(text).length === text.length;
}

/** Groups lines into blocks. */
export class MessageSplitter implements LineSink {
  readonly #sink: BlockSink;
  readonly #maxBytes: number;
  #open: Block | undefined;
  #started = false;
  #sawEnvelope = false;
  #field = USUAL[0];
  /** The line on which the open frame began. */
  #frame: number | undefined;

  constructor(maxBytes: number, sink: BlockSink) {
    this.#maxBytes = maxBytes;
    this.#sink = sink;
  }

  /** Takes the next line. */
  push(line: FileLine): void {
    const whole = line.text;
    const prefix = prefixOf(whole).length;
    if (whole.length === line.size && (whole.includes("~\\&", prefix + 6) || whole.includes("\x0b", prefix))) {
      let start = 0;
      for (const { 0: found, index } of whole.matchAll(INNER_HEADER)) {
        if (index <= prefix) continue;
        const before = { ...line, text: whole.slice(start, index), end: "", size: index - start };
        const framed = found[0] === "\x0b";
        line.lead = undefined;
        if (!this.#beforeHeader(before, framed) && !framed) line.guess = "line-prefix";
        start = index;
      }
      // The line itself goes on, as its end may yet turn out to be CRLF.
      line.text = whole.slice(start);
      line.size = line.text.length;
    }
    this.#take(line);
  }

  /** Whether an MLLP frame is open. */
  get inFrame(): boolean {
    return this.#frame !== undefined;
  }

  /** Says that the open message is over. */
  end(): void {
    if (this.#frame !== undefined) {
      this.#sink.note("unfinished-frame", this.#frame);
      if (this.#open) this.#open.lines[0].guess = "unfinished-frame";
    }
    this.#frame = undefined;
    this.#close();
  }

  /** Files joined without a line end between them, or a log that puts a time before each message (then false). */
  #beforeHeader(line: FileLine, framed: boolean): boolean {
    const text = line.text.replace(PREFIX, "");
    const endsMessage = this.#nameOf(text) || isSegment(text, this.#field) || text.endsWith("\x1c") ||
      (this.#open && text.includes(this.#field + this.#field));
    if (endsMessage) this.#take(line);
    if (!framed) this.#sink.note(endsMessage ? "run-together" : "line-prefix", line.number);
    else if (!endsMessage) this.#sink.note("frame-prefix", line.number);
    return Boolean(endsMessage);
  }

  #nameOf(text: string): Block["name"] | undefined {
    if (text[2] !== "H" && text[2] !== "S") return undefined;
    const name = text.slice(0, 3);
    if (name === "BTS" || name === "FTS") {
      return /^...(?:$|[^\w\s])/.test(text) && this.#isTrailer(text) ? name : undefined;
    }
    if (!isHeaderName(name)) return undefined;
    return text[3] === "|" || text[3] === this.#field || typeof findDelimiters(text) !== "string" ? name : undefined;
  }

  #isTrailer(text: string): boolean {
    if (text[3] === this.#field || text[3] === "|") return true;
    // With no header for it, FTS alone on a line is a word of a report.
    return this.#sawEnvelope && (text.length === 3 || /^....\d+$/.test(text));
  }

  #take(line: FileLine): void {
    const { note } = this.#sink;
    const prefix = prefixOf(line.text);
    const name = this.#nameOf(prefix ? line.text.slice(prefix.length) : line.text);
    if (name) {
      if (prefix.includes("\x1c")) this.#endFrame();
      if (prefix.includes("\x0b")) this.#startFrame(line);
      // The messages of a batch share its frame.
      else if (this.inFrame && this.#sawEnvelope) this.#enclose();
      this.#close();
      if (prefix.includes(BOM)) note("byte-order-mark", line.number);
      if (/[ \t]/.test(prefix)) note("indent", line.number);
      line.text = line.text.slice(prefix.length);
      this.#started = true;
      this.#sawEnvelope ||= name === "BHS" || name === "FHS";
      if (name[1] !== "T") this.#field = line.text[3];
      this.#open = { name, lines: [], size: 0, lineCount: 0 };
    } else if (this.#open && this.#open.name !== "MSH" && this.#open.name !== "orphan" && !isBlank(line.text)) {
      this.#close();
    }
    if (!this.#open && (line.fault || isSegment(unindented(line.text), this.#field))) {
      this.#open = { name: "orphan", lines: [], size: 0, lineCount: 0 };
    }

    const open = this.#open;
    if (open) {
      open.size += line.size + 1;
      if (++open.lineCount === 1 || (open.size <= this.#maxBytes && open.lineCount <= MAX_SEGMENTS)) {
        open.lines.push(line);
      } else open.lines.length = 1;
    } else if (isBlank(line.text)) noteBlank(line, note);
    else if (line.foreign && line.foreign !== "log-like" && this.#started) note("foreign-lines", line.number);
    else note(line.text === BOM ? "byte-order-mark" : this.#started ? "skipped-text" : "title", line.number);
    if (line.text.endsWith("\x1c")) this.#endFrame();
  }

  #startFrame(line: FileLine): void {
    this.end();
    this.#frame = line.number;
    this.#sink.note("framing", line.number);
  }

  /** An end byte counts only in a frame. Elsewhere it is data, unless it turns out to be the message's last byte. */
  #endFrame(): void {
    if (this.#frame === undefined) return;
    this.#frame = undefined;
    this.#enclose();
    this.#close();
    this.#sink.frameEnded();
  }

  /** A log that puts its prefix inside a frame may put its own lines there too. */
  #enclose(): void {
    const lines = this.#open?.lines ?? [];
    if (!lines.some((line) => line.prefixed)) { for (const line of lines) line.enclosed = line.framed = true; }
  }

  #close(): void {
    const open = this.#open;
    this.#open = undefined;
    if (open) this.#sink.block(open);
  }
}
