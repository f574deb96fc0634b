// Encodes and decodes MLLP frames, without I/O. However the bytes are split into reads, the same frames come out, and
// every byte outside a frame is reported.
import { HEADER_NAME } from "../../codec/boundaries.ts";
import { HloError } from "../../base/errors.ts";
import { type Framing, MLLP } from "./framing.ts";

const START = 0x0b;
const END = 0x1c;
const CR = 0x0d;
const LF = 0x0a;
const SPACE = 0x20;
const S = 0x53;
const HEADER = new RegExp(String.raw`^${HEADER_NAME}[^\w\s]$`);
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

/** Where either byte next stands. `words` views the same bytes. */
function nextMarker(bytes: Uint8Array, words: DataView, from: number, end: number, start: number): number {
  const { length } = bytes;
  const skipsText = end < SPACE && start < SPACE;
  for (let at = from; at < length; at++) {
    while (skipsText && at + 4 < length && !hasControl(words.getInt32(at, true))) at += 4;
    if (bytes[at] === end || bytes[at] === start) return at;
  }
  return length;
}

/** Whether the marker stands here, or `undefined` if the bytes end before that is known. */
function standsAt(bytes: Uint8Array, at: number, marker: Uint8Array): boolean | undefined {
  for (const byte of marker) {
    if (at === bytes.length) return undefined;
    if (bytes[at++] !== byte) return false;
  }
  return true;
}

/** Where the next frame begins, or may begin. Without start bytes, that is at the first byte that is not padding. */
function nextStart(bytes: Uint8Array, at: number, start: Uint8Array): number {
  if (start.length === 0) {
    while (bytes[at] === CR || bytes[at] === LF || bytes[at] === 0) at++;
    return at;
  }
  while ((at = bytes.indexOf(start[0], at)) >= 0 && standsAt(bytes, at, start) === false) at++;
  return at < 0 ? bytes.length : at;
}

/** Finds frames in a stream of bytes. It keeps views of the chunks, so they must not be reused. */
export class FrameDecoder {
  readonly #limit: number;
  readonly #framing: Framing;
  #state: "outside" | "inside" | "spent" = "outside";
  #buffer: Uint8Array = NOTHING;
  #length = 0;
  #scanned = 0;
  /** How many of the end bytes came last, once it has stopped reading. */
  #endBytesSeen = 0;
  /** How many frames have ended since it stopped reading, the one at which it stopped included. */
  skippedFrames = 0;

  constructor(limitBytes: number = DEFAULT_FRAME_BYTES, framing: Framing = MLLP) {
    this.#framing = framing;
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
    const { start, end } = this.#framing;
    const words = new DataView(data.buffer, data.byteOffset, data.length);
    const pieces: DecodedBytes[] = [];
    let from = 0;
    let at = this.#scanned;
    while (at < data.length) {
      if (this.#state === "outside") {
        const stop = nextStart(data, at, start);
        if (stop > at) pieces.push({ kind: "outside", bytes: data.subarray(at, stop) });
        from = at = stop;
        if (at === data.length || !standsAt(data, at, start)) break;
        this.#state = "inside";
        from = at += start.length;
        continue;
      }
      at = nextMarker(data, words, at, end[0], start[0] ?? end[0]);
      if (at - from > this.#limit || at === data.length) break;
      // What a marker means depends on the bytes behind it, which may not be here yet.
      const ends = standsAt(data, at, end);
      const starts = ends === false && start.length > 0 && standsAt(data, at, start);
      if (ends === undefined || starts === undefined) break;
      if (ends) {
        pieces.push({ kind: "frame", bytes: data.subarray(from, at) });
        this.#state = "outside";
        from = at += end.length;
        continue;
      }
      const header = at + start.length;
      if (starts && header + HEADER_BYTES > data.length && !data.includes(end[0], header)) break;
      if (starts && startsHeader(data, header) && data[header + HEADER_BYTES - 1] !== end[0]) {
        pieces.push({ kind: "abandoned", bytes: data.subarray(from, at) });
        from = at = header;
      } else at++;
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

  /** As `push`, for a caller that wants only the content of whole frames. */
  framesIn(chunk: Uint8Array): Uint8Array[] {
    return this.push(chunk).flatMap(({ kind, bytes }) => kind === "frame" ? [bytes] : []);
  }

  /** Ends the stream, and gives the unfinished frame if there is one. */
  end(): DecodedBytes[] {
    const bytes = this.#buffer.subarray(0, this.#length);
    const kind = this.inFrame ? "unfinished" : "outside";
    const pieces: DecodedBytes[] = this.inFrame || bytes.length > 0 ? [{ kind, bytes }] : [];
    this.#state = "spent";
    this.#buffer = NOTHING;
    this.#length = 0;
    return pieces;
  }

  #skip(bytes: Uint8Array): void {
    const { end } = this.#framing;
    for (let at = 0; at < bytes.length; at++) {
      if (bytes[at] !== end[this.#endBytesSeen]) {
        this.#endBytesSeen = 0;
        if ((at = bytes.indexOf(end[0], at)) < 0) return;
      }
      if (++this.#endBytesSeen < end.length) continue;
      this.#endBytesSeen = 0;
      this.skippedFrames++;
    }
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
export function assertFramable(content: Uint8Array, limitBytes: number, framing: Framing = MLLP): void {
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
  assertFitsFraming(content, framing);
}

/** Refuses content that holds the bytes of a peer's own framing. */
export function assertFitsFraming(content: Uint8Array, framing: Framing): void {
  if (framing.end === MLLP.end) return;
  const [{ bytes }] = new FrameDecoder(Infinity, framing).push(frame(content, framing));
  // End bytes that begin with a line end may take the last segment's own.
  if (content.subarray(bytes.length).every((byte) => byte === CR || byte === LF)) return;
  throw new HloError(`it holds bytes of the framing ${framing.name} at offset ${bytes.length}`, {
    hint: "Remove them, or write them as a hex escape.",
  });
}

/** The content between the start and end bytes. */
export function frame(content: Uint8Array, { start, end }: Framing = MLLP): Uint8Array {
  // Small buffers come from a pool.
  const bytes = Buffer.allocUnsafe(start.length + content.length + end.length);
  bytes.set(start);
  bytes.set(content, start.length);
  bytes.set(end, start.length + content.length);
  return bytes;
}
