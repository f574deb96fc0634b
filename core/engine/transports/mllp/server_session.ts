// One MLLP connection to a listener. It reads frames for its `Reception`, and writes the answers.
import { sleep } from "../../../base/clock.ts";
import type { Message } from "../../../codec/message.ts";
import type { MllpConnection } from "../../../net/mllp/connection.ts";
import { SECOND_MS } from "../../config/settings.ts";
import { extraAckText, ExtraAckWatch, type UnreadAcks } from "../../rules/extra_acks.ts";
import { transmit } from "../../runtime/hooks.ts";
import { reportFailure, type Runtime } from "../../runtime/runtime.ts";
import { CutFrameWatch } from "./cut_frame_watch.ts";
import { type Arrival, HangUpWatch } from "./hang_up_watch.ts";
import { type Hello, helloAnswer } from "./hello.ts";
import { type ListenerState, Reception } from "../../inbound/reception.ts";
import type { MessageSource } from "../../inbound/message_source.ts";

// Bytes that are on their way over a local network have come by then.
const QUIET_MS = 20;

interface NumberedArrival extends Arrival {
  /** Its place on the connection, from 1. */
  ordinal: number;
}

function isBlank(bytes: Uint8Array): boolean {
  return bytes.every((byte) => byte <= 0x20 && "\0\t\n\r ".includes(String.fromCharCode(byte)));
}

export class ServerSession implements MessageSource {
  readonly id: number;
  readonly peer: string;
  readonly host: string;
  readonly reception: Reception;
  /** Resolves when the connection is closed. */
  readonly done: Promise<void>;
  readonly #runtime: Runtime;
  readonly #connection: MllpConnection;
  readonly #shared: ListenerState;
  readonly #hangUp: HangUpWatch;
  readonly #cut: CutFrameWatch;
  readonly #extraAcks = new ExtraAckWatch();
  #latest: { message: Message; arrival: NumberedArrival } | undefined;
  /** Those that are still owed an answer. An entry for every message would cost a listener a tenth of its speed. */
  readonly #earlier = new WeakMap<Message, NumberedArrival>();
  #framesRead = 0;
  #arrivedAt = 0;
  #judging: Promise<void> | undefined;

  /** A `hello` is sent before anything is read. */
  constructor(runtime: Runtime, connection: MllpConnection, shared: ListenerState, hello?: Hello) {
    this.id = connection.id;
    this.peer = connection.peer;
    this.host = connection.remote.host;
    this.#runtime = runtime;
    this.#connection = connection;
    this.#shared = shared;
    this.#hangUp = new HangUpWatch(runtime, connection);
    this.#cut = new CutFrameWatch(runtime, connection);
    this.reception = new Reception(runtime, this, shared);
    this.done = this.#serve(hello);
  }

  confirm({ taken, bytes, message, record }: Parameters<MessageSource["confirm"]>[0]): Promise<unknown> | void {
    const connection = this.#connection;
    const { id, controlId = "" } = record ?? {};
    const arrival = { id, controlId, arrivedAt: this.#arrivedAt, isAnswered: false, ordinal: this.#framesRead };
    this.#latest = message && { message, arrival };
    const noting = message && this.#cut.expect(record?.id, bytes);
    return noting || connection.framing.commits
      ? Promise.resolve(noting).then(() => connection.confirm(taken))
      : undefined;
  }

  answer(content: Uint8Array, message?: Message): Promise<boolean> {
    const arrival = message && (message === this.#latest?.message ? this.#latest.arrival : this.#earlier.get(message));
    if (message && !this.#extraAcks.isOver) this.#watchExtraAcks(arrival?.ordinal);
    const written = transmit({ connection: this.#connection, content, message }, this.#shared.hooks);
    return arrival ? this.#hangUp.answering(arrival, written) : written;
  }

  hasEnded(): boolean {
    return this.#connection.ended !== undefined;
  }

  close(): void {
    this.#connection.close();
  }

  /** Resolves when no more frames arrive that will not be taken, so that all have been counted. */
  async quiet(): Promise<void> {
    for (let seen = -1; seen !== this.#connection.unreadFrames && !this.reception.aborted.aborted;) {
      seen = this.#connection.unreadFrames;
      await sleep(this.#runtime.realTime, QUIET_MS, this.reception.aborted);
    }
    // Closing now would hide the reset of a sender that has gone.
    await this.#judging;
  }

  #watchExtraAcks(ordinal = Infinity): void {
    const arrived = this.#framesRead + this.#connection.unreadFrames;
    this.#tellExtraAcks(this.#extraAcks.answering(arrived, ordinal));
  }

  #tellExtraAcks(unread: UnreadAcks | undefined): void {
    if (!unread) return;
    this.#runtime.events.emit({ event: "notice", code: "extra-ack-unread", reason: extraAckText(this.peer, unread) });
  }

  async #serve(hello: Hello | undefined): Promise<void> {
    const { settings, events } = this.#runtime;
    const connection = this.#connection;
    const { id, peer, reception } = this;
    const { owed } = reception;
    let inHand: Uint8Array | undefined;
    let stalled = false;
    let refusedUnread = 0;
    try {
      if (hello) await connection.send(hello.content);
      while ((inHand = await connection.read())) {
        if (isBlank(inHand)) {
          events.emit({ event: "empty-frame", connection: id, peer });
          await connection.confirm(true);
          continue;
        }
        const answer = hello && helloAnswer(hello, inHand);
        if (answer) {
          if (answer === "refused") {
            events.emit({ event: "notice", code: "hello-refused", reason: `${peer} refused the hello message` });
          }
          await connection.confirm(true);
          continue;
        }
        this.#framesRead++;
        // This waits with a frame in hand, so that a peer which has simply gone is noticed.
        stalled = owed.areTooMany && !await owed.waitWhile(() => owed.areTooMany);
        if (stalled || reception.aborted.aborted || !this.#shared.admitsAnother()) break;
        this.#arrivedAt = this.#runtime.realTime.elapsed();
        connection.watch();
        const goesOn = await reception.take(inHand);
        if (this.#latest && !owed.isEmpty) this.#earlier.set(this.#latest.message, this.#latest.arrival);
        inHand = this.#latest = undefined;
        stalled = goesOn && owed.areTooLarge && !await owed.waitWhile(() => owed.areTooLarge);
        if (stalled || !goesOn) break;
      }
      const { oversizeHead: head } = connection;
      const limit = `MESSAGE IS OVER THE LIMIT OF ${settings.limits.frameBytes} BYTES`;
      if (head) await connection.confirm(false);
      // Its sender has been told, so the frame is not among those that are dropped unanswered.
      if (head && await reception.refuseOversize(head, limit)) refusedUnread = 1;
    } catch (error) {
      // No answer at all, since many senders never retry what was refused.
      reportFailure(this.#runtime, `take a message from ${peer}`, error);
      if (inHand) await connection.confirm(false);
    }
    reception.endOfFrames();
    await this.#cut.judge();
    if (stalled) {
      const reason =
        `closed the connection with ${peer}: it is owed too many answers, and none has left in timeouts.handler`;
      events.emit({ event: "notice", code: "answers-stalled", reason });
    }
    const { reason } = connection.ended ?? {};
    if (reason === "error") this.#tellExtraAcks(this.#extraAcks.reset());
    // A peer that has closed only its own side still reads.
    if (!stalled && reason !== "error") await owed.waitWhile(() => !owed.isEmpty);
    await (this.#judging = this.#hangUp.judge(reception.aborted));
    if (reason !== "peer") await connection.closeGently(settings.timeouts.linger * SECOND_MS);
    const count = (inHand ? 1 : 0) + connection.unreadFrames - refusedUnread;
    if (count > 0) events.emit({ event: "frames-dropped", connection: id, peer, count });
    await reception.close();
  }
}
