// `hlo completion` prints a completion script for bash, zsh or fish.
// The scripts are written from the commands' own declarations, and hold all that they offer: pressing Tab starts no
// process. @bomb.sh/tab was no fit: it never offers a file's name, which is what most of hlo's arguments are.
import { Argument, type Option } from "@commander-js/extra-typings";
import { type AnyCommand, command } from "../flags/options.ts";
import { print } from "../output/output.ts";
import { program } from "../program.ts";

/** What may follow a command's name. */
interface Completions {
  /** As in "hlo queue stop". */
  path: string;
  /** Subcommands, or an argument's choices, with what each means. Where there are none, files are offered. */
  words: [string, string][];
  flags: Option[];
}

function placesOf(command: AnyCommand, path = command.name()): Completions[] {
  const help = command.createHelp();
  const choices = command.registeredArguments[0]?.argChoices ?? [];
  const words: Completions["words"] = [
    ...help.visibleCommands(command).map((
      child,
    ): [string, string] => [child.name(), help.subcommandDescription(child).split(/\.( |$)/)[0]]),
    ...choices.map((choice): [string, string] => [choice, ""]),
  ];
  const flags = help.visibleOptions(command).filter(({ long }) => long);
  return [{ path, words, flags }, ...command.commands.flatMap((child) => placesOf(child, `${path} ${child.name()}`))];
}

function quoted(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}

/** The part that bash and zsh share. From `typed`, `previous` and `current` it sets `offers`, left empty for files. */
function sharedBody(places: Completions[], offer: (word: string, meaning: string) => string): string {
  const arm = (pattern: string, words: Completions["words"]): string =>
    `    ${pattern}) offers=(${words.map(([word, meaning]) => quoted(offer(word, meaning))).join(" ")}) ;;`;
  const arms = places.flatMap(({ path, words, flags }) => [
    ...flags.filter(({ required }) => required).map(({ long, argChoices = [] }) =>
      arm(`'${path}|${long}|'*`, argChoices.map((choice) => [choice, ""]))
    ),
    arm(`'${path}|'*'|-'*`, flags.map(({ long, description }) => [long!, description])),
    ...words.length > 0 ? [arm(`'${path}|'*`, words)] : [],
  ]);
  return `  local word place=hlo
  local -a offers
  for word in "\${typed[@]}"; do
    case "$place $word" in
      ${places.slice(1).map(({ path }) => quoted(path)).join("|")}) place="$place $word" ;;
    esac
  done
  case "$place|$previous|$current" in
${arms.join("\n")}
  esac`;
}

function bash(places: Completions[]): string {
  return `_hlo() {
  local typed=("\${COMP_WORDS[@]:1:COMP_CWORD-1}") previous=\${COMP_WORDS[COMP_CWORD-1]} current=\${COMP_WORDS[COMP_CWORD]}
${sharedBody(places, (word) => word)}
  COMPREPLY=($(compgen -W "\${offers[*]}" -- "$current"))
}
complete -o default -F _hlo hlo`;
}

function zsh(places: Completions[]): string {
  return `#compdef hlo
_hlo() {
  local -a typed=("\${(@)words[2,CURRENT-1]}")
  local previous=\${words[CURRENT-1]} current=\${words[CURRENT]}
${sharedBody(places, (word, meaning) => meaning ? `${word}:${meaning}` : word)}
  if (( $#offers )); then _describe hlo offers; else _files; fi
}
if [[ $funcstack[1] == _hlo ]]; then _hlo "$@"; else compdef _hlo hlo; fi`;
}

function fish(places: Completions[]): string {
  const lines = places.flatMap(({ path, words, flags }) => {
    const start = `complete -c hlo -n '__hlo_at ${path}'`;
    return [
      ...words.map(([word, meaning]) => `${start} -f -a ${word} -d ${quoted(meaning)}`),
      ...flags.map(({ long, required, argChoices, description }) => {
        const value = argChoices ? ` -x -a ${quoted(argChoices.join(" "))}` : required ? " -r -F" : "";
        return `${start} -l ${long!.slice(2)}${value} -d ${quoted(description)}`;
      }),
    ];
  });
  return `function __hlo_at
  set -l place hlo
  for word in (commandline -opc)[2..]
    contains -- "$place $word" ${
    places.slice(1).map(({ path }) => quoted(path)).join(" ")
  }; and set place "$place $word"
  end
  test "$place" = "$argv"
end
complete -c hlo -e
${lines.join("\n")}`;
}

/** `hlo completion`. */
export function define(): AnyCommand {
  return command("completion", [
    "source <(hlo completion bash)",
    'hlo completion zsh > "${fpath[1]}/_hlo"',
    "hlo completion fish > ~/.config/fish/completions/hlo.fish",
  ])
    .description(
      "Print a script that lets your shell complete commands, flags, their values and file names when you press " +
        "Tab. If you save the script, generate it again after you upgrade hlo.",
    )
    .addArgument(new Argument("<shell>", "the shell to write the script for").choices(["bash", "zsh", "fish"] as const))
    .action(async (shell) => print({ bash, zsh, fish }[shell](placesOf(await program()))));
}
