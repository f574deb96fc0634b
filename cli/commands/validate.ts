// `hlo validate` checks messages against the HL7 standard, and prints each problem with its place.
import { counted } from "../../core/codec/counted.ts";
import { visible } from "../../core/codec/visible.ts";
import type { Problem } from "../../core/tools/validate/problem.ts";
import { validate } from "../../core/tools/validate/validate.ts";
import { fileCommand, forEachFile } from "../flags/file_command.ts";
import { type Input, readInputs } from "../input/message_files.ts";
import type { AnyCommand } from "../flags/options.ts";
import { EXIT, paint, print, printJson, say, whenPipeCloses } from "../output/output.ts";

function lineFor({ file, index, line }: Input, { severity, path, name, text, member }: Problem): string {
  const place = `${visible(file)}:${line}: ${member ? `batch ${index}, message ${member}` : `message ${index}`}`;
  return `${place}: ${paint(severity === "error" ? "red" : "yellow", severity)}: ${path} (${name}) ${text}`;
}

/** `hlo validate`. */
export function define(): AnyCommand {
  return fileCommand("validate", [
    "hlo validate admit.hl7",
    "# Fail a build on warnings as well as errors.",
    "hlo validate --strict fixtures/*.hl7",
    "# Count the problems in each field.",
    "hlo validate --json day.hl7 | jq -r .path | sort | uniq -c",
  ])
    .description(
      "Check each message against the HL7 version that its MSH-12 names. The checks cover segment order, " +
        "required fields, repetition, data types and table values. Z segments are allowed. The exit status is 1 " +
        "if any message has an error.",
    )
    .argument("[files...]", "the files to read (default: standard input)")
    .option("--strict", "exit with status 1 on warnings too")
    .option("--no-warnings", "print only errors")
    .action(async (files, options) => {
      const counts = { message: 0, error: 0, warning: 0 };
      // The exit status must still cover every message.
      whenPipeCloses(() => {});
      const check = async (input: Input): Promise<void> => {
        const { file, index, line } = input;
        counts.message++;
        for (const problem of await validate(input.message)) {
          counts[problem.severity]++;
          if (problem.severity === "warning" && !options.warnings) continue;
          if (options.json) printJson({ file, message: index, index, line, ...problem });
          else print(lineFor(input, problem));
        }
      };
      await forEachFile(files, async (file) => {
        for await (const input of readInputs([file], options)) await check(input);
      });
      if (counts.message > 0) say(Object.entries(counts).map(([noun, count]) => counted(count, noun)).join(", "));
      if (counts.error > 0 || (options.strict && counts.warning > 0)) Deno.exitCode ||= EXIT.negative;
    });
}
