// A feed's recent traffic, for a plot.
import { type FeedKey, READING_MS } from "../../../store/commit/feed_tallies.ts";
import type { FeedState, Observer } from "./feeds.ts";

/** The messages and errors in each of the last intervals between readings, oldest first. The last is still running. */
export async function trafficOf(
  { store, clock }: Pick<Observer, "store" | "clock">,
  feed: FeedKey & Pick<FeedState, "total">,
  intervals: number,
): Promise<[messages: number, errors: number][]> {
  const first = Math.floor(clock.now() / READING_MS) - intervals + 1;
  const readings = await store.feeds.readings(feed, first * READING_MS);
  const traffic = Array.from({ length: intervals }, (): [number, number] => [0, 0]);
  for (const [index, { at, messages, errors }] of readings.entries()) {
    // The total was read first, so it may be behind the newest reading.
    const next = readings[index + 1] ?? feed.total;
    const interval = at / READING_MS - first;
    if (interval < intervals) {
      traffic[interval] = [Math.max(0, next.messages - messages), Math.max(0, next.errors - errors)];
    }
  }
  return traffic;
}
