// Advancing a sequence queue: its next message moves to its outgoing queue, and becomes the one that it awaits.
import type { QueueKey } from "./changes.ts";
import type { Transaction } from "./commit/transaction.ts";
import { enqueue, ENTRY_RECORD, keyColumns, removeEntry } from "./entries.ts";
import { recordOf, type RecordRow } from "./record.ts";
import { indexable, sql, type Work } from "./sql.ts";

const idleSequence = sql<{ id: number }>(
  `SELECT id FROM queues WHERE kind = $1 AND peer = $2 AND name = $3 AND awaiting IS NULL`,
);
const sequenceAwaiting = sql<{ id: number }>(
  `SELECT id FROM queues WHERE kind = 'seq' AND peer = '' AND name = $1 AND awaiting = $2`,
);
const nextInSequence = sql<RecordRow & { position: number }>(`
  SELECT position, ${ENTRY_RECORD} FROM entries WHERE queue_id = $1 ORDER BY position LIMIT 1`);
const setAwaiting = sql(`UPDATE queues SET awaiting = $2 WHERE id = $1`);

export function sequenceKey(name: string): QueueKey {
  return { kind: "seq", peer: "", name };
}

/** Passes the head on, unless the queue already awaits a message. */
export function* advanceIfIdle(key: QueueKey, transaction: Transaction): Work<void> {
  const [idle] = yield* idleSequence(...keyColumns(key));
  if (idle) yield* passOnNext(idle.id, transaction);
}

/** Passes the head on, if the queue awaits this message. */
export function* advancePast(name: string, messageId: number, transaction: Transaction): Work<void> {
  const [queue] = yield* sequenceAwaiting(indexable(name), messageId);
  if (queue) yield* passOnNext(queue.id, transaction);
}

function* passOnNext(queueId: number, transaction: Transaction): Work<void> {
  const [next] = yield* nextInSequence(queueId);
  if (!next) return void (yield* setAwaiting(queueId, null));
  const { id, link, queue } = recordOf(next);
  yield* removeEntry(queueId, next.position);
  yield* setAwaiting(queueId, id);
  const outgoing: QueueKey = { kind: "out", peer: link, name: queue! };
  yield* transaction.lockQueue(outgoing);
  yield* enqueue(outgoing, { id, purpose: "send" }, transaction.now);
}
