// Group commit: the writes that are asked for together share one transaction, and one sync.
import { type RealTime, systemTime } from "../clock.ts";
import type { QueueKey } from "./changes.ts";
import { type Database, RolledBackError, StoreError, type Topic } from "./database.ts";
import type { Work } from "./sql.ts";
import { Transaction } from "./transaction.ts";
import type { Key } from "./unused_keys.ts";

// Keeps one transaction short, so that other processes get their turn within a lease.
const MOST_IN_A_GROUP = 500;
const MOST_TRIES = 3;

interface Operation {
  work: (transaction: Transaction, preview: unknown) => Work<unknown>;
  key?: Key;
  preview?: () => Work<unknown>;
  resolve: (result: unknown) => void;
  reject: (error: unknown) => void;
}

/** The operation that threw, where it was not the database that failed. */
interface Blame {
  culprit?: Operation;
}

function* together(group: Operation[], transaction: Transaction, blame: Blame): Work<unknown[]> {
  const results = [];
  const previews = [];
  for (const { preview } of group) {
    // An operation of any other kind may change anything.
    if (!preview) break;
    previews.push(yield* preview());
  }
  yield* transaction.begin(group.map(({ key }) => key).filter((key) => key !== undefined), previews.length > 0);
  for (const operation of group) {
    try {
      results.push(yield* transaction.run(operation.work(transaction, previews[results.length])));
    } catch (error) {
      blame.culprit = operation;
      throw error;
    }
  }
  yield* transaction.finish();
  return results;
}

/** What the store needs of its user. */
export interface StoreContext {
  now(): number;
  realTime?: RealTime;
  /** Told once when commits begin to fail, and once, with no error, when they work again. */
  onHealth(error?: unknown): void;
}

/** Commits all that was asked for in one turn of the event loop together, in the order of asking. */
export class GroupCommit {
  readonly #database: Database;
  readonly #context: StoreContext;
  readonly #listeners = { queues: new Set<() => void>(), records: new Set<() => void>() };
  readonly #recordListeners = new Map<number, Set<() => void>>();
  readonly #takers = new Set<(queue: QueueKey) => boolean>();
  #waiting: Operation[] = [];
  #flushing: Promise<void> | undefined;
  #watching = false;
  #failing = false;
  #closed = false;

  constructor(database: Database, context: StoreContext) {
    this.#database = database;
    this.#context = context;
  }

  /** Resolves when the work is on disk. If it throws, none of it is. `key` is that of a message that it may add. */
  write<T>(work: (transaction: Transaction) => Work<T>, key?: Key): Promise<T> {
    return this.#ask({ work, key });
  }

  /**
   * As `write`, for work whose reads can share the group's first round trip. `preview` asks them `ahead`, and the work
   * gets the result if only its own kind went before it. It must check that those have not changed what it read.
   */
  writeWithPreview<T, P>(preview: () => Work<P>, work: (transaction: Transaction, preview?: P) => Work<T>): Promise<T> {
    return this.#ask({ work: work as Operation["work"], preview });
  }

  async read<T>(work: Work<T>): Promise<T> {
    this.#assertOpen();
    return await this.#database.read(work);
  }

  /** Calls the listener after commits on the topic, by this process or another, until the result is called. */
  watch(topic: Topic, listener: () => void): () => void {
    this.#watchOthers();
    this.#listeners[topic].add(listener);
    return () => void this.#listeners[topic].delete(listener);
  }

  /** As `watch`, for one record. Other processes do not say which records they change, so all their changes count. */
  watchRecord(id: number, listener: () => void): () => void {
    this.#watchOthers();
    const listeners = this.#recordListeners.getOrInsertComputed(id, () => new Set()).add(listener);
    return () => {
      if (listeners.delete(listener) && listeners.size === 0) this.#recordListeners.delete(id);
    };
  }

  /**
   * Calls `take` inside each of this process's transactions that adds to a queue, until the result is called. A write
   * that it asks for at once joins that transaction. It says whether a worker has the queue in hand.
   */
  offerQueues(take: (queue: QueueKey) => boolean): () => void {
    this.#takers.add(take);
    return () => void this.#takers.delete(take);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#flushing;
    await this.#database.close();
  }

  #ask<T>({ work, key, preview }: Omit<Operation, "resolve" | "reject">): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#assertOpen();
      this.#waiting.push({ work, key, preview, resolve: resolve as Operation["resolve"], reject });
      this.#flushing ??= this.#flush();
    });
  }

  #assertOpen(): void {
    if (this.#closed) throw new StoreError(`the store ${this.#database.name} is closed`);
  }

  #watchOthers(): void {
    if (!this.#watching && !this.#closed) {
      this.#database.watch((topic) => this.#announce(topic, this.#recordListeners.keys()));
    }
    this.#watching = true;
  }

  #announce(topic: Topic, ids: Iterable<number>): void {
    for (const listener of this.#listeners[topic]) listener();
    if (topic !== "records") return;
    for (const id of ids) this.#recordListeners.get(id)?.forEach((listener) => listener());
  }

  #offer(queue: QueueKey, group: Operation[]): boolean {
    const before = this.#waiting.length;
    const taken = !this.#closed && this.#takers.values().some((take) => take(queue));
    group.push(...this.#waiting.splice(before));
    return taken;
  }

  async #flush(): Promise<void> {
    while (this.#waiting.length > 0) {
      await (this.#context.realTime ?? systemTime).nextTurn();
      await this.#commit(this.#waiting.splice(0, MOST_IN_A_GROUP));
    }
    this.#flushing = undefined;
  }

  async #commit(group: Operation[], tries = 1): Promise<void> {
    const transaction = new Transaction(this.#context.now(), (queue) => this.#offer(queue, group));
    const blame: Blame = {};
    try {
      const results = await this.#database.write(together(group, transaction, blame), transaction.topics);
      group.forEach((operation, index) => operation.resolve(results[index]));
    } catch (error) {
      if (error instanceof RolledBackError && tries < MOST_TRIES) return await this.#commit(group, tries + 1);
      const { culprit } = blame;
      if (!culprit) {
        if (!this.#failing) this.#context.onHealth(error);
        this.#failing = true;
        return group.forEach((operation) => operation.reject(error));
      }
      // One operation's own refusal must not fail its neighbours: they were rolled back with it, and go again.
      culprit.reject(error);
      this.#waiting = [...group.filter((operation) => operation !== culprit), ...this.#waiting];
      return;
    }
    if (this.#failing) this.#context.onHealth();
    this.#failing = false;
    for (const topic of transaction.topics) this.#announce(topic, transaction.changed);
  }
}
