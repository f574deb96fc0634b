// Storing, changing and finding messages.
import { Operations } from "./operations.ts";
import type { Changes, MemberKey } from "./changes.ts";
import { readContent } from "./contents.ts";
import { keyColumns, ownEntries } from "./entries.ts";
import { type MessageRecord, recordOf, type RecordRow } from "./record.ts";
import { sieveValues } from "./sieve.ts";
import { ahead, highest, indexable, inOneTrip, lowest, sql, type Value, type Work } from "./sql.ts";
import {
  type Copies,
  findCopies,
  findMemberCopies,
  findOriginals,
  type InboundLookup,
  type RelatedMessages,
  type StoredContent,
} from "./related.ts";
import { keyLock, queueLock, recordLock, rehearse } from "./commit/locks.ts";
import { readRecord, type Transaction } from "./commit/transaction.ts";
import { type Key, keyOf } from "./commit/unused_keys.ts";

/** The part of a search that the database does. */
export interface Search {
  direction?: "in" | "out";
  status?: MessageRecord["status"];
  controlId?: string;
  since?: number;
  until?: number;
}

/** A record, with its content if that was asked for and is small. */
export interface Candidate {
  record: MessageRecord;
  content?: Uint8Array;
}

const replyById = sql<{ content: Uint8Array }>(`SELECT content FROM replies WHERE id = $1`);
const MATCHING = `direction LIKE $2 AND status LIKE $3 AND created_at BETWEEN $4 AND $5`;
const page = sql<RecordRow>(`SELECT record FROM messages WHERE id > $1 AND ${MATCHING} ORDER BY id LIMIT $6`);
const pageByControlId = sql<RecordRow>(
  `SELECT record FROM messages WHERE control_id = $7 AND id + 0 > $1 AND ${MATCHING} ORDER BY id + 0 LIMIT $6`,
);
const IN_STRETCH = `messages.id BETWEEN $6 AND $7 AND ${MATCHING}`;
const WITH_CONTENT = `SELECT record, CASE WHEN length(content) <= 16384 THEN content END AS content`;
const JOINED = `contents.id = messages.id AND contents.id BETWEEN $6 AND $7 AND ${IN_STRETCH}`;
type CandidateRow = RecordRow & { content?: Uint8Array | null };
// SQLite reads the tables of a CROSS JOIN in the order given. All three take the same seven values, used or not.
const STRETCHES = {
  records: sql<CandidateRow>(`SELECT record FROM messages WHERE $1 = '' AND ${IN_STRETCH} ORDER BY id`),
  contents: sql<CandidateRow>(
    `${WITH_CONTENT} FROM messages CROSS JOIN contents WHERE $1 = '' AND ${JOINED} ORDER BY messages.id`,
  ),
  sifted: sql<CandidateRow>(
    `${WITH_CONTENT} FROM contents CROSS JOIN messages WHERE {mayHold} AND ${JOINED} ORDER BY contents.id`,
  ),
};
const idsAround = sql<{ lowest: number | null; highest: number | null }>(
  `SELECT ${lowest("id", "messages WHERE id >= $1")} AS lowest, ${highest("id", "messages WHERE id <= $2")} AS highest`,
);
const unresolved = sql<RecordRow>(
  `SELECT record FROM messages WHERE status = 'error' AND purge_at IS NULL ORDER BY id + 0 DESC LIMIT $1`,
);
const byParent = sql<{ id: number }>(`SELECT id FROM messages WHERE parent_id = $1`);
// Only a message that was received has a sender in this column.
const lastSentAs = sql<RecordRow>(
  `SELECT record FROM messages WHERE control_id = $1 AND sender = '' ORDER BY id + 0 DESC LIMIT 8`,
);
const newestId = sql<{ id: number }>(`SELECT coalesce(${highest("id", "messages")}, 0) AS id`);
const inTheWay = sql(`
  SELECT 1 AS one WHERE EXISTS (SELECT 1 FROM queues WHERE kind = $1 AND peer = $2 AND name = $3 AND depth > 0)
    OR EXISTS (SELECT 1 FROM stops WHERE kind = $1 AND name = $3)
    OR EXISTS (SELECT 1 FROM member_keys WHERE control_id = $4 AND sender = $5) LIMIT 1`);
const dueIds = sql<{ id: number }>(`SELECT id FROM messages WHERE due_at <= $1 ORDER BY due_at LIMIT $2`);

/** The values of `MATCHING`. */
function valuesOf({ direction, status, since = 0, until = Number.MAX_SAFE_INTEGER }: Search): Value[] {
  return [direction ?? "%", status ?? "%", Math.ceil(since), Math.floor(until)];
}

function copiesToChange({ twin }: Copies): number[] {
  return twin ? [twin.id] : [];
}

function* accept<T>(
  transaction: Transaction,
  probe: InboundLookup,
  key: Key | undefined,
  decide: (related: RelatedMessages, changes: Changes) => T,
): Work<T> {
  const related: RelatedMessages = { awaiting: [], known: [] };
  const mayBeCopy = key && !transaction.unusedKeys.has(key);
  if (mayBeCopy) Object.assign(related, yield* transaction.finding(() => findCopies(probe, key), copiesToChange));
  if (probe.answers.length > 0) yield* findOriginals(probe, related, transaction);
  if (probe.queue && key) related.isNext = (yield* inTheWay(...keyColumns(probe.queue), ...key)).length === 0;
  if (mayBeCopy) yield* transaction.drawIdsFor((changes) => decide(structuredClone(related), changes));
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
export class Messages extends Operations {
  /** Judges an arriving message against what is stored, and commits the result. */
  accept<T>(probe: InboundLookup, decide: (related: RelatedMessages, changes: Changes) => T): Promise<T> {
    const key = probe.identity && keyOf(probe.controlId, probe.identity.sender);
    return this.commits.write((transaction) => accept(transaction, probe, key, decide), {
      key,
      needs: (now) => ({
        ...rehearse(
          now,
          key ? [keyLock(key), ...probe.queue ? [queueLock(probe.queue)] : []] : [],
          (changes) => decide({ awaiting: [], known: [], isNext: probe.queue && !!key }, changes),
        ),
        key,
        // A sender that waits for no ack may use a new connection for each message.
        lane: `sent by ${key?.[1]}`,
      }),
    });
  }

  /** Commits changes that depend on nothing stored. */
  add<T>(decide: (changes: Changes) => T): Promise<T> {
    return this.commits.write((transaction) => transaction.decide(decide), {
      needs: (now) => ({ ...rehearse(now, [], decide), lane: "added here" }),
    });
  }

  /** Changes a record. `queued` says whether it waits to be sent or handled. Gives `undefined` if it is gone. */
  update<T>(
    id: number,
    decide: (record: MessageRecord, changes: Changes, queued: boolean) => T,
  ): Promise<T | undefined> {
    return this.commits.write((transaction) => update(transaction, id, decide), {
      // The queue that it may add to is not known yet, so only the lane keeps the order there.
      needs: () => ({ locks: [recordLock(id)], lane: "changed here" }),
    });
  }

  record(id: number): Promise<MessageRecord | undefined> {
    return this.commits.read(readRecord(id));
  }

  /** Calls the listener after commits that may have changed a record, until the result is called. */
  watch(id: number, listener: () => void): () => void {
    return this.commits.watchers.watchRecord(id, listener);
  }

  /** As `record`, for one who watches it and will not change the object. Our last commit may spare the read. */
  async watched(id: number): Promise<MessageRecord | undefined> {
    return this.commits.watchers.latest?.records.get(id) ?? await this.record(id);
  }

  /** What is stored that may hold a copy of one of this message's members, or tells that it is none. */
  sharingMembers(id: number, members: MemberKey[]): Promise<StoredContent[]> {
    return this.commits.read(findMemberCopies(id, members));
  }

  /** The bytes as they arrived or go out. */
  content(id: number): Promise<Uint8Array | undefined> {
    return this.commits.read(readContent(id));
  }

  /** The answer that the message got on its own connection, where that is more than its record tells. */
  async reply(id: number): Promise<Uint8Array | undefined> {
    return this.commits.watchers.latest?.replies.get(id) ?? (await this.commits.read(replyById(id)))[0]?.content;
  }

  /** Up to `limit` matching records with ids above `afterId`, oldest first. */
  async page(search: Search, afterId: number, limit: number): Promise<MessageRecord[]> {
    const { controlId } = search;
    const values = [afterId, ...valuesOf(search), limit];
    const work = controlId === undefined ? page(...values) : pageByControlId(...values, indexable(controlId));
    return (await this.commits.read(work)).map(recordOf);
  }

  /** The least and the greatest stored id in a range, if it has any. */
  async idsWithin(from: number, to: number): Promise<[number, number] | undefined> {
    const [{ lowest, highest }] = await this.commits.read(idsAround(from, to));
    return lowest !== null && highest !== null && lowest <= highest ? [lowest, highest] : undefined;
  }

  /** The matching records in a range of ids, oldest first. A `needle` leaves out those in which it cannot be read. */
  async stretch(
    search: Omit<Search, "controlId"> & { withContent: boolean; needle?: string },
    [from, to]: [number, number],
  ): Promise<Candidate[]> {
    const { needle, withContent } = search;
    const [like, escapes] = needle ? sieveValues(needle) : [""], values = [like, ...valuesOf(search), from, to];
    const rows = await this.commits.read(
      escapes ? STRETCHES.sifted(...values, escapes) : STRETCHES[withContent ? "contents" : "records"](...values),
    );
    return rows.map((row) => ({ record: recordOf(row), content: row.content ?? undefined }));
  }

  /** The newest errors that are kept until someone acts on them. */
  async unresolved(limit: number): Promise<MessageRecord[]> {
    return (await this.commits.read(unresolved(limit))).map(recordOf);
  }

  /** The ids of the stored messages whose `parent` is this one, in no order. */
  async copiesOf(id: number): Promise<number[]> {
    if (this.commits.format < 4) return [];
    return (await this.commits.read(byParent(id))).map((row) => row.id);
  }

  /** For each control id, the last few outgoing messages that had it, newest first. */
  async lastSentAs(controlIds: string[]): Promise<Map<string, MessageRecord[]>> {
    const ids = [...new Set(controlIds)];
    const found = await this.commits.read(inOneTrip(ids.map((id) => lastSentAs(indexable(id)))));
    return new Map(ids.map((id, at) => [id, found[at].map(recordOf).filter(({ direction }) => direction === "out")]));
  }

  /** The highest id, and whether it is `settled`: no message can be committed below it any more. */
  async newest(): Promise<{ id: number; settled: boolean }> {
    const [{ id }] = await this.commits.read(newestId());
    return { id, settled: await this.commits.awaitDrawnIds() };
  }

  /** The ids of messages with a deadline that has passed. */
  async due(now: number, limit: number): Promise<number[]> {
    return (await this.commits.read(dueIds(now, limit))).map((row) => row.id);
  }
}
