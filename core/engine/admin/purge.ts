// Removing the messages whose retention is over, and summing old statistics.
import { sleep } from "../../base/clock.ts";
import { DAY_MS } from "../../codec/date_time.ts";
import { DISK_FULL } from "../../store/database.ts";
import type { Store } from "../../store/store.ts";
import type { Runtime } from "../runtime/runtime.ts";

const LOOK_AT = 5000;
const REMOVE_AT_ONCE = 500;

/** Runs a write that serves to free space, with the room that the store has kept back for that. It may be run twice. */
export function evenIfFull<T>({ database }: Store, write: () => Promise<T>): Promise<T> {
  return database.disk?.withReserve(write) ?? write();
}

/** What a write gives, or `undefined` if the disk has no room for it. */
export function unlessFull<T>(write: Promise<T>): Promise<T | undefined> {
  return write.catch((error) => error.code === DISK_FULL ? undefined : Promise.reject(error));
}

/** The ids of the messages that purge would take, in short runs. */
async function* expiredIds({ store, clock }: Pick<Runtime, "store" | "clock">): AsyncGenerator<number[]> {
  const now = clock.now();
  for (let afterId = 0, found; (found = await store.retention.expired(now, afterId, LOOK_AT)); afterId = found.lastId) {
    for (let at = 0; at < found.ids.length; at += REMOVE_AT_ONCE) yield found.ids.slice(at, at + REMOVE_AT_ONCE);
    // SQLite's reads never yield by themselves, and an engine must go on answering.
    await store.realTime.nextTurn();
  }
}

/** Removes the messages whose retention is over, in short commits, and gives their space back. Says how many. */
export async function purge(
  runtime: Pick<Runtime, "store" | "clock" | "settings" | "events">,
  signal?: AbortSignal,
): Promise<number> {
  const { store, events } = runtime;
  let count = 0;
  for await (const ids of expiredIds(runtime)) {
    if (signal?.aborted) return count;
    count += await evenIfFull(store, () => store.retention.remove(ids));
    // Another process's writer polls for the lock, and needs a gap to find it free.
    await sleep(store.realTime, 2);
  }
  // This frees too little to be given the reserve, and can wait.
  await unlessFull(tidy(runtime));
  if (count === 0) return 0;
  await evenIfFull(store, () => store.database.reclaim());
  events.emit({ event: "purged", count });
  return count;
}

async function tidy(
  { store, clock, settings: { retention } }: Pick<Runtime, "store" | "clock" | "settings">,
): Promise<void> {
  const daysAgo = (days: number): number => clock.now() - days * DAY_MS;
  const [hoursBefore, daysBefore] = [daysAgo(retention.hourlyStatisticsDays), daysAgo(retention.dailyStatisticsDays)];
  await store.statistics.fold(hoursBefore, daysBefore);
  // Today's counts come from the readings, whatever is set for the statistics.
  await store.feeds.forget(Math.min(hoursBefore, daysAgo(2)), daysBefore);
  await store.retention.forgetEmptyQueues();
}

export async function countExpired(runtime: Pick<Runtime, "store" | "clock">): Promise<number> {
  let count = 0;
  for await (const ids of expiredIds(runtime)) count += ids.length;
  return count;
}

/** The purge that an operator asks for, with the size of the store before and after. */
export async function purgeAndMeasure(
  runtime: Runtime,
  signal: AbortSignal,
): Promise<{ purged: number; bytesBefore: number; bytesAfter: number }> {
  const { database } = runtime.store;
  const bytesBefore = await database.sizeBytes();
  const purged = await purge(runtime, signal);
  // An earlier purge may have been cut short before it gave the space back.
  if (purged === 0) await unlessFull(evenIfFull(runtime.store, () => database.reclaim()));
  return { purged, bytesBefore, bytesAfter: await database.sizeBytes() };
}
