// One connection to a listener. Frames are taken strictly in turn, and nothing is answered before its commit.
import { sleep } from "../../../base/clock.ts";
import { ACK_CODES, ackBytes } from "../../../codec/ack.ts";
import { freshControlId } from "../../../codec/control_id.ts";
import type { Message } from "../../../codec/message.ts";
import type { MllpConnection } from "../../../net/mllp/connection.ts";
import { OVERSIZE_HEAD_BYTES } from "../../../net/mllp/frames.ts";
import { kindOf, type MessageRecord } from "../../../store/record.ts";
import type { AnyListenerConfig } from "../../config/config.ts";
import { SECOND_MS } from "../../config/settings.ts";
import { ackLink, applicationAck, replyFrames } from "../../handlers/application_ack.ts";
import { isDue, type PeerOptions } from "../../rules/ack_plan.ts";
import type { InboundFrame, Refusal } from "../../rules/admission.ts";
import { senderOf } from "../../rules/duplicates.ts";
import { excessOf } from "../../rules/frame_limits.ts";
import { immediateAck, isAnsweredOnce } from "../../rules/immediate_ack.ts";
import { refusalOfUnreadable } from "../../rules/own_acks.ts";
import { profileOf } from "../../rules/profiles.ts";
import { succeed } from "../../rules/record_state.ts";
import { type ChosenAck, type Hooks, transmit } from "../../runtime/hooks.ts";
import { recordWhen } from "../../runtime/record_watch.ts";
import { reportFailure, type Runtime } from "../../runtime/runtime.ts";
import { CutFrameWatch } from "./cut_frame_watch.ts";
import { HangUpWatch } from "./hang_up_watch.ts";
import { type Hello, helloAnswer } from "./hello.ts";
import { preview, readInboundFrame, receive, receiveUnreadable } from "../../inbound/intake.ts";
import type { Origin, Receipt } from "../../inbound/intake_transaction.ts";
import { type NoAckBacklog, PAUSE_MS } from "../../inbound/no_ack_backlog.ts";
import { OwedAnswers } from "../../inbound/owed_answers.ts";
import { isCanned } from "../../inbound/replies/record.ts";

// Bytes that are on their way over a local network have come by then.
const QUIET_MS = 20;

export interface SessionOptions {
  peerOptions: PeerOptions;
  listener: AnyListenerConfig;
  /** The memory that all the listener's connections may still take. */
  budget: { free: number };
  hooks?: Hooks;
  /** Is sent before anything is read. */
  hello?: Hello;
  noAckBacklog: NoAckBacklog;
  /** Asked before each frame is taken. A listener that is closing, or has had its count, says no. */
  admitsAnother(): boolean;
}

/** Whether the sender may take silence for success. An application ack is no help, since it may come another way. */
function asksNoAck({ units }: InboundFrame): boolean {
  return units.every(({ plan }) => !isDue(plan.original ? plan.application : plan.commit, true));
}

/** A canned refusal may quote the message, and what is told here reaches logs. */
function reasonToTell({ code, text }: Refusal, chosen: ChosenAck | undefined): string {
  return isCanned(chosen) ? `its canned reply says ${ACK_CODES.find((known) => known === code) ?? "no"}` : text;
}

function isBlank(bytes: Uint8Array): boolean {
  return bytes.every((byte) => byte <= 0x20 && "\0\t\n\r ".includes(String.fromCharCode(byte)));
}

export class ServerSession {
  /** Resolves when the connection is closed. */
  readonly done: Promise<void>;
  readonly #runtime: Runtime;
  readonly #connection: MllpConnection;
  readonly #options: SessionOptions;
  readonly #origin: Origin;
  readonly #aborted = new AbortController();
  readonly #owed: OwedAnswers;
  readonly #hangUp: HangUpWatch;
  readonly #cut: CutFrameWatch;
  #taking: Promise<boolean> | undefined;
  /** The commit of the last frame that asked for no ack. */
  #unawaited: Promise<void> | undefined;

  constructor(runtime: Runtime, connection: MllpConnection, options: SessionOptions) {
    this.#runtime = runtime;
    this.#connection = connection;
    this.#options = options;
    this.#origin = { peer: connection.peer, host: connection.remote.host };
    this.#hangUp = new HangUpWatch(runtime, connection);
    this.#cut = new CutFrameWatch(runtime, connection);
    this.#owed = new OwedAnswers({
      clock: runtime.clock,
      patienceMs: runtime.settings.timeouts.handler * SECOND_MS,
      mostBytes: runtime.settings.limits.frameBytes,
      budget: options.budget,
      onFailure: (error) => {
        reportFailure(runtime, `answer ${connection.peer}`, error);
        // A later answer could be taken for this one.
        this.abort();
      },
    });
    this.done = this.#serve();
  }

  /** Resolves when the frame in hand is committed and every answer that is owed has left. */
  async settled(): Promise<void> {
    await this.#taking?.catch(() => {});
    await this.#owed.settled;
  }

  /** Resolves when a sender that waits for no ack has paused. What it has written by now, it will not write again. */
  async caughtUp(): Promise<void> {
    for (let seen; this.#unawaited !== seen && !this.#aborted.signal.aborted;) {
      await (seen = this.#unawaited);
      await sleep(this.#runtime.realTime, PAUSE_MS, this.#aborted.signal);
    }
  }

  /** Resolves when no more frames arrive that will not be taken, so that all have been counted. */
  async quiet(): Promise<void> {
    for (let seen = -1; seen !== this.#connection.unreadFrames && !this.#aborted.signal.aborted;) {
      seen = this.#connection.unreadFrames;
      await sleep(this.#runtime.realTime, QUIET_MS, this.#aborted.signal);
    }
  }

  /** Closes the connection now. */
  abort(): void {
    this.#aborted.abort();
    this.#connection.close();
  }

  async #serve(): Promise<void> {
    const { settings, events } = this.#runtime;
    const connection = this.#connection;
    const { id, peer } = connection;
    const owed = this.#owed;
    let inHand: Uint8Array | undefined;
    let stalled = false;
    let refusedUnread = 0;
    try {
      const { hello } = this.#options;
      if (hello) await connection.send(hello.content);
      while ((inHand = await connection.read())) {
        if (isBlank(inHand)) {
          events.emit({ event: "empty-frame", connection: id, peer });
          await connection.confirm(true);
          continue;
        }
        const answer = hello && helloAnswer(hello, inHand);
        if (answer) {
          if (answer === "refused") events.emit({ event: "notice", reason: `${peer} refused the hello message` });
          await connection.confirm(true);
          continue;
        }
        // This waits with a frame in hand, so that a peer which has simply gone is noticed.
        stalled = owed.areTooMany && !await owed.waitWhile(() => owed.areTooMany);
        if (stalled || this.#aborted.signal.aborted || !this.#options.admitsAnother()) break;
        const goesOn = await (this.#taking = this.#take(inHand));
        inHand = undefined;
        stalled = goesOn && owed.areTooLarge && !await owed.waitWhile(() => owed.areTooLarge);
        if (stalled || !goesOn) break;
      }
      const { oversizeHead: head } = connection;
      const limit = `MESSAGE IS OVER THE LIMIT OF ${settings.limits.frameBytes} BYTES`;
      if (head) await connection.confirm(false);
      // Its sender has been told, so the frame is not among those that are dropped unanswered.
      if (head && await this.#refuseOversize(head, limit)) refusedUnread = 1;
    } catch (error) {
      // No answer at all, since many senders never retry what was refused.
      reportFailure(this.#runtime, `take a message from ${peer}`, error);
      if (inHand) await connection.confirm(false);
    }
    this.#options.noAckBacklog.settle(id);
    await this.#cut.judge();
    if (stalled) {
      const reason =
        `closed the connection with ${peer}: it is owed too many answers, and none has left in timeouts.handler`;
      events.emit({ event: "notice", reason });
    }
    const { reason } = connection.ended ?? {};
    // A peer that has closed only its own side still reads.
    if (!stalled && reason !== "error") await owed.waitWhile(() => !owed.isEmpty);
    await this.#hangUp.judge(this.#aborted.signal);
    if (reason !== "peer") await connection.closeGently(settings.timeouts.linger * SECOND_MS);
    const count = (inHand ? 1 : 0) + connection.unreadFrames - refusedUnread;
    if (count > 0) events.emit({ event: "frames-dropped", connection: id, peer, count });
    this.abort();
    await owed.settled;
  }

  /** Says whether to go on reading. */
  async #take(bytes: Uint8Array): Promise<boolean> {
    const { settings, events } = this.#runtime;
    const { peerOptions, listener, hooks } = this.#options;
    const connection = this.#connection;
    const { id, peer } = connection;
    const arrivedAt = this.#runtime.realTime.elapsed();
    connection.watch();
    const excess = excessOf(bytes, settings.limits);
    if (excess) return await this.#takeExcessive(bytes, excess);
    const inbound = readInboundFrame(bytes, peerOptions, settings, listener);
    if (typeof inbound === "string") return await this.#takeUnreadable(bytes, inbound);
    const { message } = inbound;

    let chosen: ChosenAck | undefined;
    if (hooks?.beforeAccept) {
      const { checks } = await preview(this.#runtime, inbound, this.#origin);
      events.emit({ event: "checked", connection: id, peer, checks });
      const choice = await hooks.beforeAccept({ connection, bytes, message, asksNoAck: asksNoAck(inbound) });
      if (choice === "skip" || choice === "quit") return choice === "skip";
      if (choice !== "go") chosen = choice;
    }
    const receipt = await this.#commit(inbound, chosen);
    const { verdict, record, warnings, first } = receipt;
    if (!hooks?.beforeAccept) events.emit({ event: "checked", connection: id, peer, checks: verdict.checks });
    events.emit({
      event: "received",
      connection: id,
      peer,
      verdict: verdict.kind,
      id: record?.id,
      controlId: record?.controlId ?? "",
      type: kindOf(record ?? message.header),
      error: verdict.kind === "refused" ? reasonToTell(verdict.refusal, chosen) : undefined,
      warnings,
      bytes,
      message,
    });

    if (receipt.notice) events.emit({ event: "notice", reason: receipt.notice });

    this.#hangUp.expect(message, record, arrivedAt);
    const noting = this.#cut.expect(record?.id, bytes);
    if (noting) await noting;
    if (connection.framing.commits) await connection.confirm(true);
    const size = bytes.length;
    if (first && isAnsweredOnce(inbound)) await this.#owed.inTurn(() => this.#write(ackBytes(first), message), size);
    else if (first) await this.#write(ackBytes(first), message);
    if (verdict.kind === "refused" || chosen) return true;
    if (receipt.second) {
      await this.#owed.inTurn(() => this.#writeApplicationAck(record!, ackBytes(receipt.second!), message), size);
    } else if (this.#mayOweApplicationAck(inbound, receipt)) {
      this.#owed.add(() => this.#answerWhenHandled(record!.id, inbound), size);
    }
    return true;
  }

  #commit(inbound: InboundFrame, chosen: ChosenAck | undefined): Promise<Receipt> {
    const attempt = (): Promise<Receipt> => receive(this.#runtime, inbound, this.#origin, chosen);
    if (!asksNoAck(inbound)) return attempt();
    const sender = `${this.#origin.host} ${senderOf(inbound.message.header, inbound.peerOptions.profile)}`;
    const committed = this.#options.noAckBacklog.commit(this.#connection.id, sender, attempt, this.#aborted.signal);
    this.#unawaited = committed.then(() => {}, () => {});
    return committed;
  }

  async #takeUnreadable(bytes: Uint8Array, error: string): Promise<boolean> {
    const { storesUnreadable } = profileOf(this.#options.peerOptions);
    const kept = storesUnreadable ? await receiveUnreadable(this.#runtime, bytes, error, this.#origin) : undefined;
    this.#tellUnread(bytes, error, kept?.record.id);
    await this.#connection.confirm(kept !== undefined);
    if (kept) await this.#owed.inTurn(() => this.#write(kept.refusal.toBytes()), bytes.length);
    return storesUnreadable;
  }

  /** Only the start of a batch is answered, so the connection then ends, or its sender would wait for the rest. */
  async #takeExcessive(bytes: Uint8Array, excess: string): Promise<boolean> {
    const { record } = await receiveUnreadable(this.#runtime, bytes, excess, this.#origin);
    this.#tellUnread(bytes, excess, record.id);
    await this.#connection.confirm(false);
    return !await this.#refuseOversize(bytes.subarray(0, OVERSIZE_HEAD_BYTES), excess);
  }

  #tellUnread(bytes: Uint8Array, error: string, id: number | undefined): void {
    const { id: connection, peer } = this.#connection;
    const told = { verdict: "refused" as const, id, controlId: "", type: "", error, warnings: [], bytes };
    this.#runtime.events.emit({ event: "received", connection, peer, ...told });
  }

  /** Says whether a refusal was due. */
  async #refuseOversize(head: Uint8Array, text: string): Promise<boolean> {
    const { settings, clock } = this.#runtime;
    const time = clock.now();
    // A header that is cut short would hide those before it, or give half a control id.
    const whole = head.subarray(0, head.findLastIndex((byte) => byte === 0x0d || byte === 0x0a) + 1 || undefined);
    const inbound = readInboundFrame(whole, this.#options.peerOptions, settings);
    const refusal = typeof inbound === "string"
      ? refusalOfUnreadable(text, time)
      : immediateAck(inbound, { code: "CE", text, time, controlId: freshControlId() }, settings)?.frame;
    if (refusal) await this.#owed.inTurn(() => this.#write(refusal.toBytes()), head.length);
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
    const record = await recordWhen(store, id, ({ status }) => status !== "pending", this.#aborted.signal);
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
    const id = this.#connection.ended ? undefined : record.applicationAck?.id;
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
    if (this.#options.peerOptions.ackMode === "none") return Promise.resolve(false);
    const written = transmit({ connection: this.#connection, content, message }, this.#options.hooks);
    return message ? this.#hangUp.answering(message, written) : written;
  }
}
