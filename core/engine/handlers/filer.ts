// The filer, in HLO's word: it takes each message of an incoming queue to its handler.
import { within } from "../../base/clock.ts";
import { reasonOf } from "../../base/errors.ts";
import { interruptibleCaller } from "../../base/interruptible.ts";
import type { CallReason, Changes } from "../../store/changes.ts";
import { StoreError } from "../../store/database.ts";
import type { LeaseTerms, Task, TaskResult } from "../../store/leases.ts";
import { UNTIL_STARTED } from "../../store/queues.ts";
import { cloneRecord, type MessageRecord } from "../../store/record.ts";
import type { AnyListenerConfig } from "../config/config.ts";
import { fail, note } from "../rules/record_state.ts";
import { type JobResult, type QueueJob, retryWhileStoreFails } from "../runtime/queue_worker.ts";
import { reportFailure, type Runtime } from "../runtime/runtime.ts";
import { storedMessage } from "../runtime/stored_messages.ts";
import { answerUnhandled } from "./answer_unhandled.ts";
import { findHandlers, findListener } from "./find_handlers.ts";
import { handle, type HandlerJob, type HandlerRun } from "./handle_message.ts";
import { LOAD_MS, type LoadFailure, type LoadWatch } from "./load_watch.ts";

const MOST_DEATHS = 3;
// A death counts only if the store was told just before the call, which costs a commit. So that is done for redeliveries,
// and for the first calls of a process, which meet whatever may have ended the last one.
const FIRST_CALLS = 10;

function hold(record: MessageRecord, reason: string, changes: Changes): TaskResult {
  note(record, `its handler failed: ${reason}`, changes.now);
  record.wasHeld = true;
  changes.tally(record, "errors");
  const { id } = record;
  const remedy = `try it again with hlo queue start NAME --kind in, or pass it with hlo queue remove id:${id}`;
  return { pauseUntil: UNTIL_STARTED, reason: `the handler failed on message ${id}, which holds its queue; ${remedy}` };
}

/** The handler of a record, and then that of each member. */
function handlersOf({ handler, members = [] }: MessageRecord): (string | undefined)[] {
  return [handler, ...members.map((member) => member.handler)];
}

function waitForHandler({ error, retryAt }: LoadFailure): JobResult {
  const reason = `${reasonOf(error)}; it is tried again until it loads`;
  return { commit: () => ({ pauseUntil: retryAt, reason, uncalled: true }) };
}

/** Gives up on a task whose handler gave no result that can be committed. */
function setAside(
  reason: string,
  announce: () => void,
  answer?: (record: MessageRecord, changes: Changes) => void,
): JobResult {
  return {
    commit(record, changes): TaskResult {
      changes.save(record);
      if (record.holdOnFailure) return hold(record, reason, changes);
      if (record.direction === "in") {
        fail(record, "failed", reason, changes);
        answer?.(record, changes);
      } else note(record, `its callback failed: ${reason}`, changes.now);
      return "done";
    },
    announce,
  };
}

function commit(handled: HandlerRun, record: MessageRecord, changes: Changes): TaskResult {
  if (!handled.failure || !record.holdOnFailure) return handled.commit(record, changes), "done";
  handled.commitProgress(record, changes);
  changes.save(record);
  return hold(record, handled.failure.reason, changes);
}

/** The work of incoming queues. A handler that fails marks its message, and the queue goes on unless it is to hold. */
export class Filer {
  readonly #runtime: Runtime;
  readonly #loads: LoadWatch;
  readonly #abandon: AbortSignal;
  readonly #calls = new Set<Promise<unknown>>();
  /** The last of the calls that run alone, while there is one. */
  #alone: Promise<unknown> | undefined;
  #callsMade = 0;

  constructor(runtime: Runtime, loads: LoadWatch, abandon: AbortSignal) {
    this.#loads = loads;
    this.#runtime = runtime;
    this.#abandon = abandon;
  }

  /** `listeners` gives those of this process, as they are when a message's turn comes. */
  jobFor(terms: LeaseTerms, listeners: () => AnyListenerConfig[]): QueueJob {
    return async (stored) => {
      let task = stored;
      const { id } = task.record;
      const report = (action: string, error: unknown) => (): void => reportFailure(this.#runtime, action, error);
      if (task.deaths >= MOST_DEATHS) {
        const reason = `the process died inside its handler ${MOST_DEATHS} times in a row`;
        return setAside(
          reason,
          report(`handle message ${id}`, `${reason}, so it is not given to ${task.handler} again`),
          (record, changes) => answerUnhandled(record, task.content, changes, this.#runtime.settings),
        );
      }
      try {
        const change = await this.#changeOfHandlers(task, findListener(listeners(), task.listener));
        if (change) task = { ...task, record: change.record, handler: change.record.handler };
        const unloadable = await this.#load(task);
        if (unloadable) return waitForHandler(unloadable);
        const handled =
          await (task.deaths === MOST_DEATHS - 1 ? this.#callAlone(task, terms) : this.#call(task, terms));
        if (!handled || this.#abandon.aborted) return "unfinished";
        return {
          commit: (record, changes) => (change?.apply(record), commit(handled, record, changes)),
          announce: () => handled.announce(),
          instead: (error) =>
            setAside(`its answer cannot be built: ${reasonOf(error)}`, report(`answer message ${id}`, error)),
        };
      } catch (error) {
        if (error instanceof StoreError) throw error;
        // It would throw again each time, and the queue would never move.
        return setAside(`it cannot be given to its handler: ${reasonOf(error)}`, report(`handle message ${id}`, error));
      }
    };
  }

  /** What the listener's present handlers make of the task's record, if they are others and this process has them. */
  async #changeOfHandlers(
    { record: old, handler, content }: Task,
    listener: AnyListenerConfig | undefined,
  ): Promise<{ record: MessageRecord; apply(record: MessageRecord): void } | undefined> {
    if (!listener || (listener.handler === handler && old.handler === handler)) return undefined;
    const apply = await findHandlers(this.#runtime, old, storedMessage(old, content), { listener });
    const record = cloneRecord(old);
    apply(record);
    const [names, before] = [handlersOf(record), handlersOf(old)];
    if (record.handler === handler && names.join() === before.join()) return undefined;
    const isHere = (name?: string): boolean => name === undefined || this.#runtime.handlers.owns(name);
    return names.every((name, at) => name === before[at] || isHere(name)) ? { record, apply } : undefined;
  }

  /** A reprocess tries the file as it is now, and a failure of that must not hold up the messages behind it. */
  async #load({ purpose, handler, record }: Task): Promise<LoadFailure | undefined> {
    if (purpose === "reprocess") return undefined;
    for (const name of new Set([handler, ...handlersOf(record).slice(1)])) {
      if (name === undefined || this.#runtime.handlers.isLoaded(name)) continue;
      await this.#runtime.heartbeat.readyForLongWork();
      const failure = await this.#loads.load(name);
      if (failure) return failure;
    }
  }

  async #call(task: Task, terms: LeaseTerms): Promise<HandlerRun | undefined> {
    while (this.#alone) await this.#alone;
    const call = this.#handle(task, terms);
    this.#calls.add(call);
    try {
      return await call;
    } finally {
      this.#calls.delete(call);
    }
  }

  /** A message's last chance runs with no other handler, so that it is not set aside for the fault of another. */
  #callAlone(task: Task, terms: LeaseTerms): Promise<HandlerRun | undefined> {
    const call = Promise.allSettled([this.#alone, ...this.#calls]).then(() => this.#handle(task, terms));
    const alone: Promise<unknown> = this.#alone = call.catch(() => {}).then(() => {
      if (this.#alone === alone) this.#alone = undefined;
    });
    return call;
  }

  async #handle(task: Task, terms: LeaseTerms): Promise<HandlerRun | undefined> {
    const { store, handlers, heartbeat } = this.#runtime;
    const abandon = this.#abandon;
    const job: HandlerJob = { ...task, reason: task.purpose as CallReason, holds: task.record.holdOnFailure };
    if (task.redelivered || this.#callsMade++ < FIRST_CALLS) {
      // All that is slow in a new process comes first, so that a kill meanwhile is not laid on the message.
      await heartbeat.readyForLongWork();
      if (job.reason === "reprocess") {
        await within(store.realTime, LOAD_MS, handlers.load(task.handler!, true).catch(() => {}));
      }
      interruptibleCaller();
      await retryWhileStoreFails(store, () => store.leases.beginCall(task, terms), abandon);
      // The commit of the result reports a store that fails, or a lease that is lost.
      job.onEnd = () => void store.leases.endCall(task, terms).catch(() => {});
    }
    return abandon.aborted ? undefined : await handle(this.#runtime, job, abandon);
  }
}
