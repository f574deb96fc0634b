// One turn at a queue: under its lease, work its first message, commit the result, and go on to the next.
import { sleep, systemClock } from "../../clock.ts";
import type { Changes } from "../../store/changes.ts";
import { StoreError } from "../../store/database.ts";
import { type Disposal, LeaseLostError, type LeaseTerms, type Task } from "../../store/leases.ts";
import type { MessageRecord } from "../../store/record.ts";
import type { Runtime } from "./runtime.ts";

const STORE_RETRY_MS = 200;

/** What came of a task. */
export interface Outcome {
  commit(record: MessageRecord, changes: Changes): Disposal;
  announce?(): void;
  /** What to commit if `commit` throws. It would throw again each time, and the queue would never move. */
  instead?(error: unknown): Outcome;
}

/** Works one task. Anything but an outcome leaves it at the head, and ends the turn. */
export type QueueJob = (task: Task) => Promise<Outcome | "untouched" | "unfinished">;

/** While the store is away the outcome is kept, and not the work repeated. */
export async function persistently<T>(commit: () => Promise<T>, abandon: AbortSignal): Promise<T> {
  for (;;) {
    try {
      return await commit();
    } catch (error) {
      if (!(error instanceof StoreError) || error instanceof LeaseLostError || abandon.aborted) throw error;
      await sleep(systemClock, STORE_RETRY_MS, abandon);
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
  const { store: { leases }, events } = runtime;
  let task: Task | undefined = first;
  let untouched = false;
  try {
    while (task) {
      const current: Task = task;
      const finish = async (outcome: Outcome): Promise<Task | undefined> => {
        try {
          const next = await persistently(() => leases.finish(current, terms, outcome.commit), abandon);
          outcome.announce?.();
          return next;
        } catch (error) {
          if (error instanceof StoreError || !outcome.instead) throw error;
          return await finish(outcome.instead(error));
        }
      };
      const outcome = await work(current);
      untouched = outcome === "untouched";
      if (typeof outcome === "string") break;
      task = await finish(outcome);
    }
  } catch (error) {
    if (!(error instanceof LeaseLostError)) throw error;
    const lost = task;
    task = undefined;
    events.emit({ event: "hold-lost", queue: terms.queue });
    return lost;
  } finally {
    const held = task;
    if (held) await persistently(() => leases.release(held, terms, untouched), abandon);
  }
}
