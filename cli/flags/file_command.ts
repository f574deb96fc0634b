// What the commands that read files of messages share: their flags, and going on after a bad file or message.
import type { Command } from "@commander-js/extra-typings";
import { FILE_FLAGS } from "./declaration.ts";
import { command, type CommonOptions, optionOf, withOptions } from "./options.ts";

export { attempt, forEachFile, forEachInput } from "../input/each_input.ts";

type FileCommand = Command<[], CommonOptions & { charset?: string; batch?: true; repairs?: true }>;

/** Starts a command that reads messages from files. */
export function fileCommand(name: string, examples: string[]): FileCommand {
  return withOptions(command(name, examples), FILE_FLAGS.map(optionOf)) as FileCommand;
}
