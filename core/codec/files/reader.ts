// Reads the HL7 messages of a file or a pipe. It holds one message at a time, and does no I/O of its own.
import { MAX_SEGMENTS } from "../boundaries.ts";
import { charsetNamed, findCharset, UTF_8, WINDOWS_1252 } from "../charsets/charset.ts";
import { declarationOf } from "../charsets/decode.ts";
import { findDelimiters } from "../delimiters.ts";
import { CharsetError, ParseError } from "../errors.ts";
import { LineSplitter, slicesOf } from "./line_splitter.ts";
import { type Message, parse, type ParseOptions } from "../message.ts";
import { type Block, MessageSplitter } from "./message_splitter.ts";
import { notHl7 } from "./not_hl7.ts";
import { type OnRepair, type Repair, repairMessage, repairOf, verbatim } from "./repair.ts";

/** The default limit on one message. */
export const MAX_MESSAGE_BYTES = 64 * 1024 * 1024;

/** How to read a file. */
export interface ReadOptions extends ParseOptions {
  /** Gives each batch, from BHS to BTS, as one message. The default is to give the messages inside it. */
  batch?: boolean;
  /** Changes no byte of a message: only cuts the file into messages and drops MLLP framing. */
  raw?: boolean;
  /** The limit on one message, or with `batch` on one batch. The default is 64 MiB. */
  maxBytes?: number;
  /** Is told of repairs: each doubtful one, and the first of each harmless kind. */
  onRepair?: (repair: Repair) => void;
  /** Is given each FHS, BHS, BTS and FTS that is not inside a message, in its turn, so that a copy can keep them. */
  onEnvelope?: (segment: Uint8Array) => void;
  /** Is told of a broken message, after which reading goes on. The default is to throw the error. */
  onBroken?: (error: ParseError) => void;
}

/** A message and its place in the file. */
export interface FileMessage {
  /** The message, with CR after each segment. */
  message: Message;
  /** Its number in the file, from 1. A broken message is counted too. */
  index: number;
  /** The line on which it starts, from 1. */
  line: number;
  /** The FHS and BHS that it stands under, if any. */
  envelope?: Message;
}

interface Batch {
  line: number;
  count: number;
  /** With the `batch` option, its text so far, or why it cannot be read. */
  text: string;
  fault?: string;
}

const SNIFFED_BYTES = 512;
const SPELLED_LINE_END = /(?:\\r|\\n|<CR>|<LF>|\^M|#015|\\X0D\\)[A-Z][A-Z0-9]{2}\|/i;

/** Turns blocks into messages, and queues them with the repairs and errors in the order of the file. */
class MessageAssembler {
  /** Messages to give, and calls to make between them. */
  found: (FileMessage | (() => void))[] = [];
  sawBlock = false;
  utf16 = (): boolean => false;
  readonly #options: ReadOptions;
  readonly #maxBytes: number;
  readonly #noted = new Set<string>();
  #index = 0;
  #batch: Batch | undefined;
  #fileHeader = "";
  #envelope: Message | undefined;

  constructor(options: ReadOptions, maxBytes: number) {
    this.#options = options;
    this.#maxBytes = maxBytes;
  }

  note: OnRepair = (code, line) => {
    if (!this.#options.onRepair || this.#noted.has(code)) return;
    const repair = repairOf(code, line);
    if (!repair.doubtful) this.#noted.add(code);
    this.found.push(() => this.#options.onRepair?.(repair));
  };

  block(block: Block): void {
    const { name, lines: [{ number: line }] } = block;
    if (!this.sawBlock && this.utf16()) this.note("utf-16", 1);
    this.sawBlock = true;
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
    if (fault) return this.#broken(name === "BHS" || name === "FHS" ? name : `message ${++this.#index}`, line, fault);
    const text = this.#textOf(block);
    if (name === "FHS") this.#setEnvelope(this.#fileHeader = text);
    else if (name === "BHS") this.#setEnvelope(this.#fileHeader + text);
    if (whole) this.#extend(whole, text);
    else if (name === "MSH") this.#emitMessage(text, line);
    else this.#emitEnvelope(text);
  }

  #emitEnvelope(segment: string): void {
    this.found.push(() => this.#options.onEnvelope?.(WINDOWS_1252.encode(segment)));
  }

  /** Ends a batch that is still open, for which no BTS can come now. */
  frameEnded(): void {
    this.#endBatch(undefined);
  }

  #errorOf({ name, lines, size, lineCount }: Block): string | undefined {
    if (name === "orphan") return "these segments have no MSH before them";
    if (size > this.#maxBytes) return this.#tooLarge();
    if (lineCount > MAX_SEGMENTS) return `it is longer than the limit of ${MAX_SEGMENTS} lines`;
    const d = findDelimiters(lines[0].text);
    if (typeof d === "string") return d;
    const spelled = !lines[1]?.text && SPELLED_LINE_END.test(lines[0].text);
    return spelled ? "its line ends are spelled out as text, such as \\r or <CR>" : undefined;
  }

  #tooLarge(): string {
    return `it is larger than the limit of ${this.#maxBytes} bytes`;
  }

  #textOf({ lines }: Block): string {
    if (this.#options.raw) return verbatim(lines);
    const text = repairMessage(lines, this.note);
    return this.utf16() ? inOwnCharset(text, this.#options.charset) : text;
  }

  #extend(batch: Batch, text: string): void {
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
      if (batch.fault) this.#broken(`batch ${++this.#index}`, batch.line, batch.fault);
      else this.#emitMessage(batch.text, batch.line);
    }
    this.#setEnvelope(this.#fileHeader);
  }

  #setEnvelope(text: string): void {
    this.#envelope = text ? this.#parse(text, "the batch's header", 0) : undefined;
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
    const index = ++this.#index;
    const message = this.#parse(text, `message ${index}`, line);
    if (message) this.found.push({ message, index, line, envelope: this.#envelope });
  }

  #broken(what: string, line: number, reason: string): void {
    this.found.push(() => {
      const error = new ParseError(`${what} at line ${line}: ${reason}`);
      if (!this.#options.onBroken) throw error;
      this.#options.onBroken(error);
    });
  }
}

/** An editor that saves as UTF-16 leaves MSH-18 alone, so the text goes back into the set that it names. */
function inOwnCharset(view: string, chosen: string | undefined): string {
  const text = UTF_8.decode(WINDOWS_1252.encode(view))!;
  const charset = chosen ? findCharset(chosen) : declarationOf(text).charset;
  try {
    return charset ? WINDOWS_1252.decode(charset.encode(text)) : view;
  } catch (error) {
    if (error instanceof CharsetError) return view;
    throw error;
  }
}

/**
 * Reads the messages of a file, as people save them, one at a time. Throws `ParseError`, with the reason, if it holds no
 * HL7 at all.
 */
export async function* readMessages(
  source: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  options: ReadOptions = {},
): AsyncIterable<FileMessage> {
  if (options.charset) charsetNamed(options.charset);
  const { maxBytes = MAX_MESSAGE_BYTES } = options;
  const assembler = new MessageAssembler(options, maxBytes);
  const messages = new MessageSplitter(maxBytes, assembler);
  let start = "";
  const lines = new LineSplitter(maxBytes, (line) => {
    if (start.length < SNIFFED_BYTES) start += line.text.slice(0, SNIFFED_BYTES) + (start ? "\n" : "");
    messages.push(line);
  });
  assembler.utf16 = () => lines.utf16;

  function* drain(): Iterable<FileMessage> {
    if (lines.utf16 && options.raw) {
      throw new ParseError("it is in UTF-16, which cannot be kept byte for byte", { hint: "Save it as UTF-8." });
    }
    for (const item of assembler.found.splice(0)) {
      if (typeof item === "function") item();
      else yield item;
    }
  }

  for await (const chunk of source) {
    for (const slice of slicesOf(chunk)) {
      lines.push(slice);
      // Until a header is seen, the file may yet turn out not to be HL7, and then its lines are no title.
      if (assembler.sawBlock) { for (const found of drain()) yield found; }
    }
  }
  lines.push(new Uint8Array(), true);
  messages.end();
  assembler.frameEnded();
  if (!assembler.sawBlock) throw notHl7(start);
  yield* drain();
}
