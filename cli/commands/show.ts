// `hlo show` prints a message with its fields named, from a file or from the store.
import type * as Stored from "../engine/show_stored.ts";
import type { Declaration } from "../flags/declaration.ts";
import { infoOf } from "../../core/base/file_info.ts";
import { HloError } from "../../core/base/errors.ts";
import { type InputOptions, readInputs } from "../../core/files/message_files.ts";
import { HOST } from "../input/message_files.ts";
import { MESSAGE_ID_FLAG, specFlag, type SpecFlags, specOf } from "../input/spec.ts";
import { print } from "../output/output.ts";
import { printMessage, printRaw, type ShowFlags } from "../output/show_message.ts";

function isFile(word: string): boolean {
  const info = infoOf(word);
  // A folder that happens to be called 17 does not hide the stored message 17.
  if (info) return !info.isDirectory || !/^\d+$/.test(word);
  // A mistyped file's name must not open, and so make, a store.
  return word === "-" || /\.(hl7|txt|er7|dat|msg|gz|zip)$|^\.{0,2}\/|^(?!control:).*[*?]/i.test(word);
}

async function showFile(path: string, flags: ShowFlags): Promise<void> {
  let first = true;
  for await (const { message, file, index, line } of readInputs([path], flags, HOST)) {
    if (!first && !flags.json && !flags.raw) print();
    first = false;
    if (flags.raw) printRaw(message.toBytes());
    else await printMessage(message, { file, index, line }, flags);
  }
}

/** `as string` keeps the engine out of every start, as in the list of commands. */
async function showStored(word: string, flags: ShowFlags & InputOptions): Promise<void> {
  if (flags.nth !== undefined) throw new HloError("--nth does nothing with a stored message");
  await (await import("../engine/show_stored.ts" as string) as typeof Stored).showStored(word, flags);
}

/** `hlo show`. */
export const declaration: Declaration<Omit<ShowFlags, "spec"> & SpecFlags> = {
  examples: [
    "# Show the messages in a file, or only the second.",
    "hlo show admit.hl7",
    "hlo show day.hl7 --nth 2",
    "# Show the stored message that hlo messages lists with id 17.",
    "hlo show 17",
    "# Save the stored message whose control id (MSH-10) is MSG0001.",
    "hlo show control:MSG0001 --raw --output copy.hl7",
  ],
  description:
    "Show messages with the name of each field and the meaning of each standard code. For a stored message, " +
    "also show its status and its journey: its source, each copy with its acks, and who changed what.",
  arguments: [[
    "[ids|files...]",
    "the files to read, or the store ids or control ids of stored messages (default: standard input)",
  ]],
  flags: [
    { flags: "--raw", description: "write the message's exact bytes, without MLLP framing", conflicts: "json" },
    specFlag(),
    MESSAGE_ID_FLAG,
  ],
  async run(words, options) {
    const flags = { ...options, spec: await specOf(options) };
    for (const [at, word] of (words.length > 0 ? words : ["-"]).entries()) {
      if (at > 0 && !options.json && !options.raw) print();
      await (isFile(word) ? showFile : showStored)(word, flags);
    }
  },
};
