// `hlo convert` rewrites messages with other line ends, framing, character set or format, and splits or batches them.
import { Option } from "@commander-js/extra-typings";
import { withLineEnds } from "../../core/codec/charsets/convert.ts";
import { HloError } from "../../core/base/errors.ts";
import { bytesOf, converting, LINE_ENDS, readJson } from "../../core/tools/convert.ts";
import type { ConvertOptions, Output } from "../../core/tools/convert.ts";
import { fileCommand } from "../flags/file_command.ts";
import { forEachInput, HOST } from "../input/message_files.ts";
import { type AnyCommand, rejectInapplicableFlags } from "../flags/options.ts";
import { outOption } from "../flags/shared_options.ts";
import { numberedFiles } from "../../core/files/numbered_files.ts";
import { printBytes, printResult, toTerminal } from "../output/output.ts";
import { writeEnvelope, writeMessage } from "../output/write_message.ts";

type ConvertFlags = ConvertOptions & { json: boolean };

function toStandardOutput(flags: ConvertFlags): Output {
  const shown = flags.json || toTerminal();
  return {
    message: (message) => shown ? writeMessage(message, flags) : printBytes(bytesOf(message, flags)),
    envelope: (segment) => writeEnvelope(shown ? segment : withLineEnds(segment, LINE_ENDS[flags.eol]), flags),
  };
}

function toFiles(folder: string, flags: ConvertFlags): Output {
  const write = numberedFiles(folder);
  return {
    message(message) {
      const file = write(bytesOf(message, flags), message.header.controlId, "hl7");
      printResult(flags.json, { file }, file);
    },
    envelope() {},
  };
}

/** `hlo convert`. */
export function define(): AnyCommand {
  const formats = ["hl7", "json"] as const;
  return fileCommand("convert", [
    "# Repair a file that an editor or a log has changed.",
    "hlo convert saved.txt > clean.hl7",
    "# Take the messages out of a database export.",
    "hlo convert export.csv.gz > messages.hl7",
    "# Write Windows line ends and Latin-1.",
    "hlo convert --eol crlf --to-charset 8859/1 admit.hl7",
    "# Convert to JSON and back.",
    "hlo convert --to json admit.hl7 | hlo convert --from json",
    "# Write each message to its own file.",
    "hlo convert --out messages/ day.hl7",
    "# Put several files into one batch.",
    "hlo convert --wrap *.hl7 > batch.hl7",
  ])
    .description(
      "Print messages in another form. With no flags, convert repairs what it can, and ends each segment with a " +
        "carriage return (CR).",
    )
    .argument("[files...]", "the files or folders to read (default: standard input)")
    .addOption(new Option("--from <format>", "the format to read").choices(formats).default("hl7" as const))
    .addOption(
      new Option("--to <format>", "the format to write; convert sends nothing").choices(formats).default(
        "hl7" as const,
      ),
    )
    .addOption(
      new Option("--eol <end>", "the line end to write after each segment").choices(["cr", "lf", "crlf"] as const)
        .default("cr" as const),
    )
    .option("--frame", "put MLLP framing around each message")
    .option("--to-charset <name>", "write in this character set, and name it in MSH-18")
    .addOption(outOption("print only file names, and write each message"))
    .addOption(new Option("--split <folder>", "the same as --out").conflicts("out"))
    .addOption(
      new Option("--wrap", "put all the messages into one batch").conflicts(["out", "split", "frame", "batch"]),
    )
    .addOption(
      new Option("--unwrap", "remove batch and file headers and trailers (FHS, BHS, BTS and FTS)").conflicts("batch"),
    )
    .action(async (files, options, self) => {
      if (options.from === "json") rejectInapplicableFlags(self, ["--charset", "--repairs"], "with --from json");
      const json = options.to === "json" || options.json === true;
      const out = options.out ?? options.split;
      if (out !== undefined ? options.to === "json" : json && (options.frame || options.eol !== "cr")) {
        throw new HloError("cannot use --eol, --frame, --out or --split with JSON output", {
          hint: "Those flags apply only to HL7 output.",
        });
      }
      const flags = { ...options, json };
      const output = converting(out === undefined ? toStandardOutput(flags) : toFiles(out, flags), flags);
      const reading = { ...options, onEnvelope: output.envelope };
      if (options.from === "json") await readJson(files, output, !options.unwrap && !options.wrap, HOST);
      else await forEachInput(files, reading, ({ message }) => output.message(message));
      output.end?.();
    });
}
