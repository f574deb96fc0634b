// Adding the messages of one commit to the counts of their listeners and links.
import type { Change } from "../changes.ts";
import { linkNameOf, type MessageRecord } from "../record.ts";
import { indexable, sql, type Work } from "../sql.ts";

/** A listener or a link. */
export interface FeedKey {
  kind: "listener" | "link";
  name: string;
}

/** The time between two readings of a feed's counts. Midnight is a multiple of it in every zone. */
export const READING_MS = 5 * 60_000;

/**
 * The period of the rows of statistics that hold a feed's totals, with its kind as their direction and its name as their
 * sender. It is shorter than any date and sorts behind the latest hour, so a commit mostly writes one page for both.
 */
export const TOTAL = "'total'";
const OF_FEED = `period = ${TOTAL} AND direction = $1 AND sender = $2`;

const takeReading = sql(`
  INSERT INTO feed_readings (kind, name, starts_at, messages, errors, unrouted)
  SELECT $1, $2, $3, coalesce(max(messages), 0), coalesce(max(errors), 0), coalesce(max(unrouted), 0)
  FROM statistics WHERE ${OF_FEED} ON CONFLICT DO NOTHING`);
const addCounts = sql(`
  INSERT INTO statistics AS feed (period, receiver, type, commit_acks,
    direction, sender, messages, errors, unrouted, error_run, last_message_at, address, changed_at)
  VALUES (${TOTAL}, '', '', 0, $1, $2, $3, $4, $5, $6, $7, $8, $9)
  ON CONFLICT (period, direction, sender, receiver, type) DO UPDATE SET messages = feed.messages + excluded.messages,
    errors = feed.errors + excluded.errors, unrouted = feed.unrouted + excluded.unrouted,
    error_run = feed.error_run * $10 + excluded.error_run, changed_at = excluded.changed_at,
    last_message_at = coalesce(excluded.last_message_at, feed.last_message_at),
    address = coalesce(excluded.address, feed.address)`);
// Nearly always it finds no row, and so writes nothing.
const endErrorRun = sql(`UPDATE statistics SET error_run = 0 WHERE ${OF_FEED} AND error_run > 0`);

/** The feeds that are known to have their reading for one interval. */
export interface Readings {
  readonly startsAt: number;
  readonly feeds: ReadonlySet<string>;
}

export const NO_READINGS: Readings = { startsAt: 0, feeds: new Set() };

interface FeedTally extends FeedKey {
  messages: number;
  errors: number;
  unrouted: number;
  hasSucceeded: boolean;
  /** The errors since the commit's last success. */
  errorRun: number;
  address?: string;
}

/** Empty for a reply that came to our client, and for an ack that leaves on its message's own connection. */
function feedNameOf({ direction, listener = "", link }: MessageRecord): string {
  return direction === "in" ? listener : linkNameOf(link);
}

/** The counts of one commit, so that many messages of a feed cost one write. */
export class FeedTallies {
  readonly #feeds = new Map<string, FeedTally>();
  #last: FeedTally | undefined;

  count({ record, tally, address }: Extract<Change, { change: "tally" }>): void {
    const name = feedNameOf(record);
    if (name === "" || tally === "commitAcks") return;
    const kind = record.direction === "in" ? "listener" : "link";
    // Most are of the feed before them, and comparing costs less than hashing.
    const feed = this.#last?.name === name && this.#last.kind === kind ? this.#last : this.#tallyOf({ kind, name });
    if (name === record.link) feed.address = address ?? feed.address;
    if (tally === "successes") [feed.hasSucceeded, feed.errorRun] = [true, 0];
    else feed[tally]++;
    // A callback that fails, or a message that holds its queue, ends nothing. And a removal is no fault of the feed.
    if (tally === "errors" && record.status === "error" && record.outcome !== "removed") feed.errorRun++;
  }

  /** Gives the readings that are now there. It need not take those that an earlier commit gave. */
  *write(now: number, earlier: Readings): Work<Readings> {
    const startsAt = now - now % READING_MS;
    let feeds = earlier.startsAt === startsAt ? earlier.feeds : NO_READINGS.feeds;
    // Writers that run side by side must come to these rows in one order, or they could deadlock.
    for (const key of [...this.#feeds.keys()].sort()) {
      const { kind, name, messages, errors, unrouted, hasSucceeded, errorRun, address = null } = this.#feeds.get(key)!;
      const feed = [kind, indexable(name)];
      if (messages + errors + unrouted === 0) {
        yield* endErrorRun(...feed);
        continue;
      }
      if (!feeds.has(key)) {
        yield* takeReading(...feed, startsAt);
        feeds = new Set(feeds).add(key);
      }
      const lastMessageAt = messages > 0 ? now : null;
      yield* addCounts(...feed, messages, errors, unrouted, errorRun, lastMessageAt, address, now, +!hasSucceeded);
    }
    return { startsAt, feeds };
  }

  #tallyOf({ kind, name }: FeedKey): FeedTally {
    const empty = { kind, name, messages: 0, errors: 0, unrouted: 0, hasSucceeded: false, errorRun: 0 };
    return this.#last = this.#feeds.getOrInsert(kind + name, empty);
  }
}
