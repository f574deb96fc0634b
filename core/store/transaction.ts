import { type Change, Changes } from "./changes.ts";
import type { Topic } from "./database.ts";
import { dequeue, enqueue, releaseSequence } from "./entries.ts";
import type { MessageRecord } from "./record.ts";
import { ahead, highest, indexable, sql, type Value, type Work } from "./sql.ts";
import { Tallies } from "./tallies.ts";

// Purge leaves the highest id that it removed in a counter, so that no id is used twice.
const lastId = sql<{ id: number }>(`
  SELECT {greatest}(coalesce(${highest("id", "messages")}, 0),
    coalesce((SELECT value FROM counters WHERE name = 'purged'), 0)) AS id`);
const insertMessage = sql(`
  INSERT INTO messages (
    id, status, awaiting, due_at, purge_at, record, direction, control_id, sender, digest, repeated, created_at
  ) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)`);
const updateMessage = sql(
  `UPDATE messages SET status = $2, awaiting = $3, due_at = $4, purge_at = $5, record = $6 WHERE id = $1`,
);
const insertContent = sql(`INSERT INTO contents (id, content) VALUES ($1, $2)`);
const insertMember = sql(`INSERT INTO members (control_id, message_id) VALUES ($1, $2) ON CONFLICT DO NOTHING`);
const upsertReply = sql(
  `INSERT INTO replies (id, content) VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET content = excluded.content`,
);

function changingColumns(record: MessageRecord): Value[] {
  const due = Math.min(record.dueAt ?? Infinity, record.sequenceDueAt ?? Infinity);
  const { id, status, awaitsAck, purgeAt } = record;
  return [id, status, awaitsAck ? 1 : 0, due === Infinity ? null : due, purgeAt ?? null, JSON.stringify(record)];
}

/** What the operations that share one commit have in common. */
export class Transaction {
  readonly now: number;
  /** What to announce once this is committed. */
  readonly topics: Set<Topic> = new Set();
  readonly #tallies = new Tallies();
  #lastId: number | undefined;
  #foreseen: { id: number }[] | undefined;
  #unused: { controlId: string; sender: string } | undefined;

  constructor(now: number) {
    this.now = now;
  }

  /** Says that `decide` is to come, so that what it must read can travel with an earlier query. */
  *foresee(): Work<void> {
    if (this.#lastId === undefined) this.#foreseen ??= yield* ahead(lastId());
  }

  /** Notes that no stored message has this sender and control id. It holds for the next message that is added. */
  foundUnused(controlId: string, sender: string): void {
    this.#unused = { controlId, sender };
  }

  /** Asks the engine what is to change, and writes that. */
  *decide<T>(decide: (changes: Changes) => T): Work<T> {
    this.#lastId ??= (this.#foreseen?.[0] ?? (yield* lastId())[0]).id;
    const changes = new Changes(this.now, () => ++this.#lastId!);
    const result = decide(changes);
    for (const record of changes.saved) yield* updateMessage(...changingColumns(record));
    if (changes.saved.size > 0) this.topics.add("records");
    for (const change of changes.list) {
      if (change.change === "tally") this.#tallies.count(change.record, change.tally);
      else yield* this.#apply(change);
    }
    return result;
  }

  /** Writes what was gathered for the whole commit. */
  finish(): Work<void> {
    return this.#tallies.write(this.now);
  }

  *#apply(change: Exclude<Change, { change: "tally" }>): Work<void> {
    switch (change.change) {
      case "add": {
        const { record, content, identity } = change;
        const isFirst = this.#unused?.controlId === record.controlId && this.#unused.sender === identity?.sender;
        this.#unused = undefined;
        yield* insertMessage(
          ...changingColumns(record),
          record.direction,
          indexable(record.controlId),
          identity ? indexable(identity.sender) : "",
          identity?.digest ?? null,
          identity && !isFirst ? 1 : 0,
          record.createdAt,
        );
        yield* insertContent(record.id, content);
        if (record.direction === "in") return;
        for (const member of record.members ?? []) yield* insertMember(indexable(member.controlId), record.id);
        return;
      }
      case "reply":
        return void (yield* upsertReply(change.id, change.content));
      case "enqueue":
        yield* enqueue(change.queue, change, this.now);
        break;
      case "dequeue":
        yield* dequeue(change.id);
        break;
      case "release":
        yield* releaseSequence(change.sequence, change.id, this.now);
    }
    this.topics.add("queues");
  }
}
