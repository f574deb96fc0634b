// The flags that the commands that read files of messages share.
import type { Command } from "@commander-js/extra-typings";
import { FILE_FLAGS } from "./declaration.ts";
import { command, type CommonOptions, optionOf, withOptions } from "./options.ts";

type FileCommand = Command<[], CommonOptions & { charset?: string; batch?: true; repairs?: true }>;

/** Starts a command that reads messages from files. */
export function fileCommand(name: string, examples: string[]): FileCommand {
  return withOptions(command(name, examples), FILE_FLAGS.map(optionOf)) as FileCommand;
}
