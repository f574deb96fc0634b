import { Option } from "@commander-js/extra-typings";
import { storedMessage } from "../core/engine/handling.ts";
import type { Runtime } from "../core/engine/runtime.ts";
import { type MessageFilter, search } from "../core/engine/search.ts";
import type { MessageRecord } from "../core/store/record.ts";
import { openService } from "./open_engine.ts";
import { type AnyCommand, command, wholeNumber } from "./options.ts";
import { paint, print, report } from "./output.ts";
import { printRecord, RECORD_HEADING } from "./record_line.ts";
import { type FilterFlags, filterOf, withFilterFlags } from "./selection.ts";
import { interrupted } from "./signals.ts";
import { toTerminal, writeMessage } from "./write_message.ts";

/** The matches that are there, then each new one as it is stored. */
async function* following(runtime: Runtime, filter: MessageFilter): AsyncGenerator<MessageRecord> {
  let stopped = false;
  interrupted().then(() => stopped = true);
  for (let afterId = 0; !stopped;) {
    const newest = await runtime.store.messages.newestId();
    for await (const record of search(runtime, { ...filter, afterId })) {
      yield record;
      afterId = record.id;
    }
    afterId = Math.max(afterId, newest);
    await new Promise((resolve) => setTimeout(resolve, 100));
  }
}

async function exportRecord({ store }: Runtime, record: MessageRecord): Promise<void> {
  const content = await store.messages.content(record.id);
  try {
    if (content) writeMessage(storedMessage(record, content));
  } catch {
    report("warning", `message ${record.id} is not HL7, and is left out`, `See: hlo show id:${record.id} --raw`);
  }
}

/** `hlo messages`. */
export function define(): AnyCommand {
  const messages = command("messages", [
    "hlo messages --status error --since today",
    "hlo messages --where PID-3.1=100001 --hl7 > patient.hl7",
    "hlo messages --since 1m --follow --json",
  ])
    .description("List stored messages, oldest first.")
    .option("--limit <n>", "stop after this many", wholeNumber(1))
    .option("--follow", "go on to list new messages as they are stored")
    .addOption(new Option("--hl7", "print the messages themselves").conflicts("json"));
  return withFilterFlags(messages).action(async (options) => {
    await using service = await openService(options, "messages");
    const { runtime } = service;
    let left = options.limit ?? Infinity;
    if (toTerminal() && !options.json && !options.hl7) print(paint("bold", RECORD_HEADING));
    for await (const record of (options.follow ? following : search)(runtime, filterOf(options as FilterFlags))) {
      if (options.hl7) await exportRecord(runtime, record);
      else printRecord(record, options.json);
      if (--left === 0) break;
    }
  });
}
