// Turns a file's blocks of lines into messages and batches, and keeps them in order with the repairs and the errors.
import { MAX_SEGMENTS } from "../codec/boundaries.ts";
import { findCharset, isAscii, UTF_8, WINDOWS_1252 } from "../codec/charsets/charset.ts";
import { declarationOf } from "../codec/charsets/decode.ts";
import { findDelimiters, isHeaderName } from "../codec/delimiters.ts";
import { CharsetError, ParseError } from "../base/errors.ts";
import { type Message, parse } from "../codec/message.ts";
import { SegmentOrder } from "./lines/segment_order.ts";
import { spellingIn } from "./lines/spellings.ts";
import { BrokenMessage, type MessageQueue } from "./message_queue.ts";
import type { Block } from "./message_splitter.ts";
import type { ReadOptions } from "./reader.ts";
import { repairMessage, runsIntoNextCell, verbatim } from "./repair.ts";
import { type OnRepair, type Repair, repairOf } from "./repair_kinds.ts";

interface OpenBatch {
  line: number;
  count: number;
  /** With the `batch` option, its text so far, or why it cannot be read. */
  text: string;
  fault?: string;
}

/** Turns blocks into messages, and queues them with the repairs and errors in the order of the file. */
export class MessageAssembler {
  /** Set if the file holds text and not bytes, as UTF-16, XML and JSON do. The lines are then in UTF-8. */
  unicode = false;
  /** Set after segments that start a file with no header: it may be cut short, or be written newest first. */
  doubtsOrder = false;
  readonly #options: ReadOptions;
  readonly #maxBytes: number;
  readonly #queue: MessageQueue;
  #batch: OpenBatch | undefined;
  #fileHeader = "";
  #guess: Repair | undefined;

  constructor(options: ReadOptions, maxBytes: number, queue: MessageQueue) {
    this.#queue = queue;
    this.#options = options;
    this.#maxBytes = maxBytes;
  }

  note: OnRepair = (code, line, guessed) => {
    if (guessed) this.#guess ??= repairOf(code, line);
    this.#queue.note(code, line);
  };

  block(block: Block): void {
    const { name, lines: [{ number: line }] } = block;
    if (this.doubtsOrder && name === "MSH") {
      const order = new SegmentOrder();
      for (const { text, number } of block.lines) order.add(text.slice(0, 3), number);
    }
    this.doubtsOrder = name === "orphan" && !this.#queue.sawHeader && !block.lines[0].fault;
    this.#queue.sawHeader = true;
    if (!(this.#options.batch && this.#batch)) this.#guess = undefined;
    if (name === "BHS" || name === "FHS" || name === "FTS") this.frameEnded();
    if (name === "FTS" || name === "BTS") {
      if (name === "FTS" || !(this.#options.batch && this.#batch)) this.#emitEnvelope(this.#textOf(block));
      return name === "BTS" ? this.#endBatch(block) : this.#setEnvelope(this.#fileHeader = "");
    }
    if (name === "BHS") this.#batch = { line, count: 0, text: "" };
    const batch = this.#batch;
    if (batch && name === "MSH") batch.count++;
    const whole = this.#options.batch ? batch : undefined;

    const fault = this.#errorOf(block);
    if (fault && whole) return void (whole.fault ??= `at line ${line}, ${fault}`);
    if (fault) {
      return this.#broken(name === "BHS" || name === "FHS" ? name : `message ${++this.#queue.index}`, line, fault);
    }
    const text = this.#textOf(block);
    if (name === "FHS") this.#setEnvelope(this.#fileHeader = text);
    else if (name === "BHS") this.#setEnvelope(this.#fileHeader + text);
    if (whole) this.#extend(whole, text);
    else if (name === "MSH") this.#emitMessage(text, line);
    else this.#emitEnvelope(text);
  }

  /** Counts a message that was read another way in the batch that is open. */
  countMessage(): void {
    if (this.#batch) this.#batch.count++;
  }

  #emitEnvelope(segment: string): void {
    this.#queue.push(() => this.#options.onEnvelope?.(WINDOWS_1252.encode(segment)));
  }

  /** Ends a batch that is still open, for which no BTS can come now. */
  frameEnded(): void {
    this.#endBatch(undefined);
  }

  #errorOf({ name, lines, size, lineCount }: Block): string | undefined {
    const fault = lines.find((line) => line.fault)?.fault;
    if (fault) return fault;
    if (name === "orphan") return "these segments have no MSH before them";
    if (size > this.#maxBytes) return this.#tooLarge();
    if (lineCount > MAX_SEGMENTS) return `it is longer than the limit of ${MAX_SEGMENTS} lines`;
    const d = findDelimiters(lines[0].text);
    if (typeof d === "string") return d;
    if (runsIntoNextCell(lines)) return "it is in a row with no quotes and no header row, so its end cannot be found";
    const spelled = this.#options.raw && !lines[1]?.text && spellingIn(lines[0].text);
    return spelled ? "its line ends are spelled out as text, such as \\r or <CR>" : undefined;
  }

  #tooLarge(): string {
    return `it is larger than the limit of ${this.#maxBytes} bytes`;
  }

  #textOf({ lines, exact }: Block): string {
    const guessed = lines.find((line) => line.guess);
    if (guessed) this.#guess ??= repairOf(guessed.guess!, guessed.number);
    const text = this.#options.raw || exact ? verbatim(lines) : repairMessage(lines, this.note);
    return this.unicode || exact ? inOwnCharset(text, this.#options.charset) : text;
  }

  #extend(batch: OpenBatch, text: string): void {
    if (batch.text.length + text.length > this.#maxBytes) batch.fault ??= this.#tooLarge();
    batch.text = batch.fault ? "" : batch.text + text;
  }

  #endBatch(trailer: Block | undefined): void {
    const batch = this.#batch;
    if (!batch) return;
    this.#batch = undefined;
    const stated = trailer && /^BTS.(\d+)/.exec(trailer.lines[0].text)?.[1];
    if (!trailer || (stated && +stated !== batch.count)) this.note("batch-count", batch.line);
    if (this.#options.batch) {
      if (trailer) this.#extend(batch, this.#textOf(trailer));
      if (batch.fault) this.#broken(`batch ${++this.#queue.index}`, batch.line, batch.fault);
      else this.#emitMessage(batch.text, batch.line);
    }
    this.#setEnvelope(this.#fileHeader);
  }

  #setEnvelope(text: string): void {
    this.#queue.envelope = text ? this.#parse(text, "the batch's header", 0) : undefined;
  }

  #parse(text: string, what: string, line: number): Message | undefined {
    try {
      return parse(WINDOWS_1252.encode(text), this.#options);
    } catch (error) {
      if (!(error instanceof ParseError)) throw error;
      if (line) this.#broken(what, line, error.message.replace(/^.*?: /, ""));
    }
  }

  #emitMessage(text: string, line: number): void {
    const index = ++this.#queue.index;
    const message = this.#parse(text, `message ${index}`, line);
    const guess = this.#guess;
    this.#guess = undefined;
    if (message) this.#queue.push({ message, index, line, envelope: this.#queue.envelope, ...guess && { guess } });
  }

  #broken(what: string, line: number, reason: string): void {
    const text = `${what} at line ${line}: ${reason}`;
    const error = isHeaderName(what) ? new ParseError(text) : new BrokenMessage(text, this.#queue.index, line);
    this.#queue.push(() => {
      if (!this.#options.onBroken) throw error;
      this.#options.onBroken(error);
    });
  }
}

/** A program that saves a message as Unicode text leaves MSH-18 alone, so the text goes back into the set that it names. */
function inOwnCharset(view: string, chosen: string | undefined): string {
  const text = isAscii(view) ? undefined : UTF_8.decode(WINDOWS_1252.encode(view));
  if (text === undefined) return view;
  const charset = chosen ? findCharset(chosen) : declarationOf(text).charset;
  try {
    return charset ? WINDOWS_1252.decode(charset.encode(text)) : view;
  } catch (error) {
    if (error instanceof CharsetError) return view;
    throw error;
  }
}
