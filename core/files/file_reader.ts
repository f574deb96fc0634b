// Reads a file slice by slice. It gives each clean message to the fast path, and all else to the careful path.
import { type Charset, charsetNamed, concatBytes } from "../codec/charsets/charset.ts";
import { ParseError } from "../base/errors.ts";
import { TextMessage } from "../codec/text_message.ts";
import type * as Careful from "./careful_reader.ts";
import { CleanStretches, type Stretch } from "./clean_stretches.ts";
import { MessageQueue } from "./message_queue.ts";
import type { FileMessage, ReadOptions } from "./reader.ts";
import type { Unpacked } from "./source.ts";

/** The default limit on one message. */
export const MAX_MESSAGE_BYTES = 64 * 1024 * 1024;

/**
 * Imports the careful path. The library does so plainly, which needs no permission. The command line hides the import
 * from Deno, which would otherwise read all those files at every start.
 */
type LoadCareful = () => Promise<typeof Careful>;

class FileReader {
  readonly queue: MessageQueue;
  readonly #options: ReadOptions;
  readonly #loadCareful: LoadCareful;
  readonly #maxBytes: number;
  readonly #charset: Charset | undefined;
  /** Many files never need it, and it takes longer to load than a small one takes to read. */
  #careful: Careful.CarefulReader | undefined;
  /** The number of the next line, until the careful path counts them. */
  #line = 1;
  /** A message that is clean as far as the latest slice goes. */
  #held: Uint8Array | undefined;

  constructor(options: ReadOptions, loadCareful: LoadCareful) {
    this.#loadCareful = loadCareful;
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
    for (const [code, offset] of repairs) queue.note(code, line + offset);
    const message = new TextMessage(bytes ?? text, this.#charset, undefined, text);
    queue.sawHeader = true;
    queue.push({ message, index: ++queue.index, line, envelope: queue.envelope });
    this.#line = line + lineCount;
    this.#careful?.skipMessage(this.#line, framed);
  }

  async #pushCarefully(bytes: Uint8Array, last: boolean): Promise<void> {
    if (!this.#careful) {
      const { CarefulReader } = await this.#loadCareful();
      this.#careful = new CarefulReader(this.#options, this.#maxBytes, this.queue, this.#line);
    }
    await this.#careful.push(bytes, last);
  }
}

/** The messages of a file, in a run for each slice. */
export async function* readRunsWith(
  source: Unpacked,
  options: ReadOptions,
  loadCareful: LoadCareful,
): AsyncIterable<Iterable<FileMessage>> {
  const reader = new FileReader(options, loadCareful);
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
