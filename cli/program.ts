import { Command } from "@commander-js/extra-typings";
import { COMMANDS } from "./command_list.ts";
import type { AnyCommand } from "./flags/options.ts";
import { print, report, writeError } from "./output/output.ts";

/** The release of `hlo`. */
export const VERSION = "0.1.0";

function conform(command: AnyCommand, path: string): void {
  command.exitOverride().configureOutput({
    writeOut: (text) => print(text.replace(/\n$/, "")),
    writeErr: writeError,
    outputError: (text) => {
      const [problem, suggestion] = text.replace(/^error: /, "").trim().split("\n");
      report("error", problem, suggestion ?? `See: ${path} --help`);
    },
  });
  for (const child of command.commands) conform(child, `${path} ${child.name()}`);
}

/** The command line. Commands that `wanted` leaves out are only named, and not loaded. */
export async function program(wanted: (name: string) => boolean = () => true): Promise<AnyCommand> {
  const root = new Command("hlo")
    .description("Send, receive, trace and script HL7 v2 messages over MLLP.")
    .version(VERSION, "-V, --version", "print the version")
    .helpOption("-h, --help", "show this help; after a command, its flags and examples")
    .commandsGroup("Shell:")
    .helpCommand("help [command]", "Show a command's flags and examples")
    .enablePositionalOptions()
    .configureHelp({ subcommandTerm: (command) => command.name() });
  for (const { name, group, summary, load } of COMMANDS) {
    const command = wanted(name) ? (await load()).define() : new Command(name);
    root.addCommand(command.helpGroup(group).summary(summary).description(command.description() || `${summary}.`));
  }
  conform(root, "hlo");
  return root;
}
