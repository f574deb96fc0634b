// Encodes and decodes MLLP frames, without I/O. However the bytes are split into reads, the same frames come out, and
// every byte outside a frame is reported.
import { HloError } from "../codec/errors.ts";

const START = 0x0b;
const END = 0x1c;
const CR = 0x0d;
const S = 0x53;
const HEADER = /^(MSH|BHS|FHS)[^\w\s]$/;
const HEADER_BYTES = 4;
const NOTHING = new Uint8Array(0);

/** How much of a frame that is too large is read, to address its refusal. */
export const OVERSIZE_HEAD_BYTES = 4096;

/** The most content that a frame may hold, unless a setting says otherwise. */
export const DEFAULT_FRAME_BYTES = 64 * 1024 * 1024;

/**
 * A run of bytes: a frame's content, bytes `outside` any frame, a frame `abandoned` for a new one or left `unfinished`,
 * or the first few kilobytes of an `oversize` frame, after which the decoder reads no more.
 */
export interface DecodedBytes {
  kind: "frame" | "outside" | "abandoned" | "unfinished" | "oversize";
  bytes: Uint8Array;
}

function startsHeader(bytes: Uint8Array, at: number): boolean {
  return (bytes[at + 1] === S || bytes[at + 2] === S) &&
    HEADER.test(String.fromCharCode(...bytes.subarray(at, at + HEADER_BYTES)));
}

/** Whether any of four bytes is below a space. */
function hasControl(word: number): boolean {
  return ((word - 0x20202020) & ~word & 0x80808080) !== 0;
}

/** `words` views the same bytes. */
function nextMarker(bytes: Uint8Array, words: DataView, from: number): number {
  const { length } = bytes;
  for (let at = from; at < length; at++) {
    while (at + 4 < length && !hasControl(words.getInt32(at, true))) at += 4;
    if (bytes[at] === END || bytes[at] === START) return at;
  }
  return length;
}

/** Finds frames in a stream of bytes. It keeps views of the chunks, so they must not be reused. */
export class FrameDecoder {
  readonly #limit: number;
  #state: "outside" | "inside" | "spent" = "outside";
  #buffer: Uint8Array = NOTHING;
  #length = 0;
  #scanned = 0;
  #lastByte = 0;
  /** How many frames have ended since it stopped reading, the one at which it stopped included. */
  skippedFrames = 0;

  constructor(limitBytes: number = DEFAULT_FRAME_BYTES) {
    this.#limit = limitBytes;
  }

  /** Whether a frame has begun and not ended. */
  get inFrame(): boolean {
    return this.#state === "inside";
  }

  /** The bytes held of an unfinished frame. */
  get buffered(): number {
    return this.#length;
  }

  /** Takes the next bytes, and gives the pieces that they complete. */
  push(chunk: Uint8Array): DecodedBytes[] {
    if (this.#state === "spent") return this.#skip(chunk), [];
    const data = this.#length === 0 ? chunk : this.#append(chunk);
    const words = new DataView(data.buffer, data.byteOffset, data.length);
    const pieces: DecodedBytes[] = [];
    let from = 0;
    let at = this.#scanned;
    while (at < data.length) {
      if (this.#state === "outside") {
        const start = data.indexOf(START, at);
        const stop = start < 0 ? data.length : start;
        if (stop > at) pieces.push({ kind: "outside", bytes: data.subarray(at, stop) });
        if (start >= 0) this.#state = "inside";
        from = at = start < 0 ? stop : start + 1;
        continue;
      }
      at = nextMarker(data, words, at);
      if (at - from > this.#limit) break;
      // What a marker means depends on the bytes behind it, which may not be here yet.
      if (data[at] === END) {
        if (at + 1 === data.length) break;
        if (data[++at] !== CR) continue;
        pieces.push({ kind: "frame", bytes: data.subarray(from, at - 1) });
        this.#state = "outside";
        from = ++at;
      } else if (data[at] === START) {
        if (at + HEADER_BYTES >= data.length && !data.includes(END, at)) break;
        if (!startsHeader(data, ++at) || data[at + HEADER_BYTES - 1] === END) continue;
        pieces.push({ kind: "abandoned", bytes: data.subarray(from, at - 1) });
        from = at;
      }
    }
    if (at - from > this.#limit) {
      pieces.push({ kind: "oversize", bytes: data.slice(from, from + Math.min(this.#limit, OVERSIZE_HEAD_BYTES)) });
      this.#state = "spent";
      this.#skip(data.subarray(at));
      from = at = data.length;
    }
    // Pieces are views of the buffer, so once any is out, the rest moves to a new one.
    if (from > 0 || data === chunk) this.#buffer = from === data.length ? NOTHING : data.slice(from);
    this.#length = data.length - from;
    this.#scanned = at - from;
    return pieces;
  }

  /** Ends the stream, and gives the unfinished frame if there is one. */
  end(): DecodedBytes[] {
    const pieces: DecodedBytes[] = this.inFrame
      ? [{ kind: "unfinished", bytes: this.#buffer.subarray(0, this.#length) }]
      : [];
    this.#state = "spent";
    this.#buffer = NOTHING;
    this.#length = 0;
    return pieces;
  }

  #skip(bytes: Uint8Array): void {
    for (let at = 0; (at = bytes.indexOf(CR, at)) >= 0; at++) {
      if ((bytes[at - 1] ?? this.#lastByte) === END) this.skippedFrames++;
    }
    this.#lastByte = bytes.at(-1) ?? this.#lastByte;
  }

  #append(chunk: Uint8Array): Uint8Array {
    const length = this.#length + chunk.length;
    if (length > this.#buffer.length) {
      const grown = new Uint8Array(Math.max(length, Math.min(length * 2, this.#limit + HEADER_BYTES)));
      grown.set(this.#buffer.subarray(0, this.#length));
      this.#buffer = grown;
    }
    this.#buffer.set(chunk, this.#length);
    return this.#buffer.subarray(0, length);
  }
}

/** Refuses content that a receiver would cut short or take for two frames. */
export function assertFramable(content: Uint8Array, limitBytes: number): void {
  if (content.length > limitBytes) {
    throw new HloError(`it is ${content.length} bytes long, over the limit of ${limitBytes}`, {
      hint: "Raise limits.frameBytes if the peer takes more.",
    });
  }
  for (let at = 0; at < content.length; at++) {
    const byte = content[at];
    if (byte !== END && (byte !== START || !startsHeader(content, at + 1))) continue;
    const [name, hex] = byte === END ? ["end", "1C"] : ["start", "0B"];
    throw new HloError(`it holds MLLP's ${name} byte (0x${hex}) at offset ${at}`, {
      hint: `Remove the byte, or write it as \\X${hex}\\.`,
    });
  }
}

/** The content between MLLP's start and end bytes. */
export function frame(content: Uint8Array): Uint8Array {
  // Small buffers come from a pool.
  const bytes = Buffer.allocUnsafe(content.length + 3);
  bytes[0] = START;
  bytes.set(content, 1);
  bytes[content.length + 1] = END;
  bytes[content.length + 2] = CR;
  return bytes;
}
