// `hlo diff` compares two files of messages, and prints each value that differs.
import { HloError } from "../../core/codec/errors.ts";
import { visible } from "../../core/codec/visible.ts";
import { alignMessages, diff, type Difference } from "../../core/tools/diff.ts";
import { fileCommand } from "../flags/file_command.ts";
import { checkedFiles, type Input, readInputs } from "../input/message_files.ts";
import { type AnyCommand, repeated } from "../flags/options.ts";
import { EXIT, paint, print, printJson } from "../output/output.ts";

const SHOWN_CHARS = 400;
const LEAD_CHARS = 40;

/** A long value, such as a document, is shown from just before where it differs from the other. */
function excerpt(text: string, other: string): string {
  if (text.length <= SHOWN_CHARS) return visible(text);
  let same = 0;
  while (same < text.length && text[same] === other[same]) same++;
  const start = Math.max(same - LEAD_CHARS, 0);
  return `${start ? "..." : ""}${visible(text.slice(start, start + SHOWN_CHARS))}... (${text.length} characters)`;
}

function printDifference({ kind, path, name, left, right }: Difference): void {
  print([paint("cyan", path), name, kind === "changed" ? "" : `(${kind})`].filter(Boolean).join("  "));
  const shown = (text: string, other: string): string => {
    if (text === "") return "(empty)";
    return text === text.trim() ? excerpt(text, other) : `"${excerpt(text, other)}"`;
  };
  if (kind !== "added") print(paint("red", `  - ${shown(left, right)}`));
  if (kind !== "removed") print(paint("green", `  + ${shown(right, left)}`));
}

function wholeMessage(left: Input | undefined, right: Input | undefined): Difference {
  const header = (input?: Input): string => input?.message.segments()[0].toString() ?? "";
  return {
    kind: left ? "removed" : "added",
    path: "",
    name: "Whole message",
    left: header(left),
    right: header(right),
  };
}

function heading(left: Input | undefined, right: Input | undefined): string {
  const places = [left, right].flatMap((input) => input ? `${input.file}, message ${input.index}` : []);
  return paint("bold", visible(places.join(" and ")));
}

/** `hlo diff`. */
export function define(): AnyCommand {
  return fileCommand("diff", [
    "hlo diff expected.hl7 actual.hl7",
    "# Ignore the control id and the times, which change with every run.",
    "hlo diff --ignore-volatile --ignore EVN-2,OBX-14 expected.hl7 actual.hl7",
    "# See what a change would do to a message.",
    "hlo set PID-8=U admit.hl7 | hlo diff admit.hl7 -",
  ])
    .description(
      "Compare two files of messages, and print each value that differs, with its path and name. Messages and " +
        "segments are aligned first, so one inserted OBX counts as one difference. The exit status is 1 if the " +
        "files differ.",
    )
    .argument("<a>", "a file of messages, or - for standard input")
    .argument("<b>", "the file to compare it with")
    .option(
      "--ignore <paths>",
      "ignore these comma-separated paths in every occurrence of their segments; may be repeated",
      repeated,
    )
    .option("--ignore-volatile", "ignore the message's time (MSH-7) and control id (MSH-10)")
    .action(async (a, b, options) => {
      if (a === "-" && b === "-") throw new HloError("cannot compare standard input with itself");
      const files: Input[][] = [];
      for (const file of checkedFiles([a, b])) files.push(await Array.fromAsync(readInputs([file], options)));
      const several = files.some((inputs) => inputs.length > 1);
      for (const [left, right] of await alignMessages(files[0], files[1], options)) {
        const found = left && right ? await diff(left.message, right.message, options) : [wholeMessage(left, right)];
        if (found.length === 0) continue;
        Deno.exitCode ||= EXIT.negative;
        if (several && !options.json) print(heading(left, right));
        for (const difference of found) {
          if (options.json) printJson({ leftMessage: left?.index, rightMessage: right?.index, ...difference });
          else printDifference(difference);
        }
      }
    });
}
