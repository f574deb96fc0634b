// Builds the `hlo` command from the list of commands, and gives all of them the same help layout and usage errors.
import { Command, CommanderError } from "@commander-js/extra-typings";
import manifest from "../package.json" with { type: "json" };
import { type CommandEntry, COMMANDS } from "./command_list.ts";
import { FILE_FLAGS, OUTPUT_FLAG } from "./flags/declaration.ts";
import { type AnyCommand, command, optionOf, withOptions } from "./flags/options.ts";
import { EXIT, print, report, startOutput, writeError } from "./output/output.ts";

const HELP_COLUMNS = 80;

/** The commands that print messages or values, besides those that are declared as data. They take `--output`. */
const PRINTING = ["check", "convert", "diff", "fixture", "messages", "redact", "stats", "survey", "validate"];

const GETTING_STARTED = `
Examples:
  # Receive messages, and acknowledge each one.
  hlo listen --port 2575
  # In another terminal, send a fictional admission to that listener.
  hlo fixture ADT^A01 | hlo send --to 127.0.0.1:2575
  # Read about one command.
  hlo send --help

Words that the help uses:
  store    the database in which hlo keeps the messages it sends and receives
  engine   a running hlo process that receives, sends and handles messages
  link     a remote system's address and settings, named in the configuration
  queue    stored messages that wait, in order, to be sent or handled
  handler  your own function, which hlo calls with each incoming message`;

function helpWidth(): number {
  return Math.min(process.stdout.columns || HELP_COLUMNS, HELP_COLUMNS);
}

/** Sends the help and usage errors of a command, and of its subcommands, through our own output. */
function configureOutput(command: AnyCommand, path: string): void {
  command.configureHelp({
    subcommandTerm: (child) => [child.name(), ...child.aliases()].join("|"),
    // By default Commander stops wrapping when a long flag leaves fewer than 40 columns for the descriptions.
    minWidthToWrap: 20,
  });
  command.exitOverride().configureOutput({
    getOutHelpWidth: helpWidth,
    getErrHelpWidth: helpWidth,
    writeOut: (text) => print(text.replace(/\n$/, "")),
    writeErr: writeError,
    outputError: (text) => {
      const [problem, suggestion] = text.replace(/^error: /, "").trim().split("\n");
      report("error", problem, suggestion ?? `To see the flags and examples, run: ${path} --help`);
    },
  });
  for (const child of command.commands) configureOutput(child, `${path} ${child.name()}`);
}

function withOutputFlag(command: AnyCommand): AnyCommand {
  return withOptions(command, [optionOf(OUTPUT_FLAG)]).hook("preAction", (self) => startOutput(self.opts()));
}

async function loadCommand({ name, load }: CommandEntry): Promise<AnyCommand> {
  const loaded = await load();
  if ("define" in loaded) return PRINTING.includes(name) ? withOutputFlag(loaded.define()) : loaded.define();
  const { examples, description, usage, arguments: words, flags, run } = loaded.declaration;
  const built = withOptions(command(name, examples), [...FILE_FLAGS, ...flags].map(optionOf)).description(description);
  if (usage) built.usage(usage);
  for (const [word, meaning] of words) built.argument(word, meaning);
  return withOutputFlag(built.action(() => run(built.args, built.opts() as never, built.parent!.args.slice(1))));
}

/** The command line. Commands that `wanted` leaves out are only named, and not loaded. */
export async function program(wanted: (name: string) => boolean = () => true): Promise<AnyCommand> {
  const root = new Command("hlo")
    .description("Send, receive, trace and script HL7 v2 messages over MLLP.")
    .version(manifest.version, "-V, --version", "print the version")
    .helpOption("-h, --help", "show this help, or after a command, that command's help")
    .commandsGroup("Shell:")
    .helpCommand("help [command]", "Show a command's flags and examples")
    .enablePositionalOptions()
    .addHelpText("after", GETTING_STARTED);
  for (const entry of COMMANDS) {
    const { name, group, summary } = entry;
    const child = wanted(name) ? await loadCommand(entry) : new Command(name);
    root.addCommand(child.helpGroup(group).summary(summary).description(child.description() || `${summary}.`));
  }
  configureOutput(root, "hlo");
  return root;
}

/** Runs the command that the arguments name. A usage error is reported here, and any other is thrown. */
export async function runProgram(args: string[]): Promise<void> {
  const named = args.slice(0, args[0] === "help" ? 2 : 1);
  try {
    await (await program((name) => named.includes(name))).parseAsync(args, { from: "user" });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    Deno.exitCode = error.exitCode === 0 ? EXIT.ok : EXIT.usage;
  }
}
