// Reads a ZIP archive as a folder is read: each file in it, in order of name. Nothing is written to disk, and a name in
// it is only ever shown.
import { gather } from "./gather.ts";
import yauzl from "npm:yauzl@3.4.0";
import { HloError, ParseError } from "../base/errors.ts";
import { visible } from "../base/visible.ts";
import { likeliestText } from "../codec/charsets/decode.ts";
import { openSource, type Unpacked } from "./source.ts";
import { NO_HL7 } from "./stray_files.ts";

/** A file in an archive. */
export interface ZipMember {
  name: string;
  open(): Promise<Unpacked>;
}

/** The part of the library's entry that is read here. */
interface Entry {
  fileName: Uint8Array;
  uncompressedSize: number;
  crc32: number;
  externalFileAttributes: number;
  isEncrypted(): boolean;
}

interface Archive {
  fileSize: number;
  eachEntry(): AsyncIterable<Entry>;
  openReadStreamPromise(entry: Entry): Promise<AsyncIterable<Uint8Array>>;
  close(): void;
}

/** The code of the error that ends a whole archive. */
export const EXPANDS_TOO_FAR = "expands-too-far";

const MIB = 1024 * 1024;
/** Any archive may expand to this, and a larger one by the factor. */
const ALWAYS_ALLOWED_BYTES = 64 * MIB;
const MAX_FACTOR = 200;
/** An archive's index is at its end, so one on a pipe is held in memory. */
const MAX_PIPED_BYTES = 256 * MIB;
const OPTIONS = { lazyEntries: true, autoClose: false, decodeStrings: false };
const OFFICE_PARTS = ["[Content_Types].xml", "mimetype"];
const FILE_TYPE = 0o170000;
const SYMBOLIC_LINK = 0o120000;

/** The library's errors may quote a name, and those of the system have a code. */
function damaged(cause: unknown): unknown {
  return cause instanceof HloError ? cause : new ParseError("its ZIP data is damaged or cut off", { cause });
}

async function gathered(slices: AsyncIterable<Uint8Array>): Promise<Buffer> {
  const bytes = await gather(slices, MAX_PIPED_BYTES);
  if (bytes.length <= MAX_PIPED_BYTES) return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  throw new ParseError("it is a ZIP archive of more than 256 MiB, on a pipe or in gzip", {
    hint: "Save it as a file.",
  });
}

async function* checkedBytes(archive: Archive, entry: Entry): AsyncIterable<Uint8Array> {
  const { crc32 } = process.getBuiltinModule("node:zlib");
  if (entry.isEncrypted()) throw new ParseError("it is encrypted", { hint: "Unpack the archive with its password." });
  let sum = 0;
  let held: Uint8Array | undefined;
  try {
    // The last piece waits for the checksum, so that nothing of a small damaged file is read.
    for await (const piece of await archive.openReadStreamPromise(entry)) {
      if (held) yield held;
      sum = crc32(held = piece, sum);
    }
  } catch (cause) {
    throw damaged(cause);
  }
  if (sum !== entry.crc32) throw damaged(undefined);
  if (held) yield held;
}

async function filesIn(archive: Archive): Promise<{ name: string; entry: Entry }[]> {
  const files = [];
  for await (const entry of archive.eachEntry()) {
    const name = likeliestText(entry.fileName).replaceAll("\\", "/");
    const isLink = (entry.externalFileAttributes >>> 16 & FILE_TYPE) === SYMBOLIC_LINK;
    if (!name.endsWith("/") && !isLink) files.push({ name, entry, order: name.replaceAll("/", "\0") });
  }
  return files.sort((a, b) => a.order < b.order ? -1 : +(a.order > b.order));
}

/** The files of an archive. It is read at `path`, if that is given, and otherwise from the source. */
export async function* membersOf(source: Unpacked, path: string | undefined): AsyncIterable<ZipMember> {
  const fail = (cause: unknown): never => {
    throw damaged(cause);
  };
  const opening = path
    ? yauzl.openPromise(path, OPTIONS)
    : yauzl.fromBufferPromise(await gathered(source.slices), OPTIONS);
  const archive: Archive = await opening.catch(fail);
  using _ = { [Symbol.dispose]: () => archive.close() };
  const files = await filesIn(archive).catch(fail);
  if (files.some(({ name }) => OFFICE_PARTS.includes(name))) {
    throw new ParseError("it is an Office document", { code: NO_HL7, hint: "Save it as plain text or CSV." });
  }
  const limit = Math.max(ALWAYS_ALLOWED_BYTES, MAX_FACTOR * archive.fileSize);
  const tooFar = (): ParseError =>
    new ParseError(`it expands to more than ${MAX_FACTOR} times its size`, {
      code: EXPANDS_TOO_FAR,
      hint: "If you trust it, unpack it, and name the folder.",
    });
  // The library holds each file to the size that it claims.
  if (files.reduce((sum, { entry }) => sum + entry.uncompressedSize, 0) > limit) throw tooFar();
  let size = 0;
  // A file in it may be gzip, which claims no size.
  async function* counted(slices: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
    for await (const slice of slices) {
      if ((size += slice.length) > limit) throw tooFar();
      yield slice;
    }
  }
  for (const { name, entry } of files) {
    yield {
      name: visible(name),
      async open() {
        const member = await openSource(checkedBytes(archive, entry));
        return { ...member, slices: counted(member.slices) };
      },
    };
  }
}
