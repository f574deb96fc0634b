import type { AnyCommand } from "../../cli/flags/options.ts";

/** Each command below a parent, subcommands included, by its full name. */
export function everyCommand(parent: AnyCommand, path = ""): [string, AnyCommand][] {
  return parent.commands.flatMap((command): [string, AnyCommand][] => {
    const name = `${path}${command.name()}`;
    return [[name, command], ...everyCommand(command, `${name} `)];
  });
}
