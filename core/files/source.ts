// Looks at the first bytes of a file, to unpack gzip and to tell a recording or a capture from a file of messages.
// deno-lint-ignore-file no-control-regex
import { HEADER_NAME } from "../codec/boundaries.ts";
import { concatBytes } from "../codec/charsets/charset.ts";
import { HloError, ParseError } from "../base/errors.ts";
import { latin1Of } from "./latin1.ts";

/** A file's bytes. A chunk need only stay valid until the next is asked for. */
export type Source = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** A file whose first bytes have been seen. Disposing of it closes the source. */
export interface Unpacked extends AsyncDisposable {
  /** All its bytes, unpacked if it was gzip. */
  slices: AsyncIterable<Uint8Array>;
  /** Set if it holds the traffic of connections, which no reader of messages may take for text. */
  traffic?: "recording" | "capture";
  /** Set if it is a ZIP archive: the `whole` file, or what was in `gzip`. */
  zip?: "whole" | "gzip";
}

const GZIP = /^\x1f\x8b/;
// pcap in either byte order, with microseconds, nanoseconds or Kuznetzov's headers; and pcapng.
const CAPTURE = /^(?:\xa1\xb2(?:\xc3\xd4|<M|\xcd4)|(?:\xd4\xc3|M<|4\xcd)\xb2\xa1|\n\r\r\n[^]{4}(?:\x1a\+<M|M<\+\x1a))/;
const RECORDING = /^(?:\xef\xbb\xbf)?\s*\{\s*"format"\s*:\s*"hlo-recording"/;
const HEADER = new RegExp(String.raw`${HEADER_NAME}\W`);
const TAR = /^[^]{257}ustar[\0 ]/;
const ZIP = /^PK(?:\x03\x04|\x05\x06)/;
const UNPACK_HINT = "Unpack it, or save it as plain text or CSV.";
const PEEKED_BYTES = 264;
const MAX_GZIP_LAYERS = 3;
/** The most bytes in one slice. */
export const SLICE_BYTES: number = 1 << 18;

/** A chunk of a source in slices, so that the lines of a large one are not all held at once. */
export function* slicesOf(chunk: Uint8Array): Iterable<Uint8Array> {
  // A file's bytes are iterable too, as numbers, and would pass for an empty file.
  if (!(chunk instanceof Uint8Array)) {
    throw new ParseError("cannot read the source: give a stream or a list of Uint8Array, such as [bytes]");
  }
  for (let at = 0; at < chunk.length; at += SLICE_BYTES) yield chunk.subarray(at, at + SLICE_BYTES);
}

async function* sliced(source: Source): AsyncGenerator<Uint8Array> {
  for await (const chunk of source) for (const slice of slicesOf(chunk)) yield slice;
}

async function* gunzipped(packed: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  // Unlike DecompressionStream, zlib reads on after the first member, as in a log that was appended to.
  const { createGunzip } = process.getBuiltinModule("node:zlib");
  const { pipeline } = process.getBuiltinModule("node:stream");
  async function* copies(): AsyncIterable<Uint8Array> {
    for await (const slice of packed) yield new Uint8Array(slice);
  }
  try {
    yield* sliced(pipeline(copies, createGunzip({ chunkSize: 1 << 18 }), () => {}));
  } catch (cause) {
    if (cause instanceof HloError || !String((cause as { code?: string }).code).startsWith("Z_")) throw cause;
    throw new ParseError("its gzip data is damaged or cut off", { cause });
  }
}

/** Reads just enough of a file to know what it is, and refuses an archive of several. */
export async function openSource(source: Source): Promise<Unpacked> {
  const file = await openFile(source);
  if (!file.zip) return file;
  await file[Symbol.asyncDispose]();
  throw new ParseError("it is a ZIP archive or an Office document", { hint: UNPACK_HINT });
}

/** The same for a caller that can read a ZIP archive. */
export async function openFile(source: Source, layers = 0): Promise<Unpacked> {
  const rest = sliced(source);
  let first: Uint8Array = new Uint8Array();
  let start = "";
  // A short message or recording on a pipe must not wait for more.
  while (start.length < PEEKED_BYTES && ![HEADER, CAPTURE, RECORDING].some((kind) => kind.test(start))) {
    const held = new Uint8Array(first);
    const next = await rest.next();
    first = next.done ? held : held.length > 0 ? concatBytes([held, next.value]) : next.value;
    start = latin1Of(first.subarray(0, PEEKED_BYTES));
    if (next.done) break;
  }
  async function* slices(): AsyncGenerator<Uint8Array> {
    try {
      yield first;
      yield* rest;
    } finally {
      await close();
    }
  }
  const close = async (): Promise<void> => void await rest.return(undefined);
  if (GZIP.test(start) && layers < MAX_GZIP_LAYERS) return await openFile(gunzipped(slices()), layers + 1);
  const refusal = GZIP.test(start)
    ? `it is packed with gzip more than ${MAX_GZIP_LAYERS} times over`
    : TAR.test(start) && "it is a tar archive";
  if (refusal) {
    await close();
    throw new ParseError(refusal, { hint: UNPACK_HINT });
  }
  const traffic = CAPTURE.test(start) ? "capture" : RECORDING.test(start) ? "recording" : undefined;
  const zip = ZIP.test(start) ? layers === 0 ? "whole" : "gzip" : undefined;
  return { slices: slices(), traffic, zip, [Symbol.asyncDispose]: close };
}
