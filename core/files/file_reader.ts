// Reads a file slice by slice. It gives each clean message to the fast path, and all else to the careful path.
import { type Charset, charsetNamed } from "../codec/charsets/charset.ts";
import { ParseError } from "../base/errors.ts";
import { TextMessage } from "../codec/text_message.ts";
import type * as Careful from "./careful_reader.ts";
import { cleanStretches, END_BYTE, type Stretch } from "./clean_stretches.ts";
import { MessageQueue } from "./message_queue.ts";
import type { FileMessage, RunOptions } from "./reader.ts";
import { SLICE_BYTES, type Unpacked } from "./source.ts";

/** The default limit on one message. */
export const MAX_MESSAGE_BYTES = 64 * 1024 * 1024;

/**
 * Imports the careful path. The library does so plainly, which needs no permission. The command line hides the import
 * from Deno, which would otherwise read all those files at every start.
 */
type LoadCareful = () => Promise<typeof Careful>;

class FileReader {
  readonly queue: MessageQueue;
  readonly #options: RunOptions;
  readonly #loadCareful: LoadCareful;
  readonly #maxBytes: number;
  readonly #charset: Charset | undefined;
  /** Many files never need it, and it takes longer to load than a small one takes to read. */
  #careful: Careful.CarefulReader | undefined;
  /** The number of the next line, until the careful path counts them. */
  #line = 1;
  /** The end of the latest slice, if a clean message may go on from there, and room for the next slice. */
  #held = new Uint8Array();
  #heldSize = 0;

  constructor(options: RunOptions, loadCareful: LoadCareful) {
    this.#loadCareful = loadCareful;
    this.queue = new MessageQueue(options.onRepair);
    this.#options = options;
    this.#maxBytes = options.maxBytes ?? MAX_MESSAGE_BYTES;
    this.#charset = options.charset ? charsetNamed(options.charset) : undefined;
  }

  /** Takes the next bytes; `last` says that no more will come. */
  async push(slice: Uint8Array, last: boolean): Promise<void> {
    const bytes = this.#heldSize > 0 ? this.#hold(slice) : slice;
    this.#heldSize = 0;
    let done = 0;
    const mayBeClean = !this.#options.raw && !this.#options.batch && this.#careful?.isPlain !== false;
    const valuesOnly = this.#options.valuesOnly === true && !this.#charset?.multiByte;
    for (
      const stretch of mayBeClean ? cleanStretches(bytes, { maxBytes: this.#maxBytes, last, valuesOnly }) : []
    ) {
      const { start, end, framed } = stretch;
      const mayGoOn = end === bytes.length && !last;
      // A whole frame on a pipe must not wait for more, and no byte is held twice.
      if (mayGoOn && (framed || end - start > slice.length)) break;
      if (start > done) await this.#pushCarefully(bytes.subarray(done, start), false);
      done = start;
      const line = this.#careful ? this.#careful.pause() : this.#line;
      if (line === undefined) continue;
      if (mayGoOn) this.#hold(bytes.subarray(start));
      else this.#take(stretch, line);
      done = end;
    }
    // After a full slice more is on its way, and the message that it cuts will most likely be clean too.
    const isCut = slice.length === SLICE_BYTES && done > 0 && !slice.subarray(-3).includes(END_BYTE);
    if (isCut) return void this.#hold(bytes.subarray(done));
    // It is the careful path that says why a file holds no message.
    const mustEnd = last && (this.#careful || !this.queue.sawHeader);
    if (done < bytes.length || mustEnd) await this.#pushCarefully(bytes.subarray(done), last);
  }

  /** Adds to the bytes that are held, and gives them all. */
  #hold(bytes: Uint8Array): Uint8Array {
    const held = this.#held.subarray(0, this.#heldSize), size = this.#heldSize += bytes.length;
    if (size > this.#held.length) (this.#held = new Uint8Array(2 * size)).set(held);
    this.#held.set(bytes, held.length);
    return this.#held.subarray(0, size);
  }

  #take(stretch: Stretch, line: number): void {
    const { queue } = this, { latin1, bytes, repairs, lineCount, framed } = stretch;
    for (const [code, offset] of repairs) queue.note(code, line + offset);
    const message = new TextMessage(bytes ?? latin1!, this.#charset, undefined, stretch);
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
  options: RunOptions,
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
    // What is held may have whole messages in it.
    await reader.push(new Uint8Array(), false);
    yield reader.queue.drain();
    throw error;
  }
  yield reader.queue.drain();
}
