// The one client: foreground sends, queues and traces all exchange their messages through it.
import { decidingAck, isPositive, type Msa } from "../../codec/ack.ts";
import { counted } from "../../base/counted.ts";
import type { Message } from "../../codec/message.ts";
import type { MllpConnection } from "../../net/mllp/connection.ts";
import { kindOfMessage } from "../../store/record.ts";
import { type AcceptPortHold, holdAcceptPort } from "../transports/mllp/accept_port.ts";
import { dial } from "../transports/mllp/link_connection.ts";
import { adviceOnNoAnswer, emptyAckIdAdvice, RELEASE_2_ADVICE } from "../rules/peer_advice.ts";
import { unstampedBatchAdvice } from "../rules/peer_warnings.ts";
import { ClientSession, type InFlightFrame, type LateAnswer } from "../transports/mllp/client_session.ts";
import type { Delivery, PossibleLoss } from "../rules/delivery.ts";
import { ExpectedAcks } from "../rules/expected_acks.ts";
import { ackSecondsOf, type Link } from "../config/links.ts";
import type { Environment } from "../runtime/runtime.ts";
import { SECOND_MS } from "../config/settings.ts";
import { type Hooks, transmit } from "../runtime/hooks.ts";

export interface ClientOptions {
  hooks?: Hooks;
  /** Records a late answer, and says whether it is now on disk. The signal aborts with the client. */
  onLate(late: LateAnswer, aborted: AbortSignal): Promise<boolean>;
  /** Records that the peer may not have read a message that asked for no ack. */
  onLoss(loss: PossibleLoss, aborted: AbortSignal): Promise<unknown>;
  /** Keeps a message from the peer that answers nothing. It is acknowledged afterwards, if it asks. */
  onFurther?(message: Message): Promise<void>;
}

export interface OutboundFrame {
  message: Message;
  id?: number;
  attempt: number;
  /** Resolves if the application ack arrives another way. Asked for only when no commit ack is due. */
  ackElsewhere?: (signal: AbortSignal) => Promise<{ code: string; text?: string } | undefined>;
}

/** A delivery, with what the store needs to record it. */
export interface Exchange {
  delivery: Delivery;
  expectation: ExpectedAcks;
  /** With no answer: the setting that may cure that. It holds no patient data. */
  advice?: string;
  /** With no answer: an ack that came with an empty MSA-2. */
  unaddressed?: Msa;
  /** With no answer: the peer closed a connection that had carried earlier messages, and said nothing of this one. */
  hungUp?: boolean;
}

export class Client {
  readonly link: Link;
  readonly #environment: Environment;
  readonly #options: ClientOptions;
  readonly #aborted = new AbortController();
  #session: ClientSession | undefined;
  #port: AcceptPortHold | undefined;
  /** Whether the peer has been seen to hang up behind one message. Each then gets a connection of its own. */
  #closesAfterEach = false;

  constructor(environment: Environment, link: Link, options: ClientOptions) {
    this.link = link;
    this.#environment = environment;
    this.#options = options;
  }

  get #ackSeconds(): number {
    return ackSecondsOf(this.#environment.settings, this.link);
  }

  /** The store ids of the messages whose application acks may still come on the open connection. */
  get awaitedIds(): number[] {
    return this.#session?.awaitedIds ?? [];
  }

  /** Sends one frame, connecting if need be, and waits as long as its header calls for. One call at a time. */
  async exchange(frame: OutboundFrame): Promise<Exchange> {
    const { events } = this.#environment;
    const { message, id, attempt } = frame;
    const expectation = new ExpectedAcks(message, this.link);
    const { controlId } = expectation;
    const link = this.link.name;
    const session = await this.#sessionFor(expectation);
    let delivery: Delivery;
    let connection: number | undefined;
    let clues: Pick<Exchange, "advice" | "unaddressed" | "hungUp"> = {};
    const told = Promise.withResolvers<void>();
    if (typeof session === "string") {
      delivery = { id, controlId, result: "unsent", error: session };
    } else {
      connection = session.connection.id;
      events.emit({
        event: "sending",
        link,
        id,
        controlId,
        type: kindOfMessage(message),
        attempt,
      });
      const flight = { id, expectation, others: 0, told: told.promise };
      delivery = { id, controlId, ...await this.#sendAndWait(session, frame, flight) };
      if (delivery.result === "no-answer") clues = this.#cluesOf(session, flight, delivery);
      const unstamped = unstampedBatchAdvice(message, this.link, delivery);
      if (unstamped && delivery.result === "refused") delivery.warning = unstamped;
      else if (unstamped) delivery.evidence = clues.advice = unstamped;
    }
    const type = kindOfMessage(message);
    events.emit({
      event: "delivery",
      link,
      connection,
      type,
      ...delivery,
      ...clues.advice && { advice: clues.advice },
    });
    told.resolve();
    // An answer that comes after its deadline must find no connection to be mistaken on.
    if (delivery.result === "no-answer") this.#session?.connection.close();
    await this.#options.hooks?.beforeSettle?.({ message, delivery });
    return { delivery, expectation, ...clues };
  }

  /** Waits for the application ack of a frame that was just accepted, as long as for any other answer. */
  async awaitApplicationAck({ expectation }: Exchange, sooner?: Promise<unknown>): Promise<void> {
    await this.#session?.until(() => !expectation.awaitsApplication, this.#ackSeconds * SECOND_MS, sooner);
  }

  /** Waits until the peer has sent nothing for this long. */
  async awaitQuiet(ms: number): Promise<void> {
    await this.#session?.untilQuiet(ms);
  }

  /** Hangs up, and gives up the port of a link that accepts. */
  async close(): Promise<void> {
    await this.hangUp();
    this.#releasePort();
  }

  /** Listens briefly for answers that may still come, then closes. The next exchange connects again. */
  async hangUp(): Promise<void> {
    const session = this.#session;
    await session?.close();
    if (this.#session === session) this.#session = undefined;
  }

  /** Ends at once, and for good. An exchange in flight gets no answer. */
  abort(): void {
    this.#aborted.abort();
    this.#session?.connection.close();
    this.#releasePort();
  }

  #cluesOf(
    { connection, carried }: ClientSession,
    { unaddressed }: InFlightFrame,
    { evidence }: Delivery,
  ): Pick<Exchange, "advice" | "unaddressed" | "hungUp"> {
    const reason = connection.ended?.reason;
    const hungUp = carried > 1 && !evidence && (reason === "peer" || reason === "error") && !connection.committed;
    if (hungUp && carried === 2 && this.link.connection === undefined) this.#closesAfterEach = true;
    return { advice: adviceOnNoAnswer(connection, { unaddressed, hungUp, evidence }), unaddressed, hungUp };
  }

  /** Gives the reason if it cannot connect. */
  async #sessionFor(expectation: ExpectedAcks): Promise<ClientSession | string> {
    await this.#session?.outwaitDoubleAck(expectation);
    const needsItsOwn = this.link.connection === "per-message" || this.#closesAfterEach;
    if (!needsItsOwn && this.#session?.canCarry(expectation)) return this.#session;
    await this.hangUp();
    const { signal } = this.#aborted;
    const connection = this.link.accept === undefined
      ? await dial(this.#environment, this.link, signal)
      : await (this.#port ??= holdAcceptPort(this.#environment, this.link)).take(signal);
    if (typeof connection === "string") return signal.aborted ? "it was interrupted" : connection;
    if (signal.aborted) connection.close();
    return this.#session = new ClientSession(this.#environment, this.link, connection, {
      onAnswer: (late) => this.#late(late),
      onLoss: (loss) => this.#lost(loss),
      onFurther: this.#options.onFurther,
    });
  }

  #releasePort(): void {
    this.#port?.[Symbol.dispose]();
    this.#port = undefined;
  }

  async #sendAndWait(
    session: ClientSession,
    frame: OutboundFrame,
    flight: InFlightFrame,
  ): Promise<Omit<Delivery, "controlId">> {
    const { connection } = session;
    const { message } = frame;
    const { expectation } = flight;
    const { ackWait } = expectation;
    const strayBefore = connection.strayBytes;
    const start = this.#environment.realTime.elapsed();
    const mayComeToListener = expectation.application !== "NE" || this.link.acceptAckOnListener;
    const watching = frame.ackElsewhere && ackWait === "always" && !expectation.expectsCommitAck && mayComeToListener
      ? new AbortController()
      : undefined;
    let elsewhere: { code: string; text?: string } | undefined;
    session.begin(flight);
    const written = await transmit({ connection, content: message.toBytes(), message }, this.#options.hooks);
    const declined = connection.committed === false;
    if (ackWait !== "never" || !written) {
      // After a failed write, a refusal that the peer sent before it closed may still be there to read.
      const seconds = written && ackWait === "always" ? this.#ackSeconds : this.#environment.settings.timeouts.linger;
      const sooner = watching && frame.ackElsewhere!(watching.signal).then((answer) => elsewhere = answer);
      await session.until(() => expectation.answered, seconds * SECOND_MS, sooner);
      watching?.abort();
    }
    session.end(flight, written);
    const latencyMs = Math.round((this.#environment.realTime.elapsed() - start) * 1000) / 1000;
    // A peer that will not take a batch may refuse only the messages at its start. Sending it again would not help.
    const refusedInPart = expectation.answers.length > 0 && !expectation.answers.some(({ code }) => isPositive(code));
    const verdict = expectation.answered || refusedInPart ? expectation.verdict() : undefined;
    // Under MLLP release 2, an ack that came with no commit block still says that the peer has the message.
    const arrived = written || (connection.framing.commits && !declined);
    if (verdict && (arrived || verdict.result === "refused")) return { ...verdict, reply: flight.reply, latencyMs };
    if (elsewhere) {
      return {
        result: isPositive(elsewhere.code) ? "accepted" : "refused",
        code: elsewhere.code,
        text: elsewhere.text,
        latencyMs,
      };
    }
    const stray = connection.strayBytes - strayBefore;
    if (written && ackWait === "never") return { result: "sent", awaitsAck: expectation.awaitsPositiveAck };
    const quiet = connection.ended === undefined && stray + connection.unfinishedBytes === 0;
    if (written && ackWait === "briefly" && quiet) return { result: "unconfirmed" };
    return {
      result: "no-answer",
      error: declined ? `${connection.peer} sent a negative commit block` : this.#whyNoAnswer(connection, ackWait),
      evidence: evidenceOf(flight, stray, connection),
    };
  }

  #whyNoAnswer({ ended, peer }: MllpConnection, ackWait: ExpectedAcks["ackWait"]): string {
    if (this.#aborted.signal.aborted) return `it was interrupted before ${peer} answered`;
    if (!ended) return `no acknowledgment from ${peer}${ackWait === "always" ? ` in ${this.#ackSeconds} s` : ""}`;
    if (ended.reason === "oversize") {
      return `the answer from ${peer} is over the limit of ${this.#environment.settings.limits.frameBytes} bytes`;
    }
    if (ended.reason === "stalled") return `no acknowledgment from ${peer}: ${ended.detail ?? "its frame stalled"}`;
    return `no acknowledgment from ${peer}: the connection ${ended.detail ? `broke (${ended.detail})` : "was closed"}`;
  }

  async #lost(loss: PossibleLoss): Promise<void> {
    try {
      await this.#options.onLoss(loss, this.#aborted.signal);
    } finally {
      this.#environment.events.emit({ event: "possibly-lost", link: this.link.name, ...loss });
    }
  }

  async #late(late: LateAnswer): Promise<boolean> {
    const { id, expectation: { controlId }, reply, answers, asked } = late;
    const link = this.link.name;
    const { code, text } = decidingAck(answers);
    try {
      return await this.#options.onLate(late, this.#aborted.signal);
    } finally {
      this.#environment.events.emit({ event: "late-answer", link, id, controlId, code, text, asked, reply });
    }
  }
}

/** Says on the exchange that repeats a message why it did, if the peer had hung up on the first. */
export function repeating(first: Exchange, second: Exchange): Exchange {
  if (!first.hungUp || second.delivery.error !== undefined) return second;
  const warning = [`written twice, since ${first.advice}`, second.delivery.warning].filter(Boolean).join("; ");
  return { ...second, delivery: { ...second.delivery, warning } };
}

function evidenceOf(
  { others, expectation, unaddressed }: InFlightFrame,
  stray: number,
  connection: MllpConnection,
): string | undefined {
  const unfinished = connection.unfinishedBytes || connection.cutBytes;
  const unframed = stray - connection.cutBytes;
  const facts = [
    unframed > 0 && `${counted(unframed, "byte")} arrived without MLLP framing`,
    unfinished > 0 && `${counted(unfinished, "byte")} arrived in a frame that never ended`,
    others > 0 && `${counted(others, "frame")} arrived without an MSA-2 that matches "${expectation.controlId}"`,
    unaddressed && emptyAckIdAdvice(unaddressed),
    connection.unexpectedCommitBlocks > 0 && `the peer ${RELEASE_2_ADVICE}`,
    expectation.answers.length > 0 && `only ${expectation.answers.length} of its messages got an answer`,
  ];
  return facts.filter(Boolean).join("; ") || undefined;
}
