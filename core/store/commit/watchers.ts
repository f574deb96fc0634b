// Who is told of commits, those of this process and those of others.
import type { Clock } from "../../base/clock.ts";
import type { Database, Topic } from "../database.ts";
import type { MessageRecord } from "../record.ts";

// A change is announced, so this only covers a store that was away.
const RECHECK_MS = 1000;

/** What a commit of this process wrote, by id. */
export interface Written {
  readonly records: ReadonlyMap<number, MessageRecord>;
  readonly replies: ReadonlyMap<number, Uint8Array>;
}

export class Watchers {
  readonly #database: Database;
  readonly #realTime: Clock;
  readonly #byTopic = { queues: new Set<() => void>(), records: new Set<() => void>() };
  readonly #byId = new Map<number, Set<() => void>>();
  #state: "deaf" | "watching" | "closed" = "deaf";
  #told = 0;
  #cancelRecheck: (() => void) | undefined;
  #latest: Written | undefined;

  constructor(database: Database, realTime: Clock) {
    this.#realTime = realTime;
    this.#database = database;
  }

  /** What our last commit wrote, until there is news of a later change. A watcher is told of that, so it need not read. */
  get latest(): Written | undefined {
    return this.#latest;
  }

  /** Calls the listener after commits on the topic, until the result is called. */
  watch(topic: Topic, listener: () => void): () => void {
    this.#watchOthers();
    this.#byTopic[topic].add(listener);
    return () => void this.#byTopic[topic].delete(listener);
  }

  /** As `watch`, for one record. Where another process does not say which records it changed, all count. */
  watchRecord(id: number, listener: () => void): () => void {
    this.#watchOthers();
    const listeners = this.#byId.getOrInsertComputed(id, () => new Set()).add(listener);
    this.#recheckSoon();
    return () => {
      if (listeners.delete(listener) && listeners.size === 0) this.#byId.delete(id);
    };
  }

  /** To be called as a commit begins. The result is to be called if it is made. */
  expectCommit(): (commit: Written & { topics: Iterable<Topic>; changed: Iterable<number> }) => void {
    const told = this.#told;
    this.#latest = undefined;
    return (commit) => {
      // News that came meanwhile may be of a later commit than this one.
      const isLatest = this.#state === "watching" && told === this.#told;
      for (const topic of commit.topics) this.#tell(topic, commit.changed);
      this.#latest = isLatest ? commit : undefined;
    };
  }

  close(): void {
    this.#state = "closed";
    this.#cancelRecheck?.();
    this.#latest = undefined;
  }

  #watchOthers(): void {
    if (this.#state !== "deaf") return;
    this.#state = "watching";
    this.#database.watch((topic, ids) => this.#tell(topic, ids ?? this.#byId.keys()));
  }

  /** One timer serves all, since most watches end within a few milliseconds. */
  #recheckSoon(): void {
    if (this.#cancelRecheck || this.#state === "closed") return;
    const watchedNow = new Set(this.#byId.keys());
    this.#cancelRecheck = this.#realTime.after(RECHECK_MS, () => {
      this.#cancelRecheck = undefined;
      this.#tellOfRecords(watchedNow);
      if (this.#byId.size > 0) this.#recheckSoon();
    });
  }

  #tell(topic: Topic, ids: Iterable<number>): void {
    for (const listener of this.#byTopic[topic]) listener();
    if (topic === "records") this.#tellOfRecords(ids);
  }

  #tellOfRecords(ids: Iterable<number>): void {
    this.#told++;
    this.#latest = undefined;
    for (const id of ids) this.#byId.get(id)?.forEach((listener) => listener());
  }
}
