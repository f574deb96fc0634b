// The reader's careful path, for whatever is not a clean message. Bytes are taken out of their container, cut into
// lines, restored, grouped into blocks and then repaired.
import { WINDOWS_1252 } from "../codec/charsets/charset.ts";
import { ParseError } from "../base/errors.ts";
import { MessageAssembler } from "./assembler.ts";
import { type Container, type ContainerKind, containerOf, HEAD_BYTES } from "./containers/detect.ts";
import { type LineSink, LineSplitter, Narrower } from "./line_splitter.ts";
import { LineEndRestorer } from "./lines/line_ends.ts";
import { PrefixRemover } from "./lines/prefixes.ts";
import { QuotedCells } from "./lines/quoted_cells.ts";
import { Unquoter } from "./lines/quoted.ts";
import type { MessageQueue } from "./message_queue.ts";
import { type Block, MessageSplitter } from "./message_splitter.ts";
import { notHl7, refuseLookalike } from "./not_hl7.ts";
import type { ReadOptions } from "./reader.ts";

const SNIFFED_BYTES = 512;
const SIGN_OF_HL7 = /MSH|[BF]HS|[A-Z0-9]{3}(?:\||\.\d+>)|TVNI|C01TS|QkhT|RkhT|x(?:0[bB])?4[dD26]/;

/** The steps from one file's bytes to its messages. */
export class CarefulReader {
  readonly #options: ReadOptions;
  readonly #maxBytes: number;
  readonly #queue: MessageQueue;
  readonly #narrower = new Narrower();
  readonly #assembler: MessageAssembler;
  readonly #messages: MessageSplitter;
  readonly #unquoter: Unquoter | undefined;
  readonly #cells: QuotedCells | undefined;
  readonly #steps: LineSink;
  readonly #lines: LineSplitter;
  /** The start of the file, until it shows what kind of file this is. */
  #head: string | undefined;
  #start = "";
  #container: Container | undefined;

  /** It starts at a `line` of the file. After the first, the file is known to be a plain one. */
  constructor(options: ReadOptions, maxBytes: number, queue: MessageQueue, line: number) {
    this.#options = options;
    this.#maxBytes = maxBytes;
    this.#queue = queue;
    this.#head = line === 1 ? "" : undefined;
    const { note } = this.#assembler = new MessageAssembler(options, maxBytes, queue);
    this.#messages = new MessageSplitter(this.#maxBytes, this.#assembler);
    if (!options.raw) {
      this.#unquoter = new Unquoter(new PrefixRemover(new LineEndRestorer(this.#messages, note)), note);
      this.#cells = new QuotedCells(this.#unquoter, note);
    }
    this.#steps = this.#cells ?? this.#messages;
    this.#lines = new LineSplitter(this.#maxBytes, (line) => this.#steps.push(line));
    this.#lines.skipTo(line);
  }

  /** Whether the file's bytes may be those of its messages: it is neither a container nor in UTF-16. */
  get isPlain(): boolean {
    return !this.#container && !this.#narrower.utf16;
  }

  /** Ends the open message before a clean one, and gives that one's line. Undefined asks for the clean one too. */
  pause(): number | undefined {
    const line = this.#lines.nextLine;
    const atRest = this.#head === undefined && this.isPlain && !this.#messages.inFrame && this.#cells?.atRest &&
      this.#unquoter?.atRest;
    if (line === undefined || !atRest) return undefined;
    this.#steps.end();
    return this.#assembler.doubtsOrder ? undefined : line;
  }

  /** Takes account of a clean message, after which the file goes on at a line. */
  skipMessage(nextLine: number, framed: boolean): void {
    this.#lines.skipTo(nextLine);
    this.#assembler.countMessage();
    if (framed) this.#assembler.frameEnded();
  }

  /** Takes the next bytes; `last` says that no more will come. */
  async push(slice: Uint8Array, last: boolean): Promise<void> {
    let bytes = this.#narrower.push(slice, last);
    if (this.#head !== undefined) {
      const earlier = this.#head;
      const head = earlier + WINDOWS_1252.decode(bytes.subarray(0, HEAD_BYTES - earlier.length));
      const kind = containerOf(head, last || head.length === HEAD_BYTES);
      if (kind === undefined) return void (this.#head = head);
      // A README in XML or HTML need not be well formed.
      if (last && kind !== "none" && kind.format === "xml" && !SIGN_OF_HL7.test(head)) throw notHl7(head);
      await this.#begin(kind, head);
      if (earlier) bytes = WINDOWS_1252.encode(earlier + WINDOWS_1252.decode(bytes));
    }
    if (this.#container) await this.#container.push(bytes, last);
    else this.#lines.pushView(WINDOWS_1252.decode(bytes), last);
    if (!last) return;
    this.#steps.end();
    this.#assembler.frameEnded();
    if (!this.#queue.sawHeader) throw notHl7(this.#start);
  }

  async #begin(kind: ContainerKind | "none", head: string): Promise<void> {
    this.#head = undefined;
    this.#start = head.trimStart().slice(0, SNIFFED_BYTES);
    refuseLookalike(head);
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
    const onBlock = (block: Block): void => {
      this.#steps.end();
      this.#assembler.block(block);
    };
    const outlet = { lines: this.#unquoter ?? this.#messages, queue: this.#queue, onBlock };
    this.#container = await openContainer(kind, outlet, { head, utf16, maxBytes: this.#maxBytes });
  }
}
