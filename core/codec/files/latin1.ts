// Views bytes as text. Node's Buffer is the quickest way, but it takes longer to load than a small file takes to read.

const SMALL_BYTES = 8192;

/** The bytes as text, with one character of the same code for each. */
export function latin1Of(bytes: Uint8Array): string {
  if (bytes.length <= SMALL_BYTES) return Reflect.apply(String.fromCharCode, undefined, bytes);
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1");
}

/** Whether these are many bytes, and all ASCII. A few are as quickly searched by the caller. */
export function isLongAscii(bytes: Uint8Array): boolean {
  return bytes.length > SMALL_BYTES && process.getBuiltinModule("node:buffer").isAscii(bytes);
}
