// Views bytes as text. Node's Buffer is the quickest way, but it takes longer to load than a small file takes to read.

const SMALL_BYTES = 8192;

/** The bytes as text, with one character of the same code for each. */
export function latin1Of(bytes: Uint8Array): string {
  if (bytes.length <= SMALL_BYTES) return Reflect.apply(String.fromCharCode, undefined, bytes);
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1");
}

/** The reverse of `latin1Of`. */
export function bytesOfLatin1(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

/** Whether this is a long text, and all ASCII. A short one is as quickly searched by the caller. */
export function isLongAscii(text: string): boolean {
  return text.length > SMALL_BYTES && Buffer.byteLength(text) === text.length;
}
