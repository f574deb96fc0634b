// Reading the state of queues and links, and stopping, resuming or emptying them.
import { Operations } from "./operations.ts";
import type { Changes, Purpose, QueueKey } from "./changes.ts";
import { readContent } from "./contents.ts";
import { endPause, enqueue, ENTRY_RECORD, keyColumns, removeEntry } from "./entries.ts";
import { locking } from "./commit/group_commit.ts";
import { KEEPER, LIVE_NODES } from "./nodes.ts";
import { type MessageRecord, recordOf, type RecordRow } from "./record.ts";
import { indexable, lowest, sql } from "./sql.ts";

/** A pause that only an operator ends. */
export const UNTIL_STARTED: number = Number.MAX_SAFE_INTEGER;

// The clocks of two nodes may differ by this much.
const MOST_SKEW_MS = 5000;

/** SQL for whether a row of queues is stopped: by its name, or by its link, which `LINK@PORT` also belongs to. */
export const IS_STOPPED =
  `CASE WHEN EXISTS (SELECT 1 FROM stops WHERE stops.kind = queues.kind AND stops.name = queues.name
  OR stops.kind = 'link' AND queues.kind = 'out' AND substr(queues.peer || '@', 1, length(stops.name) + 1) = stops.name || '@'
  ) THEN 1 ELSE 0 END`;

/** A queue that holds something, or a sequence queue that awaits an ack. */
export interface QueueState extends QueueKey {
  depth: number;
  /** The node that works it. */
  holder?: string;
  /** The node that worked it last, and may still have its connection open. */
  keeper?: string;
  /** The node that has asked to borrow it. */
  borrower?: string;
  stopped: boolean;
  pausedAt?: number;
  pausedUntil?: number;
  pauseReason?: string;
  /** Whether its pause lasts until an operator ends it. */
  held: boolean;
  /** The message whose application ack a sequence queue awaits. */
  awaiting?: number;
  /** How that message fares: still `queued`, delivered and its ack `due`, or `overdue`. */
  awaited?: "queued" | "due" | "overdue";
  head?: Entry & { queuedAt: number };
}

/** An outgoing or incoming queue name that is stopped, or a link that is shut down. */
export interface Stop {
  kind: "out" | "in" | "link";
  name: string;
}

/** A peer to which the last delivery failed. */
export interface Outage {
  peer: string;
  since: number;
  reason: string;
}

/** One place on a queue. */
export interface Entry {
  /** The store id of its message. */
  id: number;
  purpose: Purpose;
  handler?: string;
  /** The listener whose present handler takes the place of `handler`, in a process that has that listener. */
  listener?: string;
}

export interface EntryRow {
  queue_id: number;
  position: number;
  message_id: number;
  purpose: Purpose;
  handler: string | null;
  listener: string | null;
  starts: number;
  queued_at: number;
}

interface StateRow extends QueueKey, Pick<EntryRow, "purpose" | "handler" | "listener" | "queued_at"> {
  depth: number;
  holder: string | null;
  keeper: string | null;
  borrower: string | null;
  stopped: number;
  paused_at: number | null;
  paused_until: number | null;
  pause_reason: string | null;
  awaiting: number | null;
  awaited: string | null;
  message_id: number | null;
}

const STATE = `
  kind, peer, name, depth, paused_at, paused_until, pause_reason, awaiting, message_id, purpose, handler, queued_at,
    (SELECT record FROM messages WHERE messages.id = queues.awaiting) AS awaited,
    CASE WHEN holder IN ${LIVE_NODES} THEN holder END AS holder,
    CASE WHEN ${KEEPER} IN ${LIVE_NODES} THEN kept_by END AS keeper,
    CASE WHEN wanted_by IN ${LIVE_NODES} THEN wanted_by END AS borrower, ${IS_STOPPED} AS stopped
  FROM queues LEFT JOIN entries
    ON queue_id = queues.id AND position = ${lowest("position", "entries WHERE queue_id = queues.id")}
  WHERE depth > 0 OR awaiting IS NOT NULL ORDER BY kind, peer, name`;
const states = sql<StateRow>(`SELECT listener, ${STATE}`);
const statesOfFormat3 = sql<StateRow>(`SELECT NULL AS listener, ${STATE}`);
const entriesOf = sql<RecordRow & { queue_id: number; position: number; purpose: Purpose }>(`
  SELECT queue_id, position, purpose, ${ENTRY_RECORD} FROM entries
  WHERE queue_id = (SELECT id FROM queues WHERE kind = $1 AND peer = $2 AND name = $3) ORDER BY position LIMIT 1`);
const OF_QUEUE = `FROM entries WHERE queue_id = (SELECT id FROM queues WHERE kind = $1 AND peer = $2 AND name = $3)`;
const ENTRIES = `SELECT queue_id, position, message_id, purpose, handler, listener, starts, queued_at ${OF_QUEUE}`;
const allEntries = sql<EntryRow>(`${ENTRIES} ORDER BY position`);
const firstEntries = sql<EntryRow>(
  `${ENTRIES} AND position IN (SELECT min(position) ${OF_QUEUE} GROUP BY purpose, handler, listener) ORDER BY position`,
);
const resumeQueue = sql(`
  UPDATE queues SET paused_until = NULL, pause_reason = NULL WHERE kind = $1 AND peer = $2 AND name = $3`);
const heldEntry = sql<RecordRow & { queue_id: number; position: number }>(`
  SELECT queue_id, position, ${ENTRY_RECORD} FROM entries JOIN queues ON queues.id = queue_id
  WHERE message_id = $1 AND kind = 'out' AND paused_until = $2
    AND position = ${lowest("position", "entries WHERE queue_id = queues.id")}`);
const replaceEntry = sql(`UPDATE entries SET message_id = $3, starts = 0 WHERE queue_id = $1 AND position = $2`);
const addStop = sql(`INSERT INTO stops (kind, name) VALUES ($1, $2) ON CONFLICT DO NOTHING`);
const removeStop = sql(`DELETE FROM stops WHERE kind = $1 AND name = $2`);
const allStops = sql<Stop>(`SELECT kind, name FROM stops ORDER BY kind, name`);
const addOutage = sql(`
  INSERT INTO outages (peer, since, reason) VALUES ($1, $2, $3) ON CONFLICT (peer) DO UPDATE SET reason = excluded.reason`);
const removeOutage = sql<{ peer: string }>(`DELETE FROM outages WHERE peer = $1 RETURNING peer`);
const allOutages = sql<Outage>(`SELECT peer, since, reason FROM outages ORDER BY peer`);

/** Whether a queue's pause lasts. One that seems not to have begun is over: the clock was set back. */
export function isPaused(
  { pausedAt = 0, pausedUntil = 0 }: Pick<QueueState, "pausedAt" | "pausedUntil">,
  now: number,
): boolean {
  return pausedUntil === UNTIL_STARTED || (pausedUntil > now && pausedAt <= now + MOST_SKEW_MS);
}

function outageLock(peer: string): string {
  return `outage ${indexable(peer)}`;
}

function progressOf({ status, sentAt, sequenceDueAt }: MessageRecord): QueueState["awaited"] {
  if (status !== "pending") return "overdue";
  return sentAt === undefined ? "queued" : sequenceDueAt === undefined ? "overdue" : "due";
}

export function entryOf(row: Pick<EntryRow, "message_id" | "purpose" | "handler" | "listener">): Entry {
  const { message_id: id, purpose, handler, listener } = row;
  return { id, purpose, handler: handler ?? undefined, listener: listener ?? undefined };
}

function stateOf(row: StateRow): QueueState {
  const { kind, peer, name, depth, message_id: id } = row;
  return {
    kind,
    peer,
    name,
    depth,
    holder: row.holder ?? undefined,
    keeper: row.keeper ?? undefined,
    borrower: row.borrower ?? undefined,
    stopped: row.stopped === 1,
    pausedAt: row.paused_at ?? undefined,
    pausedUntil: row.paused_until ?? undefined,
    pauseReason: row.pause_reason ?? undefined,
    held: row.paused_until === UNTIL_STARTED,
    awaiting: row.awaiting ?? undefined,
    awaited: row.awaited === null ? undefined : progressOf(recordOf({ record: row.awaited })),
    head: id === null ? undefined : { ...entryOf({ ...row, message_id: id }), queuedAt: row.queued_at },
  };
}

/** The state of queues and links, and what an operator does to them. */
export class Queues extends Operations {
  /** Its cost depends on the number of queues, not of messages. */
  async list(): Promise<QueueState[]> {
    return (await this.commits.read(this.commits.format < 4 ? statesOfFormat3() : states())).map(stateOf);
  }

  /** Takes up to `limit` entries off the head of a queue, and says how many. */
  drop(
    queue: QueueKey,
    limit: number,
    decide: (record: MessageRecord, purpose: Purpose, changes: Changes, incoming?: Uint8Array) => void,
  ): Promise<number> {
    return this.commits.write(function* (transaction) {
      const key = keyColumns(queue);
      let count = 0;
      for (let row; count < limit && ([row] = yield* entriesOf(...key), row); count++) {
        const { purpose } = row;
        const record = recordOf(row);
        yield* removeEntry(row.queue_id, row.position);
        const incoming = record.direction === "in" ? yield* readContent(record.id) : undefined;
        yield* transaction.decide((changes) => decide(record, purpose, changes, incoming));
      }
      yield* resumeQueue(...key);
      transaction.topics.add("queues");
      return count;
    });
  }

  /** Whether an outgoing queue is held at this message. */
  async isHeldAt(id: number): Promise<boolean> {
    return (await this.commits.read(heldEntry(id, UNTIL_STARTED))).length > 0;
  }

  /**
   * Puts the message that `decide` adds in the place of one at which an outgoing queue is held, and lets the queue go
   * on. Gives `undefined` if no queue is held at that message.
   */
  replaceHeld(
    id: number,
    decide: (held: MessageRecord, changes: Changes) => MessageRecord,
  ): Promise<MessageRecord | undefined> {
    return this.commits.write(function* (transaction) {
      const [row] = yield* heldEntry(id, UNTIL_STARTED);
      if (!row) return undefined;
      const copy = yield* transaction.decide((changes) => decide(recordOf(row), changes));
      yield* endPause(row.queue_id, row.position);
      yield* replaceEntry(row.queue_id, row.position, copy.id);
      transaction.topics.add("queues");
      return copy;
    });
  }

  /** All that waits on a queue, in order. */
  async entries(queue: QueueKey): Promise<Entry[]> {
    return (await this.commits.read(allEntries(...keyColumns(queue)))).map(entryOf);
  }

  /** The first entry of a queue for each purpose, handler and listener. */
  async firstOfEachKind(queue: QueueKey): Promise<Entry[]> {
    return (await this.commits.read(firstEntries(...keyColumns(queue)))).map(entryOf);
  }

  /**
   * Gives the entries of an incoming queue the handlers and queue names that `decide` chooses, in one commit. They go
   * ahead of what waits on those other queues, which came after them.
   */
  reassign(
    queue: QueueKey,
    decide: (entry: Entry, changes: Changes) => Pick<Entry, "handler" | "listener"> & { queue: string },
  ): Promise<void> {
    return this.commits.write(function* (transaction) {
      const moves = [];
      for (const row of yield* allEntries(...keyColumns(queue))) {
        moves.push({ row, ...yield* transaction.decide((changes) => decide(entryOf(row), changes)) });
      }
      for (const name of new Set(moves.map((move) => move.queue))) {
        const later = indexable(name) === indexable(queue.name)
          ? []
          : yield* allEntries(...keyColumns({ ...queue, name }));
        for (const row of later) moves.push({ row, ...entryOf(row), queue: name });
      }
      for (const { row, handler, listener, queue: name } of moves) {
        yield* removeEntry(row.queue_id, row.position);
        yield* enqueue({ ...queue, name }, { ...entryOf(row), handler, listener, starts: row.starts }, row.queued_at);
      }
      yield* resumeQueue(...keyColumns(queue));
      transaction.topics.add("queues");
    });
  }

  /** Ends a queue's pause, so that its head is tried again now. */
  resume(queue: QueueKey): Promise<void> {
    return this.writeAndWake(() => resumeQueue(...keyColumns(queue)));
  }

  setStopped({ kind, name }: Stop, stopped: boolean): Promise<void> {
    return this.writeAndWake(() => (stopped ? addStop : removeStop)(kind, indexable(name)));
  }

  stops(): Promise<Stop[]> {
    return this.commits.read(allStops());
  }

  /** Notes that a peer fails. An outage that is already noted keeps its start. */
  async beginOutage(peer: string, reason: string): Promise<void> {
    await this.commits.write(
      (transaction) => addOutage(indexable(peer), transaction.now, indexable(reason)),
      locking(outageLock(peer)),
    );
  }

  /** Says whether there was one. */
  async endOutage(peer: string): Promise<boolean> {
    return (await this.commits.write(() => removeOutage(indexable(peer)), locking(outageLock(peer)))).length > 0;
  }

  outages(): Promise<Outage[]> {
    return this.commits.read(allOutages());
  }
}
