// Reads a whole input that has a limit. It goes piece by piece, since a pipe has no size to ask for.
import { concatBytes } from "../codec/charsets/charset.ts";

/** All the bytes or, if there are more than `most`, a few more than that. The rest is not read. */
export async function gather(chunks: AsyncIterable<Uint8Array>, most: number): Promise<Uint8Array> {
  const pieces: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    // A source may use its buffer again.
    pieces.push(new Uint8Array(chunk));
    if ((size += chunk.length) > most) break;
  }
  return concatBytes(pieces);
}
