// Reads the HL7 messages of a file or a pipe. It holds one slice of the file at a time, and does no I/O of its own.
import { type Charset, charsetNamed, concatBytes } from "../charsets/charset.ts";
import { ParseError } from "../errors.ts";
import type { Message, ParseOptions } from "../message.ts";
import { TextMessage } from "../text_message.ts";
import type { CarefulReader } from "./careful_reader.ts";
import { CleanStretches, type Stretch } from "./clean_stretches.ts";
import { MessageQueue } from "./message_queue.ts";
import type { Repair } from "./repair_kinds.ts";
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

/** Gives each clean message to the fast path, and all else to the careful path. */
class FileReader {
  readonly queue: MessageQueue;
  readonly #options: ReadOptions;
  readonly #maxBytes: number;
  readonly #charset: Charset | undefined;
  /** Many files never need it, and it takes longer to load than a small one takes to read. */
  #careful: CarefulReader | undefined;
  /** The number of the next line, until the careful path counts them. */
  #line = 1;
  /** A message that is clean as far as the latest slice goes. */
  #held: Uint8Array | undefined;

  constructor(options: ReadOptions) {
    this.queue = new MessageQueue(options.onRepair);
    this.#options = options;
    this.#maxBytes = options.maxBytes ?? MAX_MESSAGE_BYTES;
    this.#charset = options.charset ? charsetNamed(options.charset) : undefined;
  }

  /** Takes the next bytes; `last` says that no more will come. */
  async push(slice: Uint8Array, last: boolean): Promise<void> {
    const bytes = this.#held ? concatBytes([this.#held, slice]) : slice;
    this.#held = undefined;
    let done = 0;
    const mayBeClean = !this.#options.raw && !this.#options.batch && this.#careful?.isPlain !== false;
    const stretches = mayBeClean ? new CleanStretches(bytes, this.#maxBytes) : undefined;
    for (let stretch; (stretch = stretches?.next());) {
      const { start, end, framed } = stretch;
      const mayGoOn = end === bytes.length && !last;
      // A whole frame on a pipe must not wait for more, and no byte is held twice.
      if (mayGoOn && (framed || end - start > slice.length)) break;
      if (start > done) await this.#pushCarefully(bytes.subarray(done, start), false);
      done = start;
      const line = this.#careful ? this.#careful.pause() : this.#line;
      if (line === undefined) continue;
      if (mayGoOn) this.#held = new Uint8Array(bytes.subarray(start));
      else this.#take(stretch, line);
      done = end;
    }
    // It is the careful path that says why a file holds no message.
    const mustEnd = last && (this.#careful || !this.queue.sawHeader);
    if (done < bytes.length || mustEnd) await this.#pushCarefully(bytes.subarray(done), last);
  }

  #take({ text, bytes, repairs, lineCount, framed }: Stretch, line: number): void {
    const { queue } = this;
    if (repairs) { for (const [code, offset] of repairs) queue.note(code, line + offset); }
    const message = new TextMessage(bytes ?? text, this.#charset, undefined, text);
    queue.sawHeader = true;
    queue.push({ message, index: ++queue.index, line, envelope: queue.envelope });
    this.#line = line + lineCount;
    this.#careful?.skipMessage(this.#line, framed);
  }

  async #pushCarefully(bytes: Uint8Array, last: boolean): Promise<void> {
    if (!this.#careful) {
      const { CarefulReader } = await import("./careful_reader.ts");
      this.#careful = new CarefulReader(this.#options, this.#maxBytes, this.queue, this.#line);
    }
    await this.#careful.push(bytes, last);
  }
}

/** `readMessages` for a caller in a hurry: the messages come in runs, so that there is one wait for many. */
export async function* readRuns(source: Unpacked, options: ReadOptions): AsyncIterable<Iterable<FileMessage>> {
  const reader = new FileReader(options);
  if (source.traffic) {
    throw new ParseError(`it is a ${source.traffic} of traffic, not a file of messages`, {
      hint: "To see what it holds, run: hlo replay FILE",
    });
  }
  try {
    for await (const slice of source.slices) {
      await reader.push(slice, false);
      yield reader.queue.drain();
    }
    await reader.push(new Uint8Array(), true);
  } catch (error) {
    yield reader.queue.drain();
    throw error;
  }
  yield reader.queue.drain();
}

/**
 * Reads the messages of a file, as people save them, one at a time: also from gzip, CSV, XML, JSON, a log or a mail.
 * Throws `ParseError`, with the reason, if it holds no HL7 at all.
 */
export async function* readMessages(source: Source, options: ReadOptions = {}): AsyncIterable<FileMessage> {
  await using unpacked = await openSource(source);
  for await (const run of readRuns(unpacked, options)) for (const found of run) yield found;
}
