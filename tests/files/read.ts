// Reads a file that a test holds in memory, and gathers all that the reader says about it.
import { readMessages, type ReadOptions } from "../../mod.ts";
import { utf8 } from "../codec/samples.ts";

export async function read(input: string | Uint8Array | Uint8Array[], options: ReadOptions = {}) {
  const broken: string[] = [];
  const repairs: string[] = [];
  const doubts: string[] = [];
  const chunks = Array.isArray(input) ? input : [typeof input === "string" ? utf8(input) : input];
  const found = await Array.fromAsync(readMessages(chunks, {
    onBroken: (error) => broken.push(error.message),
    onRepair: ({ code, line, doubtful }) => (doubtful ? doubts : repairs).push(`${code} ${line}`),
    ...options,
  }));
  const guesses = found.flatMap(({ guess }) => guess?.code ?? []);
  return { found, texts: found.map(({ message }) => `${message}`), broken, repairs, doubts, guesses };
}

/** The bytes in chunks of these sizes, taken in turn. */
export function cut(bytes: Uint8Array, sizes: number[]) {
  const chunks: Uint8Array[] = [];
  for (let at = 0; at < bytes.length;) chunks.push(bytes.subarray(at, at += sizes[chunks.length % sizes.length]));
  return chunks;
}
