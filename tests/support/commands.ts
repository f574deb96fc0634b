import { NotRun, program } from "../../cli/program.ts";
import type { AnyCommand } from "../../cli/flags/options.ts";

/** Each command below a parent, subcommands included, by its full name. */
export function everyCommand(parent: AnyCommand, path = ""): [string, AnyCommand][] {
  return parent.commands.flatMap((command): [string, AnyCommand][] => {
    const name = `${path}${command.name()}`;
    return [[name, command], ...everyCommand(command, `${name} `)];
  });
}

/** The words of a command line that has no quotes but double ones. */
export function wordsOf(line: string) {
  return line.match(/"[^"]*"|\S+/g)!.map((word) => word.replaceAll('"', ""));
}

/** Parses the arguments of `hlo` and runs nothing. Gives what stopped them, if anything did. */
export async function parseOnly(args: string[]) {
  const root = await program((name) => name === args[0]);
  for (const [, command] of everyCommand(root).filter(([, { commands }]) => commands.length === 0)) {
    // The hook of --output would open a file.
    Object.assign(command.action(() => {}), { _lifeCycleHooks: {} });
  }
  try {
    await root.parseAsync(args, { from: "user" });
  } catch (error) {
    if (error instanceof NotRun) return error;
    throw error;
  }
}
