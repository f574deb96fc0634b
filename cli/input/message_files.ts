// Reads message files for a command: prints warnings, errors and progress, and goes on after an input that fails.
import { counted } from "../../core/base/counted.ts";
import type { HloError } from "../../core/base/errors.ts";
import { outputInfo } from "../../core/base/file_info.ts";
import type { Scope } from "../../core/codec/condition.ts";
import { FileList } from "../../core/files/file_list.ts";
import { readRunsWith } from "../../core/files/file_reader.ts";
import * as files from "../../core/files/message_files.ts";
import type { Input, InputHost, InputOptions } from "../../core/files/message_files.ts";
import type * as Each from "../../core/standard/each.ts";
import type * as Traffic from "../../trace/sources/traffic_messages.ts";
import { EXIT, flush, gatherOutput, report, say, showStatus, toTerminal } from "../output/output.ts";

export { checkedFiles, nameOf } from "../../core/files/file_names.ts";
export { type Input, type InputOptions, placeOf } from "../../core/files/message_files.ts";

const END_KEYS = Deno.build.os === "windows" ? "Ctrl-Z and Enter" : "Ctrl-D";
const QUIET_MS = 1000;
const EVERY_MS = 200;
let dueMs = performance.now() + QUIET_MS;
let shown = false;

/** Shows how far a long read has come, on one line of the terminal that the next output replaces. */
const progress = {
  files: 0,
  messages: 0,
  show(): void {
    if (performance.now() < dueMs) return;
    dueMs = performance.now() + EVERY_MS;
    // Reading a regular file never yields to the event loop, which would otherwise flush the results.
    flush();
    if (!Deno.stderr.isTerminal() || Deno.env.get("TERM") === "dumb") return;
    // In a pipeline, another command may be writing to this terminal.
    if (!toTerminal() && !outputInfo()?.isFile()) return;
    showStatus(`read ${counted(this.messages, "message")} in ${counted(this.files, "file")}`);
    if (!shown) addEventListener("unload", () => showStatus(""));
    shown = true;
  },
};

/** Reports a message that could not be read or written; the command goes on, and ends with status 2. */
export function reportBroken(error: HloError): void {
  report("error", error.message, error.hint);
  Deno.exitCode = EXIT.usage;
}

/** The command line's part in reading files. `as string` keeps the rarer readers out of every start. */
export const HOST: InputHost = {
  async *readRuns(source, options, captures) {
    if (source.traffic) {
      const { readTraffic }: typeof Traffic = await import("../../trace/sources/traffic_messages.ts" as string);
      yield* readTraffic(source, options, captures);
    } else yield* readRunsWith(source, options, () => import("../../core/files/careful_reader.ts" as string));
  },
  onWarning: (text, hint) => report("warning", text, hint),
  onBroken: reportBroken,
  onTerminal: () => say(`hlo is reading from the terminal. Paste messages, then press ${END_KEYS}.`),
  progress,
};

/** Does the work on each file, also of a folder or a pattern. A file that fails is reported, and the rest go on. */
async function forEachFile(words: string[], work: (file: string, rest: FileList) => Promise<void>): Promise<void> {
  const list = new FileList(words, HOST);
  for (const file of list) {
    try {
      await work(file, list);
    } catch (error) {
      if (!files.failsOneFile(error)) throw error;
      reportBroken(error);
    }
  }
}

/** Does the work on each message. A file or a message that fails is reported with its place, and the rest go on. */
export function forEachInput(words: string[], options: InputOptions, work: (input: Input) => unknown): Promise<void> {
  return forEachFile(words, async (file, rest) => {
    for await (const run of files.runsOf(file, options, HOST, rest)) {
      using _ = gatherOutput();
      for (const input of run) {
        try {
          // Waiting for work that is already done would slow every message.
          const pending = work(input);
          if (pending instanceof Promise) await pending;
        } catch (error) {
          reportBroken(files.errorAt(files.placeOf(input), error));
        }
      }
    }
  });
}

/** The same for work that tallies, where a failure ends the message's file. `onFileEnd` is told either way. */
export function tallyInputs(
  words: string[],
  options: InputOptions,
  work: (input: Input) => unknown,
  onFileEnd?: (file: string) => void,
): Promise<void> {
  return forEachFile(words, async (file, rest) => {
    try {
      for await (const run of files.runsOf(file, options, HOST, rest)) for (const input of run) await work(input);
    } finally {
      onFileEnd?.(file);
    }
  });
}

/** For `--each`: the scope of each such segment of a message. `as string` keeps the dictionary out of other starts. */
export async function eachOf({ each }: { each?: string }): Promise<((input: Input) => Promise<Scope[]>) | undefined> {
  if (each === undefined) return;
  const { everySegment, scopesOf }: typeof Each = await import("../../core/standard/each.ts" as string);
  const name = everySegment(each);
  return async ({ message }) => (await scopesOf(message, name)).map(({ scope }) => scope);
}
