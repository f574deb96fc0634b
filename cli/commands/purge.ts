// `hlo purge`: deletes the messages whose retention is over, or sets when some may be deleted.
import { counted } from "../../core/base/counted.ts";
import { HloError } from "../../core/base/errors.ts";
import { countExpired, evenIfFull, purgeAndMeasure } from "../../core/engine/admin/purge.ts";
import { identify } from "../../core/engine/admin/search.ts";
import { DEFAULTS } from "../../core/engine/config/settings.ts";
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

async function setPurgeTimes(runtime: Runtime, words: string[], at: number, flags: Flags): Promise<void> {
  const records = await Promise.all(words.map((word) => identify(runtime, word)));
  const plan = `allow ${counted(records.length, "message")} to be purged from ${localTime(at)}`;
  if (!await confirmed(plan, { ...flags, yes: true })) return;
  for (const { id, purgeAt } of records) {
    await evenIfFull(runtime.store, () => setPurge(runtime, id, at));
    const complete = purgeAt !== undefined;
    if (flags.json) printJson({ id, purgeAt: new Date(at), complete });
    else print(`message ${id} may be purged from ${localTime(at)}${complete ? "" : ", but not before it is complete"}`);
  }
}

async function purgeNow(runtime: Runtime, flags: Flags): Promise<void> {
  if (flags.dryRun || !flags.yes) {
    const count = await countExpired(runtime);
    if (flags.dryRun && flags.json) printJson({ wouldPurge: count });
    if (!await confirmed(`purge ${counted(count, "message")} permanently`, { ...flags, yes: count === 0 })) return;
  }
  const { purged, bytesBefore, bytesAfter } = await purgeAndMeasure(runtime, interruption());
  if (flags.json) return printJson({ purged, bytesBefore, bytesAfter });
  print(`purged ${counted(purged, "message")}; the store was ${byteSize(bytesBefore)} and is ${byteSize(bytesAfter)}`);
}

/** `hlo purge`. */
export function define(): AnyCommand {
  const { successDays, errorDays } = DEFAULTS.retention;
  const purging = command("purge", [
    `# By default, a success is kept for ${successDays} days and an error for ${errorDays}.`,
    "hlo purge --dry-run",
    "hlo purge --yes",
    "# Keep message 17 for 90 more days.",
    "hlo purge 17 --at 90d",
  ])
    .description(
      "Delete finished messages whose retention period is over, and free their disk space. A message that " +
        "is still to be delivered or handled is never deleted. " +
        "To change the period, give the configuration a line such as " +
        "retention: { successDays: 30, errorDays: 30 }. A running engine purges by itself, every hour.",
    )
    .argument("[ids...]", "store ids or control ids, for --at")
    .option(
      "--at <time>",
      "delete nothing, but set when these messages may be purged: now, a date (2027-01-31), or a time from now (90d)",
      futureTime,
    );
  return withConfirmFlags(purging).action(async (words, options) => {
    if (words.length > 0 !== (options.at !== undefined)) {
      throw new HloError("purge takes message ids only with --at, and --at needs ids", {
        hint: "For example: hlo purge 17 --at now, then hlo purge",
      });
    }
    await using service = await openStored(options, "purge");
    if (options.at === undefined) await purgeNow(service.runtime, options);
    else await setPurgeTimes(service.runtime, words, options.at, options);
  });
}
