// Builds the `hlo` command from the list of commands, and runs it. Help and usage errors are in help/.
import { Command, type CommanderError } from "@commander-js/extra-typings";
import manifest from "../package.json" with { type: "json" };
import { type CommandEntry, COMMANDS } from "./command_list.ts";
import { FILE_FLAGS, OUTPUT_FLAG } from "./flags/declaration.ts";
import { type AnyCommand, command, optionOf, READING_GROUP, withHelp, withOptions } from "./flags/options.ts";
import type * as Usage from "./help/usage.ts";
import { print, startOutput } from "./output/output.ts";

/** The commands that print messages or values, besides those that are declared as data. They take `--output`. */
const PRINTING = ["check", "convert", "diff", "fixture", "messages", "redact", "stats", "survey", "validate"];

const GETTING_STARTED = [
  'hlo fixture "ADT^A01" --output admit.hl7',
  "hlo show admit.hl7",
  "hlo get PID-5.1 admit.hl7",
  "# Receive messages, and from another terminal send one.",
  "hlo listen --port 2575",
  "hlo send admit.hl7 --to 127.0.0.1:2575",
  "# Start an interface: a route, and a test of it.",
  "hlo init --yaml",
];

/** Thrown where Commander would exit: for help, the version or a usage error. */
export class NotRun extends Error {
  constructor(readonly command: AnyCommand, override readonly cause: CommanderError) {
    super(cause.message);
  }
}

/** Leaves the help and the usage errors of a command, and of its subcommands, to whoever catches `NotRun`. */
function silence(command: AnyCommand): void {
  command.configureHelp({ formatHelp: () => "" })
    .configureOutput({ writeOut() {}, writeErr() {} })
    .exitOverride((error) => {
      throw new NotRun(command, error);
    });
  command.commands.forEach(silence);
}

function withOutputFlag(command: AnyCommand): AnyCommand {
  return withOptions(command, [optionOf(OUTPUT_FLAG)]).hook("preAction", (self) => startOutput(self.opts()));
}

async function loadCommand({ name, load }: CommandEntry): Promise<AnyCommand> {
  const loaded = await load();
  if ("define" in loaded) return PRINTING.includes(name) ? withOutputFlag(loaded.define()) : loaded.define();
  const { examples, description, usage, arguments: words, flags, run } = loaded.declaration;
  const reading = withOptions(command(name, examples), FILE_FLAGS.map(optionOf), READING_GROUP);
  const built = withOptions(reading, flags.map(optionOf)).description(description);
  if (usage) built.usage(usage);
  for (const [word, meaning] of words) built.argument(word, meaning);
  return withOutputFlag(built.action(() => run(built.args, built.opts() as never, built.parent!.args.slice(1))));
}

/** The command line. Commands that `wanted` leaves out are only named, and not loaded. */
export async function program(wanted: (name: string) => boolean = () => true): Promise<AnyCommand> {
  const root = withHelp(new Command("hlo"), GETTING_STARTED)
    .description("Read, edit, send, receive, route and test HL7 v2 messages.")
    .version(manifest.version, "-V, --version", "print the version")
    .helpCommand("help [command]", "Show all about a command or a topic")
    .enablePositionalOptions();
  for (const entry of COMMANDS) {
    const { name, group, summary } = entry;
    const child = wanted(name) ? await loadCommand(entry) : new Command(name);
    root.addCommand(child.helpGroup(group).summary(summary).description(child.description() || `${summary}.`));
  }
  silence(root);
  return root;
}

/** Runs the command that the arguments name. A usage error is reported here, and any other is thrown. */
export async function runProgram(args: string[]): Promise<void> {
  const named = args.slice(0, args[0] === "help" ? 2 : 1);
  try {
    await (await program((name) => named.includes(name))).parseAsync(args, { from: "user" });
  } catch (error) {
    if (!(error instanceof NotRun)) throw error;
    if (error.cause.code === "commander.version") return print(error.message);
    // `as string` keeps the help out of the start of a call that is right.
    const { answerUsage }: typeof Usage = await import("./help/usage.ts" as string);
    Deno.exitCode = answerUsage(error.command, error.cause, args);
  }
}
