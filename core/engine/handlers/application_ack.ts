// The answer that a frame gets once it is handled, and what that does to its record.
import {
  acknowledge,
  type AckOptions,
  bundleAcks,
  controlIdOf,
  decidingAck,
  isPositive,
  msaOf,
} from "../../codec/ack.ts";
import { concatBytes } from "../../codec/charsets/charset.ts";
import { freshControlId } from "../../codec/control_id.ts";
import type { Message } from "../../codec/message.ts";
import type { Changes } from "../../store/changes.ts";
import type { Callbacks, MessageRecord } from "../../store/record.ts";
import { findLink } from "../config/links.ts";
import { DEFAULT_QUEUE, type Settings } from "../config/settings.ts";
import { enqueueOutgoing, undeliveredAt } from "../outbound/enqueue.ts";
import { markLink } from "../outbound/meant_for.ts";
import { isAnsweredByMember, isDue, isHloExchange } from "../rules/ack_plan.ts";
import { type InboundFrame, isOnListenersQueue } from "../rules/admission.ts";
import { BLANK, hloApplicationAck, ourFacility, stamped, stampedBatch, writable } from "../rules/hlo_headers.ts";
import { isAnsweredOnce } from "../rules/immediate_ack.ts";
import { chosenTextFor, reasonFor } from "../rules/own_acks.ts";
import { profileOf } from "../rules/profiles.ts";
import {
  ackRecord,
  clip,
  draftOf,
  fail,
  note,
  refusalText,
  refusalTold,
  reopen,
  sharePurge,
  succeed,
} from "../rules/record_state.ts";
import { returnLink } from "../rules/return_link.ts";

type Said = { code: string; text?: string };

// MSA-3 holds 80 characters in the standard, but a reason cut that short helps nobody.
const MOST_TEXT_CHARS = 250;
const ACCEPTED: Said = { code: "AA" };
// The real reason names files of this machine, which are no business of the peer.
const UNAVAILABLE = { code: "AR", text: "the receiving application is not available" } as const;

/** How the handling of one message, or one member of a batch, ended. */
export interface HandlerResult {
  /** Why its handler failed. */
  failure?: string;
  /** The handler could not be loaded, which is our fault and not the message's. */
  unavailable?: boolean;
  /** The ack that its handler built. */
  reply?: Message;
  /** Every frame that its handler built, `reply` first, where there are several. */
  frames?: Message[];
}

/** How the handling of a frame ended. */
export interface FrameResult {
  /** One for each message of the frame. */
  results: HandlerResult[];
  /** The link that the handler named for the ack. */
  returnLink?: string;
  /** The ack's outgoing queue, where the handler named one. */
  queue?: string;
  callbacks?: Callbacks;
  /** The ack's MSH-15, over a link. */
  acceptAck?: "AL" | "NE";
  /** The control id of each frame, where it must come from the counter. */
  controlIds?: string[];
}

/** An ack for a handler to add to. In HLO's shape its header is completed when it is committed. */
export function startReply(message: Message, inbound: InboundFrame, options: AckOptions): Message {
  const code = options.code ?? "AA";
  if (isHloExchange(inbound.message.header, inbound.peerOptions)) {
    return hloApplicationAck(message, { ...options, code });
  }
  const { text, errors } = chosenTextFor(message, code, options.text);
  return acknowledge(message, { ...options, text, errors: errors?.concat(options.errors ?? []) ?? options.errors });
}

function verdictOf({ failure, unavailable, reply, frames }: HandlerResult): Said {
  if (unavailable) return UNAVAILABLE;
  if (failure !== undefined) return { code: "AE", text: failure };
  if (frames) return decidingAck(frames.map((frame) => msaOf(frame) ?? ACCEPTED));
  return (reply && msaOf(reply)) ?? ACCEPTED;
}

/** The first verdict that does not accept its message. */
export function firstNegative(results: HandlerResult[]): Said | undefined {
  return results.map(verdictOf).find(({ code }) => !isPositive(code));
}

function replyOf(message: Message, result: HandlerResult, inbound: InboundFrame, options: AckOptions): Message {
  if (result.reply) return result.reply;
  if (result.failure === undefined && !result.unavailable) return startReply(message, inbound, options);
  const { code, text } = result.unavailable
    ? UNAVAILABLE
    : { code: "AE" as const, text: result.failure!.slice(0, MOST_TEXT_CHARS).toWellFormed() };
  const isHlo = isHloExchange(inbound.message.header, inbound.peerOptions);
  return startReply(message, inbound, { ...options, code, ...isHlo ? { text } : reasonFor(message, [{ text }]) });
}

/** HLO sends just what the handler built. Otherwise a handler that returns gives AA, and one that throws AE. */
function hloShaped(
  inbound: InboundFrame,
  handling: FrameResult,
  link: boolean,
  now: number,
  settings: Settings,
): Message | undefined {
  const { message, peerOptions, units } = inbound;
  const { header } = message;
  const automatic = profileOf(peerOptions).automaticApplicationAck && units[0].plan.application === "AL";
  const replies = [...message.messages()].flatMap((member, at) => {
    const result = handling.results[at];
    return result.reply || automatic ? replyOf(member, result, inbound, {}) : [];
  });
  if (replies.length === 0) return undefined;
  const stamp = {
    controlId: handling.controlIds?.[0] ?? freshControlId(),
    time: now,
    sendingApplication: header.receivingApplication,
    sendingFacility: ourFacility(settings, header.receivingApplication),
    receivingApplication: header.sendingApplication,
    receivingFacility: header.sendingFacility,
    processingId: settings.site.processingId ?? header.processingId,
    acceptAck: link ? handling.acceptAck ?? "AL" : "NE",
    applicationAck: "NE",
    profile: peerOptions.profile,
  };
  if (header.segment !== "BHS") return writable(stamped(replies[0], stamp));
  return writable(stampedBatch(BLANK, replies, stamp, header.controlId, message.charset));
}

function mirrored(inbound: InboundFrame, handling: FrameResult, link: boolean, now: number): Message | undefined {
  const { message, peerOptions, units } = inbound;
  const once = isAnsweredOnce(inbound);
  const acks: Message[] = [];
  units.forEach(({ message, plan }, at) => {
    const result = handling.results[at];
    const acceptAck = plan.original ? undefined : link ? handling.acceptAck ?? "AL" : "NE";
    if (isDue(plan.application, isPositive(verdictOf(result).code))) {
      const ack = replyOf(message, result, inbound, { time: now, acceptAck });
      acks.push(result.reply && acceptAck ? ack.clone().set("MSH-15", acceptAck).set("MSH-16", "NE") : ack);
    } else if (once && isDue(plan.commit, true)) {
      acks.push(acknowledge(message, { code: "CA", time: now, acceptAck: "NE" }));
    }
  });
  return isAnsweredByMember(message, peerOptions) && acks.length > 0 ? bundleAcks(message, acks, now) : acks[0];
}

/** The frame of application acks that is due, if any. */
export function applicationAck(
  inbound: InboundFrame,
  handling: FrameResult,
  options: { overLink: boolean; now: number },
  settings: Settings,
): Message | undefined {
  return isHloExchange(inbound.message.header, inbound.peerOptions)
    ? hloShaped(inbound, handling, options.overLink, options.now, settings)
    : mirrored(inbound, handling, options.overLink, options.now);
}

/** The frames that follow the application ack, where a handler said `more`. */
function furtherFrames(
  inbound: InboundFrame,
  handling: FrameResult,
  overLink: boolean,
  now: number,
  settings: Settings,
): Message[] {
  const result = handling.results[0];
  if (!result?.frames) return [];
  return result.frames.slice(1).map((reply, at) => {
    const own = { ...handling, results: [{ ...result, reply }], controlIds: handling.controlIds?.slice(at + 1) };
    return applicationAck(inbound, own, { overLink, now }, settings)!;
  });
}

/** The frames of the reply that was kept for a message. */
export function replyFrames({ replyLengths }: MessageRecord, reply: Uint8Array): Uint8Array[] {
  let end = 0;
  return replyLengths?.map((length) => reply.subarray(end, end += length)) ?? [reply];
}

function keepFrames(record: MessageRecord, frames: Message[], changes: Changes): void {
  const contents = frames.map((frame) => frame.toBytes());
  record.replyLengths = frames.length > 1 ? contents.map(({ length }) => length) : undefined;
  changes.keepReply(record.id, frames.length > 1 ? concatBytes(contents) : contents[0]);
}

/** The link over which an application ack goes, unless it must or can only go on the message's own connection. */
export function ackLink(inbound: InboundFrame, named: string | undefined, settings: Settings): string | undefined {
  const { message, peerOptions } = inbound;
  if (isAnsweredOnce(inbound) || isAnsweredByMember(message, peerOptions)) return undefined;
  return named ?? returnLink(message.header, settings, peerOptions.profile);
}

/** Gives each member of a batch that has a result the status of its own handling. */
export function recordMembers({ members }: MessageRecord, results: HandlerResult[], { held = false } = {}): void {
  members?.slice(0, results.length).forEach((member, at) => {
    const { failure } = results[at];
    const { code, text } = verdictOf(results[at]);
    member.status = isPositive(code) ? "success" : "error";
    member.error = member.status === "error" ? clip(failure ?? refusalText({ code, text })) : undefined;
    const isRefused = held && member.status === "error" && failure === undefined;
    member.refusedWith = !isRefused ? undefined : code === "AR" ? "AR" : "AE";
  });
}

/** Whether the sender has asked to hear of every negative reply. */
function isEachRefusalDue({ message, peerOptions, units }: InboundFrame, { results }: FrameResult): boolean {
  return isHloExchange(message.header, peerOptions) ||
    units.every(({ plan }, at) => isPositive(verdictOf(results[at]).code) || isDue(plan.application, false));
}

/** Says whether the message has failed only by a reply, which makes it `refused` once its sender is told. */
function recordOutcome(
  record: MessageRecord,
  inbound: InboundFrame,
  handling: FrameResult,
  changes: Changes,
  settings: Settings,
): boolean {
  const { results } = handling;
  recordMembers(record, results);
  const failure = results.find((result) => result.failure !== undefined)?.failure;
  const negative = firstNegative(results);
  const counts = !record.members || profileOf(inbound.peerOptions).memberErrorFailsBatch;
  if (failure !== undefined) fail(record, "failed", failure, changes);
  else if (!negative || !counts) succeed(record, "handled", changes, settings);
  else return fail(record, "failed", refusalText(negative), changes) && isEachRefusalDue(inbound, handling);
  return false;
}

/** Sends a message's application ack over its return link once more, since a duplicate shows that it may be missed. */
export function queueAckAgain(record: MessageRecord, changes: Changes, settings: Settings): void {
  const { applicationAck, furtherReplies = [] } = record;
  if (applicationAck?.id === undefined) return;
  for (const id of [applicationAck.id, ...furtherReplies]) queueAgain(id, changes, settings);
}

function queueAgain(id: number, changes: Changes, settings: Settings): void {
  changes.amend(id, (ack) => {
    if (ack.link === "" || ack.outcome === "queued" || !reopen(ack)) return;
    note(ack, "it was queued again, since the message that it answers came again", changes.now);
    ack.sentAt =
      ack.commitAck =
      ack.applicationAck =
      ack.unansweredAttempts =
        undefined;
    ack.dueAt = undeliveredAt(changes.now, settings);
    changes.enqueue({ kind: "out", peer: ack.link, name: ack.queue! }, ack.id, "ack");
  });
}

/** Completes an incoming record, and stores or queues its ack. Gives the ack if it is for the message's own connection. */
export function completeIncoming(
  record: MessageRecord,
  inbound: InboundFrame,
  handling: FrameResult,
  changes: Changes,
  settings: Settings,
): Message | undefined {
  const { results } = handling;
  const { now } = changes;
  const refuses = recordOutcome(record, inbound, handling, changes, settings);
  const built = results.some((result) => result.reply);
  if (!built && inbound.units.every(({ plan }) => plan.application === "NE")) return undefined;
  const link = ackLink(inbound, handling.returnLink, settings);
  // A message that is reprocessed has been answered, so only its handler's own reply goes out again.
  const answered = record.applicationAck !== undefined;
  if (answered && link !== undefined && !built) return undefined;
  const ack = applicationAck(inbound, handling, { overLink: link !== undefined, now }, settings);
  if (!ack) return undefined;
  const further = furtherFrames(inbound, handling, link !== undefined, now, settings);
  const { code, text } = firstNegative(results) ?? ACCEPTED;
  const earlier = record.applicationAck?.id;
  record.applicationAck = ackRecord(code, text, now, controlIdOf(ack));
  record.applicationAck.id = earlier;
  // Without a handler, an original-mode answer follows from the record, and a duplicate gets it built anew.
  const inline = isAnsweredOnce(inbound);
  if (link === undefined && (!inline || record.handler !== undefined)) keepFrames(record, [ack, ...further], changes);
  // A sender that misses its only answer sends again. A message that is reprocessed has no connection to be answered on.
  if (refuses && inline && record.handledAt === undefined) refusalTold(record, now, settings);
  if (link === undefined && (inline || answered)) return ack;

  const last = link === undefined ? ack : further.at(-1) ?? ack;
  const store = (frame: Message): number => {
    const draft = draftOf(frame, "out", link ?? "", now);
    draft.ackTo = { id: record.id, controlId: record.controlId };
    draft.dueAt = undeliveredAt(now, settings);
    if (refuses && frame === last) draft.refuses = true;
    let stored;
    if (link === undefined) {
      stored = changes.add(draft, frame.toBytes());
    } else {
      draft.queue = handling.queue ?? (isOnListenersQueue(record) ? DEFAULT_QUEUE : record.queue ?? DEFAULT_QUEUE);
      markLink(draft, findLink(settings, link), settings);
      draft.callbacks = handling.callbacks;
      stored = enqueueOutgoing({ draft, content: frame.toBytes() }, changes, "ack");
    }
    sharePurge(record, stored);
    return stored.id;
  };
  record.applicationAck.id = store(ack);
  if (link === undefined) return ack;
  record.furtherReplies = further.length > 0 ? further.map(store) : undefined;
}
