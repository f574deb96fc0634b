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
  /** Left out if there are known to be none. */
  readonly #view: DataView | undefined;

  /** `text` is `latin1Of` the bytes. */
  constructor(bytes: Uint8Array, text: string) {
    const isAscii = text.length > SMALL_BYTES && Buffer.byteLength(text) === text.length;
    this.#view = isAscii ? undefined : new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** The offset of the first one in a stretch, or else its end. */
  first(start: number, end: number): number {
    const view = this.#view;
    if (!view) return end;
    let at = start;
    for (; at + 16 <= end; at += 16) {
      const bits = view.getInt32(at, true) | view.getInt32(at + 4, true) | view.getInt32(at + 8, true) |
        view.getInt32(at + 12, true);
      if (bits & HIGH_BITS) break;
    }
    while (at < end && view.getInt8(at) >= 0) at++;
    return at;
  }
}
