// Reads the files of a spec as text, within a limit, and words the errors that name a line of one.
import { gather } from "../files/gather.ts";
import { HloError, ParseError, reasonOf } from "../base/errors.ts";
import { walkFolder } from "../base/folder_walk.ts";
import { lineAt, type OnGuess, type TextFile, textFileOf } from "../files/text_file.ts";

/** The most bytes in all the files of a spec. */
export const MAX_SPEC_BYTES = 32 * 1024 * 1024;
/** The most files and folders that are looked at below a spec's folder. */
const MAX_SPEC_ENTRIES = 10_000;

/** One file of a spec. */
export type Source = TextFile;

/** An error at an offset in a file's text. */
export function errorAt({ path, text }: Source, offset: number, what: string, hint?: string): HloError {
  return new HloError(`cannot load the spec: ${path}:${lineAt(text, offset)}: ${what}`, { hint });
}

async function readSource(path: string, room: number, onGuess?: OnGuess): Promise<Source & { size: number }> {
  const bytes = await gather((await Deno.open(path)).readable, room);
  const size = bytes.length;
  if (bytes[0] === 0x50 && bytes[1] === 0x4b && bytes[2] === 3) {
    throw new HloError(`cannot load the spec: ${path} is a zip file`, { hint: "Unzip it, and name the folder." });
  }
  const source = { ...textFileOf(path, bytes.subarray(0, room), size <= room ? onGuess : undefined), size };
  if (size <= room) return source;
  throw errorAt(source, Infinity, `the spec passes its limit of ${MAX_SPEC_BYTES / 1024 / 1024} MiB here`);
}

function xmlFilesUnder(folder: string): string[] {
  let entries = 0;
  const skip = (name: string): boolean => {
    if (++entries > MAX_SPEC_ENTRIES) throw new Error(`it holds more than ${MAX_SPEC_ENTRIES} files`);
    // A zip file made on a Mac leaves a `._` twin of each file.
    return name.startsWith(".");
  };
  return [...walkFolder(folder, { skip })].filter((path) => /\.xml$/i.test(path)).sort();
}

/** The file at a path, or the XML files below a folder. */
export async function readSources(path: string, onGuess?: OnGuess): Promise<{ sources: Source[]; isFolder: boolean }> {
  try {
    const isFolder = (await Deno.stat(path)).isDirectory;
    const sources: Source[] = [];
    let room = MAX_SPEC_BYTES;
    for (const file of isFolder ? xmlFilesUnder(path) : [path]) {
      const source = await readSource(file, room, onGuess);
      room -= source.size;
      sources.push(source);
    }
    return { sources, isFolder };
  } catch (cause) {
    if (cause instanceof HloError && !(cause instanceof ParseError)) throw cause;
    throw new HloError(`cannot load the spec: ${path}: ${reasonOf(cause)}`, { cause });
  }
}
