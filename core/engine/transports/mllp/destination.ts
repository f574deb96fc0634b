// Sends a link's messages over MLLP: which connection carries each, how long to wait, and why no answer came.
import { counted } from "../../../base/counted.ts";
import { isPositive, type Msa } from "../../../codec/ack.ts";
import { type MllpConnection, NO_COMMIT_BLOCK } from "../../../net/mllp/connection.ts";
import { assertFitsFraming } from "../../../net/mllp/frames.ts";
import { framingOf } from "../../../net/mllp/framing.ts";
import { ackSecondsOf, type Link } from "../../config/links.ts";
import { SECOND_MS } from "../../config/settings.ts";
import { outageAfter } from "../../outbound/link_health.ts";
import type { PossibleLoss } from "../../rules/delivery.ts";
import type { ExpectedAcks } from "../../rules/expected_acks.ts";
import { ackedOnceText, emptyAckIdAdvice, HUNG_UP_ADVICE, RELEASE_2_ADVICE } from "../../rules/peer_advice.ts";
import type { Attempt, Destination, DestinationOptions, Shipment } from "../../runtime/destination.ts";
import { transmit } from "../../runtime/hooks.ts";
import type { Environment } from "../../runtime/runtime.ts";
import { type AcceptPortHold, holdAcceptPort } from "./accept_port.ts";
import { ClientSession, type InFlightFrame } from "./client_session.ts";
import { dial } from "./link_connection.ts";

export class MllpDestination implements Destination {
  readonly #environment: Environment;
  readonly #link: Link;
  readonly #options: DestinationOptions;
  #session: ClientSession | undefined;
  #port: AcceptPortHold | undefined;
  /** Whether the peer has been seen to hang up behind one message. Each then gets a connection of its own. */
  #closesAfterEach = false;
  /** Whether a connection has stayed open until its first frame, and nothing has been lost since. */
  #isProven = false;
  #lastLoss: { reason: string; at: number } | undefined;

  constructor(environment: Environment, link: Link, options: DestinationOptions) {
    this.#environment = environment;
    this.#link = link;
    this.#options = options;
    options.aborted.addEventListener("abort", () => (this.#session?.connection.close(), this.#releasePort()));
  }

  /** Read each time, since a trace or a scenario changes it between messages. */
  get #ackSeconds(): number {
    return ackSecondsOf(this.#environment.settings, this.#link);
  }

  get awaitedIds(): number[] {
    return this.#session?.awaitedIds ?? [];
  }

  assertCarries(content: Uint8Array): void {
    assertFitsFraming(content, framingOf(this.#link));
  }

  async deliver(shipment: Shipment): Promise<Attempt> {
    const session = await this.#sessionFor(shipment.expectation);
    if (typeof session === "string") return { result: "unsent", error: session, errorCode: "link-down" };
    shipment.onSending(session.connection.id);
    const attempt = await this.#sendAndWait(session, shipment);
    // An answer that comes after its deadline must find no connection to be mistaken on.
    if (attempt.result === "no-answer") shipment.told.then(() => session.connection.close());
    return attempt;
  }

  async awaitApplicationAck(expectation: ExpectedAcks, sooner?: Promise<unknown>): Promise<void> {
    await this.#session?.until(() => !expectation.awaitsApplication, this.#ackSeconds * SECOND_MS, sooner);
  }

  async awaitFinalAnswers(ackSeconds: number): Promise<boolean | undefined> {
    return await this.#session?.untilFinal(ackSeconds * SECOND_MS);
  }

  async awaitQuiet(ms: number): Promise<void> {
    await this.#session?.untilQuiet(ms);
  }

  async close(): Promise<void> {
    await this.hangUp();
    this.#releasePort();
  }

  async hangUp(): Promise<void> {
    const session = this.#session;
    await session?.close();
    if (this.#session === session) this.#session = undefined;
  }

  /** Gives the reason if it cannot connect. */
  async #sessionFor(expectation: ExpectedAcks): Promise<ClientSession | string> {
    const link = this.#link;
    await this.#session?.outwaitDoubleAck(expectation);
    const { clock, realTime, settings } = this.#environment;
    const needsItsOwn = link.connection === "per-message" || this.#closesAfterEach;
    const isUnanswered = expectation.ackWait === "never" && !framingOf(link).commits;
    if (!needsItsOwn && isUnanswered) await this.#session?.outwaitHangUp();
    if (!needsItsOwn && this.#session?.canCarry(expectation)) return this.#session;
    await this.hangUp();
    // To dial again at once would pour the next messages into the same hole.
    const loss = this.#lastLoss;
    this.#lastLoss = undefined;
    if (loss && clock.now() - loss.at < Math.min(settings.timeouts.linger, settings.timeouts.rest) * SECOND_MS) {
      return loss.reason;
    }
    const signal = this.#options.aborted;
    const start = realTime.elapsed();
    const connection = link.accept === undefined
      ? await dial(this.#environment, link, signal)
      : await (this.#port ??= holdAcceptPort(this.#environment, link)).take(signal);
    if (signal.aborted) this.#releasePort();
    if (typeof connection === "string") return signal.aborted ? "it was interrupted" : connection;
    if (signal.aborted) connection.close();
    const options = { ...this.#options, onLoss: (loss: PossibleLoss) => this.#lost(loss) };
    const session = this.#session = new ClientSession(
      this.#environment,
      link,
      connection,
      options,
      realTime.elapsed() - start,
    );
    if (!isUnanswered || this.#isProven) return session;
    await session.outwaitHangUp();
    this.#isProven = connection.ended === undefined;
    if (this.#isProven) return session;
    return signal.aborted ? "it was interrupted" : `${connection.peer} closed the connection before anything was sent`;
  }

  #lost(loss: PossibleLoss): Promise<void> {
    this.#isProven = false;
    this.#lastLoss = { reason: outageAfter(loss), at: this.#environment.clock.now() };
    return this.#options.onLoss(loss);
  }

  #releasePort(): void {
    this.#port?.[Symbol.dispose]();
    this.#port = undefined;
  }

  async #sendAndWait(session: ClientSession, shipment: Shipment): Promise<Attempt> {
    const { connection } = session;
    const { id, message, expectation, told } = shipment;
    const flight: InFlightFrame = { id, expectation, others: 0, told };
    const { ackWait } = expectation;
    const strayBefore = connection.strayBytes;
    const start = this.#environment.realTime.elapsed();
    const mayComeToListener = expectation.application !== "NE" || this.#link.acceptAckOnListener;
    const watching = shipment.ackElsewhere && ackWait === "always" && !expectation.expectsCommitAck && mayComeToListener
      ? new AbortController()
      : undefined;
    let elsewhere: { code: string; text?: string } | undefined;
    session.begin(flight);
    const written = await transmit({ connection, content: message.toBytes(), message }, this.#options.hooks);
    const declined = connection.committed === false;
    if (ackWait !== "never" || !written) {
      // After a failed write, a refusal that the peer sent before it closed may still be there to read.
      const seconds = written && ackWait === "always" ? this.#ackSeconds : this.#environment.settings.timeouts.linger;
      const sooner = watching && shipment.ackElsewhere!(watching.signal).then((answer) => elsewhere = answer);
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
    if (verdict && (arrived || verdict.result === "refused")) {
      if (connection.lacksCommitBlocks) verdict.warning = [verdict.warning, NO_COMMIT_BLOCK].filter(Boolean).join("; ");
      return { ...verdict, reply: flight.reply, latencyMs };
    }
    if (elsewhere) {
      const { code, text } = elsewhere;
      expectation.endApplicationPhase();
      return { result: isPositive(code) ? "accepted" : "refused", code, text, latencyMs };
    }
    const stray = connection.strayBytes - strayBefore;
    if (written && ackWait === "never") return { result: "sent", awaitsAck: expectation.awaitsPositiveAck };
    const quiet = connection.ended === undefined && stray + connection.unfinishedBytes === 0;
    if (written && ackWait === "briefly" && quiet) return { result: "unconfirmed" };
    const { loneAck } = expectation;
    if (loneAck && !declined && !this.#options.aborted.aborted) {
      return { result: "no-answer", error: ackedOnceText(loneAck), errorCode: "batch-acked-once", reply: flight.reply };
    }
    const evidence = evidenceOf(flight, stray, connection);
    const error = declined ? `${connection.peer} sent a negative commit block` : this.#whyNoAnswer(connection, ackWait);
    const { unaddressed } = flight;
    const ending = connection.ended?.reason;
    const hungUp = session.carried > 1 && !evidence && (ending === "peer" || ending === "error") &&
      !connection.committed;
    if (hungUp && session.carried === 2 && this.#link.connection === undefined) this.#closesAfterEach = true;
    const advice = adviceOnNoAnswer(connection, { unaddressed, hungUp, evidence });
    const errorCode = connection.unexpectedCommitBlocks > 0 ? "mllp-release-2" : hungUp ? "hung-up" : "no-ack";
    return { result: "no-answer", error, errorCode, evidence, advice, unaddressed, hungUp };
  }

  #whyNoAnswer({ ended, peer }: MllpConnection, ackWait: ExpectedAcks["ackWait"]): string {
    if (this.#options.aborted.aborted) return `it was interrupted before ${peer} answered`;
    if (!ended) return `no acknowledgment from ${peer}${ackWait === "always" ? ` in ${this.#ackSeconds} s` : ""}`;
    if (ended.reason === "oversize") {
      return `the answer from ${peer} is over the limit of ${this.#environment.settings.limits.frameBytes} bytes`;
    }
    if (ended.reason === "stalled") return `no acknowledgment from ${peer}: ${ended.detail ?? "its frame stalled"}`;
    return `no acknowledgment from ${peer}: the connection ${ended.detail ? `broke (${ended.detail})` : "was closed"}`;
  }
}

/** The setting that may cure a message's lack of an answer, as far as its connection shows. */
function adviceOnNoAnswer(
  connection: MllpConnection,
  { unaddressed, hungUp, evidence }: { unaddressed?: Msa; hungUp: boolean; evidence?: string },
): string | undefined {
  if (unaddressed) return emptyAckIdAdvice(unaddressed);
  if (connection.unexpectedCommitBlocks > 0) return `the peer ${RELEASE_2_ADVICE}`;
  if (hungUp) return HUNG_UP_ADVICE;
  if (evidence && connection.strayBytes + connection.unfinishedBytes > 0) {
    return "bytes came that made no frame: if the peer marks its frames with other bytes, set framing";
  }
  if (evidence || connection.ended || connection.committed === false) return undefined;
  return 'if the peer is slow, raise ackTimeout; if it never acknowledges, set ackMode to "none"';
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
