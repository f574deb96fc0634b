// Handing a stored message to its handlers, and gathering all that must be committed with their completion.
import { HloError, reasonOf } from "../../base/errors.ts";
import type { Message } from "../../codec/message.ts";
import { assertFramable } from "../../net/mllp/frames.ts";
import type { CallReason, Changes } from "../../store/changes.ts";
import { cloneRecord, kindOf, type MessageRecord } from "../../store/record.ts";
import { requireLink } from "../config/links.ts";
import { assertQueueName } from "../config/queue_name.ts";
import { routedListener } from "../config/routes.ts";
import { callbacksOf, enqueueCopy, type Outgoing } from "../outbound/enqueue.ts";
import { sending } from "../outbound/send_api.ts";
import { ackUnitsOf, type PeerOptions } from "../rules/ack_plan.ts";
import type { InboundFrame } from "../rules/admission.ts";
import { partToHandle, placesToHandle } from "../rules/batch_members.ts";
import { profileOf } from "../rules/profiles.ts";
import { note } from "../rules/record_state.ts";
import type { HandlerContext, ReplyOptions } from "../runtime/handler_api.ts";
import { reportFailure, type Runtime } from "../runtime/runtime.ts";
import { setPurge, storedMessage } from "../runtime/stored_messages.ts";
import {
  ackLink,
  completeIncoming,
  firstNegative,
  type FrameResult,
  type HandlerResult,
  recordMembers,
  startReply,
} from "./application_ack.ts";
import { callHandler, type Failure } from "./call_handler.ts";
import { commitCopies, findKnownCopies, handledIn, type KnownCopies } from "./known_copies.ts";
import { type MemberToRoute, Routing } from "./routing.ts";
import { withLinesJoined } from "../rules/line_breaks.ts";

/** A stored message, and why it is to be handled. */
export interface HandlerJob {
  record: MessageRecord;
  content: Uint8Array;
  handler?: string;
  reason: CallReason;
  redelivered: boolean;
  /** Its queue stops at a failure, so no member of a batch may pass one that has failed. */
  holds?: boolean;
  /** False where it is known that no stored batch holds a copy of a single message. */
  hasCopyInBatch?: boolean;
  /** Told as soon as the last handler has ended. */
  onEnd?(): void;
}

/** The replies to one message, in order. */
interface Replies {
  frames: Message[];
  /** Whether the last said that another follows. */
  more?: boolean;
}

/**
 * The rules by which an incoming message is handled; none for a frame that was kept unread. A reply to our client goes
 * by HLO's whatever its link's profile, since its handler must get it whole and its sender awaits no answer.
 */
export function peerOptionsOf({ direction, profile, ackMode, charset, ackTo }: MessageRecord): PeerOptions | undefined {
  if (profile !== undefined) return { profile, ackMode, charset };
  return direction === "in" && ackTo ? { profile: "vista", charset } : undefined;
}

/** For each member of a batch, the id of the message that it acknowledges. Only one of several records its own. */
export function originalsOf({ members = [], ackTo }: MessageRecord): (number | undefined)[] {
  const own = members.map((member) => member.ackTo);
  return own.some((id) => id !== undefined) ? own : own.fill(ackTo?.id);
}

/** The calls of a stored message's handlers, and what they leave to be committed. */
export class HandlerRun {
  /** Why a handler failed, if one did. */
  failure: Failure | undefined;
  readonly #runtime: Runtime;
  readonly #job: HandlerJob;
  readonly #inbound: InboundFrame;
  readonly #members: Message[];
  readonly #handling: FrameResult;
  readonly #sent: Outgoing[] = [];
  // A batch's record is as long as the batch, so the calls for its members share what is made of it.
  readonly #record: MessageRecord;
  readonly #originals = new Map<number, Promise<MessageRecord | undefined>>();
  readonly #places = new WeakMap<number[], Map<string | undefined, number[]>>();
  readonly #late: string[] = [];
  #copies: KnownCopies | undefined;
  #routing: Routing | undefined;
  /** The places of the messages whose copies have succeeded. */
  #skipped: number[] = [];
  #durationMs = 0;
  /** The place of the member at which a batch was held. */
  #heldAt = Infinity;

  constructor(runtime: Runtime, job: HandlerJob) {
    const message = storedMessage(job.record, job.content);
    const peerOptions = peerOptionsOf(job.record) ?? { profile: "standard" };
    this.#runtime = runtime;
    this.#job = job;
    this.#record = cloneRecord(job.record);
    this.#inbound = { message, peerOptions, units: ackUnitsOf(message, peerOptions), handlerInputs: [] };
    this.#members = [...message.messages()];
    this.#handling = { results: this.#members.map((_, at) => this.#earlierResult(at)) };
  }

  async callAll(abandon: AbortSignal): Promise<void> {
    const { record, handler, holds } = this.#job;
    await this.#runtime.heartbeat.readyForLongWork();
    const start = this.#runtime.realTime.elapsed();
    const places = record.direction === "in" ? await this.#placesToHandle() : this.#members.map((_, at) => at);
    const haveOwn = record.members?.some((member) => member.handler !== undefined);
    // Routes take a batch message by message, even in a profile that hands it over whole.
    if (record.direction === "in" && record.members && (haveOwn || routedListener(handler) !== undefined)) {
      const originals = originalsOf(record);
      for (const at of places) {
        const name = haveOwn ? record.members[at].handler : handler;
        if (name !== undefined && !abandon.aborted) {
          await this.#call(name, this.#members[at], [at], originals[at], abandon);
        }
        if (this.failure && holds) {
          this.#heldAt = at;
          break;
        }
      }
    } else if (handler !== undefined && (places.length > 0 || this.#members.length === 0)) {
      const { message } = this.#inbound;
      const input = record.direction === "in" ? partToHandle(message, places) : message;
      await this.#call(handler, input, places, record.ackTo?.id, abandon);
    }
    this.#job.onEnd?.();
    this.#durationMs = Math.round(this.#runtime.realTime.elapsed() - start);
    const built = this.#handling.results.some(({ reply }) => reply);
    const { numbersApplicationAcks } = profileOf(this.#inbound.peerOptions);
    if (!built || !numbersApplicationAcks) return;
    const length = this.#handling.results[0].frames?.length ?? 1;
    this.#handling.controlIds = await Promise.all(Array.from({ length }, () => this.#runtime.ids.forMessage()));
  }

  /** For the store's transaction. */
  commit(record: MessageRecord, changes: Changes): void {
    const { reason } = this.#job;
    const failure = this.failure?.reason;
    record.thrownAt = this.failure?.place;
    if (record.direction === "in") {
      completeIncoming(record, this.#inbound, this.#handling, changes, this.#runtime.settings);
      record.handledAt = changes.now;
      this.#commitCopies(record, changes);
      this.#routing?.commit(record, changes);
      changes.save(record);
    } else if (failure !== undefined) {
      // The message itself fared as it did, so its status stays.
      note(record, `its ${reason} callback failed: ${failure}`, changes.now);
      changes.tally(record, "errors");
      changes.save(record);
    }
    for (const message of this.#sent) enqueueCopy(record, message, changes);
  }

  /** In place of `commit`, for a message that failed and stays on its queue: keeps how far a batch has come. */
  commitProgress(record: MessageRecord, changes: Changes): void {
    record.thrownAt = this.failure?.place;
    recordMembers(record, this.#handling.results.slice(0, this.#heldAt + 1), { held: true });
    this.#commitCopies(record, changes);
    this.#routing?.commit(record, changes);
    for (const message of this.#sent) enqueueCopy(record, message, changes);
  }

  /** For after the commit. */
  announce(): void {
    const { record, handler, reason } = this.#job;
    if (handler === undefined) return;
    this.#runtime.events.emit({
      event: "handled",
      id: record.id,
      controlId: record.controlId,
      type: kindOf(record),
      handler,
      reason,
      durationMs: this.#durationMs,
      failure: this.failure?.summary,
      refusal: this.failure ? undefined : firstNegative(this.#handling.results)?.code,
    });
  }

  async #placesToHandle(): Promise<number[]> {
    const { record, hasCopyInBatch = true } = this.#job;
    if (record.members || hasCopyInBatch) {
      this.#copies = await findKnownCopies(this.#runtime, record, this.#inbound.message);
    }
    const needsNone = (at: number): boolean => handledIn(this.#copies, record, at) !== undefined;
    const places = placesToHandle(record);
    this.#skipped = places.filter(needsNone);
    return places.filter((at) => !needsNone(at));
  }

  #commitCopies(record: MessageRecord, changes: Changes): void {
    const skipped = this.#skipped.filter((at) => at < this.#heldAt);
    if (this.#copies) commitCopies(this.#copies, record, skipped, changes, this.#runtime.settings);
  }

  /** What a member that is not called again has earned: a refusal from before its batch was held, or else AA. */
  #earlierResult(at: number): HandlerResult {
    const { refusedWith: code, error: text } = this.#job.record.members?.[at] ?? {};
    if (!code) return {};
    return { reply: startReply(this.#members[at], this.#inbound, { code, text, time: this.#runtime.clock.now() }) };
  }

  /** One call, which answers for the members at `places`. A call that fails leaves nothing of what it did. */
  async #call(
    name: string,
    message: Message,
    places: number[],
    ackTo: number | undefined,
    abandon: AbortSignal,
  ): Promise<void> {
    const runtime = this.#runtime;
    const { reason, redelivered } = this.#job;
    const listener = routedListener(name);
    if (listener !== undefined) return await this.#route(listener, { message, at: places[0], ackTo }, abandon);
    const original = ackTo === undefined
      ? undefined
      : await this.#originals.getOrInsertComputed(ackTo, (id) => runtime.store.messages.record(id));
    const replies = new Map<number, Replies>();
    const sent: Outgoing[] = [];
    const begun = new Set<Promise<unknown>>();
    let over = false;
    const assertRunning = (): void => {
      if (!over) return;
      if (!abandon.aborted) {
        this.#reportLate("its handler tried to reply or send after it had ended, and nothing was sent");
      }
      throw new HloError("the handler has ended, so it can no longer reply or send");
    };
    const keep = (messages: Outgoing[]): Promise<Outgoing["draft"][]> => {
      assertRunning();
      sent.push(...messages);
      return Promise.resolve(messages.map(({ draft: { id: _, ...draft } }) => draft));
    };
    // A send that fails makes the handler fail, even unawaited: the sender must not hear AA for work that was dropped.
    const track = <T>(call: Promise<T>): Promise<T> => {
      begun.add(call);
      call.then(() => begun.delete(call), () => {});
      return call;
    };
    const contextWith = (signal: AbortSignal): HandlerContext => ({
      ...sending(runtime, keep, track),
      record: this.#record,
      original,
      reason,
      redelivered,
      signal,
      reply: (options = {}) => (assertRunning(), this.#reply(options, places, replies)),
      setPurge: (id, time) => setPurge(runtime, id, time),
    });
    const drained = async (): Promise<void> => {
      // One send may begin the next as it ends.
      while (begun.size > 0) await Promise.all(begun);
    };
    const onOverrun = (): void =>
      this.#reportLate("its handler ran on after its time was up, perhaps beside later messages");
    // The handler gets a copy to change as it likes, since the ack mirrors what arrived.
    const copy = (this.#job.record.direction === "in" ? withLinesJoined(message) : message).clone();
    const call = { name, afresh: reason === "reprocess", message: copy, contextWith, drained, onOverrun };
    const failure = await callHandler(runtime, call, abandon) ?? this.#unsendable(replies);
    over = true;
    this.failure ??= failure;
    if (!failure) this.#sent.push(...sent);
    for (const at of places) {
      const frames = replies.get(at)?.frames.map((frame) => frame.clone()) ?? [];
      this.#handling.results[at] = failure
        ? { failure: failure.reason, unavailable: failure.unavailable }
        : { reply: frames[0], frames: frames.length > 1 ? frames : undefined };
    }
    // An empty batch has no member to carry its handler's failure.
    if (failure && places.length === 0) this.#handling.results.push({ failure: failure.reason });
  }

  async #route(listener: string, member: MemberToRoute, abandon: AbortSignal): Promise<void> {
    const { record, reason } = this.#job;
    const job = { record, inbound: this.#inbound, repeats: this.#copies, isReprocess: reason === "reprocess", abandon };
    const { reply, failure } = await (this.#routing ??= new Routing(this.#runtime, job)).route(listener, member);
    this.failure ??= failure;
    this.#handling.results[member.at] = { reply, failure: failure?.reason, unavailable: failure?.unavailable };
  }

  /** Logs and notes, once each, what a handler does when its result is no longer open to change. */
  #reportLate(reason: string): void {
    const { store, events } = this.#runtime;
    const { id } = this.#job.record;
    if (this.#late.includes(reason)) return;
    this.#late.push(reason);
    events.emit({ event: "error", code: "handler-too-late", action: `finish message ${id} in order`, reason });
    store.messages.add((changes) => changes.amend(id, (record) => note(record, reason, changes.now)))
      .catch((error) => reportFailure(this.#runtime, `note that on message ${id}`, error));
  }

  #unsendable(replies: Map<number, Replies>): Failure | undefined {
    try {
      for (const reply of replies.values().flatMap(({ frames }) => frames)) {
        assertFramable(reply.toBytes(), this.#runtime.settings.limits.frameBytes);
      }
    } catch (error) {
      return { reason: `its reply cannot be sent: ${reasonOf(error)}`, summary: "its reply cannot be sent" };
    }
  }

  #reply(options: ReplyOptions, places: number[], replies: Map<number, Replies>): Message {
    const { settings, clock } = this.#runtime;
    const { code = "AA", text, errors, more, type, event, structure, member, returnLink, queue, acceptAck } = options;
    if (this.#job.record.direction === "out") throw new HloError("cannot reply to a message of our own");
    if (!["AA", "AE", "AR"].includes(code)) throw new HloError("cannot reply: the code must be AA, AE or AR");
    if (more && this.#inbound.message.isBatch) {
      throw new HloError("cannot reply with `more`: a batch gets one frame back");
    }
    if (returnLink !== undefined) requireLink(settings, returnLink);
    if (queue !== undefined) assertQueueName(queue);
    const handling = Object.assign(this.#handling, {
      returnLink: returnLink ?? this.#handling.returnLink,
      queue: queue ?? this.#handling.queue,
      acceptAck: acceptAck ?? this.#handling.acceptAck,
      callbacks: callbacksOf(this.#runtime, options) ?? this.#handling.callbacks,
    });
    if (
      !profileOf(this.#inbound.peerOptions).applicationAckOnSameConnection &&
      ackLink(this.#inbound, handling.returnLink, settings) === undefined
    ) {
      throw new HloError("TRANSMISSION LINK FOR APPLICATION ACK CANNOT BE DETERMINED");
    }
    const at = places.length === 1 && !member ? places[0] : this.#placeOf(member, places);
    const reply = startReply(this.#members[at], this.#inbound, {
      code,
      text,
      errors,
      type,
      event,
      structure,
      time: clock.now(),
    });
    const earlier = replies.get(at);
    const frames = earlier?.frames ?? [];
    if (!earlier?.more) frames.pop();
    frames.push(reply);
    replies.set(at, { frames, more });
    return reply;
  }

  #placeOf(member: Message | undefined, places: number[]): number {
    // Of those with its id, the first that has no reply yet; after that, the last again.
    const open = this.#places.getOrInsertComputed(
      places,
      () => Map.groupBy(places.toReversed(), (at) => this.#members[at].header.controlId),
    ).get(member?.header.controlId);
    const at = open && open.length > 1 ? open.pop() : open?.[0];
    if (at === undefined) throw new HloError("cannot reply to a batch as a whole: give each reply its `member`");
    return at;
  }
}

/** Runs the handlers of a stored message. If `abandon` aborts, the result must not be committed. */
export async function handle(runtime: Runtime, job: HandlerJob, abandon: AbortSignal): Promise<HandlerRun> {
  const run = new HandlerRun(runtime, job);
  await run.callAll(abandon);
  return run;
}
