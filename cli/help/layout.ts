// Lays out a command's help from its declaration: one screen for `-h`, and everything for `--help`.
// The short form is the first examples, as many as fit, and the flags that they use. So a command chooses what most
// people see by the order of its examples.
import { Help, type Option } from "@commander-js/extra-typings";
import { type AnyCommand, COMMON_GROUP, examplesOf, OWN_GROUP, READING_GROUP } from "../flags/options.ts";
import { TOPICS } from "./topics.ts";

/** The smallest terminal that the help is written for. */
const SCREEN = { lines: 24, columns: 80 };

const SHORT_DESCRIPTION_LINES = 3;

const WORDS: HelpRow[] = [
  ["store", "the database in which hlo keeps the messages it sends and receives"],
  ["engine", "a running hlo process that receives, sends and handles messages"],
  ["listener", "a port or folder on which an engine takes messages"],
  ["link", "a remote system's address and settings, named in the configuration"],
  ["route", "a rule that edits a listener's messages and passes them to links"],
  ["queue", "stored messages that wait, in order, to be sent or handled"],
  ["handler", "your own function, which hlo calls with each incoming message"],
];

type HelpRow = [term: string, meaning: string];

const help = new Help();
// By default Commander stops wrapping when a long flag leaves fewer than 40 columns for the descriptions.
help.minWidthToWrap = 20;
help.helpWidth = Math.min(process.stdout.columns || SCREEN.columns, SCREEN.columns);

/** A command as it is typed: `hlo queue stop`. */
export function pathOf(command: AnyCommand): string {
  return command.parent ? `${pathOf(command.parent)} ${command.name()}` : command.name();
}

function wrapped(text: string): string {
  return help.boxWrap(text, help.helpWidth!);
}

function lineCount(text: string): number {
  return text.split("\n").length;
}

function table(heading: string, rows: HelpRow[]): string {
  const width = Math.max(...rows.map(([term]) => term.length));
  const lines = rows.map(([term, meaning]) => help.formatItem(term, width, meaning, help));
  return rows.length === 0 ? "" : [heading, ...lines].join("\n");
}

function page(blocks: string[]): string {
  return blocks.filter(Boolean).join("\n\n");
}

function usage(command: AnyCommand): string {
  return `Usage: ${pathOf(command)} ${command.usage()}`;
}

function examples(lines: string[]): string {
  return ["Examples:", ...lines.map((line) => `  ${line}`)].join("\n");
}

function sentencesOf(text: string): string[] {
  return text.split(/(?<=\.) (?=[A-Z])/);
}

function commandGroups(command: AnyCommand): [string, AnyCommand[]][] {
  return [...Map.groupBy(command.commands, (child) => child.helpGroup() || "Commands:")];
}

function topicsOf(command: AnyCommand): string[] {
  return Object.keys(TOPICS).filter((name) => TOPICS[name].commands.includes(pathOf(command).slice("hlo ".length)));
}

/** The flags that the lines give to this command, and not to another in the same pipeline. */
function flagsUsedIn(lines: string[], command: AnyCommand): Option[] {
  const calls = lines.flatMap((line) => line.split(" | ")).filter((call) => call.startsWith(`${pathOf(command)} `));
  const used = calls.flatMap((call) => call.split(" "))
    .flatMap((word) => command.options.filter(({ short, long }) => word === short || word === long));
  return [...new Set(used)];
}

/** The longest start of a list that passes a test, or else its first item. */
function longestStart<Item>(items: Item[], fits: (start: Item[]) => boolean): Item[] {
  return items.map((_, at) => items.slice(0, at + 1)).findLast(fits) ?? items.slice(0, 1);
}

/** A flag's description up to its first semicolon, with its choices if they are few. */
function gistOf({ description, argChoices = [] }: Option): string {
  const [gist] = description.split(/; (?![^(]*\))/);
  return argChoices.length > 0 && argChoices.length <= 4 ? `${gist}: ${argChoices.join(", ")}` : gist;
}

function furtherReading(command: AnyCommand): string {
  const path = pathOf(command);
  const others = [
    ...command.commands.length > 0 ? [`${path} COMMAND -h`] : [],
    ...(command.parent ? topicsOf(command) : ["TOPIC"]).map((name) => `hlo help ${name}`),
  ];
  const topics = command.parent ? "" : `Topics: ${Object.keys(TOPICS).join(" ")}\n`;
  return `${topics}${others.length > 0 ? `See ${others.join(", ")}. ` : ""}Everything: ${path} --help`;
}

function shortPage(command: AnyCommand, lines: string[]): string {
  const description = longestStart(
    sentencesOf(command.description()),
    (start) => lineCount(wrapped(start.join(" "))) <= SHORT_DESCRIPTION_LINES,
  );
  const commands = command.parent
    ? command.commands.map((child): HelpRow => [child.name(), child.summary() || sentencesOf(child.description())[0]])
    : commandGroups(command).map(([group, all]): HelpRow => [group, all.map((child) => child.name()).join(", ")]);
  return page([
    `${usage(command)}\n${wrapped(description.join(" "))}`,
    examples(lines),
    table("Commands:", commands),
    table("Main options:", flagsUsedIn(lines, command).map((option) => [option.flags, gistOf(option)])),
    furtherReading(command),
  ]);
}

/** What `-h` prints. */
export function shortHelp(command: AnyCommand): string {
  const lines = longestStart(
    examplesOf(command),
    (start) => !start.at(-1)!.startsWith("#") && lineCount(shortPage(command, start)) <= SCREEN.lines,
  );
  return shortPage(command, lines);
}

/** The flags that are shown, under their headings: the command's own first, and those that most commands have last. */
function flagGroups(command: AnyCommand): [string, Option[]][] {
  const groups = Map.groupBy(help.visibleOptions(command), (option) => option.helpGroupHeading ?? COMMON_GROUP);
  const rank = (group: string): number => group === OWN_GROUP ? -2 : [READING_GROUP, COMMON_GROUP].indexOf(group);
  return [...groups].sort(([a], [b]) => rank(a) - rank(b));
}

/** What `--help` prints. */
export function fullHelp(command: AnyCommand): string {
  const topics = Object.entries(TOPICS).map(([name, { summary }]): HelpRow => [name, summary]);
  return page([
    usage(command),
    wrapped(command.description()),
    examples(examplesOf(command)),
    table("Arguments:", command.registeredArguments.map((word) => [word.name(), help.argumentDescription(word)])),
    ...commandGroups(command).map(([group, all]) =>
      table(group, all.map((child) => [child.name(), command.parent ? child.description() : child.summary()]))
    ),
    ...flagGroups(command).map(([group, all]) => table(group, all.map((it) => [it.flags, help.optionDescription(it)]))),
    ...command.parent
      ? topicsOf(command).map((name) => TOPICS[name].text)
      : [table("Topics, as in hlo help paths:", topics), table("Words that the help uses:", WORDS)],
  ]);
}
