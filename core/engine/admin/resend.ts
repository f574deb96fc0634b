// Resending and forwarding: makes a copy of a stored message, edits it, chooses its control id, and links it to the
// original.
import { timestamp } from "../../codec/date_time.ts";
import { freshControlId } from "../../codec/control_id.ts";
import { HloError } from "../../base/errors.ts";
import type { Message } from "../../codec/message.ts";
import type { Edit } from "../../edit/edit.ts";
import type { Changes } from "../../store/changes.ts";
import type { MessageRecord } from "../../store/record.ts";
import { assertQueueable } from "../config/http_url.ts";
import { type Link, requireLink } from "../config/links.ts";
import { DEFAULT_QUEUE } from "../config/settings.ts";
import { enqueueCopy, enqueueOutgoing, type Outgoing, outgoing, storeUnqueued } from "../outbound/enqueue.ts";
import { otherLinkThanMeant } from "../outbound/meant_for.ts";
import { warnOfReusedIds } from "../outbound/reused_id.ts";
import { partToResend } from "../rules/batch_members.ts";
import { changeOutcome } from "../rules/outcomes.ts";
import { schedulePurge } from "../rules/record_state.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { readStored } from "../runtime/stored_messages.ts";
import { noteAction } from "./history/operator.ts";
import { type EditedMessage, withEdits } from "./resend_edits.ts";

const MOST_NAMED_CHANGES = 8;

/** How to resend a message. */
export interface ResendOptions {
  /**
   * By default a message that was answered or is edited gets a `new` control id, and one with an answer missing keeps the
   * `same`, so that the peer can spot a duplicate.
   */
  controlId?: "same" | "new";
  /** A link or `HOST:PORT`, in place of the message's own. With it, a message that was received is forwarded. */
  to?: string;
  /** Changes the copy in place, before it is stored. It is called for each message of a batch. */
  edit?: (message: Message) => unknown;
}

/** The same, for a command or a page. */
export interface ResendRequest extends Omit<ResendOptions, "edit"> {
  edits?: readonly Edit[];
}

/** A resend that is ready to go. */
export interface ResendPlan {
  original: MessageRecord;
  link: Link;
  /** One, unless an edit has split the message. */
  copies: EditedMessage[];
  /** Whether edits were asked for, and changed nothing. */
  editsWereIdle: boolean;
  /** Whether the original holds its queue, so that the one copy takes its place there. */
  replaces: boolean;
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

function stillQueued(id: number): HloError {
  return new HloError(`cannot resend message ${id}: it is still on its queue`, {
    hint: `To see what it waits for: hlo show id:${id}. If it holds that queue, resend it with an edit or --new-id, ` +
      `and without --now or --to: the copy takes its place. Otherwise, first run: hlo queue remove id:${id}`,
  });
}

/** Where the copy goes. It throws if the message cannot be resent. */
function destinationOf(runtime: Runtime, record: MessageRecord, to?: string, adjust?: (link: Link) => Link): Link {
  const { id } = record;
  if (record.direction === "in" && to === undefined) {
    throw new HloError(`cannot resend message ${id}: it is not outgoing`, {
      hint: "To forward it, name a receiver with --to. To handle it again, use reprocess.",
    });
  }
  const name = to ?? record.link;
  if (name === "") throw new HloError(`cannot resend message ${id}: it has no link`, { hint: "Name one with --to." });
  const configured = requireLink(runtime.settings, name);
  const link = adjust?.(configured) ?? configured;
  if (to !== undefined) return link;
  const difference = otherLinkThanMeant(runtime, record, configured);
  if (difference) {
    throw new HloError(`cannot resend message ${id}, which was meant for another receiver: ${difference}`, {
      hint: `Name that configuration with --config. To send it to this receiver all the same, give --to ${name}`,
    });
  }
  if (record.tls && !link.tls) {
    throw new HloError(`cannot resend message ${id} in the clear: it was sent over TLS`, {
      hint: "Use --now with the TLS flags, or --to a link that has TLS.",
    });
  }
  return link;
}

/** Whether a copy that is not edited would be taken for a duplicate, and must not be. */
function needsNewId(record: MessageRecord, link: Link): boolean {
  if (record.direction === "in") return record.copies?.some((copy) => copy.link === link.name) ?? false;
  // With its application ack missing, the peer may well have handled it, and a new id would have it handled again.
  const isInDoubt = record.outcome === "awaiting-ack" || record.outcome === "unanswered";
  return !isInDoubt && (record.commitAck !== undefined || record.applicationAck !== undefined);
}

/** The copies to send, and where they go. `adjust` may change the link's settings. */
export async function planResend(
  runtime: Runtime,
  id: number,
  request: ResendRequest,
  { adjust, mayReplace, newId = () => runtime.ids.forMessage() }: {
    adjust?(link: Link): Link;
    mayReplace?: boolean;
    newId?(): string | Promise<string>;
  } = {},
): Promise<ResendPlan> {
  const { to, controlId, edits = [] } = request;
  const { record: original, message: whole } = await readStored(runtime, id);
  const replaces = original.outcome === "queued" && original.queue !== undefined;
  if (replaces && !(mayReplace && to === undefined && await runtime.store.queues.isHeldAt(id))) throw stillQueued(id);
  const link = destinationOf(runtime, original, to, adjust);
  // Another receiver has had none of a batch's members, so it gets them all.
  const isSameReceiver = original.direction === "out" && (to ?? original.link) === original.link;
  const part = isSameReceiver ? partToResend(original, whole) : whole;
  const hasNewId = controlId === undefined ? needsNewId(original, link) : controlId === "new";
  const mayHaveNewId = hasNewId || (edits.length > 0 && controlId === undefined);
  // The edits come second, so that one which sets MSH-10 has the last word, and a split numbers the new id.
  const renewed = mayHaveNewId ? withNewId(part, await newId(), runtime.clock.now()) : part;
  const edited = edits.length > 0 ? await withEdits(edits, renewed, original.charset) : undefined;
  const copies = edited ?? [{ message: hasNewId ? renewed : part, differences: [] }];
  // The same again is what `queue start` sends. And there is only one place to take.
  if (replaces && (edited ? edited.length !== 1 : !hasNewId)) throw stillQueued(id);
  return { original, link, copies, replaces, editsWereIdle: edits.length > 0 && !edited };
}

/** The copies as they would be stored. It throws if the link could not carry one. */
export function outgoingOf({ clock, settings }: Runtime, { copies, link }: ResendPlan): Outgoing[] {
  return copies.map(({ message }) => outgoing(message, link, clock.now(), settings));
}

/** Gives a notice of each thing about a resend that its user may not mean. */
export function warnOfPlan({ events }: Runtime, { original: { id, notes }, copies, editsWereIdle }: ResendPlan): void {
  const notice = (code: string, reason: string): void => events.emit({ event: "notice", code, reason });
  if (editsWereIdle) notice("nothing-edited", `the edits change nothing in message ${id}`);
  if (notes?.some(({ action }) => action === "mend") && copies.every(({ differences }) => differences.length === 0)) {
    notice("already-mended", `message ${id} has been resent with edits, and this copy lacks them`);
  }
}

/** It names places and no values, which are patient data. */
function changesText({ differences }: EditedMessage): string {
  const paths = differences.slice(0, MOST_NAMED_CHANGES).map(({ path }) => path);
  const more = differences.length > paths.length ? ` and ${differences.length - paths.length} more` : "";
  return paths.length > 0 ? `, with changes to ${paths.join(", ")}${more}` : "";
}

/** Ends the original's wait for anyone, since its copy has taken its place. */
function markResent(
  { settings }: Runtime,
  original: MessageRecord,
  copy: MessageRecord,
  changes: Changes,
  isReplaced: boolean,
): void {
  original.resentAs = [...original.resentAs ?? [], copy.id];
  if (original.status === "pending") {
    const wasTried = original.outcome !== "queued" || isReplaced;
    changeOutcome(original, isReplaced && original.refusals ? "refused" : wasTried ? "unanswered" : "unsent");
    original.error = `it was resent as message ${copy.id}`;
  }
  if (copy.controlId === original.controlId) original.awaitsAck = undefined;
  original.dueAt = original.sequenceDueAt = undefined;
  schedulePurge(original, changes.now, settings);
}

/**
 * Adds a plan's copy number `at`. An outgoing original hands its copies its callbacks, and the last its place in a
 * sequence. One that was received stays as it is.
 */
function addCopy(
  runtime: Runtime,
  plan: ResendPlan,
  { original, message: { draft, content }, at, store }: {
    original: MessageRecord;
    message: Outgoing;
    at: number;
    store: typeof enqueueOutgoing;
  },
  changes: Changes,
): MessageRecord {
  const { id, direction } = original;
  const [action, done] = direction === "in" ? ["forward", "forwarded"] as const : ["resend", "resent"] as const;
  const { queue = DEFAULT_QUEUE, callbacks, ackTo, refuses, resendOf = id } = original;
  const sequence = at === plan.copies.length - 1 ? original.sequence : undefined;
  const inherited = direction === "in"
    ? { queue: DEFAULT_QUEUE }
    : { queue, sequence, callbacks, ackTo, refuses, resendOf };
  const own = { ...draft, ...inherited, charset: draft.charset ?? original.charset };
  const edits = changesText(plan.copies[at]);
  noteAction(own, action, `it is message ${id}, ${done}${edits}`, changes.now);
  const copy = enqueueCopy(original, { draft: own, content }, changes, store);
  const text = `it was ${done} to ${copy.link} as message ${copy.id}${edits}`;
  noteAction(original, edits && direction === "out" ? "mend" : action, text, changes.now);
  if (direction === "out") markResent(runtime, original, copy, changes, plan.replaces);
  return copy;
}

/** Stores copies of a plan, from its copy number `first` on, in one commit. */
export async function storeCopies(
  runtime: Runtime,
  plan: ResendPlan,
  messages: Outgoing[],
  { first = 0, store = enqueueOutgoing }: { first?: number; store?: typeof enqueueOutgoing } = {},
): Promise<MessageRecord[]> {
  const { id, direction } = plan.original;
  const copies = await runtime.store.messages.update(id, (original, changes, queued) => {
    // One that holds its queue after an answer that was none will not leave from there again.
    if (queued && direction === "out" && original.outcome !== "unanswered") throw stillQueued(id);
    return messages.map((message, at) => addCopy(runtime, plan, { original, message, at: first + at, store }, changes));
  });
  if (!copies) throw new HloError(`cannot resend message ${id}: it has been purged`);
  return copies;
}

async function checked(runtime: Runtime, plan: ResendPlan): Promise<Outgoing[]> {
  assertQueueable(plan.link);
  const messages = outgoingOf(runtime, plan);
  warnOfPlan(runtime, plan);
  await warnOfReusedIds(runtime, messages);
  return messages;
}

/** Queues the copies of a stored message, and gives their records. */
export async function queueCopies(runtime: Runtime, id: number, request: ResendRequest): Promise<MessageRecord[]> {
  const plan = await planResend(runtime, id, request, { mayReplace: true });
  const messages = await checked(runtime, plan);
  if (!plan.replaces) return await storeCopies(runtime, plan, messages);
  const copy = await runtime.store.queues.replaceHeld(
    id,
    (original, changes) =>
      addCopy(runtime, plan, { original, message: messages[0], at: 0, store: storeUnqueued }, changes),
  );
  if (!copy) throw stillQueued(id);
  return [copy];
}

/** Gives the plan of a resend, with its errors and notices, and writes nothing to the store. Only `--now` has `adjust`. */
export async function rehearseResend(
  runtime: Runtime,
  id: number,
  request: ResendRequest,
  adjust?: (link: Link) => Link,
): Promise<ResendPlan> {
  const plan = await planResend(runtime, id, request, { adjust, mayReplace: !adjust, newId: freshControlId });
  await checked(runtime, plan);
  return plan;
}

/** `engine.resend`. Its edit cannot split, so there is one copy. */
export async function resend(runtime: Runtime, id: number, options: ResendOptions = {}): Promise<MessageRecord> {
  const { edit, ...request } = options;
  const edits = edit && [async (message: Message): Promise<void> => void await edit(message)];
  return (await queueCopies(runtime, id, { ...request, edits }))[0];
}
