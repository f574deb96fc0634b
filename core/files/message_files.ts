// Reads messages from files and standard input, and names the file and line in each warning and error.
import { CharsetError, HloError, ParseError } from "../base/errors.ts";
import { shellWord } from "../base/shell_word.ts";
import type { FileMessage, ReadOptions, RunOptions } from "./reader.ts";
import { openFile, openSource, type Unpacked } from "./source.ts";
import { FileList } from "./file_list.ts";
import { inputInfoOf, isOnDisk, nameOf, unreadable } from "./file_names.ts";
import { BAD_RANGE, FileReport } from "./file_report.ts";
import { StrayFiles } from "./stray_files.ts";
import type * as Zip from "./zip.ts";

export { placeOf } from "./file_report.ts";

/** Captures that are read as one stream. */
export interface CaptureSet {
  /** The name of the one that is open, and the paths of the rest. */
  first: string;
  others: string[];
  /** Is told which file the next messages end in. */
  onFile(name: string): void;
}

/** What the program that reads the files supplies, be it a command, a listener or a page. */
export interface InputHost {
  /** `readRuns` of reader.ts, or a function that also reads recordings and captures. */
  readRuns(source: Unpacked, options: ReadOptions, captures?: CaptureSet): AsyncIterable<Iterable<FileMessage>>;
  onWarning: (text: string, hint?: string) => void;
  /** Is told of a message or a file that cannot be read, after which reading goes on. */
  onBroken: (error: HloError) => void;
  /** Is told before a read that waits for someone to type. */
  onTerminal?: () => void;
  /** Its counts are raised during the read, and `show` is called after each run of messages. */
  progress?: { files: number; messages: number; show(): void };
}

/** How to read the inputs. */
export interface InputOptions extends Pick<RunOptions, "charset" | "batch" | "raw" | "onEnvelope" | "valuesOnly"> {
  /** Reports harmless repairs too. */
  repairs?: boolean;
  /** Picks messages of each file by their number in it: `3`, `3-7` or `3-`. */
  nth?: string;
  /** Replaces the host's `onBroken`. */
  onBroken?: (error: HloError) => void;
  /** Set by a caller that sends what it reads. */
  transmitting?: boolean;
}

/** A message and where it came from. */
export interface Input extends FileMessage {
  /** The file as it was named or found in a folder, or "standard input". */
  file: string;
}

const CHUNK_BYTES = 1 << 18;
const MIN_CHUNK_BYTES = 1 << 10;

/** Puts a place before an error's text. Any error but an `HloError` is thrown on, since it would fail every message. */
export function errorAt(place: string, error: unknown): HloError {
  if (!(error instanceof HloError)) throw error;
  return new HloError(`${place}: ${error.message}`, { hint: error.hint });
}

/** A file's bytes. Each chunk is valid only until the next is asked for. */
export async function* chunksOf(file: string, host?: Pick<InputHost, "onTerminal">): AsyncIterable<Uint8Array> {
  const stdin = file === "-" || file === "/dev/stdin";
  if (stdin && Deno.stdin.isTerminal()) host?.onTerminal?.();
  const buffer = new Uint8Array(CHUNK_BYTES);
  try {
    using opened = stdin ? undefined : await Deno.open(file);
    for (let size; (size = await (opened ?? Deno.stdin).read(buffer)) !== null;) yield buffer.subarray(0, size);
  } catch (error) {
    throw unreadable(file, error);
  }
}

/** The same for a regular file, without a turn of the event loop for each read: several times as fast on small files. */
function* chunksOfSync(file: string, fileSize: number): Iterable<Uint8Array> {
  const buffer = new Uint8Array(Math.min(Math.max(fileSize, MIN_CHUNK_BYTES), CHUNK_BYTES));
  try {
    using opened = Deno.openSync(file);
    for (let size; (size = opened.readSync(buffer)) !== null;) yield buffer.subarray(0, size);
  } catch (error) {
    throw unreadable(file, error);
  }
}

/** Refuses to send a folder, an archive, a recording or a capture, which may hold more than the user means to send. */
export function notForSending(file: string, what: string): HloError {
  return new HloError(`cannot send ${nameOf(file)}: it is a ${what}`, {
    hint: `Choose the messages, and pipe them in: hlo filter MSH-9.1!=ACK ${shellWord(file)} | hlo send --to HOST:PORT`,
  });
}

/** Refuses those of them that only their first bytes show. */
export function checkSendable(file: string, { traffic, zip }: Unpacked): void {
  if (traffic || zip) throw notForSending(file, traffic ?? "ZIP archive");
}

/** A file that cannot be read is left to fail in its turn. */
async function isCapture(file: string): Promise<boolean> {
  await using source = await openSource(chunksOfSync(file, 0)).catch(() => undefined);
  return source?.traffic === "capture";
}

/** The messages of a file that is open. Reading stops after the last that was picked. */
async function* runsIn(
  source: Unpacked,
  file: string,
  { options, host, others }: { options: InputOptions; host: InputHost; others?: string[] },
): AsyncIterable<Iterable<Input>> {
  const report = new FileReport(file, options, host, source.traffic !== undefined);
  const captures = others?.length ? { first: file, others, onFile: (name: string) => report.file = name } : undefined;
  if (host.progress) host.progress.files++;
  for await (const run of host.readRuns(source, report.reading, captures)) {
    yield report.inputs(run);
    if (report.isDone) break;
    if (!options.transmitting) host.progress?.show();
  }
  report.end();
}

/** The messages of the files in a ZIP archive, which are named as if it were a folder. */
async function* runsInZip(
  source: Unpacked,
  path: string,
  { options, host }: { options: InputOptions; host: InputHost },
): AsyncIterable<Iterable<Input>> {
  // `as string` keeps the library out of every start.
  const { EXPANDS_TOO_FAR, membersOf }: typeof Zip = await import("./zip.ts" as string);
  const { onBroken = host.onBroken } = options;
  const strays = new StrayFiles();
  let count = 0;

  for await (const { name, open } of membersOf(source, source.zip === "whole" && isOnDisk(path) ? path : undefined)) {
    const file = `${nameOf(path)}/${name}`;
    count++;
    try {
      await using member = await open();
      yield* runsIn(member, file, { options, host });
    } catch (error) {
      if (!failsOneFile(error) || error.code === EXPANDS_TOO_FAR) throw error;
      if (!strays.passOver(file, error)) onBroken(error instanceof ParseError ? unreadable(file, error) : error);
    }
  }
  if (count === 0) host.onWarning(`there are no files in the archive ${nameOf(path)}`);
  strays.report(count, { onWarning: host.onWarning, onBroken });
}

/**
 * The messages of one file, in runs that can each be gone through without waiting. A capture takes the other captures
 * out of the `rest` of the files, and gives their messages too.
 */
export async function* runsOf(
  path: string,
  options: InputOptions,
  host: InputHost,
  rest?: FileList,
): AsyncIterable<Iterable<Input>> {
  // A caller that sends must not block its timers and sockets, and shows its own progress.
  const info = options.transmitting ? undefined : inputInfoOf(path);
  try {
    await using source = await openFile(info?.isFile ? chunksOfSync(path, info.size) : chunksOf(path, host));
    if (options.transmitting) checkSendable(path, source);
    if (source.zip) return yield* runsInZip(source, path, { options, host });
    const others = source.traffic === "capture" ? await rest?.take(isCapture) : undefined;
    yield* runsIn(source, nameOf(path), { options, host, others });
  } catch (error) {
    if (rest?.passOver(path, error)) return;
    // The reader's errors do not name the file.
    throw error instanceof ParseError ? unreadable(path, error) : error;
  }
}

/** The messages of the files in order, or of standard input if none is named. */
export async function* readInputs(words: string[], options: InputOptions, host: InputHost): AsyncIterable<Input> {
  const files = new FileList(words, { ...host, onBroken: options.onBroken ?? host.onBroken });
  for (const file of files) {
    try {
      for await (const run of runsOf(file, options, host, files)) for (const input of run) yield input;
    } catch (error) {
      // One stray file must not hide the rest of a folder.
      if (files.isNamed(file) || !failsOneFile(error)) throw error;
      (options.onBroken ?? host.onBroken)(error);
    }
  }
}

/** Whether an error leaves the next file worth trying. An unknown character set or a bad range would fail each. */
export function failsOneFile(error: unknown): error is HloError {
  return error instanceof HloError && !(error instanceof CharsetError) && error.code !== BAD_RANGE;
}
