// Writes results to standard output and everything else to standard error, and defines the exit statuses.
// Writes block, so a slow reader slows us down and memory stays flat.
import type { styleText } from "node:util";
import { reasonOf } from "../../core/base/errors.ts";
import { visible, visibleJson } from "../../core/base/visible.ts";
import type * as OutputFile from "./output_file.ts";

/** The exit statuses of every command. */
export const EXIT = { ok: 0, negative: 1, usage: 2, noAnswer: 3 } as const;

type Stream = typeof Deno.stdout;
type Style = Parameters<typeof styleText>[0];

/** What takes the results in place of standard output. */
export interface Redirection {
  name: string;
  write(bytes: Uint8Array): void;
  /** Is called once, when the exit status is known. */
  finish(): void;
}

const FLUSH_SIZE = 1 << 16;
const encoder = new TextEncoder();
/** What has been printed and not yet written: bytes, and then text. */
let pending = "";
let pendingBytes: Uint8Array | undefined;
let pendingSize = 0;
let terminal: boolean | undefined;
let redirection: Redirection | undefined;
let pipeClosed = false;
let statusShown = false;
let gathering = false;
let exiting = false;
let onPipeClosed = exit;

/** Ends the process, with the status that has been set. */
export function exit(): void {
  exiting = true;
  Deno.exit();
}

/** Whether it is `hlo` that ends the process, and not a user's handler. */
export function isExiting(): boolean {
  return exiting;
}

/** Whether a person is reading standard output. */
export function toTerminal(): boolean {
  return terminal ??= Deno.stdout.isTerminal();
}

/** Sends all further results elsewhere, in the form that a pipe would get. */
export function redirectOutput(to: Redirection): void {
  redirection = to;
  terminal = false;
}

/** Acts on `--output`, before a command runs. `as string` keeps the writing of files out of other starts. */
export async function startOutput(options: { output?: unknown; csv?: unknown }): Promise<void> {
  if (typeof options.output !== "string") return;
  const { printToFile }: typeof OutputFile = await import("./output_file.ts" as string);
  await printToFile(options.output, options);
}

/** Writes the last results, after a command has set its exit status. */
export function finishOutput(): void {
  flush();
  try {
    redirection?.finish();
  } catch (error) {
    failToWrite(error);
  }
}

function failToWrite(error: unknown): never {
  report("error", `cannot write to ${redirection?.name ?? "standard output"}: ${reasonOf(error)}`);
  exiting = true;
  Deno.exit(EXIT.usage);
}

/** Replaces the quiet exit that follows a closed pipe, for a command that has work to finish. */
export function whenPipeCloses(action: () => void): void {
  onPipeClosed = action;
}

function writeAll(stream: Stream, bytes: Uint8Array): void {
  for (let at = 0; at < bytes.length;) {
    try {
      at += stream.writeSync(bytes.subarray(at));
    } catch (error) {
      // A parent such as Node may hand us a non-blocking pipe.
      if (!(error instanceof Deno.errors.WouldBlock)) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

function writeResult(bytes: Uint8Array): void {
  if (pipeClosed) return;
  if (statusShown && toTerminal()) writeStatus("");
  try {
    if (redirection) redirection.write(bytes);
    else writeAll(Deno.stdout, bytes);
  } catch (error) {
    pipeClosed = true;
    if (error instanceof Deno.errors.BrokenPipe || error instanceof Deno.errors.ConnectionReset) return onPipeClosed();
    failToWrite(error);
  }
}

/** Writes what `print` has gathered. It happens by itself at the end of each turn of the event loop. */
export function flush(): void {
  const text = pending, size = pendingSize;
  pending = "";
  pendingSize = 0;
  if (size > 0) writeResult(pendingBytes!.subarray(0, size));
  if (text) writeResult(encoder.encode(text));
}

/** Holds what is printed until the end of a `using` block. That needs no timer, and timers are slow to load. */
export function gatherOutput(): Disposable {
  gathering = true;
  return {
    [Symbol.dispose]() {
      gathering = false;
      flush();
    },
  };
}

/** Prints a line of results. Pass a message's text through `visible` first. */
export function print(line = ""): void {
  if (!pending && !gathering) setImmediate(flush);
  pending += line + "\n";
  if (pending.length >= FLUSH_SIZE) flush();
}

/** Prints one JSON object on one line. */
export function printJson(value: unknown): void {
  print(visibleJson(value));
}

/** Prints a result: `facts` under --json, and otherwise `text`, made visible. */
export function printResult(json: boolean | undefined, facts: object, text: string): void {
  print(json ? visibleJson(facts) : visible(text));
}

/** Writes bytes to standard output as they are. */
export function printBytes(bytes: Uint8Array): void {
  if (pending || pendingSize + bytes.length > FLUSH_SIZE) flush();
  if (!gathering || bytes.length > FLUSH_SIZE) return flush(), writeResult(bytes);
  (pendingBytes ??= new Uint8Array(FLUSH_SIZE)).set(bytes, pendingSize);
  pendingSize += bytes.length;
}

/** Wipes any status line first. */
function writeStatus(text: string): void {
  try {
    writeAll(Deno.stderr, encoder.encode(statusShown ? `\r\x1b[K${text}` : text));
  } catch {
    // There is nowhere left to say so.
  }
  statusShown = false;
}

/** Writes to standard error as it is: for prompts and progress bars. */
export function writeError(text: string): void {
  flush();
  writeStatus(text);
}

/** Shows a passing line on standard error, which is a terminal. The next output, or "", wipes it. */
export function showStatus(text: string): void {
  writeError(text);
  statusShown = text !== "";
}

/** Says a line on standard error. */
export function say(line: string): void {
  writeError(visible(line) + "\n");
}

/** Says what went wrong and, on a second line, what to try. */
export function report(level: "error" | "warning", text: string, hint?: string): void {
  writeError(`${paint(level === "error" ? "red" : "yellow", `${level}:`, Deno.stderr)} ${visible(text)}\n`);
  if (hint) say(`  ${hint}`);
}

/** Colours text for a terminal, and leaves it plain for a pipe or under `NO_COLOR`. */
export function paint(style: Style, text: string, stream: Stream = Deno.stdout): string {
  if (Deno.noColor || !(stream === Deno.stdout ? toTerminal() : stream.isTerminal())) return text;
  return process.getBuiltinModule("node:util").styleText(style, text, { validateStream: false });
}

/** Gives a function that prints each warning only the first time. */
export function warningOnce(): (text: string, hint?: string) => void {
  const said = new Set<string>();
  return (text, hint) => void (said.has(text) || (said.add(text), report("warning", text, hint)));
}
