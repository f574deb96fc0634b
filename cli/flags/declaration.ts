// Commands and flags as plain data. Commander takes longer to load than `hlo get` takes to run, so a command that is
// declared this way loads it only for help, for a usage error, or for a rare way of writing flags.

/** A flag that takes no value, or any text. */
export interface Flag {
  /** As in the help: `-H, --with-file` or `--each <segment>`. */
  flags: string;
  description: string;
  /** The key of a flag that cannot be given with it. */
  conflicts?: string;
  /** Set if its values are gathered in a list. */
  repeated?: true;
}

/** A command that reads files of messages. It takes `COMMON_FLAGS`, `FILE_FLAGS` and `OUTPUT_FLAG` too. */
export interface Declaration<Options = never> {
  examples: string[];
  description: string;
  usage?: string;
  /** The name of each, as in the help, and its description. The last is a list, as in `[files...]`. */
  arguments: [string, string][];
  flags: Flag[];
  /** `words` are all the arguments, and `typed` is all that followed the command's name. */
  run(words: string[], options: Options, typed: string[]): Promise<void>;
}

/** The flags that every command takes. */
export const COMMON_FLAGS: Flag[] = [
  {
    flags: "--db <path|url>",
    description: "the message store, which is a SQLite file or a postgres:// URL (or set HLO_DB)",
  },
  {
    flags: "--config <file>",
    description: "the configuration file (or set HLO_CONFIG; default: ./hlo.json or ./hlo.yaml)",
  },
  { flags: "--json", description: "print the results as JSON, one object per line" },
];

/** The flag that picks messages by their number, for the commands that read files and those that send them. */
export const NTH_FLAG: Flag = {
  flags: "--nth <n>",
  description: "take only this message of each file, counted from 1, or a range such as 3-7 or 3-",
};

/** The flags of every command that reads files of messages. */
export const FILE_FLAGS: Flag[] = [
  { flags: "--charset <name>", description: "read the input in this character set, whatever MSH-18 says" },
  { flags: "--batch", description: "treat each batch, from BHS to BTS, as one message" },
  NTH_FLAG,
  { flags: "--repairs", description: "report every repair made while reading the input, with its file and line" },
];

/** The flag of every command that prints messages or values. `startOutput` acts on it. */
export const OUTPUT_FLAG: Flag = {
  flags: "--output <file>",
  description: "write the results to this file, whole or not at all; it may be one of the inputs",
};

type Values = Record<string, true | string | string[]>;

function isFlag(word: string): boolean {
  return word.startsWith("-") && word !== "-";
}

/** A flag's key among the options: `withFile` for `-H, --with-file`. */
function keyOf({ flags }: Flag): string {
  const [first, ...rest] = flags.split("--")[1].split(" ")[0].split("-");
  return first + rest.map((word) => word[0].toUpperCase() + word.slice(1)).join("");
}

/**
 * Reads a call that is correct, and in which each flag is a word of its own, followed by any value. It gives undefined
 * for any other, which is then Commander's to read.
 */
export function readPlainCall(command: Declaration, typed: string[]): { words: string[]; options: Values } | undefined {
  const known = [...COMMON_FLAGS, ...FILE_FLAGS, ...command.flags, OUTPUT_FLAG];
  const words: string[] = [];
  const options: Values = {};
  for (let at = 0; at < typed.length; at++) {
    if (!isFlag(typed[at])) {
      words.push(typed[at]);
      continue;
    }
    const [name, ...joined] = typed[at].startsWith("--") ? typed[at].split("=") : [typed[at]];
    const flag = known.find(({ flags }) => flags.replace(",", "").split(" ").includes(name));
    if (!flag) return undefined;
    const key = keyOf(flag);
    if (flag.flags.endsWith(">")) {
      const value = joined.length > 0 ? joined.join("=") : typed[++at];
      if (value === undefined || isFlag(value)) return undefined;
      options[key] = flag.repeated ? [...options[key] as string[] ?? [], value] : value;
    } else if (joined.length > 0) return undefined;
    else options[key] = true;
  }
  const required = command.arguments.filter(([name]) => name.startsWith("<")).length;
  const conflict = known.some((flag) => flag.conflicts && flag.conflicts in options && keyOf(flag) in options);
  return words.length < required || conflict ? undefined : { words, options };
}
