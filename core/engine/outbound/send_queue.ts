// Sending the messages of an outgoing queue. The queue never moves past a message that may not have arrived.
import { ACK_CODES } from "../../codec/ack.ts";
import type { Changes } from "../../store/changes.ts";
import type { Task, TaskResult } from "../../store/leases.ts";
import { UNTIL_STARTED } from "../../store/queues.ts";
import type { MessageRecord } from "../../store/record.ts";
import type { Link } from "../config/links.ts";
import { SECOND_MS } from "../config/settings.ts";
import { note, refusalText } from "../rules/record_state.ts";
import type { Hooks } from "../runtime/hooks.ts";
import { type QueueJob, retryWhileStoreFails } from "../runtime/queue_worker.ts";
import { recordWhen } from "../runtime/record_watch.ts";
import type { Runtime, StoringEnvironment } from "../runtime/runtime.ts";
import { storedMessage } from "../runtime/stored_messages.ts";
import { Client, type Exchange, type OutboundFrame } from "./client.ts";
import {
  failDelivery,
  recordDelivery,
  recordLateAnswer,
  recordOvertakenDelivery,
  unsentError,
} from "./record_delivery.ts";

const DEFAULT_RETRIES = 3;

export const SKIPPED = "it was skipped in a trace";

export interface TransmitOptions {
  hooks?: Hooks;
  /** Once it aborts, nothing is sent a second time. */
  stopping: AbortSignal;
  /** Told of each delivery's end: why the link is down, or nothing if it works. */
  onLink(failure?: string): void;
}

/** A client whose late answers go to the store. They wait for it if need be, since the peer will not repeat them. */
export function storingClient(
  runtime: StoringEnvironment,
  link: Link,
  hooks?: Hooks,
): Client {
  return new Client(runtime, link, {
    hooks,
    onLate: (late, aborted) =>
      retryWhileStoreFails(runtime.store, () => recordLateAnswer(runtime, link, late), aborted),
  });
}

/** Lets a delivery end when its application ack reaches the store by a return link. */
export function ackElsewhere({ store }: Pick<Runtime, "store">, id: number): OutboundFrame["ackElsewhere"] {
  return async (signal) =>
    (await recordWhen(store, id, (record) => "applicationAck" in record, signal))?.applicationAck;
}

/** What the link's policy does with a refused message, unless it sets it aside. */
function pauseFor(
  record: MessageRecord,
  { delivery }: Exchange,
  link: Link,
  changes: Changes,
  restMs: number,
): TaskResult {
  const { onRefusal, retries = DEFAULT_RETRIES } = link;
  const refusals = record.refusals ?? 0;
  if (!delivery.reply || (onRefusal !== "hold" && (onRefusal !== "retry" || refusals >= retries))) return "done";
  record.refusals = refusals + 1;
  note(
    record,
    `refused with ${delivery.code}: ${delivery.error ?? refusalText({ code: delivery.code!, text: delivery.text })}`,
    changes.now,
  );
  changes.save(record);
  // The reason reaches logs, and a broken ack can hold anything in the place of its code.
  const code = ACK_CODES.find((code) => code === delivery.code) ?? "an unknown code";
  const reason = `message ${record.id} was refused with ${code}`;
  return onRefusal === "hold" ? { pauseUntil: UNTIL_STARTED, reason: `${reason}, and the link holds its queue` } : {
    pauseUntil: Math.round(changes.now + restMs),
    reason: `${reason}; retry ${refusals + 1} of ${retries} is to come`,
  };
}

export function sendJob(
  runtime: Pick<Runtime, "store" | "settings">,
  client: Client,
  options: TransmitOptions,
): QueueJob {
  const { settings } = runtime;
  const { link } = client;
  return async ({ record, content, redelivered }: Task): ReturnType<QueueJob> => {
    // Its application ack came by a return link, so the peer has it.
    if (record.applicationAck && redelivered) {
      return { commit: (record, changes) => (recordOvertakenDelivery(record, changes), "done") };
    }
    const { id } = record;
    const message = storedMessage(record, content);
    const choice = await options.hooks?.beforeSend?.({ message, id }) ?? "go";
    if (choice === "quit") return "untouched";
    if (choice === "skip") {
      return {
        commit: (
          record,
          changes,
        ) => (failDelivery(record, unsentError(SKIPPED), changes), changes.save(record), "done"),
      };
    }

    const frame = { message, id, ackElsewhere: ackElsewhere(runtime, id) };
    let exchange = await client.exchange({ ...frame, attempt: 1 });
    const left = exchange.delivery.result !== "unsent";
    // As the manual has it: connect again and send once more, under the same control id.
    if (exchange.delivery.result === "no-answer" && !options.stopping.aborted) {
      exchange = await client.exchange({ ...frame, attempt: 2 });
    }
    const { result, error } = exchange.delivery;
    const failed = result === "no-answer" || result === "unsent";
    options.onLink(failed ? error : undefined);
    if (failed) return left ? "unfinished" : "untouched";
    return {
      commit(record, changes): TaskResult {
        const restMs = settings.timeouts.rest * SECOND_MS;
        const disposal = result === "refused" ? pauseFor(record, exchange, link, changes, restMs) : "done";
        if (disposal === "done") recordDelivery(record, exchange, link, changes, settings);
        return disposal;
      },
    };
  };
}
