// `hlo filter` prints the messages that match conditions, as grep prints lines.
import { parseCondition } from "../../core/codec/condition.ts";
import { fileCommand, forEachInput, splitArguments } from "../flags/file_command.ts";
import type { AnyCommand } from "../flags/options.ts";
import { EXIT, print, printJson } from "../output/output.ts";
import { writeMessage } from "../output/write_message.ts";

/** `hlo filter`. */
export function define(): AnyCommand {
  return fileCommand("filter", [
    "# Print the patient updates.",
    "hlo filter MSH-9=ADT^A08 day.hl7",
    "# List the patients who have a critically high or low result.",
    "hlo filter MSH-9.1=ORU 'OBX[*]-8~^(HH|LL)$' day.hl7 | hlo get PID-3.1",
    "# Count the messages that are not about inpatients.",
    "hlo filter 'PV1-2!=I' --count day.hl7",
  ])
    .description(
      "Print the messages that match every condition. A condition is PATH=VALUE, PATH!=VALUE, PATH~REGEX or " +
        "PATH!~REGEX. As with grep, the exit status is 1 if no message matches.",
    )
    .usage("[options] <condition...> [files...]")
    .argument("<words...>", "the conditions, followed by the files to read (default: standard input)")
    .option("--any", "print a message if it matches at least one condition")
    .option("-v, --invert", "print the messages that do not match")
    .option("-c, --count", "print only the number of messages")
    .action(async (words, options) => {
      const { expressions, files } = splitArguments(words);
      const conditions = expressions.map(parseCondition);
      let count = 0;
      await forEachInput(files, options, ({ message, envelope }) => {
        const met = conditions[options.any ? "some" : "every"]((holds) => holds(message, envelope));
        if (met === Boolean(options.invert)) return;
        count++;
        if (!options.count) writeMessage(message, options);
      });
      if (options.count) options.json ? printJson({ count }) : print(String(count));
      if (count === 0) Deno.exitCode ||= EXIT.negative;
    });
}
