// What the answers on a client's connection do to an outgoing record.
import { isApplicationCode, isPositive, type Msa } from "../../codec/ack.ts";
import { DAY_MS } from "../../codec/date_time.ts";
import type { Message } from "../../codec/message.ts";
import type { Changes } from "../../store/changes.ts";
import type { MessageRecord, Outcome } from "../../store/record.ts";
import { type Link, linkAddress } from "../config/links.ts";
import { applicationOf, entryFor } from "../config/registry.ts";
import type { Settings } from "../config/settings.ts";
import { applyApplicationAck } from "../rules/ack_matching.ts";
import { noteMemberAnswers } from "../rules/batch_members.ts";
import { changeOutcome } from "../rules/outcomes.ts";
import { profileOf } from "../rules/profiles.ts";
import {
  ackRecord,
  callBack,
  callbackQueue,
  draftOf,
  fail,
  note,
  noteOnce,
  refusalText,
  succeed,
} from "../rules/record_state.ts";
import { releaseSequence, sequenceTimeoutMs } from "../rules/sequence_queue.ts";
import type { Runtime } from "../runtime/runtime.ts";
import type { Exchange } from "./client.ts";
import type { Delivery, PossibleLoss } from "../rules/delivery.ts";
import type { LateAnswer } from "../runtime/destination.ts";

/** An application ack that came on the message's own connection. It is a stored message only if a handler needs it. */
function recordApplicationAck(
  record: MessageRecord,
  reply: Message,
  answers: Msa[],
  link: Link,
  changes: Changes,
  settings: Settings,
): void {
  const application = applicationOf(settings, record.sendingApplication);
  const { header } = reply;
  const entry = entryFor(application, { ...header, event: header.event || record.event });
  const handler = record.callbacks?.onApplicationAck ?? entry?.handler;
  let id: number | undefined;
  if (handler === undefined) {
    changes.keepReply(record.id, reply.toBytes());
  } else {
    const queue = callbackQueue(record);
    const ackTo = { id: record.id, controlId: record.controlId };
    // No listener judged it, so it has no profile, and `peerOptionsOf` knows it by that.
    const draft = {
      ...draftOf(reply, "in", link.name, changes.now),
      ackTo,
      handler,
      queue: queue.name,
      charset: link.charset,
    };
    const ack = changes.add(draft, reply.toBytes());
    changes.tally(ack, "messages");
    changes.enqueue(queue, id = ack.id, "application-ack", handler);
  }
  const byMember = record.members?.some((member) => member.controlId === answers[0].controlId);
  const whole = !byMember || header.referenceControlId === record.controlId;
  applyApplicationAck(
    { original: record, answers, whole },
    { controlId: header.controlId, id, profile: link.profile },
    changes,
    settings,
  );
}

/** The error of a message that never left. `--error unsent` must find every one, or a resend would skip it. */
export function unsentError(reason: string): string {
  return `unsent: ${reason}`;
}

/** Makes a message that the peer does not have, or may not have, an error. Its sequence queue is then overdue. */
export function failDelivery(record: MessageRecord, outcome: Outcome, error: string, changes: Changes): boolean {
  if (!fail(record, outcome, error, changes)) return false;
  record.awaitsAck = undefined;
  if (record.sequence !== undefined) record.sequenceDueAt = changes.now;
  return true;
}

/** Gives up on delivering a message, and calls its sender back. */
export function giveUp(record: MessageRecord, outcome: Outcome, error: string, changes: Changes): void {
  if (failDelivery(record, outcome, error, changes)) callBack(record, "failure", record.callbacks?.onFailure, changes);
  changes.save(record);
}

/** Records that the peer may not have read a message that asked for no ack. */
export async function recordLoss({ store }: Pick<Runtime, "store">, { id, reason }: PossibleLoss): Promise<void> {
  if (id !== undefined) {
    await store.messages.update(id, (record, changes) => giveUp(record, "possibly-lost", reason, changes));
  }
}

/** Keeps what a peer said of a failure in place of an ack. Only the record may quote that, and not the error. */
export function notePeersWords(record: MessageRecord, { code, error, text }: Delivery, now: number): void {
  if (code === undefined && error !== undefined && text) noteOnce(record, `the peer said: ${text}`, now);
}

/** Records the end of a delivery. */
export function recordDelivery(
  record: MessageRecord,
  exchange: Exchange,
  link: Link,
  changes: Changes,
  settings: Settings,
): void {
  const { delivery, expectation } = exchange;
  const { result, code, text, reply } = delivery;
  const { now } = changes;
  changes.save(record);
  if (result !== "unsent") record.sentAt = now;
  notePeersWords(record, delivery, now);
  if (result === "unsent" || result === "no-answer") {
    const reason = [delivery.error, delivery.evidence].filter(Boolean).join("; ");
    if (result === "unsent") failDelivery(record, "unsent", unsentError(reason), changes);
    else failDelivery(record, "unanswered", reason, changes);
    return;
  }
  changes.tally(record, "messages", linkAddress(link));
  if (exchange.earlierError) note(record, `an earlier attempt got no answer: ${exchange.earlierError}`, now);
  if (delivery.warning) note(record, delivery.warning, now);
  const byApplication = reply !== undefined && isApplicationCode(code!) &&
    profileOf(link).applicationAckOnSameConnection && !delivery.error;
  if (reply && !byApplication) {
    record.commitAck = ackRecord(code!, text, now, reply.header.controlId);
    changes.tally(record, "commitAcks");
  }
  if (reply) callBack(record, "commit-ack", record.callbacks?.onCommitAck, changes);
  // A later answer has overtaken this commit, and has said more.
  if (record.applicationAck || record.dueAt === undefined) return;

  if (byApplication) recordApplicationAck(record, reply, expectation.answers, link, changes, settings);
  if (result === "refused") {
    if (!byApplication) {
      noteMemberAnswers(record, expectation.answers, true);
      failDelivery(record, "refused", delivery.error ?? refusalText({ code: code!, text }), changes);
    }
    // The peer never said that it keeps the message, so we do.
    record.purgeAt = undefined;
  } else if (!delivery.awaitsAck) {
    if (record.status === "success") return;
    succeed(record, result === "accepted" ? "accepted" : "sent", changes, settings);
    // HTTP gives one answer and no more, so that is all that a sequence queue can wait for.
    if (result === "accepted" && link.url !== undefined) releaseSequence(record, changes);
  } else if (changeOutcome(record, "awaiting-ack")) {
    record.error = undefined;
    record.dueAt = Math.round(now + settings.retention.applicationAckDays * DAY_MS);
    if (record.sequence !== undefined) record.sequenceDueAt = Math.round(now + sequenceTimeoutMs(record, settings));
  }
}

/** Records a delivery that only its application ack tells of: the commit ack was lost, or never committed. */
export function recordOvertakenDelivery(record: MessageRecord, changes: Changes): void {
  record.sentAt = record.applicationAck!.at;
  changes.tally(record, "messages");
  callBack(record, "commit-ack", record.callbacks?.onCommitAck, changes);
  changes.save(record);
}

/** Records an answer that came after the delivery, and says whether it is on disk. */
export async function recordLateAnswer(
  { store, settings }: Pick<Runtime, "store" | "settings">,
  link: Link,
  late: LateAnswer,
): Promise<boolean> {
  const { id, reply, answers, asked } = late;
  const refusal = answers.find(({ code }) => !isPositive(code));
  if (id === undefined || (!asked && !refusal)) return false;
  return await store.messages.update(id, (record, changes) => {
    if (record.applicationAck) return true;
    if (asked) {
      recordApplicationAck(record, reply, answers, link, changes, settings);
    } else {
      record.commitAck = ackRecord(refusal!.code, refusal!.text, changes.now, reply.header.controlId);
      failDelivery(record, "refused", refusalText(refusal!), changes);
    }
    changes.save(record);
    return true;
  }) ?? false;
}
