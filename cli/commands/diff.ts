// `hlo diff` compares two files of messages, and prints each value that differs.
import { HloError } from "../../core/base/errors.ts";
import { counted } from "../../core/base/counted.ts";
import { visible } from "../../core/base/visible.ts";
import { type Difference, keyReader } from "../../core/tools/diff.ts";
import { type DifferenceCount, diffFiles, summarizeDifferences } from "../../core/tools/diff_files.ts";
import { excerpt } from "../../core/base/excerpt.ts";
import { fileCommand, messageIdOption, specOf, specOption } from "../flags/file_command.ts";
import { type Input, readInputs } from "../../core/files/message_files.ts";
import { checkedFiles, HOST } from "../input/message_files.ts";
import type { AnyCommand } from "../flags/options.ts";
import { pathsOption } from "../flags/shared_options.ts";
import { EXIT, paint, print, printJson, report } from "../output/output.ts";

function printDifference({ kind, path, name, left, right }: Difference): void {
  print([paint("cyan", path), name, kind === "changed" ? "" : `(${kind})`].filter(Boolean).join("  "));
  const shown = (text: string, other: string): string => {
    if (text === "") return "(empty)";
    return text === text.trim() ? excerpt(text, other) : `"${excerpt(text, other)}"`;
  };
  if (kind !== "added") print(paint("red", `  - ${shown(left, right)}`));
  if (kind !== "removed") print(paint("green", `  + ${shown(right, left)}`));
}

async function printSummary(counts: DifferenceCount[], json: boolean | undefined): Promise<void> {
  if (json) return counts.forEach(printJson);
  const { printTable } = await import("../output/table.ts");
  const rows = counts.map(({ count, messages, kind, path, name }) => [count, messages, kind, path, name]);
  if (rows.length > 0) printTable(["COUNT", "MESSAGES", "KIND", "PATH", "NAME"], rows);
}

function heading(left: Input | undefined, right: Input | undefined): string {
  const places = [left, right].flatMap((input) => input ? `${input.file}, message ${input.index}` : []);
  return paint("bold", visible(places.join(" and ")));
}

/** `hlo diff`. */
export function define(): AnyCommand {
  return fileCommand("diff", [
    "hlo diff old.hl7 new.hl7",
    "# Ignore the control id and the times, which change with every run.",
    'hlo diff --ignore-volatile --ignore "EVN-2,OBX-14" old.hl7 new.hl7',
    "# See what a change would do to a message.",
    "hlo set PID-8=U admit.hl7 | hlo diff admit.hl7 -",
    "# Count what a new interface does differently, order by order.",
    "hlo diff --key OBR-3.1 --summary --ignore-volatile old.hl7 new.hl7",
  ])
    .description(
      "Compare two files of messages, and print each value that differs, with its path and name. Messages and " +
        "segments are aligned first, so one inserted OBX counts as one difference. The exit status is 1 if the " +
        "files differ.",
    )
    .argument("<a>", "a file of messages, or - for standard input")
    .argument("<b>", "the file to compare it with")
    .addOption(pathsOption("ignore", "do not compare these paths, in any occurrence of their segments"))
    .option("--ignore-volatile", "ignore the message's time (MSH-7) and control id (MSH-10)")
    .addOption(pathsOption("key", "pair the messages, in whatever order they come, by their values at these paths"))
    .option("--summary", "print only how often each path differs")
    .addOption(specOption())
    .addOption(messageIdOption())
    .action(async (a, b, options) => {
      if (a === "-" && b === "-") throw new HloError("cannot compare standard input with itself");
      const key = options.key?.join();
      const keyOf = key === undefined ? undefined : keyReader(key);
      let several = false;
      let keyless = 0;
      async function* read(file: string): AsyncIterable<Input> {
        let count = 0;
        for await (const input of readInputs([file], options, HOST)) {
          several ||= ++count > 1;
          if (keyOf?.(input.message) === "") keyless++;
          yield input;
        }
      }
      checkedFiles([a, b]);
      const pairs = diffFiles(read(a), read(b), { ...options, key, spec: await specOf(options) });
      if (options.summary) {
        const counts = await summarizeDifferences(pairs);
        if (counts.length > 0) Deno.exitCode ||= EXIT.negative;
        await printSummary(counts, options.json);
      } else {
        for await (const { left, right, differences } of pairs) {
          Deno.exitCode ||= EXIT.negative;
          if (several && !options.json) print(heading(left, right));
          for (const difference of differences) {
            if (options.json) printJson({ leftMessage: left?.index, rightMessage: right?.index, ...difference });
            else printDifference(difference);
          }
        }
      }
      if (keyless > 0) {
        const messages = counted(keyless, "message");
        report("warning", `${key} is empty in ${messages}, so those were paired as without --key`);
      }
    });
}
