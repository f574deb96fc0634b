// Group commit: the writes that are asked for together share one transaction, and one sync.
import { type RealTime, systemTime } from "../../base/clock.ts";
import type { QueueKey } from "../changes.ts";
import { type Database, type Pulses, RolledBackError, StoreError } from "../database.ts";
import type { Work } from "../sql.ts";
import { NO_READINGS } from "./feed_tallies.ts";
import { Holdings, MOST_LOCKS, type Needs, Unforeseen } from "./locks.ts";
import { Schedule, type Scheduled } from "./schedule.ts";
import { Transaction } from "./transaction.ts";
import type { Key } from "./unused_keys.ts";
import { Watchers } from "./watchers.ts";

// One commit may wait for a lock or a large upload, and others go on. More would drain many queues up to a fifth faster,
// but each costs every node a connection.
const MOST_SIDE_BY_SIDE = 2;
const MOST_TRIES = 3;

/** What lets a write run well in a group. */
export interface Plan<Preview = never> {
  /** Asked only where writers run side by side. Without it, the write runs alone. */
  needs?(now: number): Needs;
  /** That of a message which it may add. */
  key?: Key;
  /** It records what a peer made of a message that an earlier commit handed out. */
  isDelivery?: boolean;
  /**
   * Asks reads `ahead`, so that they share the group's first round trip. The work gets the result if only its own kind
   * went before it, and must check that those have not changed what it read.
   */
  preview?(): Work<Preview>;
  /** Where writers run side by side, it waits behind no write of another kind. */
  urgent?: boolean;
  /** There, no write of another kind waits behind it, while it waits to have the store alone. */
  chore?: boolean;
}

interface Operation extends Scheduled {
  work: (transaction: Transaction, preview: unknown) => Work<unknown>;
  plan: Plan<unknown>;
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
  for (const { plan } of group) {
    // An operation of any other kind may change anything.
    if (!plan.preview) break;
    previews.push(yield* plan.preview());
  }
  yield* transaction.begin(group.map(({ plan }) => plan.key).filter((key) => key !== undefined), previews.length > 0);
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

/** Gives an operation what it turned out to need. After a few tries it runs alone, which needs no foresight. */
function learn(operation: Operation, { needs: more }: Unforeseen, tries: number): void {
  const { locks, ids = 0, ...rest } = operation.needs!;
  operation.needs = more && tries < MOST_TRIES
    ? { ...rest, locks: [...locks, ...more.locks], ids: ids + (more.ids ?? 0) }
    : undefined;
}

/** What the store needs of its user. */
export interface StoreContext {
  now(): number;
  realTime?: RealTime;
  /** Told once when commits begin to fail, and once, with no error, when they work again. */
  onHealth(error?: unknown): void;
}

/** Runs the store's reads and writes. Writes that could affect each other commit in the order of asking. */
export class GroupCommit {
  readonly watchers: Watchers;
  readonly #database: Database;
  readonly #context: StoreContext;
  readonly #usual: Schedule<Operation>;
  readonly #urgent: Schedule<Operation>;
  readonly #chores: Schedule<Operation>;
  readonly #takers = new Set<(queue: QueueKey) => boolean>();
  #readings = NO_READINGS;
  #failing = false;
  #closed = false;

  constructor(database: Database, context: StoreContext) {
    const { realTime = systemTime } = context;
    const schedule = (mostRunning: number): Schedule<Operation> =>
      new Schedule(realTime, mostRunning, (group) => this.#commit(group));
    this.watchers = new Watchers(database, realTime);
    this.#database = database;
    this.#context = context;
    this.#usual = schedule(database.concurrency ? MOST_SIDE_BY_SIDE : 1);
    this.#urgent = database.concurrency ? schedule(1) : this.#usual;
    this.#chores = database.concurrency ? schedule(1) : this.#usual;
  }

  /** The version of the store's format. Only a command that just looks may meet an earlier one than ours. */
  get format(): number {
    return this.#database.format;
  }

  /** None while commits fail: such a process should lose its queues, and a beat finds out when they work again. */
  get pulses(): Pulses | undefined {
    return this.#failing ? undefined : this.#database.pulses;
  }

  /** Resolves when the work is on disk. If it throws, none of it is. */
  write<T, P = never>(work: (transaction: Transaction, preview?: P) => Work<T>, plan: Plan<P> = {}): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#assertOpen();
      const needs = this.#database.concurrency && plan.needs?.(this.#context.now());
      const operation = {
        work,
        plan,
        needs: needs && needs.locks.length <= MOST_LOCKS ? needs : undefined,
        cause: plan.key ? "arrival" : plan.isDelivery ? "delivery" : undefined,
        resolve,
        reject,
      };
      this.#scheduleOf(plan).add(operation as Operation);
    });
  }

  async read<T>(work: Work<T>): Promise<T> {
    this.#assertOpen();
    return await this.#database.read(work);
  }

  /** Waits a moment for the writers that may yet commit an id below the highest. Says whether they have all ended. */
  async awaitDrawnIds(): Promise<boolean> {
    return await this.#database.concurrency?.awaitDrawnIds() ?? true;
  }

  /**
   * Calls `take` inside each of this process's transactions that adds to a queue, until the result is called. A write
   * on that queue that it asks for at once joins the transaction. It says whether a worker has the queue in hand.
   */
  offerQueues(take: (queue: QueueKey) => boolean): () => void {
    this.#takers.add(take);
    return () => void this.#takers.delete(take);
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.watchers.close();
    await Promise.all([this.#usual.drained(), this.#urgent.drained(), this.#chores.drained()]);
    await this.#database.close();
  }

  #assertOpen(): void {
    if (this.#closed) throw new StoreError(`the store ${this.#database.name} is closed`);
  }

  #scheduleOf({ urgent, chore }: Plan<unknown>): Schedule<Operation> {
    return urgent ? this.#urgent : chore ? this.#chores : this.#usual;
  }

  #offer(queue: QueueKey, group: Operation[]): boolean {
    const { waiting } = this.#usual;
    const before = waiting.length;
    const taken = !this.#closed && this.#takers.values().some((take) => take(queue));
    group.push(...waiting.splice(before));
    return taken;
  }

  /** Says how many messages it has handed out to be sent. */
  async #commit(group: Operation[], tries = 1, lessons = 1): Promise<number | void> {
    const { concurrency } = this.#database;
    const holdings = concurrency && group.every(({ needs }) => needs)
      ? new Holdings(concurrency, group.map(({ needs }) => needs!))
      : undefined;
    const offer = (queue: QueueKey): boolean => this.#offer(queue, group);
    const transaction = new Transaction(this.#context.now(), offer, concurrency, holdings);
    transaction.readings = this.#readings;
    const tell = this.watchers.expectCommit();
    const blame: Blame = {};
    try {
      const results = await this.#database.write(together(group, transaction, blame), transaction, holdings?.locks);
      group.forEach((operation, index) => operation.resolve(results[index]));
    } catch (error) {
      if (error instanceof RolledBackError && tries < MOST_TRIES) return await this.#commit(group, tries + 1, lessons);
      const { culprit } = blame;
      if (!culprit) {
        if (!this.#failing) this.#context.onHealth(error);
        this.#failing = true;
        return group.forEach((operation) => operation.reject(error));
      }
      if (error instanceof Unforeseen) {
        learn(culprit, error, lessons);
        return await this.#commit(group, tries, lessons + 1);
      }
      // One operation's own refusal must not fail its neighbours: they were rolled back with it, and go again.
      culprit.reject(error);
      this.#scheduleOf(culprit.plan).waiting.unshift(...group.filter((operation) => operation !== culprit));
      return;
    }
    if (this.#failing) this.#context.onHealth();
    this.#failing = false;
    this.#readings = transaction.readings;
    tell(transaction);
    return transaction.deliveries;
  }
}

/** The plan of a write that changes one thing, which this names. */
export function locking(lock: string): Plan {
  return { needs: () => ({ locks: [lock] }) };
}
