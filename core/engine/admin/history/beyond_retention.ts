// Says when a search may have missed messages because purge has taken them.
import { counted } from "../../../base/counted.ts";
import { DAY_MS } from "../../../codec/date_time.ts";
import { stateOf } from "../../rules/outcomes.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import type { MessageFilter } from "../search.ts";

/**
 * A word about retention, for a search that has ended. It is given if the search names a time that is past retention and
 * either found nothing or ran on a store that has been purged; or if it names no time, and both are so.
 */
export async function retentionCaveat(
  { store, settings, clock }: Pick<Runtime, "store" | "settings" | "clock">,
  filter: MessageFilter,
  found: number,
): Promise<string | undefined> {
  const { since, until, outcome, status = outcome && stateOf(outcome).status } = filter;
  const { successDays, errorDays } = settings.retention;
  const oldestKept = clock.now() - (status === "error" ? errorDays : Math.min(successDays, errorDays)) * DAY_MS;
  if (status === "pending" || (since !== undefined && +since >= oldestKept)) return undefined;
  const namesOldTime = +(since ?? until ?? Infinity) < oldestKept;
  const signs = [namesOldTime, found === 0, await store.retention.highestPurged() > 0];
  if (signs.filter(Boolean).length < 2) return undefined;
  return `older messages may have been purged: retention keeps a success for ${counted(successDays, "day")}, and an ` +
    `error for ${counted(errorDays, "day")} after it is dealt with`;
}
