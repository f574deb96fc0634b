// Reads the HL7 messages of a file or a pipe. It holds one slice of the file at a time, and does no I/O of its own.
// Bytes are unpacked, taken out of their container, cut into lines, restored, grouped into blocks and then repaired.
import { charsetNamed, WINDOWS_1252 } from "../charsets/charset.ts";
import { ParseError } from "../errors.ts";
import type { Message, ParseOptions } from "../message.ts";
import { MessageAssembler } from "./assembler.ts";
import { readCleanStretches } from "./clean_stretches.ts";
import { type Container, type ContainerKind, containerOf, HEAD_BYTES } from "./containers/detect.ts";
import { type LineSink, LineSplitter, Narrower } from "./line_splitter.ts";
import { LineEndRestorer } from "./lines/line_ends.ts";
import { PrefixRemover } from "./lines/prefixes.ts";
import { Unquoter } from "./lines/quoted.ts";
import { MessageSplitter } from "./message_splitter.ts";
import { notHl7 } from "./not_hl7.ts";
import type { Repair } from "./repair.ts";
import { openSource, type Source, type Unpacked } from "./source.ts";

/** The default limit on one message. */
export const MAX_MESSAGE_BYTES = 64 * 1024 * 1024;

/** How to read a file. */
export interface ReadOptions extends ParseOptions {
  /** Gives each batch, from BHS to BTS, as one message. The default is to give the messages inside it. */
  batch?: boolean;
  /** Changes no byte of a message: only takes the messages out of the file and drops MLLP framing. */
  raw?: boolean;
  /** The limit on one message, or with `batch` on one batch. The default is 64 MiB. */
  maxBytes?: number;
  /** Is told of repairs: each doubtful one, and the first of each other kind. */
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
  /** The first repair that had to guess, if any. The message may then differ from the one that was saved. */
  guess?: Repair;
}

const SNIFFED_BYTES = 512;

/** The steps from one file's bytes to its messages. */
class FileReader {
  readonly #options: ReadOptions;
  readonly #maxBytes: number;
  readonly #narrower = new Narrower();
  readonly #assembler: MessageAssembler;
  readonly #messages: MessageSplitter;
  readonly #unquoter: Unquoter | undefined;
  readonly #steps: LineSink;
  readonly #lines: LineSplitter;
  /** The start of the file, until it shows what kind of file this is. */
  #head: string | undefined = "";
  #start = "";
  #container: Container | undefined;

  constructor(options: ReadOptions) {
    this.#options = options;
    this.#maxBytes = options.maxBytes ?? MAX_MESSAGE_BYTES;
    const { note } = this.#assembler = new MessageAssembler(options, this.#maxBytes);
    this.#messages = new MessageSplitter(this.#maxBytes, this.#assembler);
    if (!options.raw) {
      this.#unquoter = new Unquoter(new PrefixRemover(new LineEndRestorer(this.#messages, note)), note);
    }
    this.#steps = this.#unquoter ?? this.#messages;
    this.#lines = new LineSplitter(this.#maxBytes, (line) => this.#steps.push(line));
  }

  /** Takes the next bytes; `last` says that no more will come. */
  async push(slice: Uint8Array, last: boolean): Promise<void> {
    let bytes = this.#narrower.push(slice, last);
    if (this.#head !== undefined) {
      const earlier = this.#head;
      const head = earlier + WINDOWS_1252.decode(bytes.subarray(0, HEAD_BYTES - earlier.length));
      const kind = containerOf(head, last || head.length === HEAD_BYTES);
      if (kind === undefined) return void (this.#head = head);
      await this.#begin(kind, head);
      if (earlier) bytes = WINDOWS_1252.encode(earlier + WINDOWS_1252.decode(bytes));
    }
    if (this.#container) await this.#container.push(bytes, last);
    else this.#pushPlain(bytes, last);
    if (!last) return;
    this.#steps.end();
    this.#assembler.frameEnded();
    if (!this.#assembler.sawBlock) throw notHl7(this.#start);
  }

  async #begin(kind: ContainerKind | "none", head: string): Promise<void> {
    this.#head = undefined;
    this.#start = head.trimStart().slice(0, SNIFFED_BYTES);
    // Its header looks like one, but its markup would end up in the values.
    if (this.#start.startsWith("{\\rtf")) throw notHl7(this.#start);
    const { utf16 } = this.#narrower;
    if (utf16 && this.#options.raw) {
      throw new ParseError("it is in UTF-16, which cannot be kept byte for byte", { hint: "Save it as UTF-8." });
    }
    if (utf16) this.#assembler.note("utf-16", 1);
    this.#assembler.unicode = utf16;
    if (kind === "none") return;
    this.#assembler.note("container", 1);
    this.#assembler.unicode ||= kind.format === "xml" || kind.format === "json";
    const { openContainer } = await import("./containers/values.ts");
    this.#container = await openContainer(kind, this.#steps, { head, utf16, maxBytes: this.#maxBytes });
  }

  #pushPlain(bytes: Uint8Array, last: boolean): void {
    const careful = (part: Uint8Array): void => this.#lines.pushView(WINDOWS_1252.decode(part));
    const unquoter = this.#unquoter;
    if (!unquoter || this.#options.batch || this.#assembler.unicode) careful(bytes);
    else {
      readCleanStretches(bytes, this.#maxBytes, {
        careful,
        begin: () => {
          if (this.#messages.inFrame || !unquoter.atRest) return false;
          this.#steps.end();
          return true;
        },
        clean: (content, lineCount, lineEnd) => {
          const line = this.#lines.skip(lineCount);
          if (lineEnd !== "\r") this.#assembler.note("line-ends", line);
          this.#assembler.clean(content, line);
        },
      });
    }
    if (last) this.#lines.pushView("", true);
  }

  /** The messages that are complete. The callbacks are called between them, each in its turn. */
  *drain(): Iterable<FileMessage> {
    // Until a header is seen, the file may yet turn out not to be HL7, and then its lines are no title.
    if (!this.#assembler.sawBlock) return;
    for (const item of this.#assembler.found.splice(0)) {
      if (typeof item === "function") item();
      else yield item;
    }
  }
}

/** `readMessages` for a caller in a hurry: the messages come in runs, so that there is one wait for many. */
export async function* readRuns(source: Unpacked, options: ReadOptions): AsyncIterable<Iterable<FileMessage>> {
  if (options.charset) charsetNamed(options.charset);
  if (source.traffic) {
    throw new ParseError(`it is a ${source.traffic} of traffic, not a file of messages`, {
      hint: "To see what it holds, run: hlo replay FILE",
    });
  }
  const reader = new FileReader(options);
  try {
    for await (const slice of source.slices) {
      await reader.push(slice, false);
      yield reader.drain();
    }
    await reader.push(new Uint8Array(), true);
  } catch (error) {
    yield reader.drain();
    throw error;
  }
  yield reader.drain();
}

/**
 * Reads the messages of a file, as people save them, one at a time: also from gzip, CSV, XML, JSON, a log or a mail.
 * Throws `ParseError`, with the reason, if it holds no HL7 at all.
 */
export async function* readMessages(source: Source, options: ReadOptions = {}): AsyncIterable<FileMessage> {
  await using unpacked = await openSource(source);
  for await (const run of readRuns(unpacked, options)) for (const found of run) yield found;
}
