// `hlo fixture` generates fictional messages from built-in types or from templates.
import { Option } from "@commander-js/extra-typings";
import { HloError } from "../../core/base/errors.ts";
import { FIXTURE_VERSIONS } from "../../core/tools/fixture/built_ins.ts";
import { rowsOf, sourcesOf } from "../../core/tools/fixture/files.ts";
import { fixtures, MAX_COUNT } from "../../core/tools/fixture/fixtures.ts";
import { HOST } from "../input/message_files.ts";
import { type AnyCommand, command, rejectInapplicableFlags, repeated } from "../flags/options.ts";
import { countOption, seedOption } from "../flags/shared_options.ts";
import { startTime } from "../flags/time_flags.ts";
import { writeMessage } from "../output/write_message.ts";

/** A time that is written out stays text, so that its offset goes into the messages. */
function firstTime(text: string): string | Date {
  return /^(now|today|yesterday|[\d.]+[smhd])$/.test(text) ? new Date(startTime(text)) : text;
}

/** `hlo fixture`. */
export function define(): AnyCommand {
  return command("fixture", [
    "# Generate the same admission of a female patient every time.",
    'hlo fixture "ADT^A01" --seed 1 --set PID-8=F',
    "# Write an admission, a result and a discharge for each of 100 patients.",
    'hlo fixture "ADT^A01" "ORU^R01" "ADT^A03" -n 100 --output stays.hl7',
    "# Make a message for each row of a spreadsheet that has a column surname.",
    'hlo fixture "ADT^A04" --data patients.csv --set "PID-5.1={{surname}}"',
    "# Fill in a template of your own ten times.",
    "hlo fixture template.hl7 -n 10",
  ])
    .description(
      "Print fictional messages for testing. In each round, fixture invents one patient and prints the messages " +
        "of every source for that patient.",
    )
    .argument("<sources...>", "built-in message types such as ADT^A01, or template files")
    .addOption(countOption("the number of rounds (default: 1, or one for each row of --data)", 0, MAX_COUNT))
    .addOption(seedOption())
    .option(
      "--hl7-version <version>",
      `the HL7 version of the built-in types: ${FIXTURE_VERSIONS.join(", ")} (the default)`,
    )
    .option(
      "--start <time>",
      "the time of the first message (2026-01-31T14:05, today), or this long ago (7d)",
      firstTime,
    )
    .option("--set <PATH=VALUE>", "override a value, as hlo set does; may be repeated", repeated)
    .option("--data <file>", "fill in placeholders from the columns of this CSV or JSON Lines file")
    .addOption(
      new Option("--date-order <order>", "whether the day or the month comes first in the dates of --data")
        .choices(["dmy", "mdy"] as const),
    )
    .option("--charset <name>", "read templates and data in this character set")
    .action(async (words, options, self) => {
      if (options.data === undefined) rejectInapplicableFlags(self, ["--date-order"], "without --data");
      if (options.data === "-" && words.includes("-")) {
        throw new HloError("cannot read both the template and the data from standard input");
      }
      const data = options.data === undefined ? undefined : rowsOf(options.data, HOST, options.charset);
      const sources = await sourcesOf(words, HOST, options.charset);
      for await (const message of fixtures(sources, { ...options, version: options.hl7Version, data })) {
        writeMessage(message, options);
      }
    });
}
