// Nearly every message is the first with its sender and control id. A commit asks that of all its messages at once, which
// takes PostgreSQL one round trip, and lets SQLite run one statement many times in a row.
import { ahead, indexable, sql, type Work } from "../sql.ts";

/** A control id and a sender, as their columns hold them. */
export type Key = readonly [controlId: string, sender: string];

const anyWithKey = sql(`SELECT 1 AS one FROM messages WHERE control_id = $1 AND sender = $2 LIMIT 1`);

export function keyOf(controlId: string, sender: string): Key {
  return [indexable(controlId), indexable(sender)];
}

interface Lookup {
  key: Key;
  rows: unknown[];
}

/** Hashing a new string costs as much as the query. Ids mostly differ at their end, and a commit has few. */
function bucketOf([controlId]: Key): number {
  return controlId.charCodeAt(controlId.length - 1) | controlId.charCodeAt(controlId.length - 2) << 8;
}

/** The keys that no stored message has, as far as one transaction knows. */
export class UnusedKeys {
  readonly #asked = new Map<number, Lookup[]>();

  /** The answers count once a later query has given its rows. */
  *ask(keys: Key[]): Work<void> {
    for (const key of keys) {
      if (this.#find(key)) continue;
      const lookup = { key, rows: yield* ahead(anyWithKey(key[0], key[1])) };
      const bucket = bucketOf(key);
      this.#asked.set(bucket, this.#asked.get(bucket)?.concat(lookup) ?? [lookup]);
    }
  }

  has(key: Key): boolean {
    return this.#find(key)?.rows.length === 0;
  }

  /** Notes that a message now has the key, and says whether it is known to be the first. */
  take(key: Key): boolean {
    const lookup = this.#find(key);
    if (lookup?.rows.length !== 0) return false;
    lookup.rows = [key];
    return true;
  }

  #find(key: Key): Lookup | undefined {
    return this.#asked.get(bucketOf(key))?.find((other) => other.key[0] === key[0] && other.key[1] === key[1]);
  }
}
