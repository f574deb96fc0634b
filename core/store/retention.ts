// Finding and deleting the messages that purge may take.
import { Operations } from "./operations.ts";
import { LAST_QUEUE_ID } from "./entries.ts";
import { KEEPER } from "./nodes.ts";
import { sql } from "./sql.ts";

// A message stays while a callback still needs it or a sequence queue awaits it.
const PURGEABLE = `purge_at <= $1 AND status <> 'pending'
  AND NOT EXISTS (SELECT 1 FROM entries WHERE message_id = messages.id)
  AND NOT EXISTS (SELECT 1 FROM queues WHERE queues.awaiting = messages.id)`;
// Purge walks the ids, where an index on its date would cost every message a further page to write.
const candidates = sql<{ id: number }>(
  `SELECT id FROM messages WHERE id > $2 AND id <= $3 AND ${PURGEABLE} ORDER BY id`,
);
const stretchEnd = sql<{ id: number | null }>(
  `SELECT max(id) AS id FROM (SELECT id FROM messages WHERE id > $1 ORDER BY id LIMIT $2) AS stretch`,
);
const deleteMessage = sql<{ id: number }>(`DELETE FROM messages WHERE id = $2 AND ${PURGEABLE} RETURNING id`);
const deleteParts = [
  sql(`DELETE FROM contents WHERE id = $1`),
  sql(`DELETE FROM replies WHERE id = $1`),
  sql(`DELETE FROM members WHERE message_id + 0 = $1`),
  sql(`DELETE FROM member_keys WHERE message_id + 0 = $1`),
];
const notePurged = sql(`
  INSERT INTO counters (name, value) VALUES ('purged', $1)
  ON CONFLICT (name) DO UPDATE SET value = {greatest}(counters.value, excluded.value)`);
const highestPurged = sql<{ value: number }>(`SELECT value FROM counters WHERE name = 'purged' LIMIT 1`);
const noteLastQueue = sql(`
  INSERT INTO counters (name, value) VALUES ('queues', ${LAST_QUEUE_ID})
  ON CONFLICT (name) DO UPDATE SET value = excluded.value`);
// One that is still kept stays, or another node's connection could overtake its keeper's.
const deleteEmptyQueues = sql(
  `DELETE FROM queues WHERE depth = 0 AND awaiting IS NULL AND holder IS NULL AND ${KEEPER} IS NULL`,
);

/** Removing messages whose time has come. */
export class Retention extends Operations {
  /** Looks at the next `limit` messages after an id. Gives those that may go, and the last id seen, unless at the end. */
  expired(now: number, afterId: number, limit: number): Promise<{ ids: number[]; lastId: number } | undefined> {
    return this.commits.read(function* () {
      const [{ id: lastId }] = yield* stretchEnd(afterId, limit);
      if (lastId === null) return undefined;
      return { ids: (yield* candidates(now, afterId, lastId)).map((row) => row.id), lastId };
    }());
  }

  /** Removes those of the messages, given in rising order, that may still go, and says how many. */
  remove(ids: number[]): Promise<number> {
    return this.commits.write(function* ({ now }) {
      let count = 0;
      for (const id of ids) {
        if ((yield* deleteMessage(now, id)).length === 0) continue;
        for (const deletePart of deleteParts) yield* deletePart(id);
        count++;
      }
      yield* notePurged(ids.at(-1) ?? 0);
      return count;
    }, { chore: true });
  }

  /** The highest id that purge has taken, or 0. */
  async highestPurged(): Promise<number> {
    return (await this.commits.read(highestPurged()))[0]?.value ?? 0;
  }

  async forgetEmptyQueues(): Promise<void> {
    await this.commits.write(function* () {
      yield* noteLastQueue();
      yield* deleteEmptyQueues();
    }, { chore: true });
  }
}
