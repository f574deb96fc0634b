// Sending the messages of an outgoing queue. The queue never moves past a message that may not have arrived.
import { counted } from "../../base/counted.ts";
import { reasonOf } from "../../base/errors.ts";
import { shellWord } from "../../base/shell_word.ts";
import type { Changes } from "../../store/changes.ts";
import type { Task, TaskResult } from "../../store/leases.ts";
import { UNTIL_STARTED } from "../../store/queues.ts";
import type { MessageRecord } from "../../store/record.ts";
import type { Link } from "../config/links.ts";
import { SECOND_MS } from "../config/settings.ts";
import { noteMemberAnswers, partToSend } from "../rules/batch_members.ts";
import { isAckedOnce } from "../rules/delivery.ts";
import { loggableCode } from "../rules/peer_advice.ts";
import { profileOf } from "../rules/profiles.ts";
import { note, noteOnce, refusalText } from "../rules/record_state.ts";
import type { Hooks } from "../runtime/hooks.ts";
import { type JobResult, type QueueJob, retryWhileStoreFails } from "../runtime/queue_worker.ts";
import { recordWhen } from "../runtime/record_watch.ts";
import type { Runtime, StoringEnvironment } from "../runtime/runtime.ts";
import { storedMessage } from "../runtime/stored_messages.ts";
import { Client, type Exchange, type OutboundFrame, repeating } from "./client.ts";
import { outageAfter } from "./link_health.ts";
import { otherLinkThanMeant } from "./meant_for.ts";
import {
  failDelivery,
  giveUp,
  notePeersWords,
  recordDelivery,
  recordLateAnswer,
  recordLoss,
  recordOvertakenDelivery,
  unsentError,
} from "./record_delivery.ts";

const DEFAULT_RETRIES = 3;
// The pause after no answer doubles this often: with the usual rest, up to 32 minutes.
const MOST_DOUBLINGS = 6;

export const SKIPPED = "it was skipped in a trace";

export interface TransmitOptions {
  hooks?: Hooks;
  /** Once it aborts, nothing is sent a second time. */
  stopping: AbortSignal;
  /** Told of each delivery's end: why the link is down, or nothing if it works. */
  onLink(failure?: string): void;
  /** Told of a message that this process can never send, since it was queued for TLS or for another receiver. */
  onWrongLink?(id: number): void;
}

/** A client whose late answers go to the store. They wait for it if need be, since the peer will not repeat them. */
export function storingClient(
  runtime: StoringEnvironment,
  link: Link,
  { hooks, onLink }: Pick<TransmitOptions, "hooks" | "onLink">,
): Client {
  const client: Client = new Client(runtime, link, {
    hooks,
    onLate: (late) => retryWhileStoreFails(runtime.store, () => recordLateAnswer(runtime, link, late), client.aborted),
    async onLoss(loss): Promise<void> {
      await retryWhileStoreFails(runtime.store, () => recordLoss(runtime, loss), client.aborted);
      if (link.accept === undefined) onLink(outageAfter(loss));
    },
  });
  return client;
}

/** Lets a delivery end when its application ack reaches the store by a return link. */
export function ackElsewhere({ store }: Pick<Runtime, "store">, id: number): OutboundFrame["ackElsewhere"] {
  return async (signal) =>
    (await recordWhen(store, id, (record) => record.applicationAck !== undefined, signal))?.applicationAck;
}

/** What the link's policy does with a refused message, unless it sets it aside. */
function pauseFor(
  record: MessageRecord,
  { delivery, expectation }: Exchange,
  link: Link,
  changes: Changes,
  restMs: number,
): TaskResult {
  const { retries = DEFAULT_RETRIES } = link;
  const onRefusal = Object.entries(link.onRefusalByCode ?? {}).find(([code]) => code === delivery.code)?.[1] ??
    link.onRefusal;
  const refusals = record.refusals ?? 0;
  const cameElsewhere = delivery.code !== undefined && !delivery.reply;
  if (cameElsewhere || (onRefusal !== "hold" && (onRefusal !== "retry" || refusals >= retries))) return "done";
  record.refusals = refusals + 1;
  noteMemberAnswers(record, expectation.answers, false);
  const why = delivery.error ?? refusalText({ code: delivery.code!, text: delivery.text });
  note(record, `refused${delivery.code === undefined ? "" : ` with ${delivery.code}`}: ${why}`, changes.now);
  notePeersWords(record, delivery, changes.now);
  changes.save(record);
  const reason = `message ${record.id} was refused${
    delivery.code === undefined ? `: ${why}` : ` with ${loggableCode(delivery.code)}`
  }`;
  return onRefusal === "hold" ? { pauseUntil: UNTIL_STARTED, reason: `${reason}, and the link holds its queue` } : {
    pauseUntil: Math.round(changes.now + restMs),
    reason: `${reason}; retry ${refusals + 1} of ${retries} is to come`,
  };
}

/** Pauses the queue of a message that got no answer, for longer each time, or sets the message aside at the link's cap. */
function backOff(exchange: Exchange, attempts: number, link: Link, restMs: number): JobResult {
  const { delivery, advice, unaddressed } = exchange;
  return {
    commit(record, changes): TaskResult {
      if (record.applicationAck) return recordOvertakenDelivery(record, changes), "done";
      const total = record.unansweredAttempts = (record.unansweredAttempts ?? 0) + attempts;
      const reason = `it got no answer in ${counted(total, "attempt")}: ${delivery.error}${
        advice ? `; ${advice}` : ""
      }`;
      // Only the record may quote the peer.
      const remark = unaddressed?.text ? `${advice}; the ack says: ${unaddressed.text}` : advice;
      if (remark) noteOnce(record, remark, changes.now);
      note(record, `it got no answer in ${counted(total, "attempt")}: ${delivery.error}`, changes.now);
      notePeersWords(record, delivery, changes.now);
      changes.save(record);
      if (total >= (link.maxAttempts ?? Infinity)) {
        record.sentAt = changes.now;
        return giveUp(record, "unanswered", reason, changes), "done";
      }
      const pauseMs = exchange.pauseMs || restMs * 2 ** Math.min(Math.ceil(total / 2) - 1, MOST_DOUBLINGS);
      const next = `it is sent again after ${pauseMs / SECOND_MS} s, until the link's maxAttempts sets it aside`;
      return { pauseUntil: Math.round(changes.now + pauseMs), reason: `message ${record.id}: ${reason}; ${next}` };
    },
  };
}

/** Sets aside a batch that must not go again, or holds its queue if the link does that for a refusal. */
function stopAfterLoneAck(reason: string, link: Link): JobResult {
  return {
    commit(record, changes): TaskResult {
      if (record.applicationAck) return recordOvertakenDelivery(record, changes), "done";
      if (link.onRefusal === "hold") {
        return { pauseUntil: UNTIL_STARTED, reason: `the link holds its queue at message ${record.id}: ${reason}` };
      }
      record.sentAt = changes.now;
      return giveUp(record, "unanswered", reason, changes), "done";
    },
  };
}

/** Gives a message up as unanswered. It stays at the head, and holds the queue, so that the rest do not fare the same. */
function holdAfter({ delivery }: Exchange): JobResult {
  return {
    commit(record, changes): TaskResult {
      const { id } = record;
      record.sentAt = changes.now;
      notePeersWords(record, delivery, changes.now);
      giveUp(record, "unanswered", delivery.error!, changes);
      const remedy = `go on without it with hlo queue start ${shellWord(record.queue!)}, ` +
        `and send it again with hlo resend id:${id}`;
      return { pauseUntil: UNTIL_STARTED, reason: `message ${id} holds its queue: ${delivery.error}; ${remedy}` };
    },
  };
}

export function sendJob(
  runtime: Pick<Runtime, "store" | "settings" | "events" | "isDefaultStore">,
  client: Client,
  options: TransmitOptions,
): QueueJob {
  const { settings, store, events } = runtime;
  const { link } = client;
  const restMs = settings.timeouts.rest * SECOND_MS;

  const waitForOtherSettings = (id: number, code: string, why: string): JobResult => {
    const reason = `message ${id} ${why}`;
    options.onWrongLink?.(id);
    // The pause is over at once, so that an engine which has the setting need not wait. Its reason stays on show.
    return {
      commit: (_, { now }) => ({ pauseUntil: now, reason }),
      announce: () => events.emit({ event: "notice", code, reason }),
    };
  };

  return async (task: Task): ReturnType<QueueJob> => {
    const { record, content, redelivered } = task;
    // Its application ack came by a return link, so the peer has it.
    if (record.applicationAck && redelivered) {
      return { commit: (record, changes) => (recordOvertakenDelivery(record, changes), "done") };
    }
    // It has held the queue until this start, and leaves again only by `resend`.
    if (record.outcome === "unanswered") return { commit: () => "done" };
    const { id, unansweredAttempts = 0 } = record;
    const difference = otherLinkThanMeant(runtime, record, link);
    if (difference) {
      const remedy = `run the engine with that configuration, or give the message up with hlo queue remove id:${id}`;
      return waitForOtherSettings(
        id,
        "other-configuration",
        `was queued for another receiver: ${difference}; ${remedy}`,
      );
    }
    if (record.tls && !link.tls) {
      const why = `was queued for TLS, and the link ${link.name} no longer has tls; restore that setting`;
      return waitForOtherSettings(id, "tls-removed", why);
    }
    if (client.rate) await client.rate.allows(options.stopping);
    if (client.rate && options.stopping.aborted) return "untouched";
    let message = partToSend(record, storedMessage(record, content));
    const choice = await options.hooks?.beforeSend?.({ message, id }) ?? "go";
    if (choice === "quit") return "untouched";
    if (choice === "skip") {
      return {
        commit(record, changes): TaskResult {
          failDelivery(record, "unsent", unsentError(SKIPPED), changes);
          changes.save(record);
          return "done";
        },
      };
    }
    try {
      // The link may have had another framing when the message was queued.
      message = client.toSend(message);
    } catch (error) {
      const reason = unsentError(reasonOf(error));
      return {
        commit: (record, changes) => (giveUp(record, "unsent", reason, changes), "done"),
        announce: () =>
          events.emit({ event: "notice", code: "unsent", reason: `message ${id} to ${link.name} is ${reason}` }),
      };
    }

    const frame = { message, id, ackElsewhere: ackElsewhere(runtime, id) };
    let attempts = 1;
    let exchange = await client.exchange({ ...frame, attempt: attempts });
    const mayRepeat = !options.stopping.aborted && !exchange.holdsQueue && exchange.pauseMs === undefined &&
      unansweredAttempts + attempts < (link.maxAttempts ?? Infinity);
    // As the manual has it: connect again and send once more, under the same control id.
    if (exchange.delivery.result === "no-answer" && mayRepeat && !isAckedOnce(exchange.delivery)) {
      // If another node has taken over meanwhile, this copy could arrive behind later messages.
      if (!await store.leases.holds(task)) return "unfinished";
      exchange = repeating(exchange, await client.exchange({ ...frame, attempt: ++attempts }));
    }
    const { result, error } = exchange.delivery;
    // A link that accepts has no outage to rest from: its queues wait for the peer.
    options.onLink(result === "unsent" && link.accept === undefined ? error : undefined);
    // VistA files a message only once its connection has ended, and a sequence queue waits for that.
    const blocksAck = record.sequence !== undefined && exchange.delivery.awaitsAck && profileOf(link).filesAfterHangUp;
    if (blocksAck) await client.destination.hangUp?.();
    if (result === "unsent") return attempts > 1 ? "unfinished" : "untouched";
    if (isAckedOnce(exchange.delivery)) return stopAfterLoneAck(error!, link);
    if (exchange.holdsQueue) return holdAfter(exchange);
    if (result === "no-answer") {
      return options.stopping.aborted ? "unfinished" : backOff(exchange, attempts, link, restMs);
    }
    return {
      commit(record, changes): TaskResult {
        const disposal = result === "refused" ? pauseFor(record, exchange, link, changes, restMs) : "done";
        if (disposal === "done") recordDelivery(record, exchange, link, changes, settings);
        return disposal;
      },
    };
  };
}
