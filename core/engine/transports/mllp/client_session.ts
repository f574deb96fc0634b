// One connection to a peer. It reads all the time, so that every frame is matched to the right message or to none.
import { sleep, within } from "../../../base/clock.ts";
import { acknowledge, isApplicationCode, isPositive, type Msa, msasOf } from "../../../codec/ack.ts";
import { type Message, parse } from "../../../codec/message.ts";
import type { MllpConnection } from "../../../net/mllp/connection.ts";
import { kindOfMessage } from "../../../store/record.ts";
import { ackUnitsOf, isDue } from "../../rules/ack_plan.ts";
import { ackSecondsOf, type Link } from "../../config/links.ts";
import { SECOND_MS } from "../../config/settings.ts";
import type { ExpectedAcks } from "../../rules/expected_acks.ts";
import { excessOf } from "../../rules/frame_limits.ts";
import { profileOf } from "../../rules/profiles.ts";
import { type Environment, reportFailure } from "../../runtime/runtime.ts";
import { HANG_UP_MS, UnconfirmedFrames } from "./unconfirmed_frames.ts";
import type { DestinationOptions, LateAnswer, Shipment } from "../../runtime/destination.ts";

// Application acks that return over a link never come here, so only so many messages are remembered for them.
const MOST_REMEMBERED = 1000;
const DOUBLE_ACK_MS = 25;
// A tunnel closes as soon as its far end has refused it.
const FIRST_FRAME_MS = 100;
// Deno looks at its sockets while a timer runs, unless other work fills that time too. So there are several.
const LAST_LOOKS_MS = [2, 2, 2, 2];
const ACK_SEGMENTS = ["MSH", "SFT", "UAC", "MSA", "ERR"];

/** A frame that has gone out on this connection. */
export interface InFlightFrame extends Pick<Shipment, "id" | "expectation" | "told"> {
  /** The first frame that answered it. */
  reply?: Message;
  /** How many frames came meanwhile that did not answer it. */
  others: number;
  /** The last ack among them whose MSA-2 is empty. */
  unaddressed?: Msa;
}

/** An ACK with no segment of content. Some peers send the pages of a response under that type. */
function isBareAck(message: Message): boolean {
  return message.header.type === "ACK" && message.segments().every(({ name }) => ACK_SEGMENTS.includes(name));
}

export class ClientSession {
  readonly connection: MllpConnection;
  /** How many frames have gone out. */
  carried = 0;
  readonly #environment: Environment;
  readonly #link: Link;
  readonly #options: DestinationOptions;
  readonly #unconfirmed: UnconfirmedFrames;
  readonly #reading: Promise<void>;
  /** Frames that may still draw an answer, oldest first. */
  #earlier: Pick<InFlightFrame, "id" | "expectation">[] = [];
  #current: InFlightFrame | undefined;
  #lastIds: Set<string> | undefined;
  #lastAnswer: Message | undefined;
  /** When the last frame was written, if it asked for no ack. */
  #unackedAt: number | undefined;
  #routing: Promise<void> | undefined;
  #lateAnswers = 0;
  #framesHeard = 0;
  #heardUnasked = false;
  #closedOurSide = false;
  /** Frames may still wait to be read when the connection has ended. */
  #hasReadAll = false;
  /** The frames whose late answers `untilFinal` has given their time. */
  readonly #outwaited = new WeakSet<ExpectedAcks>();
  #heard = Promise.withResolvers<true>();

  constructor(
    environment: Environment,
    link: Link,
    connection: MllpConnection,
    options: DestinationOptions,
    connectMs: number,
  ) {
    this.connection = connection;
    this.#environment = environment;
    this.#link = link;
    this.#options = options;
    this.#unconfirmed = new UnconfirmedFrames(environment, connectMs);
    this.#reading = this.#read();
  }

  /** Whether an answer to the frame could be told from those that earlier frames with the same id may still draw. */
  canCarry(next: ExpectedAcks): boolean {
    return this.connection.ended === undefined &&
      this.#earlier.every(({ expectation }) =>
        expectation.ids.isDisjointFrom(next.ids) ||
        (!expectation.silent && expectation.answers[0].code === "CA" && next.expectsCommitAck)
      );
  }

  /** The store ids of the messages whose application acks may still come on this connection, newest first. */
  get awaitedIds(): number[] {
    if (this.connection.ended || !profileOf(this.#link).applicationAckOnSameConnection) return [];
    return this.#earlier.flatMap(({ id, expectation }) => expectation.awaitsPositiveAck ? id ?? [] : []).reverse();
  }

  /** Some peers answer twice. Before an id is used again at once, the second answer gets time to arrive. */
  async outwaitDoubleAck(next: ExpectedAcks): Promise<void> {
    if (this.#lastIds && !this.#lastIds.isDisjointFrom(next.ids)) {
      await sleep(this.#environment.realTime, DOUBLE_ACK_MS);
    }
  }

  /** Gives the peer time to hang up before the first frame, or behind it, so that no frame is written into its close. */
  async outwaitHangUp(): Promise<void> {
    if (this.carried > 1 || (this.carried === 1 && !this.#unconfirmed.areAny)) return;
    const { realTime } = this.#environment;
    await within(realTime, this.carried === 0 ? FIRST_FRAME_MS : this.#unconfirmed.leftOf(HANG_UP_MS), this.#reading);
    // In a busy process that time can run out while the peer's close still waits to be read.
    for (const ms of LAST_LOOKS_MS) await within(realTime, ms, this.#reading);
  }

  begin(flight: InFlightFrame): void {
    this.carried++;
    this.#current = flight;
    this.#lastIds = flight.expectation.ids;
  }

  end({ id, expectation }: InFlightFrame, written: boolean): void {
    this.#current = undefined;
    this.#unackedAt = written && expectation.ackWait === "never" ? this.#environment.realTime.elapsed() : undefined;
    // A commit block has said that the peer has the frame.
    if (written && !this.connection.framing.commits) this.#unconfirmed.add(id, expectation);
    if (!expectation.silent && !expectation.awaitsApplication) return;
    if (this.#earlier.push({ id, expectation }) > MOST_REMEMBERED) this.#earlier.shift();
  }

  /** Waits until the test passes, the connection ends, or the time is up. */
  async until(test: () => boolean, ms: number, sooner?: Promise<unknown>): Promise<void> {
    let over = false;
    const stop = (): void => {
      over = true;
      this.#wake();
    };
    const cancel = this.#environment.clock.after(ms, stop);
    sooner?.then(stop);
    while (!over && !test() && !this.#hasReadAll) await this.#heard.promise;
    cancel();
  }

  /** Waits until no frame has come for this long, and all that came are dealt with. */
  async untilQuiet(ms: number): Promise<void> {
    for (let seen = -1; seen < this.#framesHeard;) {
      seen = this.#framesHeard;
      await this.until(() => this.#framesHeard > seen, ms);
      await this.#routing;
      if (this.connection.unfinishedBytes > 0) seen = -1;
    }
  }

  /** Waits for the late answers to the frames since the last call. Says whether those that were due came, if any were. */
  async untilFinal(ackMs: number): Promise<boolean | undefined> {
    const { realTime, settings } = this.#environment;
    const wasDue = this.#anyAwaits("awaitsPositiveAck");
    await this.#whileAnyAwaits("awaitsPositiveAck", ackMs);
    const haveCome = !this.#anyAwaits("awaitsPositiveAck");
    if (haveCome) await this.#whileAnyAwaits("awaitsApplication", settings.timeouts.linger * SECOND_MS);
    for (const { expectation } of this.#earlier) this.#outwaited.add(expectation);
    await this.#routing;
    // Closing waits for a hang-up by itself.
    const stayMs = this.#link.connection === "keep" ? this.#unconfirmed.hangUpWaitMs : 0;
    if (stayMs > 0) await within(realTime, stayMs, this.#reading);
    if (this.#hasReadAll) await this.#reading;
    return wasDue ? haveCome : undefined;
  }

  #anyAwaits(ack: "awaitsApplication" | "awaitsPositiveAck"): boolean {
    return profileOf(this.#link).applicationAckOnSameConnection &&
      this.#earlier.some(({ expectation }) => expectation[ack] && !this.#outwaited.has(expectation));
  }

  /** Each answer earns the peer more time. A frame that answers nothing neither earns any nor ends the wait. */
  async #whileAnyAwaits(ack: "awaitsApplication" | "awaitsPositiveAck", ms: number): Promise<void> {
    for (let seen = -1; seen < this.#lateAnswers && this.#anyAwaits(ack);) {
      seen = this.#lateAnswers;
      await this.until(() => this.#lateAnswers > seen, ms);
    }
  }

  /** Listens briefly for what may still come, then closes. */
  async close(): Promise<void> {
    const { clock, realTime, settings } = this.#environment;
    const { timeouts } = settings;
    await this.#whileAnyAwaits("awaitsApplication", timeouts.linger * SECOND_MS);
    // The last application ack may still be owed its commit ack.
    await this.#routing;
    const readMs = (this.#unackedAt ?? -Infinity) + profileOf(this.#link).unackedReadMs - realTime.elapsed();
    const stayMs = Math.max(readMs, this.#unconfirmed.hangUpWaitMs);
    if (stayMs > 0) await within(realTime, stayMs, this.#reading);
    // In a busy process that time can run out while the peer's close still waits to be read.
    if (!this.#hasReadAll && this.#unconfirmed.areAny && await this.connection.wasReset()) {
      await within(realTime, HANG_UP_MS, this.#reading);
    }
    // The reader is about to close, once it knows whether a reset follows.
    if (this.#hasReadAll) return await this.#reading;
    this.#closedOurSide = this.connection.ended === undefined;
    // Closing over an unread ack resets the connection, and the peer may lose messages that it has not read yet.
    const silent = this.#earlier.filter(({ expectation }) => expectation.silent).length;
    if (silent > 0) await within(clock, timeouts.linger * SECOND_MS, this.connection.closeWrite());
    for (let turns = silent > 0 ? silent + MOST_REMEMBERED : 0; turns > 0; turns--) {
      const behind = this.#heardUnasked && this.#earlier.some(({ expectation }) => expectation.silent);
      if (!await this.#hear(behind ? ackSecondsOf(settings, this.#link) : timeouts.linger)) break;
    }
    this.connection.close();
    await this.#reading;
  }

  async #hear(seconds: number): Promise<boolean> {
    if (this.connection.ended) return false;
    return await within(this.#environment.clock, seconds * SECOND_MS, this.#heard.promise) ?? false;
  }

  #wake(): void {
    this.#heard.resolve(true);
    this.#heard = Promise.withResolvers();
  }

  async #read(): Promise<void> {
    for (let bytes; (bytes = await this.connection.read());) {
      await (this.#routing = this.#route(bytes).catch(async (error) => {
        reportFailure(this.#environment, `record an answer from ${this.connection.peer}`, error);
        await this.connection.confirm(false);
      }));
      this.#framesHeard++;
      this.#wake();
    }
    this.#hasReadAll = true;
    const asked = this.#closedOurSide;
    this.#wake();
    // A frame that is being written just now is one of those in doubt.
    if (this.#current?.expectation.ackWait === "never") {
      await within(this.#environment.realTime, HANG_UP_MS, this.#current.told);
    }
    const reset = !asked && await this.#unconfirmed.awaitReset(this.connection);
    this.connection.close();
    await this.#current?.told;
    const losses = this.#unconfirmed.lossesAt(this.connection, { asked, reset });
    await Promise.all(losses.map((loss) => this.#options.onLoss(loss)))
      .catch((error) => reportFailure(this.#environment, `record what ${this.connection.peer} may have lost`, error));
  }

  async #route(bytes: Uint8Array): Promise<void> {
    let reply: Message | undefined;
    let all: Msa[] = [];
    try {
      if (!excessOf(bytes, this.#environment.settings.limits)) {
        reply = parse(bytes, { charset: this.#link.charset });
        all = msasOf(reply);
      }
    } catch {
      // It is reported below, as a frame that answers nothing.
    }
    let answers = all;
    const late: LateAnswer[] = [];
    const named = new Set(all.map(({ controlId }) => controlId));
    if (reply?.header.referenceControlId) named.add(reply.header.referenceControlId);
    for (const { id, expectation } of this.#earlier) {
      if (answers.length === 0) break;
      if (expectation.ids.isDisjointFrom(named) && !(this.#link.acceptEmptyAckId && named.has(""))) continue;
      const asked = expectation.awaitsApplication;
      const taken = expectation.takeLate(expectation.interpret(reply!, answers), reply!.header.referenceControlId);
      if (taken.length === 0) continue;
      this.#unconfirmed.confirm(expectation, false);
      late.push({
        id,
        expectation,
        reply: reply!,
        answers: taken,
        asked: asked && taken.some(({ code }) => isApplicationCode(code)),
      });
      this.#heardUnasked ||= !asked;
      answers = [...new Set(answers).difference(new Set(taken))];
    }
    this.#lateAnswers += late.length;
    if (late.length > 0) this.#earlier = this.#earlier.filter(({ expectation: e }) => e.silent || e.awaitsApplication);

    const current = this.#current;
    const answersCurrent = reply && current?.expectation.takeFirst(current.expectation.interpret(reply, answers));
    if (current && ((reply && current.expectation.takeUnmentioned(reply, answers)) || answersCurrent)) {
      current.reply ??= reply;
      this.#lastAnswer = reply;
      this.connection.waiveCommitBlock();
      // The block must leave before the next message does. If the answer is never recorded, its message goes again.
      if (late.length === 0 && this.connection.framing.commits) await this.connection.confirm(true);
      this.#unconfirmed.confirm(current.expectation, true);
      // The application ack may be in the same read. It waits until the first answer has been told for what it is.
      if (current.expectation.answered) {
        this.#wake();
        await current.told;
      }
    } else if (late.length === 0 && reply && this.#options.onFurther && this.#isFurther(reply, all)) {
      await this.#options.onFurther(reply);
      await this.connection.confirm(true);
      await this.#acknowledgeFurther(reply);
    } else if (late.length === 0) {
      if (current) {
        current.others++;
        current.unaddressed = all.find(({ controlId }) => controlId === "") ?? current.unaddressed;
      }
      const { id: connection, peer } = this.connection;
      const { code, controlId } = all[0] ?? {};
      const expected = current?.expectation.controlId;
      const type = reply && kindOfMessage(reply);
      this.#environment.events.emit({ event: "unexpected-frame", connection, peer, expected, code, controlId, type });
      // A message that nothing keeps must stay with its sender. An ack too many is no loss.
      await this.connection.confirm(reply !== undefined && isBareAck(reply));
    }
    if (late.length === 0) return;
    this.#lastAnswer = reply;
    const stored: LateAnswer[] = [];
    for (const answer of late) if (await this.#options.onLate(answer)) stored.push(answer);
    await this.connection.confirm(true);
    for (const answer of stored) await this.#acknowledgeLate(answer);
  }

  /** Whether a frame that answers nothing is one to collect. An ack that is misaddressed, repeated or negative is not. */
  #isFurther(reply: Message, answers: Msa[]): boolean {
    if (!isBareAck(reply)) return true;
    return !this.#current && answers.every(({ code }) => isPositive(code)) && `${reply}` !== `${this.#lastAnswer}`;
  }

  async #acknowledgeFurther(message: Message): Promise<void> {
    const time = this.#environment.clock.now();
    for (const { message: unit, plan } of ackUnitsOf(message, this.#link)) {
      for (const [type, code] of [[plan.commit, "CA"], [plan.application, "AA"]] as const) {
        if (!isDue(type, true)) continue;
        const acceptAck = plan.original ? undefined : "NE";
        await this.connection.sendAck(acknowledge(unit, { code, time, acceptAck }).toBytes());
      }
    }
  }

  async #acknowledgeLate({ reply, asked }: LateAnswer): Promise<void> {
    // A real application ack never asks for one in turn; a header that does has only been copied from ours.
    const { acceptAck, applicationAck } = reply.header;
    if (!asked || reply.isBatch || acceptAck !== "AL" || !["NE", ""].includes(applicationAck)) return;
    const time = this.#environment.clock.now();
    await this.connection.sendAck(acknowledge(reply, { code: "CA", time, acceptAck: "NE" }).toBytes());
  }
}
