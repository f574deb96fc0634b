import { counted } from "../../core/codec/counted.ts";
import { HloError } from "../../core/codec/errors.ts";
import { expiredIds, purge } from "../../core/engine/admin/purge.ts";
import { identify } from "../../core/engine/admin/search.ts";
import type { Runtime } from "../../core/engine/runtime/runtime.ts";
import { setPurge } from "../../core/engine/runtime/stored_messages.ts";
import { openStored } from "../engine/open_engine.ts";
import { confirmed, type ConfirmFlags, withConfirmFlags } from "../flags/confirm.ts";
import { type AnyCommand, command } from "../flags/options.ts";
import { futureTime, localTime } from "../flags/time_flags.ts";
import { interruption } from "../input/signals.ts";
import { print, printJson } from "../output/output.ts";
import { byteSize } from "../output/table.ts";

type Flags = ConfirmFlags & { json?: boolean };

async function setTimes(runtime: Runtime, words: string[], at: number, flags: Flags): Promise<void> {
  const records = await Promise.all(words.map((word) => identify(runtime, word)));
  const plan = `let purge take ${counted(records.length, "message")} from ${localTime(at)}`;
  if (!await confirmed(plan, { ...flags, yes: true })) return;
  for (const { id, purgeAt } of records) {
    await setPurge(runtime, id, at);
    const complete = purgeAt !== undefined;
    if (flags.json) printJson({ id, purgeAt: new Date(at), complete });
    else print(`message ${id} may be purged from ${localTime(at)}${complete ? "" : ", but not before it is complete"}`);
  }
}

async function purgeNow(runtime: Runtime, flags: Flags): Promise<void> {
  const { database } = runtime.store;
  if (flags.dryRun || !flags.yes) {
    let count = 0;
    for await (const ids of expiredIds(runtime)) count += ids.length;
    if (flags.dryRun && flags.json) printJson({ wouldPurge: count });
    if (!await confirmed(`purge ${counted(count, "message")} for good`, { ...flags, yes: count === 0 })) return;
  }
  const bytesBefore = await database.sizeBytes();
  const purged = await purge(runtime, interruption());
  // An earlier purge may have been cut short before it gave the space back.
  if (purged === 0) await database.reclaim();
  const bytesAfter = await database.sizeBytes();
  if (flags.json) return printJson({ purged, bytesBefore, bytesAfter });
  print(`purged ${counted(purged, "message")}; the store was ${byteSize(bytesBefore)} and is ${byteSize(bytesAfter)}`);
}

/** `hlo purge`. */
export function define(): AnyCommand {
  const purging = command("purge", ["hlo purge --dry-run", "hlo purge --yes", "hlo purge 17 --at 90d"])
    .description(
      "Remove the complete messages whose retention is over, and give their space back. A message that is " +
        "undelivered or unhandled is never taken.",
    )
    .argument("[ids...]", "with --at: store ids or control ids")
    .option(
      "--at <time>",
      "remove nothing; set when these messages may go (now, 2027-01-31, or 90d from now)",
      futureTime,
    );
  return withConfirmFlags(purging).action(async (words, options) => {
    if (words.length > 0 !== (options.at !== undefined)) {
      throw new HloError("ids and --at go together", { hint: "For example: hlo purge 17 --at now, then hlo purge" });
    }
    await using service = await openStored(options, "purge");
    if (options.at === undefined) await purgeNow(service.runtime, options);
    else await setTimes(service.runtime, words, options.at, options);
  });
}
