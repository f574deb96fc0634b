// Starts a command with the flags that every command takes, and parses and checks the values of flags.
import { Command, type CommandUnknownOpts, InvalidArgumentError, Option } from "@commander-js/extra-typings";
import { HloError } from "../../core/base/errors.ts";
import { COMMON_FLAGS, type Flag } from "./declaration.ts";

/** The flags that every command takes. */
export type CommonOptions = {
  db?: string;
  config?: string;
  json?: true;
};

/** A command, whatever its arguments and flags. */
export type AnyCommand = CommandUnknownOpts;

/** Headings of the help: for a command's own flags, for `FILE_FLAGS` and for `COMMON_FLAGS`. */
export const OWN_GROUP = "Options:";
export const READING_GROUP = "Reading files:";
export const COMMON_GROUP = "Common options:";

const EXAMPLES = new WeakMap<object, string[]>();

/** Gives a command `-h` and `--help`. `-h` shows the first examples and their flags, so put the commonest first. */
export function withHelp<C extends AnyCommand>(command: C, examples: string[]): C {
  EXAMPLES.set(command, examples);
  return command.helpOption("-h, --help", "-h shows the main points, and --help everything");
}

/** The lines of a command's examples, which are not wrapped. One that starts with `#` explains those below it. */
export function examplesOf(command: AnyCommand): string[] {
  return EXAMPLES.get(command) ?? [];
}

/** Starts a command that has the common flags, and help with these examples. */
export function command(name: string, examples: string[]): Command<[], CommonOptions> {
  const started = withHelp(new Command(name) as Command<[], CommonOptions>, examples);
  return withOptions(started, COMMON_FLAGS.map(optionOf), COMMON_GROUP).optionsGroup(OWN_GROUP);
}

/** Commander's form of a flag that is declared as data. */
export function optionOf<Usage extends string>(flag: Flag & { flags: Usage }): Option<Usage> {
  const option = new Option<Usage>(flag.flags, flag.description).conflicts(flag.conflicts ?? []);
  if (flag.repeated) option.argParser(repeated);
  return option;
}

/** Adds flags that several commands share, under a heading of the help. */
export function withOptions<C extends AnyCommand>(command: C, options: Pick<Option, "flags">[], group = OWN_GROUP): C {
  for (const option of options as Option[]) command.addOption(option.helpGroup(group));
  return command;
}

/** Refuses the first of these flags that was typed. `when` ends the sentence, as in "without --to". */
export function rejectInapplicableFlags(command: AnyCommand, flags: string[], when: string, hint?: string): void {
  const unused = command.options.find((option) =>
    flags.includes(option.long!) && command.getOptionValueSource(option.attributeName()) === "cli"
  );
  if (unused) throw new HloError(`${unused.long} does nothing ${when}`, { hint });
}

/** Reads a flag's value as a whole number within bounds. */
export function wholeNumber(least: number, most = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && +text >= least && +text <= most) return +text;
    const range = most === Number.MAX_SAFE_INTEGER ? `of ${least} or more` : `from ${least} to ${most}`;
    throw new InvalidArgumentError(`Give a whole number ${range}.`);
  };
}

/** Reads a flag's value as a number above zero, such as a rate. */
export function positiveNumber(text: string): number {
  if (/^\d*\.?\d+$/.test(text) && +text > 0) return +text;
  throw new InvalidArgumentError("Give a number above 0, such as 5 or 0.5.");
}

/** Gathers the values of a flag that may be repeated. */
export function repeated(value: string, earlier: string[] | undefined): string[] {
  return [...earlier ?? [], value];
}
