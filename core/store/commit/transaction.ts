// One transaction: it gives out message ids, and turns the engine's changes into SQL.
import { type Change, Changes, type QueueKey } from "../changes.ts";
import type { Concurrency, Topic } from "../database.ts";
import { dequeue, enqueue } from "../entries.ts";
import { type MessageRecord, recordOf, type RecordRow } from "../record.ts";
import { advanceIfIdle, advancePast, sequenceKey } from "../sequence_queue.ts";
import { ahead, highest, indexable, sql, type Value, type Work } from "../sql.ts";
import { NO_READINGS, type Readings } from "./feed_tallies.ts";
import { oweFile, takeFolderStep } from "./folder_steps.ts";
import { folderLock, type Holdings, queueLock, recordLock, rehearse, Unforeseen } from "./locks.ts";
import { Tallies } from "./tallies.ts";
import { type Key, keyOf, UnusedKeys } from "./unused_keys.ts";

/** SQL for the highest id that a message ever had. Purge leaves it in a counter, so that no id is used twice. */
export const LAST_MESSAGE_ID = `{greatest}(coalesce(${highest("id", "messages")}, 0),
  coalesce((SELECT value FROM counters WHERE name = 'purged'), 0))`;

const lastId = sql<{ id: number }>(`SELECT ${LAST_MESSAGE_ID} AS id LIMIT 1`);
const insertMessage = sql(`
  INSERT INTO messages (
    id, status, awaiting, due_at, purge_at, record, direction, control_id, sender, checksum, repeated, created_at,
    parent_id
  ) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13)`);
const updateMessage = sql(
  `UPDATE messages SET status = $2, awaiting = $3, due_at = $4, purge_at = $5, record = $6 WHERE id = $1`,
);
export const recordById = sql<RecordRow>(`SELECT record FROM messages WHERE id = $1 LIMIT 1`);
const insertContent = sql(`INSERT INTO contents (id, content) VALUES ($1, $2)`);
const insertMember = sql(`INSERT INTO members (control_id, message_id) VALUES ($1, $2) ON CONFLICT DO NOTHING`);
const insertMemberKey = sql(
  `INSERT INTO member_keys (control_id, sender, message_id, checksum) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING`,
);
const upsertReply = sql(
  `INSERT INTO replies (id, content) VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET content = excluded.content`,
);

function changingColumns(record: MessageRecord): Value[] {
  const due = Math.min(record.dueAt ?? Infinity, record.sequenceDueAt ?? Infinity);
  const { id, status, awaitsAck, purgeAt } = record;
  return [id, status, awaitsAck ? 1 : 0, due === Infinity ? null : due, purgeAt ?? null, JSON.stringify(record)];
}

export function* readRecord(id: number): Work<MessageRecord | undefined> {
  // PostgreSQL is given whole numbers only, and would find a neighbour.
  const [row] = Number.isInteger(id) ? yield* recordById(id) : [];
  return row && recordOf(row);
}

/** What the operations that share one commit have in common. */
export class Transaction {
  readonly now: number;
  /** What to announce once this is committed. */
  readonly topics: Set<Topic> = new Set();
  /** The ids of the records that it changes. */
  readonly changed: Set<number> = new Set();
  /** Those whose change nobody can be waiting for. PostgreSQL makes commits that announce something take turns. */
  readonly unawaited: Set<number> = new Set();
  /** The records that it adds or changes, and the replies that it keeps. */
  readonly records: Map<number, MessageRecord> = new Map();
  readonly replies: Map<number, Uint8Array> = new Map();
  /** Whether `decide` has put a message on a queue, or taken one off. */
  hasMoved = false;
  /** The ids of the queues on which a task has been finished. */
  readonly workedQueues: Set<number> = new Set();
  /** How many messages it hands out to be sent. */
  deliveries = 0;
  /** Those that are known before it, and once it has finished, after it. */
  readings: Readings = NO_READINGS;
  readonly unusedKeys: UnusedKeys = new UnusedKeys();
  readonly #tallies = new Tallies();
  /** Writes that wait for the next query, since many in a row take less time than each in its turn. */
  readonly #unwritten: Work<unknown>[] = [];
  readonly #offer: (queue: QueueKey) => boolean;
  readonly #concurrency: Concurrency | undefined;
  readonly #holdings: Holdings | undefined;
  #lastId: number | undefined;
  #foreseen: { id: number }[] | undefined;

  /**
   * `offer` is told of each queue that grows, and says whether a worker has it in hand, so that nobody need be woken.
   * Without `holdings`, the transaction runs alone among all writers.
   */
  constructor(now: number, offer: (queue: QueueKey) => boolean, concurrency?: Concurrency, holdings?: Holdings) {
    this.#concurrency = concurrency;
    this.#holdings = holdings;
    this.now = now;
    this.#offer = offer;
  }

  /** Looks up the keys of the messages that are about to be judged, and waits for whatever was `askedAhead`. */
  *begin(keys: Key[], askedAhead: boolean): Work<void> {
    if (keys.length > 0) yield* this.unusedKeys.ask(keys);
    const mustWait = askedAhead || keys.length > 0;
    if (this.#holdings) yield* this.#holdings.drawIds(mustWait);
    else if (mustWait) this.#lastId = (yield* lastId())[0].id;
  }

  /** Says that `decide` is to come, so that what it must read can travel with an earlier query. */
  *foresee(): Work<void> {
    if (!this.#holdings && this.#lastId === undefined) this.#foreseen ??= yield* ahead(lastId());
  }

  /** Draws the ids for a decision that could not be foreseen. */
  *drawIdsFor(rehearsal: (changes: Changes) => unknown): Work<void> {
    if (this.#holdings) yield* this.#holdings.drawMore(rehearse(this.now, [], rehearsal).ids);
  }

  /** Keeps other writers from a queue. Call it before reading the queue. */
  *lockQueue(queue: QueueKey): Work<void> {
    if (this.#holdings) yield* this.#holdings.take(queueLock(queue));
  }

  /** Looks for records that may be changed, so that no other writer can change them after they are found. */
  finding<T>(find: () => Work<T>, idsOf: (found: T) => number[]): Work<T> {
    return this.#holdings?.reading(find, (found) => idsOf(found).map(recordLock)) ?? find();
  }

  /** Runs one operation, each of whose queries sees all that was decided before it. */
  *run<T>(work: Work<T>): Work<T> {
    let step = work.next();
    while (!step.done) {
      if (this.#unwritten.length > 0) yield* this.#write();
      step = work.next(yield step.value);
    }
    return step.value;
  }

  /** Asks the engine what is to change, and writes that. */
  *decide<T>(decide: (changes: Changes) => T): Work<T> {
    if (!this.#holdings) this.#lastId ??= (this.#foreseen?.[0] ?? (yield* lastId())[0]).id;
    const changes = new Changes(this.now, () => this.#holdings?.nextId() ?? ++this.#lastId!);
    const result = decide(changes);
    if (changes.saved.size > 0) {
      for (const change of changes.list) if (change.change === "add") changes.saved.delete(change.record);
      for (const record of changes.saved) this.#update(record);
    }
    for (const change of changes.list) {
      if (change.change === "tally") this.#tallies.count(change);
      else if (change.change === "add") this.#add(change);
      else if (change.change === "reply") this.#keepReply(change);
      else if (change.change === "amend") yield* this.#amend(change);
      else if (change.change === "owe-file") this.#unwritten.push(oweFile(indexable(change.folder), change.id));
      else if (change.change === "folder-step") {
        if (this.#holdings) yield* this.#holdings.take(folderLock(change.listener));
        yield* takeFolderStep(change);
      } else yield* this.#move(change);
    }
    return result;
  }

  /** Writes what was gathered for the whole commit. */
  *finish(): Work<void> {
    if (this.changed.size > 0 && !this.changed.isSubsetOf(this.unawaited)) this.topics.add("records");
    yield* this.#write();
    if (this.#concurrency && this.#lastId !== undefined) yield* this.#concurrency.skipUsedIds();
    this.readings = yield* this.#tallies.write(this.now, this.readings);
  }

  *#write(): Work<void> {
    for (const write of this.#unwritten.splice(0)) yield* write;
  }

  #add({ record, content, identity }: Extract<Change, { change: "add" }>): void {
    const { id, direction, createdAt, members = [] } = record;
    const key = keyOf(record.controlId, identity?.sender ?? "");
    const repeated = !this.unusedKeys.take(key) && identity ? 1 : 0;
    const values = changingColumns(record);
    values.push(direction, key[0], key[1], identity?.digest ?? null, repeated, createdAt, record.parent ?? null);
    this.#unwritten.push(insertMessage(...values), insertContent(id, content));
    this.records.set(id, record);
    for (const { controlId, sender, digest } of identity?.members ?? []) {
      this.#unwritten.push(insertMemberKey(...keyOf(controlId, sender), id, digest));
    }
    if (direction === "in") return;
    for (const member of members) this.#unwritten.push(insertMember(indexable(member.controlId), id));
  }

  #keepReply({ id, content }: Extract<Change, { change: "reply" }>): void {
    this.#unwritten.push(upsertReply(id, content));
    this.replies.set(id, content);
  }

  *#amend({ id, amend }: Extract<Change, { change: "amend" }>): Work<void> {
    if (this.#holdings) yield* this.#holdings.take(recordLock(id));
    const record = yield* readRecord(id);
    if (!record) return;
    amend(record);
    this.#update(record);
  }

  #update(record: MessageRecord): void {
    this.#holdings?.assertHeld(recordLock(record.id));
    this.#unwritten.push(updateMessage(...changingColumns(record)));
    this.records.set(record.id, record);
    if (this.changed.has(record.id)) this.unawaited.delete(record.id);
    this.changed.add(record.id);
  }

  *#move(change: Extract<Change, { change: "enqueue" | "dequeue" | "release" }>): Work<void> {
    this.hasMoved = true;
    switch (change.change) {
      case "enqueue":
        yield* this.lockQueue(change.queue);
        yield* enqueue(change.queue, change, this.now);
        if (change.queue.kind === "seq") yield* advanceIfIdle(change.queue, this);
        else if (this.#offer(change.queue)) return;
        break;
      case "dequeue":
        // It is rare, and which queue holds the message is not known beforehand.
        if (this.#holdings) throw new Unforeseen();
        yield* dequeue(change.id);
        break;
      case "release":
        yield* this.lockQueue(sequenceKey(change.sequence));
        yield* advancePast(change.sequence, change.id, this);
    }
    this.topics.add("queues");
  }
}
