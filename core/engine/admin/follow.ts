// Following the store as `messages --follow` does: the matches that are there, then each new one.
import { BoundedMap } from "../../base/bounded_map.ts";
import { sleep } from "../../base/clock.ts";
import type { MessageRecord } from "../../store/record.ts";
import { ackSecondsOf, findLink } from "../config/links.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { matcher, type MessageFilter, searchUpTo } from "./search.ts";
import { SECOND_MS } from "../config/settings.ts";

const POLL_MS = 200;
const MOST_WATCHED = 2000;

/** Whether a foreground send is waiting for this message's answer. Until that comes, it is stored as an error. */
function isInFlight(
  { status, dueAt, createdAt, link }: MessageRecord,
  { clock, settings }: Pick<Runtime, "clock" | "settings">,
): boolean {
  return status === "error" && dueAt !== undefined &&
    clock.now() <
      createdAt + (settings.timeouts.connect + ackSecondsOf(settings, findLink(settings, link))) * SECOND_MS;
}

/**
 * The matches that are there, then each new one, once, until the signal aborts. A message that is stored pending and
 * fails later is found when it fails, if it is among the newest that are pending.
 */
export async function* follow(
  runtime: Pick<Runtime, "store" | "clock" | "settings">,
  filter: MessageFilter,
  signal: AbortSignal,
): AsyncGenerator<MessageRecord> {
  const { messages } = runtime.store;
  const { status, outcome, error, ...lasting } = filter;
  const fits = matcher({ status, outcome, error });
  const watched = new BoundedMap<number, true>(MOST_WATCHED);
  const isDue = (record: MessageRecord): boolean => {
    const inFlight = isInFlight(record, runtime);
    const due = !inFlight && fits(record);
    // A message that asked for no ack may still turn out to be possibly lost.
    const mayBeLost = record.outcome === "sent" &&
      runtime.clock.now() < record.sentAt! + 2 * runtime.settings.timeouts.linger * SECOND_MS;
    if (due || (!inFlight && !mayBeLost && record.status !== "pending")) watched.delete(record.id);
    else watched.set(record.id, true);
    return due;
  };
  for (let afterId = 0; !signal.aborted; await sleep(runtime.store.realTime, POLL_MS, signal)) {
    for (const id of [...watched.keys()]) {
      const record = await messages.record(id);
      if (!record) watched.delete(id);
      else if (isDue(record)) yield record;
    }
    const newest = await messages.newest();
    if (!newest.settled) continue;
    for await (const record of searchUpTo(runtime, { ...lasting, afterId }, newest.id)) {
      if (signal.aborted) return;
      if (isDue(record)) yield record;
    }
    afterId = Math.max(afterId, newest.id);
  }
}
