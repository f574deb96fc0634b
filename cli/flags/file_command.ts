// What the commands that read files of messages share: their flags, and going on after a bad file or message.
import type { Command } from "@commander-js/extra-typings";
import { CharsetError, HloError } from "../../core/codec/errors.ts";
import { exists } from "../input/exists.ts";
import {
  checkedFiles,
  type Input,
  type InputOptions,
  placeOf,
  readInputs,
  reportBroken,
} from "../input/message_files.ts";
import { command, type CommonOptions } from "./options.ts";

/** Starts a command that reads messages from files. */
export function fileCommand(
  name: string,
  examples: string[],
): Command<[], CommonOptions & { charset?: string; batch?: true; repairs?: true }> {
  return command(name, examples)
    .option("--charset <name>", "read the input in this character set, whatever MSH-18 says")
    .option("--batch", "treat each batch, from BHS to BTS, as one message")
    .option("--repairs", "report every repair made while reading the input, with its file and line");
}

/** Does the work on each file. A file that fails is reported, and the rest go on. */
export async function forEachFile(files: string[], work: (file: string) => Promise<void>): Promise<void> {
  for (const file of checkedFiles(files)) {
    try {
      await work(file);
    } catch (error) {
      if (!(error instanceof HloError) || error instanceof CharsetError) throw error;
      reportBroken(error);
    }
  }
}

/** Does the work on each message. A file or a message that fails is reported with its place, and the rest go on. */
export function forEachInput(
  files: string[],
  options: InputOptions,
  work: (input: Input) => void,
): Promise<void> {
  return forEachFile(files, async (file) => {
    for await (const input of readInputs([file], options)) attempt(placeOf, input, work);
  });
}

/** Does the work on one item, and reports its failure with the item's place. */
export function attempt<T>(place: (item: T) => string, item: T, work: (item: T) => void): void {
  try {
    work(item);
  } catch (error) {
    if (!(error instanceof HloError)) throw error;
    reportBroken(new HloError(`${place(item)}: ${error.message}`, { hint: error.hint }));
  }
}

/** Separates the leading arguments that are expressions, such as `PID-8=F`, from the files that follow. */
export function splitArguments(words: string[]): { expressions: string[]; files: string[] } {
  const isExpression = (word: string, at: number): boolean =>
    at === 0 || (/^[A-Za-z]\w\w(?:[-.[][^=~/]*)?[=~]/.test(word) && !exists(word));
  return { expressions: words.filter(isExpression), files: words.filter((word, at) => !isExpression(word, at)) };
}
