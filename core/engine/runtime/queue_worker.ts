// One turn at a queue: under its lease, work its first message, commit the result, and go on to the next.
import { sleep } from "../../base/clock.ts";
import type { Changes } from "../../store/changes.ts";
import { OutdatedError, StoreError } from "../../store/database.ts";
import { LeaseLostError, type LeaseTerms, type Task, type TaskResult } from "../../store/leases.ts";
import type { MessageRecord } from "../../store/record.ts";
import type { Store } from "../../store/store.ts";
import type { Runtime } from "./runtime.ts";

const STORE_RETRY_MS = 200;

/** What came of a task. */
export interface JobResult {
  commit(record: MessageRecord, changes: Changes): TaskResult;
  announce?(): void;
  /** What to commit if `commit` throws. It would throw again each time, and the queue would never move. */
  instead?(error: unknown): JobResult;
}

/** Works one task. Anything but an outcome leaves it at the head, and ends the turn. */
export type QueueJob = (task: Task) => Promise<JobResult | "untouched" | "unfinished">;

/** While the store is away the outcome is kept, and not the work repeated. */
export async function retryWhileStoreFails<T>(
  store: Store,
  commit: () => Promise<T>,
  abandon: AbortSignal,
): Promise<T> {
  for (;;) {
    try {
      return await commit();
    } catch (error) {
      if (
        !(error instanceof StoreError) || error instanceof LeaseLostError || error instanceof OutdatedError ||
        abandon.aborted
      ) throw error;
      await sleep(store.realTime, STORE_RETRY_MS, abandon);
    }
  }
}

/** Works a queue from its claimed head until the terms or the work end the turn. Gives a task that it lost. */
export async function workQueue(
  runtime: Pick<Runtime, "store" | "events">,
  terms: LeaseTerms,
  first: Task,
  work: QueueJob,
  abandon: AbortSignal,
): Promise<Task | undefined> {
  const { store, events } = runtime;
  const { leases } = store;
  let task: Task | undefined = first;
  let untouched = false;
  try {
    while (task) {
      const current: Task = task;
      const finish = async (result: JobResult): Promise<Task | undefined> => {
        try {
          const next = await retryWhileStoreFails(store, () => leases.finish(current, terms, result.commit), abandon);
          result.announce?.();
          return next;
        } catch (error) {
          if (error instanceof StoreError || !result.instead) throw error;
          return await finish(result.instead(error));
        }
      };
      const result = await work(current);
      untouched = result === "untouched";
      if (typeof result === "string") break;
      task = await finish(result);
    }
  } catch (error) {
    if (!(error instanceof LeaseLostError)) throw error;
    const lost = task;
    task = undefined;
    events.emit({ event: "hold-lost", queue: terms.queue });
    return lost;
  } finally {
    const held = task;
    if (held) await retryWhileStoreFails(store, () => leases.release(held, terms, untouched), abandon);
  }
}
