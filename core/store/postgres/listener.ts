// What other nodes commit, by LISTEN and NOTIFY.
import { sleep, systemClock } from "../../base/clock.ts";
import type { News, Topic } from "../database.ts";
import { sql, type Work } from "../sql.ts";
import { Session, type SessionOptions } from "./session.ts";

const TOPICS: Topic[] = ["queues", "records"];
const CHECK_MS = 5000;
const RECONNECT_MS = 250;
// A notification holds 8,000 bytes. One that names no record stands for all.
const MOST_IDS = 400;

const notify = sql(`SELECT pg_notify($1, $2)`);

function channelOf(key: number): string {
  return `hlo_${key}`;
}

/** The statement by which a commit tells the other nodes. */
export function announcement(key: number, from: string, { topics, changed }: News): Work<never[]> {
  return notify(channelOf(key), [from, ...topics, ...changed.size <= MOST_IDS ? changed : []].join(" "));
}

/** Reports the announcements of all but `self`, until the signal aborts. */
export async function listen(
  self: string,
  options: SessionOptions,
  report: (topic: Topic, changed?: number[]) => void,
  signal: AbortSignal,
): Promise<void> {
  const subscribe = sql(`LISTEN ${channelOf(options.address.key)}`);
  let lost = new AbortController();
  const session = new Session({
    ...options,
    onLost: () => lost.abort(),
    onNotification(payload: string): void {
      const [from, ...words] = payload.split(" ");
      if (from === self) return;
      const ids = words.map(Number).filter(Number.isInteger);
      for (const topic of TOPICS) if (words.includes(topic)) report(topic, ids.length > 0 ? ids : undefined);
    },
  });
  const closed = new Promise((resolve) =>
    signal.addEventListener("abort", () => (lost.abort(), resolve(session.close())))
  );
  while (!signal.aborted) {
    lost = new AbortController();
    const wasDeaf = !session.isOpen;
    try {
      // Asking again changes nothing, but finds a connection that has died in silence.
      await session.ask(subscribe());
    } catch {
      // Reads and writes report a server that is away.
      await sleep(systemClock, RECONNECT_MS, signal);
      continue;
    }
    if (wasDeaf && !signal.aborted) TOPICS.forEach((topic) => report(topic));
    await sleep(systemClock, CHECK_MS, lost.signal);
  }
  await closed;
}
