// Does a command's work on each file or message, and goes on after one that fails.
import { HloError } from "../../core/base/errors.ts";
import { gatherOutput } from "../output/output.ts";
import {
  failsOneFile,
  filesOf,
  type Input,
  type InputOptions,
  placeOf,
  reportBroken,
  runsOf,
} from "../../core/files/message_files.ts";

/** Does the work on each file, also of a folder or a pattern. A file that fails is reported, and the rest go on. */
export async function forEachFile(words: string[], work: (file: string) => Promise<void>): Promise<void> {
  for (const file of filesOf(words)) {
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
        const pending = attempt(placeOf, input, work);
        if (pending) await pending;
      }
    }
  });
}

function reportAt(place: string, error: unknown): undefined {
  if (!(error instanceof HloError)) throw error;
  reportBroken(new HloError(`${place}: ${error.message}`, { hint: error.hint }));
}

/** Does the work on one item, and reports its failure with the item's place. Gives a promise only if the work does. */
export function attempt<T>(place: (item: T) => string, item: T, work: (item: T) => unknown): Promise<void> | undefined {
  try {
    const result = work(item);
    return result instanceof Promise ? result.catch((error) => reportAt(place(item), error)) : undefined;
  } catch (error) {
    return reportAt(place(item), error);
  }
}
