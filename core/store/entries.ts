// Putting messages on queues and taking them off. A queue's depth changes only here, with its entries.
import type { Purpose, QueueKey } from "./changes.ts";
import { highest, indexable, lowest, sql, type Work } from "./sql.ts";

/** The entries by which a message waits to be sent or handled, as opposed to those of its callbacks. */
const OWN: Purpose[] = ["send", "ack", "message", "reprocess", "application-ack"];
export const OWN_PURPOSES = `('${OWN.join("', '")}')`;

export function isOwnPurpose(purpose: Purpose): boolean {
  return OWN.includes(purpose);
}

/** SQL for the record of a row of entries. A join would leave a planner free to start from the messages. */
export const ENTRY_RECORD = `(SELECT record FROM messages WHERE messages.id = message_id) AS record`;

/** SQL for the highest id that a queue ever had. Purge leaves it in a counter, so that no id is used twice. */
export const LAST_QUEUE_ID = `{greatest}(coalesce(${highest("id", "queues")}, 0),
  coalesce((SELECT value FROM counters WHERE name = 'queues'), 0))`;

const growQueue = sql(`
  INSERT INTO queues (id, kind, peer, name, depth, tail)
  VALUES (coalesce({drawnQueueId}, ${LAST_QUEUE_ID} + 1), $1, $2, $3, 1, 1)
  ON CONFLICT (kind, peer, name) DO UPDATE SET depth = queues.depth + 1, tail = queues.tail + 1`);
const BY_KEY = `FROM queues WHERE kind = $1 AND peer = $2 AND name = $3`;
// For INSERT … SELECT on a table with triggers, SQLite would build a temporary table.
const insertEntry = sql(`
  INSERT INTO entries (queue_id, position, message_id, purpose, handler, queued_at, starts, listener)
  VALUES ((SELECT id ${BY_KEY}), (SELECT tail ${BY_KEY}), $4, $5, $6, $7, $8, $9)`);
const deleteEntry = sql(`DELETE FROM entries WHERE queue_id = $1 AND position = $2`);
const shrinkQueue = sql(`UPDATE queues SET depth = depth - 1 WHERE id = $1`);
// A pause is on account of the head, and ends with it.
export const endPause = sql(`
  UPDATE queues SET paused_until = NULL, pause_reason = NULL
  WHERE id = $1 AND $2 = ${lowest("position", "entries WHERE queue_id = $1")}`);
export const ownEntries = sql<{ queue_id: number; position: number }>(
  `SELECT queue_id, position FROM entries WHERE message_id = $1 AND purpose IN ${OWN_PURPOSES}`,
);

/** A queue's key as its row holds it. */
export function keyColumns({ kind, peer, name }: QueueKey): [string, string, string] {
  return [kind, indexable(peer), indexable(name)];
}

export function* enqueue(
  key: QueueKey,
  entry: { id: number; purpose: Purpose; handler?: string; listener?: string; starts?: number },
  now: number,
): Work<void> {
  const columns = keyColumns(key);
  yield* growQueue(...columns);
  const { id, purpose, handler = null, starts = 0, listener = null } = entry;
  yield* insertEntry(...columns, id, purpose, handler, now, starts, listener);
}

export function* removeEntry(queueId: number, position: number): Work<void> {
  yield* deleteEntry(queueId, position);
  yield* shrinkQueue(queueId);
}

export function* dequeue(messageId: number): Work<void> {
  for (const entry of yield* ownEntries(messageId)) {
    yield* endPause(entry.queue_id, entry.position);
    yield* removeEntry(entry.queue_id, entry.position);
  }
}
