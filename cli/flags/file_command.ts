// What the commands that read files of messages share: their flags, and going on after a bad file or message.
import type { Command } from "@commander-js/extra-typings";
import { command, type CommonOptions } from "./options.ts";

export { attempt, forEachFile, forEachInput } from "../input/each_input.ts";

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
