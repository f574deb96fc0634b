// What lets writers run side by side, on a database that allows it. A writer locks each queue, record and duplicate key
// that it may change, before it reads it. It waits for locks only as it begins, and takes those in one order, so writers
// cannot deadlock. A lock that it did not foresee it only tries for; failing that, it begins again.
import { Changes, type QueueKey } from "../changes.ts";
import type { Concurrency, Draw } from "../database.ts";
import { keyColumns } from "../entries.ts";
import { ahead, type Work } from "../sql.ts";
import type { Key } from "./unused_keys.ts";

/** The server has room for about 64 locks a connection, in one table for all of them. */
export const MOST_LOCKS = 128;

/** What an operation expects to need. One that states no needs runs alone among all writers. */
export interface Needs {
  locks: string[];
  /** How many messages it adds. */
  ids?: number;
  /** It adds those if no stored message has this key. Otherwise it draws its ids later, so that a duplicate leaves no gap. */
  key?: Key;
  /** The operations of one lane commit in the order of asking, even where they share no lock. */
  lane?: string;
}

/** Rolls a transaction back, to begin again with more, or else alone. */
export class Unforeseen extends Error {
  readonly needs: Needs | undefined;

  constructor(needs?: Needs) {
    super("the transaction needs more than it foresaw");
    this.needs = needs;
  }
}

export function queueLock(queue: QueueKey): string {
  return `queue ${keyColumns(queue).join("\r")}`;
}

export function keyLock(key: Key): string {
  return `key ${key.join("\r")}`;
}

export function folderLock(listener: string): string {
  return `folder ${listener}`;
}

export function recordLock(id: number): string {
  return `record ${id}`;
}

/** Learns what a decision needs by making it on a guess of what is stored. */
export function rehearse(now: number, locks: string[], decide: (changes: Changes) => unknown): Needs {
  let ids = 0;
  const changes = new Changes(now, () => ++ids);
  try {
    decide(changes);
  } catch {
    // The decision itself will throw this, unless the guess was wrong.
  }
  const all = new Set(locks);
  for (const change of changes.list) {
    if (change.change === "enqueue") all.add(queueLock(change.queue));
    else if (change.change === "folder-step") all.add(folderLock(change.listener));
  }
  return { locks: [...all], ids };
}

/** The locks and message ids of a transaction that runs beside others. */
export class Holdings {
  readonly #concurrency: Concurrency;
  readonly #locks: Set<string>;
  readonly #draws: Draw[];
  readonly #added = new Set<string>();
  #ids: { id: number }[] = [];

  constructor(concurrency: Concurrency, needs: Needs[]) {
    this.#concurrency = concurrency;
    this.#locks = new Set(needs.flatMap(({ locks }) => locks));
    const keys = new Set<string>();
    const isFirst = (key: Key): boolean => !keys.has(keyLock(key)) && !!keys.add(keyLock(key));
    this.#draws = needs.flatMap(({ ids, key }) => ids && (!key || isFirst(key)) ? { count: ids, unless: key } : []);
  }

  /** The locks to begin with, in the order that all writers keep. */
  get locks(): string[] {
    return [...this.#locks].sort();
  }

  /** Ids are drawn behind the locks, so that those of one duplicate key rise in the order of their commits. */
  *drawIds(evenNone: boolean): Work<void> {
    if (evenNone || this.#draws.length > 0) this.#ids = yield* this.#concurrency.drawIds(this.#draws);
  }

  *drawMore(count = 0): Work<void> {
    if (count > 0) this.#ids.push(...yield* this.#concurrency.drawIds([{ count }]));
  }

  /** No other writer can see a new record, so it needs no lock. */
  nextId(): number {
    const drawn = this.#ids[this.#added.size];
    if (!drawn) throw new Unforeseen({ locks: [], ids: 1 });
    this.#added.add(recordLock(drawn.id));
    return drawn.id;
  }

  /** For a change to something that has been read already. */
  assertHeld(lock: string): void {
    if (!this.#holds(lock)) throw new Unforeseen({ locks: [lock] });
  }

  *take(lock: string): Work<void> {
    if (!this.#holds(lock)) this.#note([lock], yield* this.#try([lock]));
  }

  /** Reads until it holds the locks of all that it finds. */
  *reading<T>(read: () => Work<T>, locksOf: (found: T) => string[]): Work<T> {
    for (let found = yield* read();;) {
      const locks = [...new Set(locksOf(found))].filter((lock) => !this.#holds(lock));
      if (locks.length === 0) return found;
      const outcome = yield* ahead(this.#try(locks));
      found = yield* read();
      this.#note(locks, outcome);
    }
  }

  #holds(lock: string): boolean {
    return this.#locks.has(lock) || this.#added.has(lock);
  }

  #try(locks: string[]): Work<{ missed: number }[]> {
    if (this.#locks.size + locks.length > 2 * MOST_LOCKS) throw new Unforeseen();
    return this.#concurrency.tryLocks(locks);
  }

  #note(locks: string[], [{ missed }]: { missed: number }[]): void {
    if (missed > 0) throw new Unforeseen({ locks });
    for (const lock of locks) this.#locks.add(lock);
  }
}
