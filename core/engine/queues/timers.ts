// The timers: deadlines for delivery and for application acks, and the purge. Each step checks its record again inside
// its commit, so with any number of nodes it happens once.
import { sleep } from "../../base/clock.ts";
import type { Changes } from "../../store/changes.ts";
import type { MessageRecord } from "../../store/record.ts";
import { callBack, failAndSchedulePurge, note, schedulePurge } from "../rules/record_state.ts";
import { purge, unlessFull } from "../admin/purge.ts";
import { HealthWatch } from "./health_watch.ts";
import { reportFailure, type Runtime } from "../runtime/runtime.ts";
import { SECOND_MS, type Settings } from "../config/settings.ts";
import { giveUp } from "../outbound/record_delivery.ts";
import { applicationOf } from "../config/registry.ts";

const TICK_MS = 250;
const HEALTH_MS = 1000;
const DUE_AT_ONCE = 500;
// A smaller step of the clock moves no deadline by enough to matter.
const LEAST_STEP_MS = 60_000;

/** Acts on the deadlines of a record that have passed, and says what happened. */
function expire(record: MessageRecord, queued: boolean, changes: Changes, settings: Settings): string[] {
  const { now } = changes;
  const reasons = [];
  if (record.dueAt !== undefined && record.dueAt <= now) {
    const { dueAt } = record;
    record.dueAt = undefined;
    if (record.status === "pending" && (queued || record.sentAt === undefined)) {
      changes.dequeue(record.id);
      const outcome = record.unansweredAttempts ? "unanswered" : "unsent";
      giveUp(record, outcome, `it was not delivered in ${settings.retention.undeliveredDays} days`, changes);
      // An ack needs nobody's care. If it was a refusal, the message that it answers is kept.
      if (record.ackTo) schedulePurge(record, dueAt, settings);
      reasons.push(record.error!);
    } else if (record.status === "pending") {
      failAndSchedulePurge(record, "unanswered", "MISSING APPLICATION ACKNOWLEDGMENT", changes, settings);
      reasons.push(record.error!);
    }
  }
  if (record.sequenceDueAt !== undefined && record.sequenceDueAt <= now) {
    record.sequenceDueAt = undefined;
    reasons.push(`the sequence queue ${record.sequence} has waited too long for its application ack`);
    note(record, reasons.at(-1)!, now);
    const handler = applicationOf(settings, record.sendingApplication)?.sequenceHandler;
    callBack(record, "sequence-timeout", handler, changes);
  }
  changes.save(record);
  return reasons;
}

export async function expireDue(
  { store, clock, settings, events }: Pick<Runtime, "store" | "clock" | "settings" | "events">,
): Promise<void> {
  const ids = await store.messages.due(clock.now(), DUE_AT_ONCE);
  await Promise.all(ids.map(async (id) => {
    const done = await store.messages.update(id, (record, changes, queued) => ({
      controlId: record.controlId,
      reasons: expire(record, queued, changes, settings),
    }));
    for (const reason of done?.reasons ?? []) events.emit({ event: "expired", id, controlId: done!.controlId, reason });
  }));
}

/** Moves the deadlines that a step of the clock has passed on by that step, since no time has really gone by. */
async function postponeDue(
  { store, clock, events }: Pick<Runtime, "store" | "clock" | "events">,
  stepMs: number,
): Promise<void> {
  const now = clock.now();
  const postponed = (at?: number): number | undefined =>
    at !== undefined && at <= now ? Math.max(at + stepMs, now + 1) : at;
  for (let ids; (ids = await store.messages.due(now, DUE_AT_ONCE)).length > 0;) {
    await Promise.all(ids.map((id) =>
      store.messages.update(id, (record, changes) => {
        record.dueAt = postponed(record.dueAt);
        record.sequenceDueAt = postponed(record.sequenceDueAt);
        changes.save(record);
      })
    ));
  }
  const seconds = Math.round(stepMs / SECOND_MS);
  const reason = `the machine's clock stepped forward by ${seconds} s; no message expires on that account`;
  events.emit({ event: "notice", code: "clock-stepped", reason });
}

/** Runs the deadlines, the watch on health and the purge, until the signal aborts. */
export async function runTimers(
  runtime: Runtime,
  signal: AbortSignal,
): Promise<void> {
  const { store, clock } = runtime;
  using watch = new HealthWatch(runtime, signal);
  const offsetNow = (): number => store.realTime.now() - store.realTime.elapsed();
  let offset = offsetNow();
  let askedAt = -Infinity;
  const every = async (action: string, chore: () => Promise<void>, pauseMs = TICK_MS): Promise<void> => {
    while (!signal.aborted) {
      await chore().catch((error) => reportFailure(runtime, action, error));
      await sleep(store.realTime, pauseMs, signal);
    }
  };
  await Promise.all([
    every("check the deadlines", async () => {
      const stepMs = Math.round(offsetNow() - offset);
      if (stepMs > LEAST_STEP_MS) await postponeDue(runtime, stepMs);
      offset += stepMs;
      await expireDue(runtime);
      await watch.queues.look();
    }),
    every("look for problems", () => watch.look(), HEALTH_MS),
    every("purge", async () => {
      const periodMs = Math.round(runtime.settings.timeouts.purge * SECOND_MS);
      if (clock.now() < askedAt + periodMs / 10) return;
      askedAt = clock.now();
      // A full disk has no room to note whose turn it is, and the most need of a purge.
      if (await unlessFull(store.counters.claimTurn("purge", periodMs)) ?? true) await purge(runtime, signal);
    }),
  ]);
}
