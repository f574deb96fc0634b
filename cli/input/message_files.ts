// Reads messages from files and standard input, and reports repairs and errors with their file and line.
import { UTF_8 } from "../../core/codec/charsets/charset.ts";
import { HloError, ParseError, reasonOf } from "../../core/codec/errors.ts";
import { type FileMessage, readMessages } from "../../core/codec/files/reader.ts";
import { EXIT, report, say } from "../output/output.ts";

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
}

/** A message and where it came from. */
export interface Input extends FileMessage {
  /** The file as it was named, or "standard input". */
  file: string;
}

const CHUNK_BYTES = 1 << 16;
const MAX_REPAIR_WARNINGS = 10;

/** A file's name in a report. */
export function nameOf(file: string): string {
  return file === "-" ? "standard input" : file;
}

/** A message's place in a report. */
export function placeOf({ file, index, line }: Input): string {
  return `${file}, message ${index} at line ${line}`;
}

/** Reports a message that could not be read or written; the command goes on, and ends with status 2. */
export function reportBroken(error: HloError): void {
  report("error", error.message, error.hint);
  Deno.exitCode = EXIT.usage;
}

function unreadable(file: string, cause: unknown): HloError {
  const reason = cause instanceof Deno.errors.NotFound ? "there is no such file" : reasonOf(cause);
  return new HloError(`cannot read ${nameOf(file)}: ${reason}`, { cause, hint: (cause as HloError).hint });
}

/** The files to read, each checked, so that a mistyped name is found before any work is done. */
export function checkedFiles(files: string[]): string[] {
  for (const file of files.filter((file) => file !== "-")) {
    try {
      const info = Deno.statSync(file);
      if (info.isDirectory) throw new HloError("it is a folder", { hint: `Name the files in it, as in ${file}/*.hl7` });
      // Opening a named pipe only to close it would end its writer.
      if (info.isFile) Deno.openSync(file).close();
    } catch (error) {
      // Deno asks for every permission before it looks at /dev/fd, which reading may then still be allowed.
      if (!(error instanceof Deno.errors.NotCapable)) throw unreadable(file, error);
    }
  }
  return files.length > 0 ? files : ["-"];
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

async function* readFile(path: string, options: InputOptions): AsyncIterable<Input> {
  const file = nameOf(path);
  const { onBroken = reportBroken } = options;
  const warned = new Set<string>();
  let repairWarnings = 0;
  const messages = readMessages(chunksOf(path), {
    ...options,
    onBroken: (error) => onBroken(new ParseError(`cannot read ${file}, ${error.message}`, { hint: error.hint })),
    onRepair({ text, line, doubtful }) {
      if (options.repairs || (doubtful && ++repairWarnings <= MAX_REPAIR_WARNINGS)) {
        report("warning", `${file}, line ${line}: ${text}`);
      }
    },
  });
  try {
    for await (const { message, index, line, envelope } of messages) {
      const input = { message, file, index, line, envelope };
      for (const { code, text } of message.warnings) {
        if (warned.has(text) || (code === "line-feeds" && !options.repairs)) continue;
        warned.add(text);
        const guessed = code.startsWith("charset") && message.charset !== UTF_8.name;
        report(
          "warning",
          `${placeOf(input)}: ${text}`,
          guessed ? "If that is wrong, name the character set with --charset, as in --charset 8859/1." : undefined,
        );
      }
      yield input;
    }
  } catch (error) {
    // What `onBroken` throws already names the file.
    throw error instanceof ParseError && !error.message.startsWith("cannot read") ? unreadable(path, error) : error;
  }
  if (repairWarnings > MAX_REPAIR_WARNINGS) {
    const hint = "To list every repair, run: hlo convert --repairs FILE";
    report("warning", `${file}: ${repairWarnings - MAX_REPAIR_WARNINGS} more lines were repaired`, hint);
  }
}

/** The messages of the files in order, or of standard input if none is named. */
export async function* readInputs(files: string[], options: InputOptions = {}): AsyncIterable<Input> {
  for (const file of checkedFiles(files)) yield* readFile(file, options);
}
