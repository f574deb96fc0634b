// Reads messages from files and standard input, and names the file and line in each warning and error.
import { UTF_8 } from "../codec/charsets/charset.ts";
import { CharsetError, HloError, ParseError } from "../base/errors.ts";
import type { FileMessage, ReadOptions } from "./reader.ts";
import { isHarmless } from "./repair_kinds.ts";
import { openSource, type Unpacked } from "./source.ts";
import { FileList } from "./file_list.ts";
import { filesOf, inputInfoOf, nameOf, unreadable } from "./file_names.ts";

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
export interface InputOptions extends Pick<ReadOptions, "charset" | "batch" | "raw" | "onEnvelope"> {
  /** Reports harmless repairs too. */
  repairs?: boolean;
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
const MAX_REPAIR_WARNINGS = 10;
const CHARSET_HINT = "If that is wrong, name the character set with --charset, as in --charset 8859/1.";

/** A message's place in a report. */
export function placeOf({ file, index, line }: Input): string {
  return `${file}, message ${index} at line ${line}`;
}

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

/** Refuses to send a folder, a recording or a capture, which may hold more than the user means to send. */
export function notForSending(file: string, what: string): HloError {
  return new HloError(`cannot send ${nameOf(file)}: it is a ${what}`, {
    hint: `Choose the messages, and pipe them in: hlo filter MSH-9.1!=ACK ${file} | hlo send --to HOST:PORT`,
  });
}

/** A file that cannot be read is left to fail in its turn. */
async function isCapture(file: string): Promise<boolean> {
  await using source = await openSource(chunksOfSync(file, 0)).catch(() => undefined);
  return source?.traffic === "capture";
}

/**
 * The messages of one file, in runs that can each be gone through without waiting. No warning is given twice. A capture
 * takes the other captures out of the `rest` of the files, and gives their messages too.
 */
export async function* runsOf(
  path: string,
  options: InputOptions,
  host: InputHost,
  rest?: FileList,
): AsyncIterable<Iterable<Input>> {
  let file = nameOf(path);
  const { onBroken = host.onBroken, repairs: everyRepair, transmitting } = options;
  const { onWarning, progress } = host;
  const warned = new Set<string>();
  let repairCount = 0;
  const reading: ReadOptions = {
    ...options,
    onBroken: (error) => onBroken(new HloError(`cannot read ${file}, ${error.message}`, { hint: error.hint })),
    onRepair(repair) {
      if (everyRepair || (!isHarmless(repair) && ++repairCount <= MAX_REPAIR_WARNINGS)) {
        onWarning(`${file}, line ${repair.line}: ${repair.text}`);
      }
    },
  };
  function* inputs(run: Iterable<FileMessage>): Iterable<Input> {
    for (const { message, index, line, envelope, guess } of run) {
      const input = { message, file, index, line, envelope, guess };
      for (const { code, text } of message.warnings) {
        if (warned.has(text) || (code === "line-feeds" && !everyRepair)) continue;
        warned.add(text);
        const guessed = code.startsWith("charset") && message.charset !== UTF_8.name;
        onWarning(`${placeOf(input)}: ${text}`, guessed ? CHARSET_HINT : undefined);
      }
      if (progress) progress.messages++;
      yield input;
    }
  }
  // A caller that sends must not block its timers and sockets, and shows its own progress.
  const info = transmitting ? undefined : inputInfoOf(path);
  if (progress) progress.files++;
  try {
    await using source = await openSource(info?.isFile ? chunksOfSync(path, info.size) : chunksOf(path, host));
    if (source.traffic && transmitting) throw notForSending(path, source.traffic);
    const others = source.traffic === "capture" ? await rest?.take(isCapture) : undefined;
    const captures = others?.length ? { first: file, others, onFile: (name: string) => file = name } : undefined;
    for await (const run of host.readRuns(source, reading, captures)) {
      yield inputs(run);
      if (!transmitting) progress?.show();
    }
  } catch (error) {
    // The reader's errors do not name the file.
    throw error instanceof ParseError ? unreadable(path, error) : error;
  }
  if (repairCount <= MAX_REPAIR_WARNINGS) return;
  const hint = "To list every repair, run: hlo convert --repairs FILE";
  onWarning(`${file}: ${repairCount - MAX_REPAIR_WARNINGS} more lines were repaired`, hint);
}

/** The messages of the files in order, or of standard input if none is named. */
export async function* readInputs(words: string[], options: InputOptions, host: InputHost): AsyncIterable<Input> {
  const files = new FileList(filesOf(words, host.onWarning));
  for (const file of files) {
    try {
      for await (const run of runsOf(file, options, host, files)) for (const input of run) yield input;
    } catch (error) {
      // One stray file must not hide the rest of a folder.
      if (words.length === 0 || words.includes(file) || !failsOneFile(error)) throw error;
      (options.onBroken ?? host.onBroken)(error);
    }
  }
}

/** Whether an error leaves the next file worth trying. An unknown character set would fail each. */
export function failsOneFile(error: unknown): error is HloError {
  return error instanceof HloError && !(error instanceof CharsetError);
}
