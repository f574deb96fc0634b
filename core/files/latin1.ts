// Views bytes as text. Node's Buffer is the quickest way, but it takes longer to load than a small file takes to read.

const SMALL_BYTES = 8192;

/** The bytes, or a stretch of them, as text with one character of the same code for each. */
export function latin1Of(bytes: Uint8Array, start = 0, end = bytes.length): string {
  if (bytes.length <= SMALL_BYTES) return Reflect.apply(String.fromCharCode, undefined, bytes.subarray(start, end));
  return Buffer.from(bytes.buffer, bytes.byteOffset + start, end - start).toString("latin1");
}

/** Whether this is a long text, and all ASCII. A short one is as quickly searched by the caller. */
export function isLongAscii(text: string): boolean {
  return text.length > SMALL_BYTES && Buffer.byteLength(text) === text.length;
}
