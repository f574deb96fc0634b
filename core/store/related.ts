// Looking up what an arriving message repeats or answers.
import type { Identity, MemberKey, QueueKey } from "./changes.ts";
import { readContent } from "./contents.ts";
import { OWN_PURPOSES } from "./entries.ts";
import { type MessageRecord, recordOf, type RecordRow } from "./record.ts";
import { highest, indexable, inOneTrip, lowest, sql, type Work } from "./sql.ts";
import { recordById, type Transaction } from "./commit/transaction.ts";
import { type Key, keyOf } from "./commit/unused_keys.ts";

/** What to look up about an arriving message before it is judged. */
export interface InboundLookup {
  controlId: string;
  /** Without one, no earlier copies are looked for. */
  identity?: Identity;
  hasSameContent(stored: Uint8Array): boolean;
  /** Whether an earlier message went where this one goes. By default all did. */
  hasSameDestination?(earlier: MessageRecord): boolean;
  /** Whether its control id alone makes it a duplicate. `first` must then have gone where it goes. */
  matchesById?: boolean;
  /** The control ids that it may acknowledge. */
  answers: string[];
  /** The incoming queue that it would rather not wait on. */
  queue?: QueueKey;
}

/** The stored messages with the same sender and control id as an arriving one. */
export interface Copies {
  /** The oldest of them. */
  first?: MessageRecord;
  /** The newest that also has the same content and destination. */
  twin?: MessageRecord;
  twinContent?: Uint8Array;
  /** The id of one with other content. */
  otherId?: number;
  /** Whether other content has come since the twin. */
  otherSinceTwin?: boolean;
}

/** What the store knows that bears on an arriving message. */
export interface RelatedMessages extends Copies {
  /** The messages that it may acknowledge: those that have gone out and await an ack, oldest first. */
  awaiting: MessageRecord[];
  /** For each id that it answers, the newest message or batch that carries that id, awaiting or not. */
  known: MessageRecord[];
  /** Whether the oldest of `awaiting` is, byte for byte, the message that the twin acknowledged. */
  awaitsSameAnswer?: boolean;
  /** Whether its `queue` is empty and not stopped, and no stored batch may hold a copy of it. */
  isNext?: boolean;
}

// Far more than ever await an ack under one control id from different peers.
const MOST_AWAITING = 1000;

/** A member's copies are looked for among so many of the latest messages with its id, and as many batches. */
export const MOST_USES = 8;

const WITH_KEY = `FROM messages WHERE control_id = $1 AND sender = $2`;
const firstWithKey = sql<RecordRow & { id: number; checksum: number }>(
  `SELECT id, checksum, record ${WITH_KEY} ORDER BY id + 0 LIMIT 1`,
);
const repeatBefore = sql<RecordRow & { id: number }>(
  `SELECT id, record ${WITH_KEY} AND checksum = $3 AND repeated = 1 AND id + 0 < $4 ORDER BY id + 0 DESC LIMIT 1`,
);
const allWithKey = sql<RecordRow>(`SELECT record ${WITH_KEY} ORDER BY id + 0 LIMIT ${MOST_AWAITING}`);
const usesOfKey = sql<{ id: number; low: number; high: number }>(`
  SELECT * FROM (SELECT id, checksum AS low, checksum AS high ${WITH_KEY} ORDER BY id + 0 DESC LIMIT ${MOST_USES}) AS alone
  UNION ALL SELECT * FROM (
    SELECT message_id, min(checksum), max(checksum) FROM member_keys WHERE control_id = $1 AND sender = $2
    GROUP BY message_id ORDER BY message_id DESC LIMIT ${MOST_USES}
  ) AS in_batches`);
const keyById = sql<{ control_id: string; sender: string }>(`SELECT control_id, sender FROM messages WHERE id = $1`);
const lastBefore = sql<RecordRow>(`SELECT record ${WITH_KEY} AND id + 0 < $3 ORDER BY id + 0 DESC LIMIT 1`);
// Two probes of the index, since `<>` would step over every equal repeat.
const otherRepeat = sql<{ id: number | null }>(`SELECT coalesce(
  (SELECT id ${WITH_KEY} AND repeated = 1 AND checksum < $3 ORDER BY checksum DESC LIMIT 1),
  (SELECT id ${WITH_KEY} AND repeated = 1 AND checksum > $3 ORDER BY checksum LIMIT 1)) AS id`);
const otherAfter = sql(`SELECT id ${WITH_KEY} AND checksum + 0 <> $3 AND id + 0 > $4 ORDER BY id + 0 LIMIT 1`);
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

export function* findCopies(probe: InboundLookup, key: Key): Work<Copies> {
  const { digest } = probe.identity!;
  const [oldest] = yield* firstWithKey(...key);
  if (!oldest) return {};
  const otherId = oldest.checksum === digest ? (yield* otherRepeat(...key, digest))[0].id ?? undefined : oldest.id;
  const copies: Copies = { first: recordOf(oldest), otherId };
  if (probe.matchesById && probe.hasSameDestination?.(copies.first!) === false) {
    copies.first = (yield* allWithKey(...key)).map(recordOf).find(probe.hasSameDestination);
  }
  for (let before = Number.MAX_SAFE_INTEGER; before > oldest.id;) {
    // The oldest may be no repeat, and is then not in their index.
    const [row = oldest.checksum === digest ? oldest : undefined] = yield* repeatBefore(...key, digest, before);
    if (!row) break;
    before = row.id;
    const content = (yield* readContent(row.id))!;
    if (!probe.hasSameContent(content)) {
      copies.otherId ??= row.id;
      copies.otherSinceTwin = true;
      continue;
    }
    const twin = recordOf(row);
    if (probe.hasSameDestination?.(twin) === false) continue;
    copies.otherSinceTwin ||= otherId !== undefined && (yield* otherAfter(...key, digest, row.id)).length > 0;
    return { ...copies, twin, twinContent: content };
  }
  return copies;
}

/** A stored message with its bytes. */
export interface StoredContent {
  record: MessageRecord;
  content: Uint8Array;
}

/** The unfinished batch before this one under its id, if an earlier release stored it: its members have no keys. */
function* unkeyedBatchBefore(id: number): Work<number[]> {
  const [key] = yield* keyById(id);
  const [last] = key ? (yield* lastBefore(key.control_id, key.sender, id)).map(recordOf) : [];
  return last?.members && last.listener === undefined && last.outcome !== "handled" ? [last.id] : [];
}

/** The other messages and batches, oldest first, that have used the id of a member which one of them may repeat. */
export function* findMemberCopies(id: number, members: MemberKey[]): Work<StoredContent[]> {
  const byKey = [...Map.groupBy(members, ({ controlId, sender }) => `${sender}\r${controlId}`).values()];
  const uses = yield* inOneTrip(byKey.map(([{ controlId, sender }]) => usesOfKey(...keyOf(controlId, sender))));
  const ids = new Set(yield* unkeyedBatchBefore(id));
  byKey.forEach((keys, at) => {
    const others = uses[at].filter((use) => use.id !== id);
    const mayRepeat = others.some(({ low, high }) => keys.some(({ digest }) => low <= digest && digest <= high));
    if (mayRepeat) { for (const use of others) ids.add(use.id); }
  });
  const found = [];
  for (const row of (yield* inOneTrip([...ids].sort((a, b) => a - b).map((id) => recordById(id)))).flat()) {
    const record = recordOf(row);
    const content = yield* readContent(record.id);
    if (content) found.push({ record, content });
  }
  return found;
}

export function* findOriginals(probe: InboundLookup, related: RelatedMessages, transaction: Transaction): Work<void> {
  const searches = [awaitingAck, awaitingMemberAck, newestWithId];
  const idsOf = (results: { id: number }[][]): number[] => [...new Set(results.flat().map(({ id }) => id))];
  const results = yield* transaction.finding(
    () => inOneTrip(probe.answers.map(indexable).flatMap((controlId) => searches.map((search) => search(controlId)))),
    idsOf,
  );
  // One object a message, however it was found, so that every change to it is kept.
  const ids = idsOf(results);
  const rows = yield* inOneTrip(ids.map((id) => recordById(id)));
  const found = new Map(ids.map((id, at) => [id, recordOf(rows[at][0])]));
  results.forEach((result, at) => {
    const list = searches[at % searches.length] === newestWithId ? related.known : related.awaiting;
    for (const { id } of result) list.push(found.get(id)!);
  });
  const answered = related.twin?.ackTo?.id;
  if (answered === undefined || related.awaiting.length === 0) return;
  const [earlier, later] = [yield* readContent(answered), yield* readContent(related.awaiting[0].id)];
  related.awaitsSameAnswer = earlier !== undefined && Buffer.compare(earlier, later!) === 0;
}
