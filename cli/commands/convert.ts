// `hlo convert` rewrites messages with other line ends, framing, character set or format, and splits or batches them.
import { Option } from "@commander-js/extra-typings";
import { withLineEnds } from "../../core/codec/charsets/convert.ts";
import { HloError } from "../../core/base/errors.ts";
import { visible } from "../../core/base/visible.ts";
import { bytesOf, converting, LINE_ENDS, readJson, xmlBytesOf, xmlOutput } from "../../core/tools/convert.ts";
import type { ConvertOptions, Output } from "../../core/tools/convert.ts";
import { fileCommand } from "../flags/file_command.ts";
import { forEachInput, HOST } from "../input/message_files.ts";
import { type AnyCommand, rejectInapplicableFlags } from "../flags/options.ts";
import { outOption } from "../flags/shared_options.ts";
import { numberedFiles } from "../../core/files/numbered_files.ts";
import { print, printBytes, printResult, toTerminal } from "../output/output.ts";
import { writeEnvelope, writeMessage } from "../output/write_message.ts";

type ConvertFlags = ConvertOptions & { json: boolean; to: string };

function printXml(text: string): void {
  const lines = text.slice(0, -1);
  print(toTerminal() ? lines.split("\n").map(visible).join("\n") : lines);
}

function toStandardOutput(flags: ConvertFlags): Output | Promise<Output> {
  if (flags.to === "xml") return xmlOutput(printXml, flags);
  const shown = flags.json || toTerminal();
  return {
    message: (message) => shown ? writeMessage(message, flags) : printBytes(bytesOf(message, flags)),
    envelope: (segment) => writeEnvelope(shown ? segment : withLineEnds(segment, LINE_ENDS[flags.eol]), flags),
  };
}

function toFiles(folder: string, flags: ConvertFlags): Output {
  const write = numberedFiles(folder);
  return {
    async message(message) {
      const bytes = flags.to === "xml" ? await xmlBytesOf(message) : bytesOf(message, flags);
      const file = write(bytes, message.header.controlId, flags.to);
      printResult(flags.json, { file }, file);
    },
    envelope() {},
  };
}

/** `hlo convert`. */
export function define(): AnyCommand {
  const formats = ["hl7", "json", "xml"] as const;
  return fileCommand("convert", [
    "# Repair a file that an editor has changed, or read a log or an export.",
    "hlo convert saved.txt --output clean.hl7",
    "# Split a file: write each message to its own.",
    "hlo convert day.hl7 --out messages",
    "# Convert to JSON or XML.",
    "hlo convert --to json admit.hl7",
    "# Put several files into one batch, with Windows line ends.",
    'hlo convert --wrap --eol crlf "archive/*.hl7" --output batch.hl7',
    "# Write Latin-1.",
    "hlo convert --to-charset 8859/1 admit.hl7",
    "# Convert back from JSON, and from HL7's XML encoding.",
    "hlo convert --to json admit.hl7 | hlo convert --from json",
    "hlo convert --to xml admit.hl7 | hlo convert",
  ])
    .description(
      "Print messages in another form. With no flags, convert repairs what it can, and ends each segment with a " +
        "carriage return (CR).",
    )
    .argument("[files...]", "the files or folders to read (default: standard input)")
    .addOption(
      new Option("--from <format>", "the format to read; hl7 and xml are told apart by content").choices(formats)
        .default("hl7" as const),
    )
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
    .addOption(new Option("--split <folder>", "the same as --out").conflicts("out").hideHelp())
    .addOption(
      new Option("--wrap", "put all the messages into one batch").conflicts(["out", "split", "frame", "batch"]),
    )
    .addOption(
      new Option("--wrap-file", "as --wrap, and put a file header and trailer (FHS and FTS) around the batch")
        .conflicts(["out", "split", "frame", "batch"]),
    )
    .addOption(
      new Option("--unwrap", "remove batch and file headers and trailers (FHS, BHS, BTS and FTS)").conflicts("batch"),
    )
    .action(async (files, options, self) => {
      if (options.from === "json") {
        rejectInapplicableFlags(self, ["--charset", "--nth", "--repairs"], "with --from json");
      }
      const json = options.to === "json" || options.json === true;
      const out = options.out ?? options.split;
      if (options.to === "xml") {
        const idle = ["--eol", "--frame", "--to-charset", ...out === undefined ? ["--json"] : []];
        rejectInapplicableFlags(self, idle, "with --to xml");
      }
      if (out !== undefined ? options.to === "json" : json && (options.frame || options.eol !== "cr")) {
        throw new HloError("cannot use --eol, --frame or --out with JSON output", {
          hint: "Those flags apply only to HL7 output.",
        });
      }
      const flags = { ...options, json };
      const output = converting(out === undefined ? await toStandardOutput(flags) : toFiles(out, flags), flags);
      const reading = { ...options, onEnvelope: output.envelope };
      const keepsBatches = !options.unwrap && !options.wrap && !options.wrapFile;
      if (options.from === "json") await readJson(files, output, keepsBatches, HOST);
      else await forEachInput(files, reading, ({ message }) => output.message(message));
      output.end?.();
    });
}
