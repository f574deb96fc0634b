// Reads message files for a command: prints the warnings and errors, and goes on after a file or message that fails.
import type { HloError } from "../../core/base/errors.ts";
import type { Scope } from "../../core/codec/condition.ts";
import { filesOf } from "../../core/files/file_names.ts";
import { readRunsWith } from "../../core/files/file_reader.ts";
import * as files from "../../core/files/message_files.ts";
import {
  failsOneFile,
  type Input,
  type InputHost,
  type InputOptions,
  placeOf,
} from "../../core/files/message_files.ts";
import type * as Each from "../../core/standard/each.ts";
import type * as Traffic from "../../trace/sources/traffic_messages.ts";
import { EXIT, gatherOutput, report, say } from "../output/output.ts";
import { progress } from "./progress.ts";

export { checkedFiles, nameOf } from "../../core/files/file_names.ts";
export { type Input, type InputOptions, notForSending, placeOf } from "../../core/files/message_files.ts";

/** Reports a message that could not be read or written; the command goes on, and ends with status 2. */
export function reportBroken(error: HloError): void {
  report("error", error.message, error.hint);
  Deno.exitCode = EXIT.usage;
}

/** The command line's part in reading files. `as string` keeps the rarer readers out of every start. */
export const HOST: InputHost = {
  async *readRuns(source, options) {
    if (source.traffic) {
      const { readTraffic }: typeof Traffic = await import("../../trace/sources/traffic_messages.ts" as string);
      yield* readTraffic(source, options);
    } else yield* readRunsWith(source, options, () => import("../../core/files/careful_reader.ts" as string));
  },
  onWarning: (text, hint) => report("warning", text, hint),
  onBroken: reportBroken,
  onTerminal: () => say("hlo is reading from the terminal. Paste messages, then press Ctrl-D."),
  progress,
};

export const chunksOf = (file: string): AsyncIterable<Uint8Array> => files.chunksOf(file, HOST);
export const runsOf = (file: string, options: InputOptions): AsyncIterable<Iterable<Input>> =>
  files.runsOf(file, options, HOST);

/** Does the work on each file, also of a folder or a pattern. A file that fails is reported, and the rest go on. */
export async function forEachFile(words: string[], work: (file: string) => Promise<void>): Promise<void> {
  for (const file of filesOf(words, HOST.onWarning)) {
    try {
      await work(file);
    } catch (error) {
      if (!failsOneFile(error)) throw error;
      reportBroken(error);
    }
  }
}

/** Does the work on each message. A file or a message that fails is reported with its place, and the rest go on. */
export function forEachInput(words: string[], options: InputOptions, work: (input: Input) => unknown): Promise<void> {
  return forEachFile(words, async (file) => {
    for await (const run of runsOf(file, options)) {
      using _ = gatherOutput();
      for (const input of run) {
        try {
          // Waiting for work that is already done would slow every message.
          const pending = work(input);
          if (pending instanceof Promise) await pending;
        } catch (error) {
          reportBroken(files.errorAt(placeOf(input), error));
        }
      }
    }
  });
}

/** For `--each`, gives the scope of each such segment of a message. `as string` keeps the dictionary out of every start. */
export async function eachOf({ each }: { each?: string }): Promise<((input: Input) => Promise<Scope[]>) | undefined> {
  if (each === undefined) return;
  const { everySegment, scopesOf }: typeof Each = await import("../../core/standard/each.ts" as string);
  const name = everySegment(each);
  return async ({ message }) => (await scopesOf(message, name)).map(({ scope }) => scope);
}
