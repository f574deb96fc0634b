// Answers a call that Commander did not run: with the help that was asked for, or with a usage error and its hint.
import type { CommanderError } from "@commander-js/extra-typings";
import type { AnyCommand } from "../flags/options.ts";
import { EXIT, print, report, writeError } from "../output/output.ts";
import { rightForm } from "./guesses.ts";
import { fullHelp, pathOf, shortHelp } from "./layout.ts";
import { TOPICS } from "./topics.ts";

/** A word in quotes if it could be a command's or a flag's name. Any other may be patient data, and is left out. */
function mention(word: string): string {
  return /^(-\w|-{0,2}[a-z][a-z-]*\d?)$/.test(word) ? ` '${word}'` : "";
}

/** A flag without a value that is joined to it. */
function flagIn(word: string): string {
  return word.startsWith("--") ? word.split("=")[0] : word.slice(0, 2);
}

/** What is wrong with a call, and how to mend it. */
export function usageErrorOf(command: AnyCommand, { code, message }: CommanderError): [problem: string, hint: string] {
  const [stated, suggestion] = message.replace(/^error: /, "").split("\n");
  let problem = stated;
  let word: string | undefined;
  if (code === "commander.unknownCommand") {
    word = command.args[0];
    problem = `unknown command${mention(word)}`;
  } else if (code === "commander.excessArguments") {
    const most = command.registeredArguments.length;
    word = command.args[most];
    problem = `too many arguments: ${pathOf(command)} takes ${most || "none"}`;
  } else if (code === "commander.unknownOption" || code === "commander.missingMandatoryOptionValue") {
    // Commander has taken out the flags that it knows.
    word = command.args.filter((it) => /^-\D/.test(it)).map(flagIn)[0];
    if (word !== undefined || code === "commander.unknownOption") problem = `unknown option${mention(word ?? "")}`;
    word ??= command.args[0];
  }
  // A word such as --delete-segment or queue-list is also tried by its first part.
  const form = word && (rightForm(command, word) ?? rightForm(command, word.replace(/(?<=\w)-.*/, "")));
  const typo = suggestion?.startsWith("(Did you mean ") ? `${suggestion} ` : "";
  return [problem, form || `${typo}To see the flags and examples, run: ${pathOf(command)} -h`];
}

/** `hlo help WORD`, where the word is no command. */
function answerTopic(command: AnyCommand, word: string): number {
  const topic = Object.entries(TOPICS).find(([name]) => name === word || name === `${word}s`);
  if (topic && !command.parent) return print(topic[1].text), EXIT.ok;
  const hint = rightForm(command, word) ?? `To see what there is, run: ${pathOf(command)} -h`;
  report("error", `unknown command or topic${mention(word)}`, hint);
  return EXIT.usage;
}

/** Prints the answer to a call at which `command` stopped, and gives the exit status. */
export function answerUsage(command: AnyCommand, error: CommanderError, args: string[]): number {
  if (error.code === "commander.helpDisplayed") {
    print(args.find((word) => word === "-h" || word === "--help") === "-h" ? shortHelp(command) : fullHelp(command));
  } else if (error.code !== "commander.help") report("error", ...usageErrorOf(command, error));
  else if (error.exitCode === 0) {
    // Commander does not look past the first word of `hlo help queue stop`.
    print(fullHelp(command.commands.find((child) => child.name() === args[2]) ?? command));
  } else if (command.args[0] === "help") return answerTopic(command, command.args[1]);
  else writeError(`${shortHelp(command)}\n`);
  return error.exitCode === 0 ? EXIT.ok : EXIT.usage;
}
