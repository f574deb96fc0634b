// Reads messages from files and standard input, and reports repairs and errors with their file and line.
import { UTF_8 } from "../codec/charsets/charset.ts";
import { CharsetError, HloError, ParseError } from "../base/errors.ts";
import { readRunsWith } from "./file_reader.ts";
import type { FileMessage, ReadOptions } from "./reader.ts";
import { isHarmless, type Repair } from "./repair_kinds.ts";
import { openSource } from "./source.ts";
import { EXIT, report, say } from "../../cli/output/output.ts";
import { filesOf, infoOf, nameOf, unreadable } from "./file_names.ts";
import { progress } from "../../cli/input/progress.ts";
import type * as Traffic from "../../trace/sources/traffic_messages.ts";

export { checkedFiles, filesOf, nameOf } from "./file_names.ts";

/** How to read the inputs. */
export interface InputOptions {
  charset?: string;
  /** Gives each batch whole. */
  batch?: boolean;
  /** Changes no byte of a message. */
  raw?: boolean;
  /** Reports harmless repairs too. */
  repairs?: boolean;
  /** Is given each header and trailer of a batch or file that is not inside a message. */
  onEnvelope?: (segment: Uint8Array) => void;
  /** Replaces the default, which reports a broken message and sets exit status 2. */
  onBroken?: (error: HloError) => void;
  /** Set by a command that sends what it reads. */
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

/** A message's place in a report. */
export function placeOf({ file, index, line }: Input): string {
  return `${file}, message ${index} at line ${line}`;
}

/** Reports a message that could not be read or written; the command goes on, and ends with status 2. */
export function reportBroken(error: HloError): void {
  report("error", error.message, error.hint);
  Deno.exitCode = EXIT.usage;
}

/** A file's bytes. Each chunk is valid only until the next is asked for. */
export async function* chunksOf(file: string): AsyncIterable<Uint8Array> {
  const stdin = file === "-" || file === "/dev/stdin";
  if (stdin && Deno.stdin.isTerminal()) say("hlo is reading from the terminal. Paste messages, then press Ctrl-D.");
  const buffer = new Uint8Array(CHUNK_BYTES);
  try {
    using opened = stdin ? undefined : await Deno.open(file);
    for (let size; (size = await (opened ?? Deno.stdin).read(buffer)) !== null;) yield buffer.subarray(0, size);
  } catch (error) {
    throw unreadable(file, error);
  }
}

/** The same for a regular file, without a turn of the event loop for each read: several times as fast on small files. */
function* chunksWithoutPause(file: string, fileSize: number): Iterable<Uint8Array> {
  const buffer = new Uint8Array(Math.min(Math.max(fileSize, MIN_CHUNK_BYTES), CHUNK_BYTES));
  try {
    using opened = Deno.openSync(file);
    for (let size; (size = opened.readSync(buffer)) !== null;) yield buffer.subarray(0, size);
  } catch (error) {
    throw unreadable(file, error);
  }
}

/** Warns of what is odd in one file, without saying the same thing again and again. */
class Warnings {
  readonly #file: string;
  readonly #everyRepair: boolean;
  readonly #said = new Set<string>();
  #repairCount = 0;

  constructor(file: string, everyRepair = false) {
    this.#file = file;
    this.#everyRepair = everyRepair;
  }

  ofRepair = (repair: Repair): void => {
    if (this.#everyRepair || (!isHarmless(repair) && ++this.#repairCount <= MAX_REPAIR_WARNINGS)) {
      report("warning", `${this.#file}, line ${repair.line}: ${repair.text}`);
    }
  };

  ofMessage(input: Input): void {
    for (const { code, text } of input.message.warnings) {
      if (this.#said.has(text) || (code === "line-feeds" && !this.#everyRepair)) continue;
      this.#said.add(text);
      const guessed = code.startsWith("charset") && input.message.charset !== UTF_8.name;
      report(
        "warning",
        `${placeOf(input)}: ${text}`,
        guessed ? "If that is wrong, name the character set with --charset, as in --charset 8859/1." : undefined,
      );
    }
  }

  end(): void {
    if (this.#repairCount <= MAX_REPAIR_WARNINGS) return;
    const hint = "To list every repair, run: hlo convert --repairs FILE";
    report("warning", `${this.#file}: ${this.#repairCount - MAX_REPAIR_WARNINGS} more lines were repaired`, hint);
  }
}

/** The error for input that holds more than someone may mean to send. */
export function notForSending(file: string, what: string): HloError {
  return new HloError(`cannot send ${nameOf(file)}: it is a ${what}`, {
    hint: `Choose the messages, and pipe them in: hlo filter MSH-9.1!=ACK ${file} | hlo send --to HOST:PORT`,
  });
}

/** The messages of one file, in runs that can each be gone through without waiting. */
export async function* runsOf(path: string, options: InputOptions): AsyncIterable<Iterable<Input>> {
  const file = nameOf(path);
  const { onBroken = reportBroken, transmitting } = options;
  const warnings = new Warnings(file, options.repairs);
  const reading: ReadOptions = {
    ...options,
    onBroken: (error) => onBroken(new ParseError(`cannot read ${file}, ${error.message}`, { hint: error.hint })),
    onRepair: warnings.ofRepair,
  };
  function* inputs(run: Iterable<FileMessage>): Iterable<Input> {
    for (const { message, index, line, envelope, guess } of run) {
      const input = { message, file, index, line, envelope, guess };
      warnings.ofMessage(input);
      progress.messages++;
      yield input;
    }
  }
  // A command that transmits has timers and sockets to attend to, and shows its own progress.
  const info = transmitting ? undefined : infoOf(path);
  progress.files++;
  try {
    await using source = await openSource(info?.isFile ? chunksWithoutPause(path, info.size) : chunksOf(path));
    if (source.traffic && transmitting) throw notForSending(path, source.traffic);
    // `as string` keeps these readers out of every start, as in the list of commands.
    const runs = source.traffic
      ? (await import("../../trace/sources/traffic_messages.ts" as string) as typeof Traffic).readTraffic(
        source,
        reading,
      )
      : readRunsWith(source, reading, () => import("./careful_reader.ts" as string));
    for await (const run of runs) {
      yield inputs(run);
      if (!transmitting) progress.show();
    }
  } catch (error) {
    throw error instanceof ParseError && !error.message.startsWith("cannot read") ? unreadable(path, error) : error;
  }
  warnings.end();
}

/** The messages of the files in order, or of standard input if none is named. */
export async function* readInputs(words: string[], options: InputOptions = {}): AsyncIterable<Input> {
  for (const file of filesOf(words)) {
    try {
      for await (const run of runsOf(file, options)) for (const input of run) yield input;
    } catch (error) {
      // One stray file must not hide the rest of a folder.
      if (words.length === 0 || words.includes(file) || !failsOneFile(error)) throw error;
      (options.onBroken ?? reportBroken)(error);
    }
  }
}

/** Whether an error leaves the next file worth trying. An unknown character set would fail each. */
export function failsOneFile(error: unknown): error is HloError {
  return error instanceof HloError && !(error instanceof CharsetError);
}
