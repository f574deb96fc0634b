// `hlo convert` rewrites messages with other line ends, framing, character set or format, and splits or batches them.
import { Option } from "@commander-js/extra-typings";
import { createBatch } from "../../core/codec/build.ts";
import { charsetNamed, UTF_8 } from "../../core/codec/charsets/charset.ts";
import { envelopeInCharset, inCharset, withLineEnds } from "../../core/codec/charsets/convert.ts";
import { HloError, ParseError } from "../../core/base/errors.ts";
import { envelopeFromJson, fromJson } from "../../core/codec/json.ts";
import { readJsonObjects } from "../../core/files/json_reader.ts";
import { openSource } from "../../core/files/source.ts";
import type { Message } from "../../core/codec/message.ts";
import { visible } from "../../core/base/visible.ts";
import { assertFramable, frame } from "../../core/net/mllp/frames.ts";
import { attempt, fileCommand, forEachInput } from "../flags/file_command.ts";
import { chunksOf, filesOf, nameOf } from "../../core/files/message_files.ts";
import { type AnyCommand, refuseIdle } from "../flags/options.ts";
import { outOption } from "../flags/shared_options.ts";
import { numberedFiles } from "../output/numbered_files.ts";
import { print, printBytes, printJson, toTerminal } from "../output/output.ts";
import { writeEnvelope, writeMessage } from "../output/write_message.ts";

const LINE_ENDS = { cr: "\r", lf: "\n", crlf: "\r\n" };

interface ConvertFlags {
  json: boolean;
  eol: keyof typeof LINE_ENDS;
  frame?: true;
  charset?: string;
  toCharset?: string;
  out?: string;
  wrap?: true;
  unwrap?: true;
}

/** Where converted messages, and the segments around them, go. */
interface Output {
  message(message: Message): void;
  envelope(segment: Uint8Array): void;
  end(): void;
}

function bytesOf(message: Message, flags: ConvertFlags): Uint8Array {
  const bytes = withLineEnds(message.toBytes(), LINE_ENDS[flags.eol], message.delimiters);
  if (!flags.frame) return bytes;
  assertFramable(bytes, Infinity);
  return frame(bytes);
}

function toStandardOutput(flags: ConvertFlags): Output {
  const shown = flags.json || toTerminal();
  return {
    message: (message) => shown ? writeMessage(message, flags) : printBytes(bytesOf(message, flags)),
    envelope: (segment) => writeEnvelope(shown ? segment : withLineEnds(segment, LINE_ENDS[flags.eol]), flags),
    end() {},
  };
}

function toFiles(folder: string, flags: ConvertFlags): Output {
  const write = numberedFiles(folder);
  return {
    message(message) {
      const file = write(bytesOf(message, flags), message.header.controlId, "hl7");
      if (flags.json) printJson({ file });
      else print(visible(file));
    },
    envelope() {},
    end() {},
  };
}

/** Puts BHS before the first message and BTS after the last, without holding any. */
function wrapping(output: Output): Output {
  let batch: Message | undefined;
  let count = 0;
  const envelope = (name: string): void => output.envelope(UTF_8.encode(`${batch!.segment(name)}\r`));
  return {
    message(message) {
      if (!batch) {
        batch = createBatch([message]);
        envelope("BHS");
      }
      output.message(message);
      count++;
    },
    envelope() {},
    end() {
      if (batch?.set("BTS-1", count)) envelope("BTS");
    },
  };
}

function outputFor(flags: ConvertFlags): Output {
  const from = flags.charset ? charsetNamed(flags.charset) : undefined;
  const to = flags.toCharset ? charsetNamed(flags.toCharset) : undefined;
  const plain = flags.out === undefined ? toStandardOutput(flags) : toFiles(flags.out, flags);
  const output = flags.wrap ? wrapping(plain) : plain;
  return {
    message: (message) => output.message(to ? inCharset(message, to) : message),
    envelope(segment) {
      if (!flags.unwrap && !flags.frame) output.envelope(to ? envelopeInCharset(segment, from, to) : segment);
    },
    end: output.end,
  };
}

async function readJson(files: string[], output: Output, batch: boolean): Promise<void> {
  for (const file of filesOf(files)) {
    let empty = true;
    try {
      await using source = await openSource(chunksOf(file));
      for await (const object of readJsonObjects(source.slices)) {
        empty = false;
        attempt(({ line }) => `${nameOf(file)}, line ${line}`, object, () => {
          const value = object.value();
          const envelope = envelopeFromJson(value);
          if (envelope) return output.envelope(envelope);
          const message = fromJson(value);
          for (const member of batch ? [message] : message.messages()) output.message(member);
        });
      }
    } catch (error) {
      throw error instanceof ParseError ? new HloError(`cannot read ${nameOf(file)}: ${error.message}`) : error;
    }
    if (empty) throw new HloError(`cannot read ${nameOf(file)}: it holds no JSON object`);
  }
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
      if (options.from === "json") refuseIdle(self, ["--charset", "--repairs"], "with --from json");
      const json = options.to === "json" || options.json === true;
      const out = options.out ?? options.split;
      if (out !== undefined ? options.to === "json" : json && (options.frame || options.eol !== "cr")) {
        throw new HloError("cannot use --eol, --frame, --out or --split with JSON output", {
          hint: "Those flags apply only to HL7 output.",
        });
      }
      const output = outputFor({ ...options, json, out });
      const reading = { ...options, onEnvelope: output.envelope };
      if (options.from === "json") await readJson(files, output, !options.unwrap && !options.wrap);
      else await forEachInput(files, reading, ({ message }) => output.message(message));
      output.end();
    });
}
