// Turns the names that a user gave into files: checks them, expands patterns, and lists what is below a folder.
import { HloError, reasonOf } from "../base/errors.ts";
import { exists, infoOf, isSameFile, outputInfo } from "../base/file_info.ts";
import { walkFolder } from "../base/folder_walk.ts";
import { EmptyInput } from "./stray_files.ts";

/** A file's name in a report. */
export function nameOf(file: string): string {
  return file === "-" ? "standard input" : file;
}

/** What an input's name leads to. `-` is standard input, even beside a file of that name. */
export function inputInfoOf(file: string): Deno.FileInfo | undefined {
  return file === "-" ? undefined : infoOf(file);
}

/** Whether an input can be read twice. `/dev/stdin` may lead to a file too, but shares its place in that. */
export function isOnDisk(file: string): boolean {
  return !file.startsWith("/dev/") && inputInfoOf(file)?.isFile === true;
}

const EMPTY_PIPE_HINT = "Nothing came down the pipe, as when hlo filter matches no message. To read a file, name it.";

/** The error for a file that cannot be read. */
export function unreadable(file: string, cause: unknown): HloError {
  const reason = cause instanceof Deno.errors.NotFound ? "there is no such file" : reasonOf(cause);
  const hint = file === "-" && cause instanceof EmptyInput ? EMPTY_PIPE_HINT : (cause as HloError).hint;
  return new HloError(`cannot read ${nameOf(file)}: ${reason}`, { cause, hint });
}

/** The paths that a word names. Windows leaves a pattern such as `*.hl7` to the program. */
export function expanded(word: string): string[] {
  if (!/[*?[]/.test(word) || exists(word)) return [word];
  const matches = process.getBuiltinModule("node:fs").globSync(word).sort();
  if (matches.length === 0) throw new HloError(`cannot read ${word}: there is no such file, and none matches it`);
  return matches;
}

/** Checks each word, so that a mistyped name is found before any work is done. No words means standard input. */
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

function* filesInFolder(folder: string, onWarning: (text: string) => void): Iterable<string> {
  const output = outputInfo();
  // Where ids are rounded, the size tells the output from a file that was made in the same instant.
  const isOutput = (info: Deno.FileInfo): boolean =>
    !!output && isSameFile(info, output) && (Number.isSafeInteger(info.ino) || info.size === outputInfo()?.size);
  let empty = true;
  // What cannot be listed or looked at is kept: reading it fails too, and says why.
  for (const path of walkFolder(folder, { followLinks: true, listUnreadable: true })) {
    const info = infoOf(path);
    if (info && !info.isFile && !info.isDirectory) onWarning(`skipped ${path}, which is not a regular file`);
    // A command that read its own output would never end.
    else if (!info || !isOutput(info)) {
      empty = false;
      yield path;
    }
  }
  if (empty) onWarning(`there are no files in the folder ${folder}`);
}

/** The files that the words name: those that match a pattern, and all below a folder, in order of name. */
export function* filesOf(words: string[], onWarning: (text: string) => void): Iterable<string> {
  for (const path of checkedFiles(words).flatMap(expanded)) {
    yield* inputInfoOf(path)?.isDirectory ? filesInFolder(path, onWarning) : [path];
  }
}
