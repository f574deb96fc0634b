// Reading the counts of each listener and link. No query here takes longer for more stored messages.
import type { QueueKey } from "../changes.ts";
import { type FeedKey, TOTAL } from "../commit/feed_tallies.ts";
import { ENTRY_RECORD, keyColumns } from "../entries.ts";
import { Operations } from "../operations.ts";
import { recordOf, type RecordRow } from "../record.ts";
import { sql } from "../sql.ts";

/** The count of errors that wait stops here, so that it is quick however many there are. */
export const MOST_COUNTED_ERRORS = 10_000;

export interface FeedCounts {
  /** Received or sent. Refused ones count, duplicates do not. */
  messages: number;
  errors: number;
  /** Messages that no route took. */
  unrouted: number;
}

/** What the store knows of a listener or a link. */
export interface StoredFeed extends FeedKey {
  total: FeedCounts;
  /** Since the time that was asked for. */
  recent: FeedCounts;
  /** How many of its messages have ended as errors since its last success. */
  errorRun: number;
  lastMessageAt?: number;
  /** Where a link's last message went. */
  address?: string;
  changedAt: number;
}

interface FeedRow extends FeedKey, FeedCounts {
  error_run: number;
  last_message_at: number | null;
  address: string | null;
  changed_at: number;
  recent_messages: number | null;
  recent_errors: number | null;
  recent_unrouted: number | null;
}

const FEEDS = `(
  SELECT direction AS kind, sender AS name, messages, errors, unrouted, error_run, last_message_at, address, changed_at
  FROM statistics WHERE period = ${TOTAL}) AS feeds`;
const feedRows = sql<FeedRow>(`
  SELECT feeds.*, feeds.messages - reading.messages AS recent_messages, feeds.errors - reading.errors AS recent_errors,
    feeds.unrouted - reading.unrouted AS recent_unrouted
  FROM ${FEEDS} LEFT JOIN feed_readings AS reading
    ON reading.kind = feeds.kind AND reading.name = feeds.name AND reading.starts_at = (
      SELECT starts_at FROM feed_readings WHERE kind = feeds.kind AND name = feeds.name AND starts_at >= $1
      ORDER BY starts_at LIMIT 1)
  ORDER BY feeds.kind, feeds.name`);
const readings = sql<{ starts_at: number; messages: number; errors: number }>(
  `SELECT starts_at, messages, errors FROM feed_readings WHERE kind = $1 AND name = $2 AND starts_at >= $3
  ORDER BY starts_at`,
);
// The order keeps a planner to the index.
const unresolved = sql<{ errors: number }>(`
  SELECT count(*) AS errors FROM (
    SELECT 1 FROM messages WHERE status = 'error' AND purge_at IS NULL ORDER BY direction LIMIT ${MOST_COUNTED_ERRORS}
  ) AS counted`);
const firstRecords = sql<RecordRow>(`
  SELECT ${ENTRY_RECORD} FROM entries
  WHERE queue_id = (SELECT id FROM queues WHERE kind = $1 AND peer = $2 AND name = $3) ORDER BY position LIMIT $4`);
const deleteReadings = sql(`DELETE FROM feed_readings WHERE starts_at < $1`);
// A name has no colon.
const deleteUnnamed = sql(`DELETE FROM statistics WHERE period = ${TOTAL} AND changed_at < $1 AND sender LIKE '%:%'`);

function feedOf(row: FeedRow): StoredFeed {
  const { kind, name, messages, errors, unrouted } = row;
  return {
    kind,
    name,
    total: { messages, errors, unrouted },
    recent: { messages: row.recent_messages ?? 0, errors: row.recent_errors ?? 0, unrouted: row.recent_unrouted ?? 0 },
    errorRun: row.error_run,
    lastMessageAt: row.last_message_at ?? undefined,
    address: row.address ?? undefined,
    changedAt: row.changed_at,
  };
}

/** The counts of listeners and links. */
export class Feeds extends Operations {
  /** A store that is read in an earlier format has none. */
  get areCounted(): boolean {
    return this.commits.format >= 4;
  }

  /** `since` is rounded up to the next reading. */
  async list(since: number): Promise<StoredFeed[]> {
    return this.areCounted ? (await this.commits.read(feedRows(since))).map(feedOf) : [];
  }

  /** A feed's totals at the start of each interval in which they changed, oldest first. */
  async readings({ kind, name }: FeedKey, since: number): Promise<{ at: number; messages: number; errors: number }[]> {
    const rows = this.areCounted ? await this.commits.read(readings(kind, name, since)) : [];
    return rows.map(({ starts_at: at, messages, errors }) => ({ at, messages, errors }));
  }

  /** How many errors are kept until someone acts on them, up to `MOST_COUNTED_ERRORS`. */
  async unresolvedErrors(): Promise<number | undefined> {
    return this.areCounted ? (await this.commits.read(unresolved()))[0].errors : undefined;
  }

  /** For each of the first messages on a queue, the listener that received it. */
  async listenersOf(queue: QueueKey, limit: number): Promise<(string | undefined)[]> {
    return (await this.commits.read(firstRecords(...keyColumns(queue), limit))).map((row) => recordOf(row).listener);
  }

  /** Forgets old readings, and the feeds that have only an address and have long been unused. */
  forget(readingsBefore: number, unusedBefore: number): Promise<void> {
    return this.commits.write(function* () {
      yield* deleteReadings(Math.floor(readingsBefore));
      yield* deleteUnnamed(Math.floor(Math.min(readingsBefore, unusedBefore)));
    });
  }
}
