// Leases on queues. Each claim on a queue has a token of its own, and only the latest claim can commit for that queue.
import { Operations } from "./operations.ts";
import type { Changes, QueueKey } from "./changes.ts";
import { readContent, WHOLE_CONTENT } from "./contents.ts";
import { StoreError } from "./database.ts";
import { ENTRY_RECORD, keyColumns, removeEntry } from "./entries.ts";
import type { Plan } from "./commit/group_commit.ts";
import { queueLock, recordLock, rehearse } from "./commit/locks.ts";
import { KEEPER, respectedBy } from "./nodes.ts";
import { type Entry, entryOf, type EntryRow, IS_STOPPED, isPaused } from "./queues.ts";
import { cloneRecord, type MessageRecord, recordOf, type RecordRow } from "./record.ts";
import { ahead, sql, type Work } from "./sql.ts";
import type { Transaction } from "./commit/transaction.ts";

/** Another node has taken the queue over. */
export class LeaseLostError extends StoreError {}

/** On what terms a node works a queue. */
export interface LeaseTerms {
  node: string;
  queue: QueueKey;
  /** Whether the node will take this next. If not, it lets the queue go. */
  wants(head: Entry): boolean;
  /** A borrower asks the holder to give way, and works a queue that is stopped or paused. */
  borrow?: boolean;
  /** No other node may work a queue of the same peer meanwhile. */
  wholePeer?: boolean;
  /**
   * How long the node's connection may outlive its turn. So long the queue is kept for it, since a second connection
   * could overtake what was sent without an ack, or be one more than the peer allows.
   */
  keepMs?: number;
}

/** The head of a queue that we hold. */
export interface Task extends Entry {
  queueId: number;
  node: string;
  /** Tells this claim from every other on the queue, those of the same node included. */
  token: number;
  position: number;
  /** Whether a handler may have been started on it before, or a message that awaits an application ack have gone out. */
  redelivered: boolean;
  /** How many calls of its handler in a row ended with the death of their process. */
  deaths: number;
  /** Whether a stored batch holds a message with its sender and control id. */
  hasCopyInBatch: boolean;
  record: MessageRecord;
  content: Uint8Array;
}

/** What becomes of a task: it leaves the queue, or stays at the head and the queue pauses. */
export type TaskResult = "done" | {
  pauseUntil: number;
  reason: string;
  /** No handler was called, so the next call is no redelivery on account of this turn. */
  uncalled?: boolean;
};

interface QueueRow {
  id: number;
  holder: string | null;
  token: number;
  wanted_by: string | null;
  paused_at: number | null;
  paused_until: number | null;
  stopped: number;
}

interface HeadRow extends RecordRow, Omit<EntryRow, "queue_id" | "queued_at"> {
  open_calls: number;
  in_batch: number | null;
  content: Uint8Array | null;
}

/** What `finish` reads, as it stood when the transaction began. */
interface Preview {
  entries: RecordRow[];
  queues: QueueRow[];
  heads: HeadRow[];
}

const QUEUE = `id, holder, token, wanted_by, paused_at, paused_until, ${IS_STOPPED} AS stopped`;
const queueByKey = sql<QueueRow & { keeper: string | null }>(
  `SELECT ${QUEUE}, ${KEEPER} AS keeper FROM queues WHERE kind = $1 AND peer = $2 AND name = $3 LIMIT 1`,
);
const queueById = sql<QueueRow>(`SELECT ${QUEUE} FROM queues WHERE id = $1 LIMIT 1`);
const aliveNode = sql<{ id: string }>(`SELECT id FROM ${respectedBy("$2")} AS live WHERE id = $1`);
const heldOfPeer = sql<{ id: number }>(`
  SELECT id FROM (
    SELECT id, coalesce(holder, CASE WHEN $4 = 1 THEN ${KEEPER} END) AS node FROM queues WHERE kind = $1 AND peer = $2
  ) AS of_peer WHERE node <> $3 AND node IN ${respectedBy("$3")} LIMIT 1`);
const setHolder = sql(`
  UPDATE queues SET holder = $2, token = $3, kept_by = NULL, wanted_by = NULL, paused_until = NULL, pause_reason = NULL
  WHERE id = $1`);
const setWanted = sql(`UPDATE queues SET wanted_by = $2 WHERE id = $1`);
const letGo = sql(
  `UPDATE queues SET holder = NULL, kept_by = $2, kept_until = {now} + $3 WHERE id = $1`,
);
const stopKeeping = sql(
  `UPDATE queues SET kept_by = NULL WHERE kind = $1 AND peer = $2 AND name = $3 AND kept_by = $4`,
);
const pause = sql(`UPDATE queues SET paused_until = $2, pause_reason = $3, paused_at = $4 WHERE id = $1`);
// Starting behind the last task spares PostgreSQL the deleted entries that it has not vacuumed yet.
const headOf = sql<HeadRow>(`
  SELECT position, message_id, purpose, handler, listener, starts, open_calls, ${ENTRY_RECORD},
    (SELECT (SELECT 1 FROM member_keys AS known WHERE known.control_id = messages.control_id
      AND known.sender = messages.sender LIMIT 1) FROM messages WHERE messages.id = entries.message_id) AS in_batch,
    (SELECT ${WHOLE_CONTENT} FROM contents WHERE contents.id = message_id) AS content
  FROM entries WHERE queue_id = $1 AND position > $2 ORDER BY position LIMIT 1`);
const recordAt = sql<RecordRow>(
  `SELECT ${ENTRY_RECORD} FROM entries WHERE queue_id = $1 AND position = $2 AND message_id = $3 LIMIT 1`,
);
const setCounts = sql(`
  UPDATE entries SET starts = starts + $3, open_calls = $4 WHERE queue_id = $1 AND position = $2`);

function isHeldFor(task: Task, node: string, queue: QueueRow | undefined): queue is QueueRow {
  return queue !== undefined && queue.holder === node && queue.token === task.token;
}

function lost({ queue }: LeaseTerms): LeaseLostError {
  return new LeaseLostError(`another node has taken over ${queue.name}`);
}

function* isRival(node: string | null, terms: LeaseTerms): Work<boolean> {
  return node !== null && node !== terms.node && (yield* aliveNode(node, terms.node)).length > 0;
}

function* mustGiveWay(queue: QueueRow, terms: LeaseTerms, now: number): Work<boolean> {
  if (terms.borrow) return false;
  const paused = isPaused(
    { pausedAt: queue.paused_at ?? undefined, pausedUntil: queue.paused_until ?? undefined },
    now,
  );
  return queue.stopped === 1 || paused || (yield* isRival(queue.wanted_by, terms));
}

function* takeHead(queueId: number, token: number, terms: LeaseTerms, [row]: HeadRow[]): Work<Task | undefined> {
  if (!row) return undefined;
  const { position, starts, open_calls: deaths } = row;
  const entry = entryOf(row);
  if (!terms.wants(entry)) return undefined;
  const { id, purpose, handler, listener } = entry;
  const record = recordOf(row);
  // Marked in the commit that hands it out, so that after a crash it is known, at no further cost, that a handler may
  // have run, or that an application ack may be for this message.
  if (handler !== undefined || record.awaitsAck) yield* setCounts(queueId, position, 1, deaths);
  const content = row.content ?? (yield* readContent(record.id))!;
  return {
    queueId,
    node: terms.node,
    token,
    position,
    id,
    purpose,
    handler,
    listener,
    redelivered: starts > 0,
    deaths,
    hasCopyInBatch: row.in_batch !== null,
    record,
    content,
  };
}

function* release(queueId: number, terms: LeaseTerms, transaction: Transaction, keepMs = 0): Work<undefined> {
  yield* letGo(queueId, terms.node, Math.ceil(keepMs));
  transaction.topics.add("queues");
}

function* claim(transaction: Transaction, terms: LeaseTerms): Work<Task | "busy" | undefined> {
  const [kind, peer, name] = keyColumns(terms.queue);
  const [queue] = yield* queueByKey(kind, peer, name);
  if (!queue || (yield* mustGiveWay(queue, terms, transaction.now))) return undefined;
  if (yield* isRival(queue.holder, terms)) {
    if (terms.borrow) yield* setWanted(queue.id, terms.node);
    return "busy";
  }
  if (!terms.borrow && (yield* isRival(queue.keeper, terms))) return "busy";
  if (terms.wholePeer && (yield* heldOfPeer(kind, peer, terms.node, terms.borrow ? 0 : 1)).length > 0) {
    return "busy";
  }
  const task = yield* takeHead(queue.id, queue.token + 1, terms, yield* headOf(queue.id, 0));
  if (task) yield* setHolder(queue.id, terms.node, task.token);
  if (task && kind === "out") transaction.deliveries++;
  return task;
}

function* previewOf({ queueId, position, record }: Task): Work<Preview> {
  return {
    entries: yield* ahead(recordAt(queueId, position, record.id)),
    queues: yield* ahead(queueById(queueId)),
    heads: yield* ahead(headOf(queueId, position)),
  };
}

/** Whether nothing that the transaction has decided so far can have changed the preview. */
function isCurrent({ heads }: Preview, { hasMoved, changed }: Transaction): boolean {
  return !hasMoved && !heads.some(({ message_id: id }) => changed.has(id));
}

function* finish(
  transaction: Transaction,
  task: Task,
  terms: LeaseTerms,
  decide: (record: MessageRecord, changes: Changes) => TaskResult,
  preview: Preview | undefined,
): Work<Task | undefined> {
  const { workedQueues, changed, hasMoved } = transaction;
  if (hasMoved || workedQueues.has(task.queueId) || changed.has(task.record.id)) preview = undefined;
  workedQueues.add(task.queueId);
  // Only its sender waits on a message that is being sent.
  if (terms.queue.kind === "out" && !changed.has(task.record.id)) transaction.unawaited.add(task.record.id);
  yield* transaction.foresee();
  const entries = preview?.entries ?? (yield* ahead(recordAt(task.queueId, task.position, task.record.id)));
  const [queue] = preview?.queues ?? (yield* queueById(task.queueId));
  if (!isHeldFor(task, terms.node, queue)) throw lost(terms);
  // The entry is gone if someone removed it meanwhile, or if this repeats a commit whose result we never learned.
  const [row] = entries;
  if (row) {
    const disposal = yield* transaction.decide((changes) => decide(recordOf(row), changes));
    if (disposal !== "done") {
      yield* pause(queue.id, disposal.pauseUntil, disposal.reason, transaction.now);
      yield* setCounts(queue.id, task.position, disposal.uncalled ? -1 : 0, 0);
      return yield* release(queue.id, terms, transaction);
    }
    yield* removeEntry(queue.id, task.position);
  }
  const heads = preview && isCurrent(preview, transaction) ? preview.heads : undefined;
  const givesWay = yield* mustGiveWay(queue, terms, transaction.now);
  const rest = givesWay ? undefined : heads ?? (yield* headOf(queue.id, task.position));
  const next = rest && (yield* takeHead(queue.id, task.token, terms, rest));
  if (next && terms.queue.kind === "out") transaction.deliveries++;
  if (next) return next;
  // Nobody waits for an incoming queue that has run empty.
  if (rest?.length === 0 && terms.queue.kind === "in") return void (yield* letGo(queue.id, terms.node, 0));
  return yield* release(queue.id, terms, transaction, terms.keepMs);
}

function* setOpenCalls(task: Task, terms: LeaseTerms, count: number): Work<void> {
  if (!isHeldFor(task, terms.node, (yield* queueById(task.queueId))[0])) throw lost(terms);
  yield* setCounts(task.queueId, task.position, 0, count);
}

function onQueue(queue: QueueKey, wholePeer = false): Plan {
  // Claims on the queues of one peer look at each other.
  return { needs: () => ({ locks: [queue, ...wholePeer ? [{ ...queue, name: "" }] : []].map(queueLock) }) };
}

/** Leases on queues. */
export class Leases extends Operations {
  /** Takes the lease on a queue and gives its head; or says that another node has it, or that there is nothing to do. */
  claim(terms: LeaseTerms): Promise<Task | "busy" | undefined> {
    return this.commits.write((transaction) => claim(transaction, terms), onQueue(terms.queue, terms.wholePeer));
  }

  /**
   * Tells `take` of each queue that this process adds to, before the commit, so that a `claim` which it makes at once
   * shares that commit. It says whether a worker has the queue in hand. The result ends the offers.
   */
  onOffer(take: (queue: QueueKey) => boolean): () => void {
    return this.commits.offerQueues(take);
  }

  /** Commits a task's outcome and gives the next task. With none to give, it lets the queue go. */
  finish(
    task: Task,
    terms: LeaseTerms,
    decide: (record: MessageRecord, changes: Changes) => TaskResult,
  ): Promise<Task | undefined> {
    return this.commits.write((transaction, preview?: Preview) => finish(transaction, task, terms, decide, preview), {
      preview: () => previewOf(task),
      isDelivery: terms.queue.kind === "out",
      needs: (now) =>
        rehearse(
          now,
          [queueLock(terms.queue), recordLock(task.record.id)],
          (changes) => decide(cloneRecord(task.record), changes),
        ),
    });
  }

  /** Whether no other claim has taken the place of the task's. */
  async holds(task: Task): Promise<boolean> {
    return isHeldFor(task, task.node, (await this.commits.read(queueById(task.queueId)))[0]);
  }

  /** Notes that a handler is called now, so that a death is counted unless `endCall` or `finish` follows. */
  beginCall(task: Task, terms: LeaseTerms): Promise<void> {
    return this.commits.write(() => setOpenCalls(task, terms, task.deaths + 1), onQueue(terms.queue));
  }

  endCall(task: Task, terms: LeaseTerms): Promise<void> {
    return this.commits.write(() => setOpenCalls(task, terms, 0), onQueue(terms.queue));
  }

  /** Leaves a queue that is kept for this node to the others. Its connection must be closed by now. */
  handOver(queue: QueueKey, node: string): Promise<void> {
    return this.writeAndWake(() => stopKeeping(...keyColumns(queue), node), onQueue(queue));
  }

  /** Lets a queue go, with the task still at its head. `untouched` says that this turn did nothing with it. */
  release(task: Task, terms: LeaseTerms, untouched = false): Promise<void> {
    return this.commits.write(function* (transaction) {
      if (!isHeldFor(task, terms.node, (yield* queueById(task.queueId))[0])) return;
      yield* setCounts(task.queueId, task.position, untouched && task.record.awaitsAck ? -1 : 0, 0);
      yield* release(task.queueId, terms, transaction);
    }, onQueue(terms.queue));
  }
}
