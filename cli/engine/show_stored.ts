// Shows a stored message for `hlo show`, with its history, its journey and its reply.
import { HloError } from "../../core/base/errors.ts";
import type { Message } from "../../core/codec/message.ts";
import { journeyOf } from "../../core/engine/admin/history/journey.ts";
import { identify } from "../../core/engine/admin/search.ts";
import { notFound, storedMessage } from "../../core/engine/runtime/stored_messages.ts";
import { withIsoTimes } from "../flags/time_flags.ts";
import { historyLines, journeyLines } from "../output/history.ts";
import { paint, print, report } from "../output/output.ts";
import { printMessage, printRaw, type ShowFlags } from "../output/show_message.ts";
import { paintedSegment } from "../output/write_message.ts";
import { lookAtStore } from "./open_store.ts";

/** Shows the message that has this store id or control id. */
export async function showStored(word: string, flags: ShowFlags): Promise<void> {
  await using observer = await lookAtStore(flags);
  const { messages } = observer.store;
  // Showing changes nothing, so every id that `messages` lists works, whatever control ids the peers chose.
  const record = await identify(observer, word, undefined, () => {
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
  const journey = await journeyOf(observer, record);
  if (!flags.json) {
    print(`${historyLines(record, journey.find(({ id }) => id === record.id)?.blocked).join("\n")}\n`);
    if (journey.length > 1) print(`${journeyLines(journey, record.id).join("\n")}\n`);
  }
  await printMessage(read(content), { ...withIsoTimes({ ...record, journey }), reply: reply?.toString() }, flags);
  if (!reply || flags.json) return;
  const segments = reply.segments().map((segment) => `  ${paintedSegment(`${segment}`, reply.delimiters)}`);
  print(`\n${paint("bold", "reply")}\n${segments.join("\n")}`);
}
