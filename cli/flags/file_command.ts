// What the commands that read files of messages share: the flags for reading, and those that name a spec.
import type { Command, Option } from "@commander-js/extra-typings";
import { MESSAGE_ID_FLAG, specFlag } from "../input/spec.ts";
import { FILE_FLAGS } from "./declaration.ts";
import { command, type CommonOptions, optionOf, READING_GROUP, withOptions } from "./options.ts";

export { type SpecFlags, specOf } from "../input/spec.ts";

type FileCommand = Command<[], CommonOptions & { charset?: string; batch?: true; nth?: string; repairs?: true }>;

/** Starts a command that reads messages from files. */
export function fileCommand(name: string, examples: string[]): FileCommand {
  return withOptions(command(name, examples), FILE_FLAGS.map(optionOf), READING_GROUP) as FileCommand;
}

/** `--spec`, with what it does in this command. */
export function specOption(purpose?: string): Option<"--spec <path>"> {
  return optionOf(specFlag(purpose));
}

/** `--message-id`. */
export function messageIdOption(): Option<"--message-id <id>"> {
  return optionOf(MESSAGE_ID_FLAG);
}
