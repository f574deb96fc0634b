// Views bytes as text. Node's Buffer is the quickest way, but it takes longer to load than a small file takes to read.

const SMALL_BYTES = 8192;
const HIGH_BITS = 0x80808080;

/** The bytes as text, with one character of the same code for each. */
export function latin1Of(bytes: Uint8Array): string {
  if (bytes.length <= SMALL_BYTES) return Reflect.apply(String.fromCharCode, undefined, bytes);
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1");
}

/** Finds the bytes beyond ASCII, several times as quickly as a pattern would. */
export class HighBytes {
  readonly #bytes: Uint8Array;
  /** The whole of their buffer. Left out if there are known to be none. */
  readonly #words: Int32Array | undefined;

  /** `text` is `latin1Of` the bytes. */
  constructor(bytes: Uint8Array, text: string) {
    this.#bytes = bytes;
    const isAscii = text.length > SMALL_BYTES && Buffer.byteLength(text) === text.length;
    this.#words = isAscii ? undefined : new Int32Array(bytes.buffer, 0, Math.floor(bytes.buffer.byteLength / 4));
  }

  /** The offset of the first one in a stretch, or else its end. */
  first(start: number, end: number): number {
    const words = this.#words, bytes = this.#bytes, { byteOffset } = bytes;
    if (!words) return end;
    let at = start;
    for (; at < end && (byteOffset + at) & 3; at++) if (bytes[at] >= 0x80) return at;
    for (let n = (byteOffset + at) >>> 2; at + 16 <= end; at += 16, n += 4) {
      if ((words[n] | words[n + 1] | words[n + 2] | words[n + 3]) & HIGH_BITS) break;
    }
    while (at < end && bytes[at] < 0x80) at++;
    return at;
  }
}
