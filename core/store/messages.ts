import type { Changes, Identity } from "./changes.ts";
import { OWN_PURPOSES, ownEntries } from "./entries.ts";
import type { GroupCommit } from "./group_commit.ts";
import { type MessageRecord, recordOf, type RecordRow } from "./record.ts";
import { indexable, sql, type Work } from "./sql.ts";

/** What to look up about an arriving message before it is judged. */
export interface Probe {
  controlId: string;
  /** Without one, no earlier copies are looked for. */
  identity?: Identity;
  hasSameContent(stored: Uint8Array): boolean;
  /** The control ids that it may acknowledge. */
  answers: string[];
}

/** What the store knows that bears on an arriving message. */
export interface Prior {
  /** The oldest message with the same sender and control id. */
  first?: MessageRecord;
  /** The newest of those that also has the same content. */
  twin?: MessageRecord;
  /** The messages that it may acknowledge: those that have gone out and await an ack, oldest first. */
  awaiting: MessageRecord[];
  /** For each id that it answers, the newest message or batch that carries that id, awaiting or not. */
  known: MessageRecord[];
}

/** The part of a search that the database does. */
export interface Search {
  direction?: "in" | "out";
  status?: MessageRecord["status"];
  controlId?: string;
  since?: number;
  until?: number;
}

// Far more than ever await an ack under one control id from different peers.
const MOST_AWAITING = 1000;

const byId = sql<RecordRow>(`SELECT record FROM messages WHERE id = $1`);
const contentById = sql<{ content: Uint8Array }>(`SELECT content FROM contents WHERE id = $1`);
const replyById = sql<{ content: Uint8Array }>(`SELECT content FROM replies WHERE id = $1`);
const anyWithKey = sql<{ id: number }>(`SELECT id FROM messages WHERE control_id = $1 AND sender = $2 LIMIT 1`);
const firstWithKey = sql<RecordRow>(
  `SELECT record FROM messages WHERE id = (SELECT min(id) FROM messages WHERE control_id = $1 AND sender = $2)`,
);
const twinBefore = sql<RecordRow & { id: number }>(`
  SELECT id, record FROM messages WHERE control_id = $1 AND sender = $2 AND digest = $3 AND id < $4
  ORDER BY id DESC LIMIT 1`);
// A queue's head may be in flight, and its ack may overtake the commit that says so. Those behind it have not gone out.
const HAS_GONE_OUT = `NOT EXISTS (
  SELECT 1 FROM entries JOIN queues ON queues.id = queue_id WHERE message_id = messages.id AND purpose IN ${OWN_PURPOSES}
    AND (kind = 'seq' OR position > (SELECT min(position) FROM entries AS ahead WHERE ahead.queue_id = queues.id)))`;
const awaitingAck = sql<RecordRow>(`
  SELECT record FROM messages WHERE control_id = $1 AND awaiting = 1 AND ${HAS_GONE_OUT}
  ORDER BY id LIMIT ${MOST_AWAITING}`);
const awaitingMemberAck = sql<RecordRow>(`
  SELECT record FROM members JOIN messages ON messages.id = members.message_id
  WHERE members.control_id = $1 AND awaiting = 1 AND ${HAS_GONE_OUT} ORDER BY id LIMIT ${MOST_AWAITING}`);
const newestWithId = sql<RecordRow>(`
  SELECT record FROM messages WHERE id = coalesce(
    (SELECT max(id) FROM messages WHERE control_id = $1 AND sender IS NULL AND digest IS NULL),
    (SELECT max(message_id) FROM members WHERE control_id = $1),
    (SELECT max(id) FROM messages WHERE control_id = $1))`);
const MATCHING = `id > $1 AND direction LIKE $2 AND status LIKE $3 AND created_at BETWEEN $4 AND $5`;
const page = sql<RecordRow>(`SELECT record FROM messages WHERE ${MATCHING} ORDER BY id LIMIT $6`);
const pageByControlId = sql<RecordRow>(
  `SELECT record FROM messages WHERE control_id = $7 AND ${MATCHING} ORDER BY id + 0 LIMIT $6`,
);
const newestId = sql<{ id: number }>(`SELECT coalesce(max(id), 0) AS id FROM messages`);
const dueIds = sql<{ id: number }>(`SELECT id FROM messages WHERE due_at <= $1 ORDER BY due_at LIMIT $2`);

export function* readRecord(id: number): Work<MessageRecord | undefined> {
  const [row] = yield* byId(id);
  return row && recordOf(row);
}

function* lookUp(probe: Probe): Work<Prior> {
  const prior: Prior = { awaiting: [], known: [] };
  if (probe.identity) {
    const key = [indexable(probe.controlId), indexable(probe.identity.sender)];
    if ((yield* anyWithKey(...key)).length > 0) {
      prior.first = recordOf((yield* firstWithKey(...key))[0]);
      for (let before = Number.MAX_SAFE_INTEGER; !prior.twin;) {
        const [row] = yield* twinBefore(...key, probe.identity.digest, before);
        if (!row) break;
        if (probe.hasSameContent((yield* contentById(row.id))[0].content)) prior.twin = recordOf(row);
        before = row.id;
      }
    }
  }
  // One object a message, however it was found, so that every change to it is kept.
  const found = new Map<string, MessageRecord>();
  const once = (row: RecordRow): MessageRecord => found.getOrInsertComputed(row.record, () => recordOf(row));
  for (const controlId of probe.answers.map(indexable)) {
    prior.awaiting.push(...[...yield* awaitingAck(controlId), ...yield* awaitingMemberAck(controlId)].map(once));
    prior.known.push(...(yield* newestWithId(controlId)).map(once));
  }
  return prior;
}

/** Messages and their records. Each operation is one transaction, and its `decide` may be called more than once. */
export class Messages {
  readonly #commits: GroupCommit;

  constructor(commits: GroupCommit) {
    this.#commits = commits;
  }

  /** Judges an arriving message against what is stored, and commits the result. */
  accept<T>(probe: Probe, decide: (prior: Prior, changes: Changes) => T): Promise<T> {
    return this.#commits.write(function* (transaction) {
      const prior = yield* lookUp(probe);
      return yield* transaction.decide((changes) => decide(prior, changes));
    });
  }

  /** Commits changes that depend on nothing stored. */
  add<T>(decide: (changes: Changes) => T): Promise<T> {
    return this.#commits.write((transaction) => transaction.decide(decide));
  }

  /** Changes a record. `queued` says whether it waits to be sent or handled. Gives `undefined` if it is gone. */
  update<T>(
    id: number,
    decide: (record: MessageRecord, changes: Changes, queued: boolean) => T,
  ): Promise<T | undefined> {
    return this.#commits.write(function* (transaction) {
      const record = yield* readRecord(id);
      if (!record) return undefined;
      const queued = (yield* ownEntries(id)).length > 0;
      return yield* transaction.decide((changes) => decide(record, changes, queued));
    });
  }

  record(id: number): Promise<MessageRecord | undefined> {
    return this.#commits.read(readRecord(id));
  }

  /** The bytes as they arrived or go out. */
  async content(id: number): Promise<Uint8Array | undefined> {
    return (await this.#commits.read(contentById(id)))[0]?.content;
  }

  /** The answer that the message got on its own connection, where that is more than its record tells. */
  async reply(id: number): Promise<Uint8Array | undefined> {
    return (await this.#commits.read(replyById(id)))[0]?.content;
  }

  /** Up to `limit` matching records with ids above `afterId`, oldest first. */
  async page(search: Search, afterId: number, limit: number): Promise<MessageRecord[]> {
    const { direction = "%", status = "%", since = 0, until = Number.MAX_SAFE_INTEGER, controlId } = search;
    const values = [afterId, direction, status, since, until, limit];
    const work = controlId === undefined ? page(...values) : pageByControlId(...values, indexable(controlId));
    return (await this.#commits.read(work)).map(recordOf);
  }

  async newestId(): Promise<number> {
    return (await this.#commits.read(newestId()))[0].id;
  }

  /** The ids of messages with a deadline that has passed. */
  async due(now: number, limit: number): Promise<number[]> {
    return (await this.#commits.read(dueIds(now, limit))).map((row) => row.id);
  }
}
