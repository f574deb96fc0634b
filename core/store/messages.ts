// Storing, changing and finding messages, and looking up what an incoming one repeats or answers.
import type { Changes, Identity } from "./changes.ts";
import { readContent } from "./contents.ts";
import { OWN_PURPOSES, ownEntries } from "./entries.ts";
import type { GroupCommit } from "./group_commit.ts";
import { type MessageRecord, recordOf, type RecordRow } from "./record.ts";
import { ahead, highest, indexable, lowest, sql, type Work } from "./sql.ts";
import type { Transaction } from "./transaction.ts";
import { type Key, keyOf } from "./unused_keys.ts";

/** What to look up about an arriving message before it is judged. */
export interface InboundLookup {
  controlId: string;
  /** Without one, no earlier copies are looked for. */
  identity?: Identity;
  hasSameContent(stored: Uint8Array): boolean;
  /** The control ids that it may acknowledge. */
  answers: string[];
}

/** What the store knows that bears on an arriving message. */
export interface RelatedMessages {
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
const replyById = sql<{ content: Uint8Array }>(`SELECT content FROM replies WHERE id = $1`);
const firstWithKey = sql<RecordRow & { id: number; digest: number }>(
  `SELECT id, digest, record FROM messages WHERE control_id = $1 AND sender = $2 ORDER BY id + 0 LIMIT 1`,
);
const repeatBefore = sql<RecordRow & { id: number }>(`
  SELECT id, record FROM messages WHERE control_id = $1 AND sender = $2 AND digest = $3 AND repeated = 1 AND id + 0 < $4
  ORDER BY id + 0 DESC LIMIT 1`);
// A queued message that has been handed out may be in flight, and its ack may overtake the commit that says so.
const HAS_GONE_OUT = `(
  SELECT count(*) FROM entries WHERE message_id = messages.id AND purpose IN ${OWN_PURPOSES} AND starts = 0) = 0`;
// These give ids, since the record of a large batch would otherwise be read once for each of its members.
const awaitingAck = sql<{ id: number }>(`
  SELECT id FROM messages WHERE control_id = $1 AND awaiting = 1 AND ${HAS_GONE_OUT}
  ORDER BY id + 0 LIMIT ${MOST_AWAITING}`);
const AWAITING_BATCH =
  `(SELECT id FROM messages WHERE id = members.message_id AND awaiting + 0 = 1 AND ${HAS_GONE_OUT})`;
const awaitingMemberAck = sql<{ id: number }>(`
  SELECT message_id AS id FROM members WHERE control_id = $1 AND ${AWAITING_BATCH} IS NOT NULL
  ORDER BY message_id LIMIT ${MOST_AWAITING}`);
const newestFrom = (sender: string): string =>
  `(SELECT id FROM messages WHERE control_id = $1 AND sender = ${sender} ORDER BY id + 0 DESC LIMIT 1)`;
// The last resort steps from sender to sender, since one of them may have used the id for every message.
const newestWithId = sql<{ id: number }>(`
  SELECT id FROM messages WHERE id = coalesce(
    ${newestFrom("''")},
    ${highest("message_id", "members WHERE control_id = $1")},
    (WITH RECURSIVE senders (name) AS (
      SELECT ${lowest("sender", "messages WHERE control_id = $1")}
      UNION ALL SELECT ${lowest("sender", "messages WHERE control_id = $1 AND sender > name")}
      FROM senders WHERE name IS NOT NULL
    ) SELECT max(${newestFrom("name")}) FROM senders))`);
const MATCHING = `direction LIKE $2 AND status LIKE $3 AND created_at BETWEEN $4 AND $5`;
const page = sql<RecordRow>(`SELECT record FROM messages WHERE id > $1 AND ${MATCHING} ORDER BY id LIMIT $6`);
const pageByControlId = sql<RecordRow>(
  `SELECT record FROM messages WHERE control_id = $7 AND id + 0 > $1 AND ${MATCHING} ORDER BY id + 0 LIMIT $6`,
);
const newestId = sql<{ id: number }>(`SELECT coalesce(${highest("id", "messages")}, 0) AS id`);
const dueIds = sql<{ id: number }>(`SELECT id FROM messages WHERE due_at <= $1 ORDER BY due_at LIMIT $2`);

function* readRecord(id: number): Work<MessageRecord | undefined> {
  // PostgreSQL is given whole numbers only, and would find a neighbour.
  const [row] = Number.isInteger(id) ? yield* byId(id) : [];
  return row && recordOf(row);
}

function* findCopies(probe: InboundLookup, key: Key): Work<Pick<RelatedMessages, "first" | "twin">> {
  const { digest } = probe.identity!;
  const [oldest] = yield* firstWithKey(...key);
  if (!oldest) return {};
  const first = recordOf(oldest);
  for (let before = Number.MAX_SAFE_INTEGER; before > oldest.id;) {
    // The oldest may be no repeat, and is then not in their index.
    const [row = oldest.digest === digest ? oldest : undefined] = yield* repeatBefore(...key, digest, before);
    if (!row) break;
    if (probe.hasSameContent((yield* readContent(row.id))!)) return { first, twin: recordOf(row) };
    before = row.id;
  }
  return { first };
}

function* findOriginals(probe: InboundLookup, related: RelatedMessages): Work<void> {
  // One object a message, however it was found, so that every change to it is kept.
  const found = new Map<number, MessageRecord>();
  for (const controlId of probe.answers.map(indexable)) {
    const whole = yield* ahead(awaitingAck(controlId));
    const batches = yield* ahead(awaitingMemberAck(controlId));
    const newest = yield* newestWithId(controlId);
    for (const { id } of [...whole, ...batches, ...newest]) if (!found.has(id)) found.set(id, (yield* readRecord(id))!);
    for (const { id } of [...whole, ...batches]) related.awaiting.push(found.get(id)!);
    for (const { id } of newest) related.known.push(found.get(id)!);
  }
}

function* accept<T>(
  transaction: Transaction,
  probe: InboundLookup,
  key: Key | undefined,
  decide: (related: RelatedMessages, changes: Changes) => T,
): Work<T> {
  const related: RelatedMessages = { awaiting: [], known: [] };
  if (key && !transaction.unusedKeys.has(key)) Object.assign(related, yield* findCopies(probe, key));
  if (probe.answers.length > 0) yield* findOriginals(probe, related);
  return yield* transaction.decide((changes) => decide(related, changes));
}

function* update<T>(
  transaction: Transaction,
  id: number,
  decide: (record: MessageRecord, changes: Changes, queued: boolean) => T,
): Work<T | undefined> {
  yield* transaction.foresee();
  const entries = yield* ahead(ownEntries(id));
  const record = yield* readRecord(id);
  if (!record) return undefined;
  return yield* transaction.decide((changes) => decide(record, changes, entries.length > 0));
}

/** Messages and their records. Each operation is one transaction, and its `decide` may be called more than once. */
export class Messages {
  readonly #commits: GroupCommit;

  constructor(commits: GroupCommit) {
    this.#commits = commits;
  }

  /** Judges an arriving message against what is stored, and commits the result. */
  accept<T>(probe: InboundLookup, decide: (related: RelatedMessages, changes: Changes) => T): Promise<T> {
    const key = probe.identity && keyOf(probe.controlId, probe.identity.sender);
    return this.#commits.write((transaction) => accept(transaction, probe, key, decide), key);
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
    return this.#commits.write((transaction) => update(transaction, id, decide));
  }

  record(id: number): Promise<MessageRecord | undefined> {
    return this.#commits.read(readRecord(id));
  }

  /** The bytes as they arrived or go out. */
  content(id: number): Promise<Uint8Array | undefined> {
    return this.#commits.read(readContent(id));
  }

  /** The answer that the message got on its own connection, where that is more than its record tells. */
  async reply(id: number): Promise<Uint8Array | undefined> {
    return (await this.#commits.read(replyById(id)))[0]?.content;
  }

  /** Up to `limit` matching records with ids above `afterId`, oldest first. */
  async page(search: Search, afterId: number, limit: number): Promise<MessageRecord[]> {
    const { direction = "%", status = "%", since = 0, until = Number.MAX_SAFE_INTEGER, controlId } = search;
    const values = [afterId, direction, status, Math.ceil(since), Math.floor(until), limit];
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
