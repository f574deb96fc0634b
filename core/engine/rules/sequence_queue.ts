// When a sequence queue advances. It sends one message, and holds the rest back until that has its application ack.
// `core/store/sequence_queue.ts` then moves the next message to its outgoing queue.
import { HloError } from "../../base/errors.ts";
import type { Message } from "../../codec/message.ts";
import { Changes } from "../../store/changes.ts";
import type { MessageRecord } from "../../store/record.ts";
import type { Link } from "../config/links.ts";
import { assertSequenceName } from "../config/queue_name.ts";
import { SECOND_MS, type Settings } from "../config/settings.ts";
import { ackUnitsOf } from "./ack_plan.ts";
import { applicationOf } from "../config/registry.ts";

/** Throws unless the message is one that will get an application ack to wait for. */
export function assertSequenceable(message: Message, link: Link, name: string): void {
  assertSequenceName(name);
  if (message.isBatch) throw new HloError("a batch cannot go on a sequence queue");
  if (link.ackMode === "none") throw new HloError(`a sequence queue needs acks, and the link ${link.name} gives none`);
  const [{ plan }] = ackUnitsOf(message, link);
  if (plan.commit !== "AL" || plan.application !== "AL") {
    throw new HloError("a message on a sequence queue must ask for both acks", {
      hint: "Set MSH-15 and MSH-16 to AL.",
    });
  }
}

/** How long a sequence queue waits for the application ack of this message before it is overdue. */
export function sequenceTimeoutMs(record: MessageRecord, settings: Settings): number {
  return (applicationOf(settings, record.sendingApplication)?.sequenceTimeout ?? settings.timeouts.sequence) *
    SECOND_MS;
}

/** Lets the sequence queue that awaits this message, or the message that it is a copy of, go on. */
export function releaseSequence(record: MessageRecord, changes: Changes): void {
  record.sequenceDueAt = undefined;
  if (record.sequence !== undefined) changes.release(record.sequence, record.resendOf ?? record.id);
}
