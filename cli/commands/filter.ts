// `hlo filter` prints the messages that match conditions, as grep prints lines.
import { toJson } from "../../core/codec/json.ts";
import { visible } from "../../core/base/visible.ts";
import { parseFilter } from "../../core/tools/query.ts";
import { splitArguments } from "../flags/expressions.ts";
import type { Declaration } from "../flags/declaration.ts";
import { eachOf, forEachInput, HOST, type Input, type InputOptions, placeOf } from "../input/message_files.ts";
import { EXIT, print, printJson, printResult } from "../output/output.ts";
import { writeMessage } from "../output/write_message.ts";

type OutputFlags = { json?: true; count?: true; filesWithMatches?: true; withFile?: true };
type Options = InputOptions & OutputFlags & { each?: string; any?: true; invert?: true };

/** Prints the selected messages, their places, their files or their number. */
function outputFor({ json, count, filesWithMatches, withFile }: OutputFlags): { add(input: Input): void; end(): void } {
  let total = 0;
  let file: string | undefined;
  const printCount = (): void => {
    if (!withFile) printResult(json, { count: total }, String(total));
    else if (file !== undefined) json ? printJson({ file, count: total }) : print(`${visible(file)}\t${total}`);
  };
  return {
    add(input) {
      const isNewFile = input.file !== file;
      if (isNewFile && count && withFile) printCount(), total = 0;
      file = input.file;
      total++;
      if (count) return;
      const { message, index, line } = input;
      if (filesWithMatches) {
        if (isNewFile) printResult(json, { file }, file);
      } else if (withFile && json) printJson({ file, index, line, ...toJson(message) });
      else {
        if (withFile) print(`# ${visible(placeOf(input))}`);
        writeMessage(message, { json });
      }
    },
    end() {
      if (count) printCount();
      if (file === undefined) Deno.exitCode ||= EXIT.negative;
    },
  };
}

/** `hlo filter`. */
export const declaration: Declaration<Options> = {
  examples: [
    "# Print the patient updates.",
    'hlo filter "MSH-9=ADT^A08" day.hl7',
    "# Count the messages that are not about inpatients.",
    'hlo filter "PV1-2!=I" --count day.hl7',
    "# List the patients whose sodium is above 145.",
    'hlo filter --each OBX OBX-3.1=2951-2 "OBX-5>145" day.hl7 | hlo get PID-3.1',
    "# Name the files in a folder that mention one patient.",
    'hlo filter -l "PID-3[*].1=100001" archive',
    "# Save the admissions and the discharges.",
    "hlo filter --any MSH-9.2=A01 MSH-9.2=A03 day.hl7 --output stays.hl7",
  ],
  description: "Print the messages that match every condition. A condition is PATH=VALUE, PATH!=VALUE, PATH~REGEX or " +
    "PATH!~REGEX, or it compares a number or a time with <, <=, > or >=, which the shell needs in quotes. As " +
    "with grep, the exit status is 1 if no message matches.",
  usage: "[options] <condition...> [files...]",
  arguments: [["<words...>", "the conditions, followed by the files or folders to read (default: standard input)"]],
  flags: [
    { flags: "--each <segment>", description: "require the conditions to hold for one and the same such segment" },
    { flags: "--any", description: "print a message if it matches at least one condition" },
    { flags: "-v, --invert", description: "print the messages that do not match" },
    {
      flags: "-c, --count",
      description: "print only the number of matching messages, as grep -c does; it takes no value",
    },
    {
      flags: "-H, --with-file",
      description: "name the file and line above each message; with --count, count each file by itself",
    },
    {
      flags: "-l, --files-with-matches",
      description: "print only the name of each file that has a match",
      conflicts: "count",
    },
  ],
  async run(words, options) {
    const { expressions, files } = splitArguments(words);
    const meets = parseFilter(expressions, { any: options.any, onWarning: HOST.onWarning });
    const scopesOf = await eachOf(options);
    const output = outputFor(options);
    const take = (input: Input, met: boolean): void => {
      if (met !== Boolean(options.invert)) output.add(input);
    };
    await forEachInput(
      files,
      options,
      !scopesOf ? (input) => take(input, meets(input)) : async (input) => {
        take(input, (await scopesOf(input)).some((scope) => meets(input, scope)));
      },
    );
    output.end();
  },
};
