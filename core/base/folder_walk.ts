// Lists the files below a folder, at any depth, in order of name.
import { infoOf, pathIn, realPathOf } from "./file_info.ts";

/** Which files to list. */
export interface WalkOptions {
  /** Is asked about each file and folder. A skipped folder is not entered. */
  skip?: (name: string) => boolean;
  /** Enters a link to a folder, unless it leads back up. The default is to list the link as a file. */
  followLinks?: boolean;
  /** Lists a folder that cannot be read as if it were a file. The default is to throw. */
  listUnreadable?: boolean;
}

/** The name of a `DraftFile`, which may be the output of the very command that reads the folder. */
const DRAFT = /^\.hlo-[\da-f-]{36}\.tmp$/;

function* walk(folder: string, options: WalkOptions, parents: string[]): Generator<string> {
  const real = realPathOf(folder) ?? folder;
  if (parents.includes(real)) return;
  let entries: Deno.DirEntry[];
  try {
    entries = [...Deno.readDirSync(folder)].sort((a, b) => a.name < b.name ? -1 : 1);
  } catch (error) {
    if (!options.listUnreadable) throw error;
    return yield folder;
  }
  for (const { name, isDirectory, isFile } of entries) {
    if (DRAFT.test(name) || options.skip?.(name)) continue;
    const path = pathIn(folder, name);
    const enter = isDirectory || (options.followLinks && !isFile && infoOf(path)?.isDirectory);
    yield* enter ? walk(path, options, [...parents, real]) : [path];
  }
}

/** The path of everything below a folder that is not itself a folder. Each path starts with `folder`. */
export function walkFolder(folder: string, options: WalkOptions = {}): Generator<string> {
  return walk(folder, options, []);
}
