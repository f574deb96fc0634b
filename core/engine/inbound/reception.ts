// Stores and answers the frames of one source. They are taken strictly in turn, and nothing is answered before its commit.
import { sleep } from "../../base/clock.ts";
import { ACK_CODES, ackBytes } from "../../codec/ack.ts";
import { freshControlId } from "../../codec/control_id.ts";
import type { Message } from "../../codec/message.ts";
import { OVERSIZE_HEAD_BYTES } from "../../net/mllp/frames.ts";
import { kindOf, type MessageRecord } from "../../store/record.ts";
import type { AnyListenerConfig } from "../config/config.ts";
import { SECOND_MS } from "../config/settings.ts";
import { ackLink, applicationAck, replyFrames } from "../handlers/application_ack.ts";
import { isDue, type PeerOptions } from "../rules/ack_plan.ts";
import type { InboundFrame, Verdict } from "../rules/admission.ts";
import { senderOf } from "../rules/duplicates.ts";
import { excessOf } from "../rules/frame_limits.ts";
import { immediateAck, isAnsweredOnce } from "../rules/immediate_ack.ts";
import { refusalOfUnreadable } from "../rules/own_acks.ts";
import { profileOf } from "../rules/profiles.ts";
import { succeed } from "../rules/record_state.ts";
import type { Received } from "../runtime/events.ts";
import type { ChosenAck, Hooks } from "../runtime/hooks.ts";
import { recordWhen } from "../runtime/record_watch.ts";
import { reportFailure, type Runtime } from "../runtime/runtime.ts";
import { preview, readInboundFrame, receive, receiveUnreadable } from "./intake.ts";
import type { Companion, Origin, Receipt } from "./intake_transaction.ts";
import type { MessageSource } from "./message_source.ts";
import { type NoAckBacklog, PAUSE_MS } from "./no_ack_backlog.ts";
import { OwedAnswers } from "./owed_answers.ts";
import { isCanned } from "./replies/record.ts";

/** What all the sources of one listener share. */
export interface ListenerState {
  peerOptions: PeerOptions;
  listener: AnyListenerConfig;
  /** The memory that all of them may still take. */
  budget: { free: number };
  hooks?: Hooks;
  companion?: Companion;
  noAckBacklog: NoAckBacklog;
  /** Those that are not closed. */
  receptions: Set<Reception>;
  /** Asked before each frame is taken. A listener that is closing, or has had its count, says no. */
  admitsAnother(): boolean;
}

/** Whether the sender may take silence for success. An application ack is no help, since it may come another way. */
function asksNoAck({ units }: InboundFrame): boolean {
  return units.every(({ plan }) => !isDue(plan.original ? plan.application : plan.commit, true));
}

type ToldRefusal = Pick<Received, "error" | "errorCode">;

function refusalToTell({ refusal, checks }: Verdict & { kind: "refused" }, chosen: ChosenAck | undefined): ToldRefusal {
  if (!chosen) return { error: refusal.text, errorCode: checks.at(-1)!.check };
  // A canned refusal may quote the message, and what is told here reaches logs.
  const code = ACK_CODES.find((known) => known === refusal.code) ?? "no";
  return { error: isCanned(chosen) ? `its canned reply says ${code}` : refusal.text, errorCode: "chosen" };
}

export class Reception {
  readonly owed: OwedAnswers;
  readonly #runtime: Runtime;
  readonly #source: MessageSource;
  readonly #shared: ListenerState;
  readonly #aborted = new AbortController();
  readonly aborted: AbortSignal = this.#aborted.signal;
  #taking: Promise<boolean> | undefined;
  /** The commit of the last frame that asked for no ack. */
  #unawaited: Promise<void> | undefined;

  constructor(runtime: Runtime, source: MessageSource, shared: ListenerState) {
    this.#runtime = runtime;
    this.#source = source;
    this.#shared = shared;
    this.owed = new OwedAnswers({
      clock: runtime.clock,
      patienceMs: runtime.settings.timeouts.handler * SECOND_MS,
      mostBytes: runtime.settings.limits.frameBytes,
      budget: shared.budget,
      onFailure: (error) => {
        reportFailure(runtime, `answer ${source.peer}`, error);
        // A later answer could be taken for this one.
        this.abort();
      },
    });
    shared.receptions.add(this);
  }

  /** Commits a frame and answers it, or owes the answer. Says whether to go on. It throws if nothing could be stored. */
  take(bytes: Uint8Array): Promise<boolean> {
    return this.#taking = this.#take(bytes);
  }

  /** Resolves when the frame in hand is committed, or has failed. */
  async taken(): Promise<void> {
    await this.#taking?.catch(() => {});
  }

  /** Resolves when the frame in hand is committed and every answer that is owed has left. */
  async settled(): Promise<void> {
    await this.taken();
    await this.owed.settled;
  }

  /** Resolves when a sender that waits for no ack has paused. What it has written by now, it will not write again. */
  async caughtUp(): Promise<void> {
    for (let seen; this.#unawaited !== seen && !this.aborted.aborted;) {
      await (seen = this.#unawaited);
      await sleep(this.#runtime.realTime, PAUSE_MS, this.aborted);
    }
  }

  /** Says that no more frames will come, so that the sender's later sources need not wait for this one. */
  endOfFrames(): void {
    this.#shared.noAckBacklog.settle(this.#source.id);
  }

  /** Closes the source now. Answers that still wait for a handler are not given. */
  abort(): void {
    this.#aborted.abort();
    this.#source.close();
  }

  async close(): Promise<void> {
    this.abort();
    await this.owed.settled;
    this.#shared.receptions.delete(this);
  }

  get #origin(): Origin {
    const { companion } = this.#shared;
    return companion ? { peer: this.#source.peer, host: this.#source.host, companion } : this.#source;
  }

  async #take(bytes: Uint8Array): Promise<boolean> {
    const { settings, events } = this.#runtime;
    const { peerOptions, listener, hooks, companion } = this.#shared;
    const source = this.#source;
    const { id, peer } = source;
    const excess = excessOf(bytes, settings.limits);
    if (excess) return await this.#takeExcessive(bytes, excess);
    const inbound = readInboundFrame(bytes, peerOptions, settings, listener);
    if (typeof inbound === "string") return await this.#takeUnreadable(bytes, source.whyUnreadable?.(bytes) ?? inbound);
    const { message } = inbound;

    let chosen: ChosenAck | undefined;
    if (hooks?.beforeAccept) {
      const { checks } = await preview(this.#runtime, inbound, this.#source);
      events.emit({ event: "checked", connection: id, peer, checks });
      const choice = await hooks.beforeAccept({ connection: source, bytes, message, asksNoAck: asksNoAck(inbound) });
      if (choice === "skip" || choice === "quit") return choice === "skip";
      if (choice !== "go") chosen = choice;
    }
    const receipt = await this.#commit(inbound, chosen);
    const { verdict, record, warnings, first } = receipt;
    if (!hooks?.beforeAccept) events.emit({ event: "checked", connection: id, peer, checks: verdict.checks });
    const received: Received = {
      event: "received",
      connection: id,
      peer,
      verdict: verdict.kind,
      id: record?.id,
      controlId: record?.controlId ?? "",
      type: kindOf(record ?? message.header),
      warnings,
      bytes,
      message,
    };
    events.emit(verdict.kind === "refused" ? { ...received, ...refusalToTell(verdict, chosen) } : received);

    if (receipt.notice) events.emit({ event: "notice", ...receipt.notice });
    if (receipt.routed) events.emit(receipt.routed.eventOf(record!));

    if (companion?.afterCommit) await companion.afterCommit(receipt, message);
    const confirming = source.confirm({ taken: true, bytes, message, record });
    if (confirming) await confirming;
    const size = bytes.length;
    if (first && isAnsweredOnce(inbound)) await this.owed.inTurn(() => this.#write(ackBytes(first), message), size);
    else if (first) await this.#write(ackBytes(first), message);
    if (verdict.kind === "refused" || chosen) return true;
    if (receipt.second) {
      await this.owed.inTurn(() => this.#writeApplicationAck(record!, ackBytes(receipt.second!), message), size);
    } else if (this.#mayOweApplicationAck(inbound, receipt)) {
      this.owed.add(() => this.#answerWhenHandled(record!.id, inbound), size);
    }
    return true;
  }

  #commit(inbound: InboundFrame, chosen: ChosenAck | undefined): Promise<Receipt> {
    const attempt = (): Promise<Receipt> => receive(this.#runtime, inbound, this.#origin, chosen);
    if (!asksNoAck(inbound)) return attempt();
    const sender = `${this.#source.host} ${senderOf(inbound.message.header, inbound.peerOptions.profile)}`;
    const committed = this.#shared.noAckBacklog.commit(this.#source.id, sender, attempt, this.aborted);
    this.#unawaited = committed.then(() => {}, () => {});
    return committed;
  }

  async #takeUnreadable(bytes: Uint8Array, error: string): Promise<boolean> {
    const { storesUnreadable } = profileOf(this.#shared.peerOptions);
    const kept = storesUnreadable
      ? await receiveUnreadable(this.#runtime, bytes, error, this.#origin, this.#shared.listener)
      : undefined;
    this.tellUnread(bytes, { error, errorCode: "not-hl7" }, kept?.record.id);
    await this.#source.confirm({ taken: kept !== undefined, bytes });
    if (kept) await this.owed.inTurn(() => this.#write(kept.refusal.toBytes()), bytes.length);
    return storesUnreadable;
  }

  /** Only the start of a batch is answered, so the connection then ends, or its sender would wait for the rest. */
  async #takeExcessive(bytes: Uint8Array, excess: string): Promise<boolean> {
    const { record } = await receiveUnreadable(this.#runtime, bytes, excess, this.#origin, this.#shared.listener);
    this.tellUnread(bytes, { error: excess, errorCode: "over-limit" }, record.id);
    await this.#source.confirm({ taken: false, bytes });
    return !await this.refuseOversize(bytes.subarray(0, OVERSIZE_HEAD_BYTES), excess);
  }

  /** Tells of a refusal of something that is no message. */
  tellUnread(bytes: Uint8Array, why: ToldRefusal, id: number | undefined): void {
    const { id: connection, peer } = this.#source;
    const told = { verdict: "refused" as const, id, controlId: "", type: "", ...why, warnings: [], bytes };
    this.#runtime.events.emit({ event: "received", connection, peer, ...told });
  }

  /** Refuses a frame of which only the start was read. Says whether a refusal was due. */
  async refuseOversize(head: Uint8Array, text: string): Promise<boolean> {
    const { settings, clock } = this.#runtime;
    const time = clock.now();
    // A header that is cut short would hide those before it, or give half a control id.
    const whole = head.subarray(0, head.findLastIndex((byte) => byte === 0x0d || byte === 0x0a) + 1 || undefined);
    const inbound = readInboundFrame(whole, this.#shared.peerOptions, settings);
    const refusal = typeof inbound === "string"
      ? refusalOfUnreadable(text, time)
      : immediateAck(inbound, { code: "CE", text, time, controlId: freshControlId() }, settings)?.frame;
    if (refusal) await this.owed.inTurn(() => this.#write(refusal.toBytes()), head.length);
    return refusal !== undefined;
  }

  #mayOweApplicationAck(inbound: InboundFrame, { verdict, record }: Receipt): boolean {
    if (!profileOf(inbound.peerOptions).applicationAckOnSameConnection) return false;
    if (inbound.units.every(({ plan }) => plan.application === "NE")) return false;
    if (ackLink(inbound, undefined, this.#runtime.settings) !== undefined) return false;
    return verdict.kind === "duplicate" || record!.status === "pending";
  }

  async #answerWhenHandled(id: number, inbound: InboundFrame): Promise<void> {
    const { store, settings, clock } = this.#runtime;
    const record = await recordWhen(store, id, ({ status }) => status !== "pending", this.aborted);
    if (!record) return;
    let reply = await store.messages.reply(id);
    // With no reply kept, either there was no handler, or someone took the message off its queue.
    if (!reply && record.applicationAck?.id === undefined) {
      const results = [...inbound.message.messages()].map(() => ({ failure: record.error }));
      reply = applicationAck(inbound, { results }, { overLink: false, now: clock.now() }, settings)?.toBytes();
    }
    if (!reply) return;
    const [ack, ...further] = replyFrames(record, reply);
    await this.#writeApplicationAck(record, ack, inbound.message);
    for (const frame of further) await this.#write(frame, inbound.message);
  }

  /** An enhanced-mode ack is a stored message, and stays undelivered unless it is written while the peer is there. */
  #writeApplicationAck(record: MessageRecord, content: Uint8Array, message: Message): Promise<unknown> {
    const id = this.#source.hasEnded() ? undefined : record.applicationAck?.id;
    const written = this.#write(content, message);
    return id === undefined ? written : written.then((whole) => whole ? this.#noteDelivered(id) : undefined);
  }

  #noteDelivered(id: number): Promise<void> {
    const { store, settings } = this.#runtime;
    return store.messages.update(id, (ack, changes) => {
      if (ack.sentAt !== undefined) return;
      ack.sentAt = changes.now;
      succeed(ack, "sent", changes, settings);
      changes.tally(ack, "messages");
      changes.save(ack);
    });
  }

  #write(content: Uint8Array, message?: Message): Promise<boolean> {
    if (this.#shared.peerOptions.ackMode === "none") return Promise.resolve(false);
    return this.#source.answer(content, message);
  }
}
