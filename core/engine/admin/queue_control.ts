// What an operator does to queues and links. All of it goes through the store, so it reaches engines in any process.
import { HloError } from "../../base/errors.ts";
import type { Changes, QueueKey } from "../../store/changes.ts";
import { isOwnPurpose } from "../../store/entries.ts";
import type { MessageRecord } from "../../store/record.ts";
import { answerUnhandled } from "../handlers/answer_unhandled.ts";
import { failAndSchedulePurge, schedulePurge } from "../rules/record_state.ts";
import { releaseSequence } from "../rules/sequence_queue.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { notFound } from "../runtime/stored_messages.ts";
import { noteAction } from "./history/operator.ts";
import { isOfLink } from "./queue_counts.ts";
import { requireLink } from "../config/links.ts";
import { assertQueueName } from "../config/queue_name.ts";
import { linkStates } from "./health/feeds.ts";

const DROP_AT_ONCE = 500;

/** Starts, stops, empties and advances queues. */
export interface QueueControl {
  /** Stops every queue of that name, whatever its peer: outgoing ones, unless `kind` says otherwise. */
  stop(name: string, kind?: "out" | "in"): Promise<void>;
  /** Starts them again. One that is held or paused on a message tries that message again. */
  start(name: string, kind?: "out" | "in"): Promise<void>;
  /** Takes a message off its queue and makes it an error; or lets purge take one that has failed. */
  remove(id: number): Promise<void>;
  /** Removes every message of a queue, and says how many. */
  delete(queue: QueueKey): Promise<number>;
  /** Lets a sequence queue go on without the application ack of `id`, which must be the message that it awaits. */
  advance(name: string, id: number): Promise<void>;
}

/** Shuts links down and starts them. */
export interface LinkControl {
  /** Nothing is sent over the link until it is started. */
  shutDown(link: string): Promise<void>;
  /** Ends a shutdown, and any rest after a failure. */
  start(link: string): Promise<void>;
}

/** Throws for a message that waits for nothing and nobody. */
export function assertRemovable({ id, status, purgeAt }: MessageRecord): void {
  if (status === "pending" || purgeAt === undefined) return;
  throw new HloError(`cannot remove message ${id}: it is complete, and on no queue`);
}

export function queueControl(runtime: Pick<Runtime, "store" | "settings">): QueueControl {
  const { store, settings } = runtime;

  const discard = (record: MessageRecord, changes: Changes, content?: Uint8Array): void => {
    const reason = "an operator removed it from its queue";
    failAndSchedulePurge(record, "removed", reason, changes, settings);
    noteAction(record, "remove", reason, changes.now);
    // A sequence queue that awaits it stays where it is: to go on without it is a choice of its own.
    record.awaitsAck = record.sequenceDueAt = undefined;
    changes.save(record);
    if (record.direction === "in" && content) answerUnhandled(record, content, changes, settings);
  };

  const awaitedBy = async (name: string): Promise<number | undefined> =>
    (await store.queues.list()).find((queue) => queue.kind === "seq" && queue.name === name)?.awaiting;

  const advance = async (name: string, id: number): Promise<void> => {
    const awaited = await awaitedBy(name);
    if (awaited !== id) {
      throw new HloError(
        `cannot advance ${name}: it awaits ${awaited === undefined ? "nothing" : `message ${awaited}, not ${id}`}`,
      );
    }
    await store.messages.update(id, (record, changes) => {
      noteAction(record, "advance", "an operator advanced its sequence queue", changes.now);
      releaseSequence(record, changes);
      changes.save(record);
    });
  };

  return {
    advance,
    stop: (name, kind = "out") => store.queues.setStopped({ kind, name }, true),
    async start(name, kind = "out"): Promise<void> {
      await store.queues.setStopped({ kind, name }, false);
      const paused = (await store.queues.list()).filter((queue) => queue.kind === kind && queue.name === name);
      await Promise.all(paused.map((queue) => store.queues.resume(queue)));
    },
    async remove(id): Promise<void> {
      const content = await store.messages.content(id);
      const found = await store.messages.update(id, (record, changes, queued) => {
        if (queued) changes.dequeue(id);
        if (queued || record.status === "pending") {
          discard(record, changes, content);
          return true;
        }
        assertRemovable(record);
        noteAction(record, "remove", "an operator let it go", changes.now);
        schedulePurge(record, changes.now, settings);
        changes.save(record);
        return true;
      });
      if (!found) throw notFound(id);
    },
    async delete(queue): Promise<number> {
      let total = 0;
      for (let count = DROP_AT_ONCE; count === DROP_AT_ONCE; total += count) {
        count = await store.queues.drop(queue, DROP_AT_ONCE, (record, purpose, changes, content) => {
          if (isOwnPurpose(purpose)) discard(record, changes, content);
        });
      }
      const awaited = queue.kind === "seq" ? await awaitedBy(queue.name) : undefined;
      if (awaited !== undefined) await advance(queue.name, awaited);
      return total;
    },
  };
}

export function linkControl({ store }: Pick<Runtime, "store">): LinkControl {
  return {
    shutDown: (name) => store.queues.setStopped({ kind: "link", name }, true),
    async start(name): Promise<void> {
      const outages = (await store.queues.outages()).filter(({ peer }) => isOfLink(peer, name));
      await Promise.all(outages.map(({ peer }) => store.queues.endOutage(peer)));
      const waiting = (await store.queues.list()).filter(({ kind, peer, held }) =>
        kind === "out" && isOfLink(peer, name) && !held
      );
      await Promise.all(waiting.map((queue) => store.queues.resume(queue)));
      await store.queues.setStopped({ kind: "link", name }, false);
    },
  };
}

/** Stops or starts the queues of a name that a person typed. If none held messages or was stopped, it may be mistyped. */
export async function setQueuesStopped(
  runtime: Runtime,
  { kind, name }: { kind: "out" | "in"; name: string },
  stopped: boolean,
): Promise<{ wasKnown: boolean }> {
  const isNamed = (it: { kind: string; name: string }): boolean => it.kind === kind && it.name === name;
  const holdsMessages = (await runtime.store.queues.list()).some(isNamed);
  // A listener's own queue has its handler's name, which may be longer than a user may give a queue.
  if (!holdsMessages) assertQueueName(name);
  const wasKnown = holdsMessages || (await runtime.store.queues.stops()).some(isNamed);
  await queueControl(runtime)[stopped ? "stop" : "start"](name, kind);
  return { wasKnown };
}

/** Shuts down or starts a link that a person typed. The store may know one that this configuration does not. */
export async function setLinkShutDown(runtime: Runtime, link: string, shutDown: boolean): Promise<void> {
  if (!(await linkStates(runtime)).some(({ name }) => isOfLink(name, link))) requireLink(runtime.settings, link);
  await linkControl(runtime)[shutDown ? "shutDown" : "start"](link);
}
