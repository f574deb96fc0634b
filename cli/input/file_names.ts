// Turns the words of a command line into files: it checks them, expands patterns, and lists what is below a folder.
import { HloError, reasonOf } from "../../core/base/errors.ts";
import { report } from "../output/output.ts";
import { exists } from "../../core/base/file_info.ts";

/** A file's name in a report. */
export function nameOf(file: string): string {
  return file === "-" ? "standard input" : file;
}

/** The error for a file that cannot be read. */
export function unreadable(file: string, cause: unknown): HloError {
  const reason = cause instanceof Deno.errors.NotFound ? "there is no such file" : reasonOf(cause);
  return new HloError(`cannot read ${nameOf(file)}: ${reason}`, { cause, hint: (cause as HloError).hint });
}

/** What a path leads to. Deno asks for every permission before it looks at /dev/fd, which may still be read. */
export function infoOf(path: string): Deno.FileInfo | undefined {
  try {
    return path === "-" ? undefined : Deno.statSync(path);
  } catch {
    return undefined;
  }
}

/** What a word names. Windows leaves a pattern such as `*.hl7` to the program. */
export function expanded(word: string): string[] {
  if (!/[*?[]/.test(word) || exists(word)) return [word];
  const matches = process.getBuiltinModule("node:fs").globSync(word).sort();
  if (matches.length === 0) throw new HloError(`cannot read ${word}: there is no such file, and none matches it`);
  return matches;
}

/** The words that name the input, each checked, so that a mistyped name is found before any work is done. */
export function checkedFiles(words: string[]): string[] {
  for (const file of words.filter((word) => word !== "-").flatMap(expanded)) {
    try {
      // Opening a named pipe only to close it would end its writer.
      if (Deno.statSync(file).isFile) Deno.openSync(file).close();
    } catch (error) {
      if (!(error instanceof Deno.errors.NotCapable)) throw unreadable(file, error);
    }
  }
  return words.length > 0 ? words : ["-"];
}

function isSame(a: { dev: number; ino: number | null }, b: { dev: number; ino: number | null }): boolean {
  return Boolean(a.ino) && a.ino === b.ino && a.dev === b.dev;
}

/** `above` holds the folders that lead here, since a link may lead back to one. */
function* filesBelow(folder: string, above: Deno.FileInfo[], output: Deno.FileInfo): Iterable<string> {
  let names: string[];
  try {
    names = Array.from(Deno.readDirSync(folder), ({ name }) => name).sort();
  } catch {
    // Reading it fails too, and says why.
    return yield folder;
  }
  for (const name of names) {
    const path = /[/\\]$/.test(folder) ? folder + name : `${folder}/${name}`;
    const info = infoOf(path);
    if (info?.isDirectory) {
      if (!above.some((other) => isSame(other, info))) yield* filesBelow(path, [...above, info], output);
    } else if (info && !info.isFile) report("warning", `skipped ${path}, which is not a regular file`);
    // A command that read its own output would never end.
    else if (!info || !isSame(info, output)) yield path;
  }
}

/** The files that the words name: those that match a pattern, and all below a folder, in order of name. */
export function* filesOf(words: string[]): Iterable<string> {
  for (const path of checkedFiles(words).flatMap(expanded)) {
    const info = infoOf(path);
    if (!info?.isDirectory) {
      yield path;
      continue;
    }
    const output = process.getBuiltinModule("node:fs").fstatSync(1) as unknown as Deno.FileInfo;
    let empty = true;
    for (const file of filesBelow(path, [info], output)) {
      empty = false;
      yield file;
    }
    if (empty) report("warning", `there are no files in the folder ${path}`);
  }
}
