// `hlo messages` lists or exports the stored messages that match filters.
import { Option } from "@commander-js/extra-typings";
import { follow } from "../../core/engine/admin/follow.ts";
import type { Observer } from "../../core/engine/admin/health/feeds.ts";
import { search } from "../../core/engine/admin/search.ts";
import { storedMessage } from "../../core/engine/runtime/stored_messages.ts";
import type { MessageRecord } from "../../core/store/record.ts";
import { lookAtStore } from "../engine/open_store.ts";
import { type FilterFlags, filterOf, mentionRetention, withFilterFlags } from "../flags/message_selection.ts";
import { type AnyCommand, command, wholeNumber } from "../flags/options.ts";
import { interruption } from "../input/signals.ts";
import { paint, print, report, say, toTerminal } from "../output/output.ts";
import { printRecord, RECORD_HEADING } from "../output/record_line.ts";
import { writeMessage } from "../output/write_message.ts";

async function exportRecord({ store }: Observer, record: MessageRecord): Promise<void> {
  const content = await store.messages.content(record.id);
  try {
    if (content) writeMessage(storedMessage(record, content));
  } catch {
    report(
      "warning",
      `message ${record.id} is not HL7, so it was not exported`,
      `To see its bytes, run: hlo show id:${record.id} --raw`,
    );
  }
}

/** `hlo messages`. */
export function define(): AnyCommand {
  const messages = command("messages", [
    "# List the last day's failures.",
    "hlo messages --status error --since 1d",
    "# Export the messages about one patient.",
    "hlo messages --where PID-3.1=100001 --hl7 --output patient.hl7",
    "# List the last hour's messages, then each new one.",
    "hlo messages --since 1h --follow",
    "# List the first ten results that came in today, as JSON.",
    'hlo messages --direction in --type "ORU^R01" --on today --limit 10 --json',
  ])
    .description(
      "List the stored messages that match every filter, oldest first. To see one of them in full, pass its id " +
        "to hlo show.",
    )
    .option("-n, --limit <n>", "stop after this many messages", wholeNumber(1))
    .option("--follow", "keep running; list each further message once, when it first matches")
    .addOption(new Option("--hl7", "print the HL7 messages themselves instead of a list").conflicts("json"));
  return withFilterFlags(messages).action(async (options) => {
    await using observer = await lookAtStore(options);
    const filter = filterOf(options as FilterFlags);
    const forPerson = toTerminal() && !options.json;
    let count = 0;
    for await (const record of options.follow ? follow(observer, filter, interruption()) : search(observer, filter)) {
      if (count === 0 && forPerson && !options.hl7) print(paint("bold", RECORD_HEADING));
      if (options.hl7) await exportRecord(observer, record);
      else printRecord(record, options.json);
      if (++count === options.limit) break;
    }
    if (options.follow) return;
    if (count === 0 && forPerson) say("no message matches");
    await mentionRetention(observer, filter, count);
  });
}
