// HMAC-SHA-256 of short texts. An id takes twelve of them, and node:crypto spends five times as long on setting up each.

/** A text's digest, which is valid only until the next is asked for. */
export type Digest = (text: string) => Uint8Array;

/** The digest function of a key. */
export async function keyedDigest(key: string): Promise<Digest> {
  const { hmac } = await import("npm:@noble/hashes@2.4.0/hmac.js");
  const { sha256 } = await import("npm:@noble/hashes@2.4.0/sha2.js");
  const encoder = new TextEncoder();
  const keyed = hmac.create(sha256, encoder.encode(key));
  const working = keyed.clone();
  const [input, digest] = [new Uint8Array(1024), new Uint8Array(sha256.outputLen)];
  return (text) => {
    const { read, written } = encoder.encodeInto(text, input);
    keyed._cloneInto(working).update(read < text.length ? encoder.encode(text) : input.subarray(0, written))
      .digestInto(digest);
    return digest;
  };
}
