// Resending: makes a copy of a stored outgoing message, chooses its control id, and links it to the original.
import { timestamp } from "../../codec/date_time.ts";
import { HloError } from "../../base/errors.ts";
import type { Message } from "../../codec/message.ts";
import type { Changes } from "../../store/changes.ts";
import type { MessageRecord } from "../../store/record.ts";
import { type Link, requireLink } from "../config/links.ts";
import { DEFAULT_QUEUE } from "../config/settings.ts";
import { enqueueCopy, enqueueOutgoing, type Outgoing, outgoing } from "../outbound/enqueue.ts";
import type { StoreMessage } from "../outbound/send_now.ts";
import { partToResend } from "../rules/batch_members.ts";
import { changeOutcome } from "../rules/outcomes.ts";
import { schedulePurge } from "../rules/record_state.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { readStored } from "../runtime/stored_messages.ts";

type ResendRuntime = Pick<Runtime, "settings" | "clock" | "store" | "ids">;

/** How to resend a message. */
export interface ResendOptions {
  /**
   * By default a message that was answered gets a `new` control id, and one with an answer missing keeps the `same`, so
   * that the peer can spot a duplicate.
   */
  controlId?: "same" | "new";
  /** A link or `HOST:PORT`, in place of the message's own. */
  to?: string;
}

/** A copy with another control id and time. The members of a batch get ids of their own. */
export function withNewId(message: Message, controlId: string, now: number): Message {
  const copy = message.clone();
  const time = timestamp(now);
  const { isBatch } = message;
  copy.segments("BHS").forEach((header, at) =>
    header.set(7, time).set(11, at === 0 ? controlId : `${controlId}.${at}`)
  );
  copy.segments("MSH").forEach((header, at) =>
    header.set(7, time).set(10, isBatch ? `${controlId}-${at + 1}` : controlId)
  );
  return copy;
}

/** A copy that is ready to go. */
export interface ResendCopy {
  /** The store id of the original. */
  id: number;
  message: Message;
  link: Link;
  hasNewId: boolean;
}

/** The copy to send, and where it goes. `adjust` may change the link's settings. */
export async function prepareResend(
  runtime: ResendRuntime,
  id: number,
  options: ResendOptions,
  adjust: (link: Link) => Link = (link) => link,
): Promise<ResendCopy> {
  const { settings, clock, ids } = runtime;
  const { record, message: whole } = await readStored(runtime, id);
  if (record.direction !== "out") {
    throw new HloError(`cannot resend message ${id}: it is not outgoing`, {
      hint: "To handle an incoming message again, use reprocess.",
    });
  }
  const name = options.to ?? record.link;
  if (name === "") throw new HloError(`cannot resend message ${id}: it has no link`, { hint: "Name one with --to." });
  const link = adjust(requireLink(settings, name));
  if (record.tls && !link.tls && options.to === undefined) {
    throw new HloError(`cannot resend message ${id} in the clear: it was sent over TLS`, {
      hint: "Use --now with the TLS flags, or --to a link that has TLS.",
    });
  }
  // Another receiver has had none of a batch's members, so it gets them all.
  const message = name === record.link ? partToResend(record, whole) : whole;
  // With its application ack missing, the peer may well have handled it, and a new id would have it handled again.
  const isInDoubt = record.outcome === "awaiting-ack" || record.outcome === "unanswered";
  const answered = !isInDoubt && (record.commitAck !== undefined || record.applicationAck !== undefined);
  const hasNewId = (options.controlId ?? (answered ? "new" : "same")) === "new";
  return { id, link, hasNewId, message: hasNewId ? withNewId(message, await ids.forMessage(), clock.now()) : message };
}

/** Stores the copy, and in the same commit moves the original's callbacks, deadlines and place in a sequence to it. */
async function storeCopy(
  { store, settings }: Pick<Runtime, "store" | "settings">,
  { id, hasNewId }: ResendCopy,
  { draft, content }: Outgoing,
  add: (message: Outgoing, changes: Changes) => MessageRecord,
): Promise<MessageRecord> {
  const copy = await store.messages.update(id, (original, changes, queued) => {
    if (queued) {
      throw new HloError(`cannot resend message ${id}: it is still on its queue`, {
        hint: "It will be sent from that queue. To see what it waits for: hlo queue-count",
      });
    }
    const { queue = DEFAULT_QUEUE, sequence, callbacks, ackTo, resendOf = id } = original;
    const copy = enqueueCopy(
      original,
      { draft: { ...draft, queue, sequence, callbacks, ackTo, resendOf }, content },
      changes,
      add,
    );
    original.resentAs = [...original.resentAs ?? [], copy.id];
    if (original.status === "pending") {
      changeOutcome(original, original.outcome === "queued" ? "unsent" : "unanswered");
      original.error = `it was resent as message ${copy.id}`;
    }
    if (!hasNewId) original.awaitsAck = undefined;
    original.dueAt = original.sequenceDueAt = undefined;
    schedulePurge(original, changes.now, settings);
    changes.save(original);
    return copy;
  });
  if (!copy) throw new HloError(`cannot resend message ${id}: it has been purged`);
  return copy;
}

/** Queues a copy of an outgoing message, and gives the copy's record. */
export async function resend(runtime: ResendRuntime, id: number, options: ResendOptions = {}): Promise<MessageRecord> {
  const copy = await prepareResend(runtime, id, options);
  return await storeCopy(
    runtime,
    copy,
    outgoing(copy.message, copy.link, runtime.clock.now(), runtime.settings),
    enqueueOutgoing,
  );
}

/** How a `DirectSender` stores the copy. */
export function copyStorer(runtime: Pick<Runtime, "store" | "settings">, copy: ResendCopy): StoreMessage {
  return (draft, content) =>
    storeCopy(runtime, copy, { draft, content }, ({ draft }, changes) => changes.add(draft, content));
}
