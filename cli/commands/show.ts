// `hlo show` prints a message with its fields named, from a file or from the store.
import { Option } from "@commander-js/extra-typings";
import { findDelimiters } from "../../core/codec/delimiters.ts";
import { HloError } from "../../core/codec/errors.ts";
import type { Message } from "../../core/codec/message.ts";
import { visible } from "../../core/codec/visible.ts";
import { outline, outlineLines } from "../../core/tools/outline.ts";
import type { Spec } from "../../core/tools/spec/spec.ts";
import { fileCommand } from "../flags/file_command.ts";
import { type InputOptions, readInputs } from "../input/message_files.ts";
import type { AnyCommand, CommonOptions } from "../flags/options.ts";
import { messageIdOption, specOf, specOption } from "../flags/spec_flags.ts";
import { paint, print, printBytes, printJson, report, toTerminal } from "../output/output.ts";
import { paintedSegment } from "../output/write_message.ts";

type ShowFlags = CommonOptions & InputOptions & { spec?: Spec };

function isFile(word: string): boolean {
  try {
    // A folder that happens to be called 17 does not hide the stored message 17.
    return word === "-" || !Deno.statSync(word).isDirectory || !/^\d+$/.test(word);
  } catch {
    // A mistyped file's name must not open, and so make, a store.
    return /\.(hl7|txt|er7|dat|msg|gz)$|^\.{0,2}\/|^(?!control:).*[*?]/i.test(word);
  }
}

function printRaw(bytes: Uint8Array): void {
  if (!toTerminal()) return printBytes(bytes);
  const text = new TextDecoder().decode(bytes);
  const d = findDelimiters(text);
  for (const line of text.split(/(?<=\r)/)) print(typeof d === "string" ? visible(line) : paintedSegment(line, d));
}

async function printMessage(message: Message | undefined, facts: object, { json, spec }: ShowFlags): Promise<void> {
  const rows = message ? await outline(message, { meanings: true, spec }) : [];
  if (json) return printJson({ ...facts, message: message?.toString(), fields: rows });
  for (const line of outlineLines(rows, paint)) print(line);
}

async function showFile(path: string, flags: ShowFlags): Promise<void> {
  let first = true;
  for await (const { message, file, index, line } of readInputs([path], flags)) {
    if (flags.raw) {
      printRaw(message.toBytes());
      continue;
    }
    if (!first && !flags.json) print();
    first = false;
    await printMessage(message, { file, index, line }, flags);
  }
}

/** The engine is loaded only here, since showing a file needs none of it. */
async function showStored(word: string, flags: ShowFlags): Promise<void> {
  const [{ openStored }, { identify }, { notFound, storedMessage }, { historyLines }, { withIsoTimes }] = await Promise
    .all([
      import("../engine/open_engine.ts"),
      import("../../core/engine/admin/search.ts"),
      import("../../core/engine/runtime/stored_messages.ts"),
      import("../output/history.ts"),
      import("../flags/time_flags.ts"),
    ]);
  await using service = await openStored(flags, "show");
  const { messages } = service.runtime.store;
  // Showing changes nothing, so every id that `messages` lists works, whatever control ids the peers chose.
  const record = await identify(service.runtime, word, undefined, () => {
    report(
      "warning",
      `showing the message with store id ${word}, but ${word} is also a control id`,
      `To look it up by control id, run: hlo show control:${word}`,
    );
  });
  const content = await messages.content(record.id);
  if (!content) throw notFound(word);
  if (flags.raw) return printRaw(content);
  const read = (bytes: Uint8Array | undefined): Message | undefined => {
    try {
      return bytes && storedMessage({ ...record, charset: flags.charset ?? record.charset }, bytes);
    } catch (error) {
      if (!(error instanceof HloError)) throw error;
      report("warning", error.message, `To see its bytes, run: hlo show id:${record.id} --raw`);
    }
  };
  const reply = read(await messages.reply(record.id));
  if (!flags.json) print(`${historyLines(record).join("\n")}\n`);
  await printMessage(read(content), { ...withIsoTimes(record), reply: reply?.toString() }, flags);
  if (reply && !flags.json) {
    print(
      `\n${paint("bold", "reply")}\n${
        reply.segments().map((s) => `  ${paintedSegment(`${s}`, reply.delimiters)}`).join("\n")
      }`,
    );
  }
}

/** `hlo show`. */
export function define(): AnyCommand {
  return fileCommand("show", [
    "# Show the messages in a file.",
    "hlo show admit.hl7",
    "# Show the stored message that hlo messages lists with id 17.",
    "hlo show 17",
    "# Save the stored message whose control id (MSH-10) is MSG0001.",
    "hlo show control:MSG0001 --raw > copy.hl7",
  ])
    .description(
      "Show messages with the name of each field and the meaning of each standard code. For a stored message, " +
        "also show its status and what has happened to it.",
    )
    .argument(
      "[ids|files...]",
      "the files to read, or the store ids or control ids of stored messages (default: standard input)",
    )
    .addOption(new Option("--raw", "write the message's exact bytes, without MLLP framing").conflicts("json"))
    .addOption(specOption())
    .addOption(messageIdOption())
    .action(async (words, options) => {
      const flags = { ...options, spec: await specOf(options) };
      for (const [at, word] of (words.length > 0 ? words : ["-"]).entries()) {
        if (at > 0 && !options.json && !options.raw) print();
        await (isFile(word) ? showFile : showStored)(word, flags);
      }
    });
}
