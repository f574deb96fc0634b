// How a record changes as its message fares. Each rule reads the record as it stands, since an application ack may be
// committed before the commit ack that preceded it on the wire.
import { DAY_MS } from "../../codec/date_time.ts";
import type { Message } from "../../codec/message.ts";
import type { CallReason, Changes, QueueKey } from "../../store/changes.ts";
import type { AckRecord, Draft, MessageRecord, Outcome } from "../../store/record.ts";
import { applicationOf, entryFor } from "../config/registry.ts";
import { DEFAULT_QUEUE, type Settings } from "../config/settings.ts";
import type { Facility } from "./hlo_headers.ts";
import { changeOutcome, stateOf } from "./outcomes.ts";

const MOST_NOTES = 20;
// A peer chooses these values, so their length is bounded.
const MOST_CHARS = 1000;
// V8 copies a shorter substring.
const LEAST_VIEW_CHARS = 13;

export function facilityName({ namespaceId, universalId, universalIdType }: Facility): string {
  return clip(universalId || universalIdType ? `${namespaceId}^${universalId}^${universalIdType}` : namespaceId);
}

/** A part of a message as a string of its own. A view of the message makes a record's JSON four times as slow. */
function detached(text: string): string {
  return text.length < LEAST_VIEW_CHARS ? text : [text[0], text.slice(1)].join("");
}

export function clip(text: string): string {
  return detached(text.length > MOST_CHARS ? `${text.slice(0, MOST_CHARS)}…` : text);
}

/** The record of a new message. A batch that says little of itself is described by its first member. */
export function draftOf(message: Message, direction: "in" | "out", link: string, now: number): Draft {
  const members = message.isBatch ? [...message.messages()].map((member) => member.header) : undefined;
  const { header } = message;
  const parties = header.sendingApplication || header.receivingApplication ? header : members?.[0] ?? header;
  const { status, outcome } = stateOf(direction === "in" ? "waiting" : "queued");
  return {
    id: undefined,
    direction,
    status,
    outcome,
    controlId: detached(header.controlId || (header.hloBatch ? "" : members?.[0]?.controlId ?? "")),
    type: members ? "" : clip(header.type),
    event: members ? "" : clip(header.event),
    version: members ? "" : clip(header.version),
    sendingApplication: clip(parties.sendingApplication),
    sendingFacility: facilityName(parties.sendingFacility),
    receivingApplication: clip(parties.receivingApplication),
    receivingFacility: facilityName(parties.receivingFacility),
    size: message.toBytes().length,
    createdAt: now,
    link,
    members: members?.map(({ controlId }) => ({ controlId })),
  };
}

/** What operators did is bounded apart from the other notes, so that a long run of retries cannot push it out. */
export function note(record: Draft, text: string, now: number, by?: { action: string; user?: string }): void {
  const notes = [...record.notes ?? [], { at: now, text: clip(text), ...by }];
  const alike = notes.filter(({ action }) => (action === undefined) === (by === undefined));
  record.notes = alike.length > MOST_NOTES ? notes.filter((it) => it !== alike[0]) : notes;
}

/** For what each attempt would say again. */
export function noteOnce(record: Draft, text: string, now: number): void {
  if (!record.notes?.some((earlier) => earlier.text === clip(text))) note(record, text, now);
}

export function ackRecord(code: string, text: string | undefined, now: number, controlId?: string): AckRecord {
  return { code: clip(code), text: text ? clip(text) : undefined, at: now, controlId: controlId && clip(controlId) };
}

function retentionDays(record: MessageRecord, settings: Settings): number {
  const { successDays, errorDays } = settings.retention;
  const name = record.direction === "in" ? record.receivingApplication : record.sendingApplication;
  const application = applicationOf(settings, name);
  const own = entryFor(application, record)?.retentionDays ?? application?.retentionDays;
  if (record.status === "error") return Math.max(own ?? 0, errorDays);
  return own ?? (record.members ? errorDays : successDays);
}

/** Lets purge take a message once its retention is over. Only for one that needs no more action. */
export function schedulePurge(record: MessageRecord, now: number, settings: Settings): void {
  record.purgeAt = Math.max(Math.round(now + retentionDays(record, settings) * DAY_MS), record.keepUntil ?? 0);
}

/** A message and its ack share the later date. */
export function sharePurge(original: MessageRecord, ack: MessageRecord): void {
  const later = Math.max(original.purgeAt ?? 0, ack.purgeAt ?? 0);
  if (later === 0) return;
  for (const record of [original, ack]) {
    if (record.purgeAt === undefined) record.keepUntil = Math.max(record.keepUntil ?? 0, later);
    else record.purgeAt = later;
  }
}

/** Marks the earlier copies of a message that has succeeded, so that they are not handled again. */
export function supersede(id: number | undefined, by: number, changes: Changes, settings: Settings): void {
  if (id === undefined) return;
  changes.amend(id, (earlier) => {
    if (earlier.outcome === "superseded") return;
    if (changeOutcome(earlier, "superseded")) {
      note(earlier, `its later copy, message ${by}, succeeded`, changes.now);
      schedulePurge(earlier, changes.now, settings);
    }
    supersede(earlier.copyOf, by, changes, settings);
  });
}

/** Lets purge take a message that its handler refused, now that its sender knows that it must act. */
export function refusalTold(record: MessageRecord, now: number, settings: Settings): void {
  if (record.outcome === "failed" && changeOutcome(record, "refused")) schedulePurge(record, now, settings);
}

function noteRefusalLeft(ack: MessageRecord, changes: Changes, settings: Settings): void {
  // It is kept as long as the message, which is an error.
  ack.keepUntil = Math.max(ack.keepUntil ?? 0, Math.round(changes.now + settings.retention.errorDays * DAY_MS));
  changes.amend(ack.ackTo!.id, (message) => {
    // If it has been reprocessed since, this ack tells of an earlier attempt.
    if (message.handledAt === ack.createdAt) refusalTold(message, changes.now, settings);
  });
}

export function succeed(record: MessageRecord, outcome: Outcome, changes: Changes, settings: Settings): void {
  if (!changeOutcome(record, outcome)) return;
  record.error = record.dueAt = undefined;
  if (record.refuses) noteRefusalLeft(record, changes, settings);
  changes.tally(record, "successes");
  schedulePurge(record, changes.now, settings);
  supersede(record.copyOf, record.id, changes, settings);
}

/** Makes a message an error that is kept until someone acts on it. Says whether its outcome allowed that. */
export function fail(record: MessageRecord, outcome: Outcome, error: string, changes: Changes): boolean {
  if (!changeOutcome(record, outcome)) return false;
  record.error = clip(error);
  record.purgeAt = record.dueAt = undefined;
  changes.tally(record, "errors");
  return true;
}

/** Makes a message an error that needs no more action, so that purge may take it. */
export function failAndSchedulePurge(
  record: MessageRecord,
  outcome: Outcome,
  error: string,
  changes: Changes,
  settings: Settings,
): void {
  if (fail(record, outcome, error, changes)) schedulePurge(record, changes.now, settings);
}

/** Marks a frame that a listener did not accept. It is kept for `retention.refusedDays`, if that is set. */
export function refuse(record: MessageRecord, reason: string, changes: Changes, { retention }: Settings): void {
  fail(record, "refused", reason, changes);
  if (retention.refusedDays !== undefined) record.purgeAt = Math.round(changes.now + retention.refusedDays * DAY_MS);
}

/** Makes a message that is done with wait again: for its handler, or on its outgoing queue. */
export function reopen(record: MessageRecord): boolean {
  if (!changeOutcome(record, record.direction === "in" ? "waiting" : "queued")) return false;
  record.error = record.purgeAt = undefined;
  return true;
}

/** The reason for a negative answer: its text, else its code. */
export function refusalText({ code, text }: Pick<AckRecord, "code" | "text">): string {
  return text || `refused with ${code}`;
}

/** The incoming queue of an outgoing message's callbacks. One queue keeps them in order. */
export function callbackQueue(record: MessageRecord): QueueKey {
  return { kind: "in", peer: record.link, name: record.queue ?? DEFAULT_QUEUE };
}

export function callBack(
  record: MessageRecord,
  reason: CallReason,
  handler: string | undefined,
  changes: Changes,
): void {
  if (handler !== undefined) changes.enqueue(callbackQueue(record), record.id, reason, handler);
}
