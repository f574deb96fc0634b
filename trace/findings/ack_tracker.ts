// Pairs the acks on a traced connection with its messages, and reports those that are missing, wrong or unexpected.
// Which acks a message asks for is decided by the same rules as in the engine's client.
import { BoundedMap } from "../../core/base/bounded_map.ts";
import { ACK_CODES, decidingAck, isApplicationCode, isPositive, type Msa, msasOf } from "../../core/codec/ack.ts";
import { counted } from "../../core/base/counted.ts";
import type { Message } from "../../core/codec/message.ts";
import { asksOriginalMode } from "../../core/engine/rules/ack_plan.ts";
import { ExpectedAcks } from "../../core/engine/rules/expected_acks.ts";
import type { Link } from "../../core/engine/config/links.ts";
import { unstampedBatchAdvice, vistaPeer } from "../../core/engine/rules/peer_warnings.ts";
import { diagnoseRefusal, type Diagnosis, explainedBy, finding, type Report } from "./findings.ts";
import type { Role, TraceOptions } from "../steps.ts";
import { named, own, type Phrase, phrase, quotedId } from "./phrase.ts";
import { duration, short } from "../render/wording.ts";

const MOST_WAITING = 20_000;
const MOST_REMEMBERED = 1000;
// An id is a view of its message's text, which it keeps alive.
const MOST_REMEMBERED_BYTES = 128 * 1024 * 1024;

/** A frame from the client: its number, and when it came. */
export interface Sent {
  frame: number;
  time: number;
}

/** A message that has had no ack. */
export interface Owed extends Sent {
  controlId: string;
}

interface SentMessage extends Sent {
  /** The message, if it is a batch. */
  batch?: Message;
  /** Whether its sender cannot take an application ack on this connection. */
  fromVista: boolean;
  expectation: ExpectedAcks;
  bytes: number;
  onAccepted(): void;
  /** While it waited, an earlier message was answered again. */
  gotStaleAck?: boolean;
}

/** The first ack that a message gets. */
interface FirstAck {
  latencyMs: number;
  accepted: boolean;
}

/** What a frame from the server was. */
interface Reply {
  /** The number of the frame that it answers, or was meant to. */
  answers?: number;
  /** Present if it completes a message's first ack. */
  first?: FirstAck;
}

function codeName(code: string): Phrase {
  return own((ACK_CODES as string[]).includes(code) ? code : "an unknown code");
}

function latency(sent: number, time: number): number {
  return Math.round((time - sent) * 1000) / 1000;
}

function remember(ids: Map<string, number | undefined>, id: string, frame?: number): void {
  ids.set(structuredClone(short(id)), frame);
}

export class AckTracker {
  readonly #link: Link;
  readonly #report: Report;
  /** Messages for which silence is a failure, oldest first. */
  readonly #waiting = new Set<SentMessage>();
  /** Messages that may still draw an answer, but need none, or whose lack of one a finding has explained. */
  readonly #optional = new Set<SentMessage>();
  /** With the number of each one's frame. */
  readonly #answeredIds = new BoundedMap<string, number>(MOST_REMEMBERED);
  readonly #serverIds = new BoundedMap<string, undefined>(MOST_REMEMBERED);
  #heldBytes = 0;
  /** The frames that are not HL7, and have had no answer. */
  readonly #unreadable: Sent[] = [];
  /** The answers that a forgotten message may draw. One of them that fits nothing proves nothing. */
  readonly #forgotten = { first: false, application: false };
  /** Set while acks may come for messages that a capture lacks: how many of those it is known to have cut. */
  #missed: number | undefined;
  /** When the last message before the missing ones was sent, and the last message of all. */
  #missedAfter = -1;
  #lastSent = -1;
  #watchesForVista: boolean;

  constructor({ profile, ackMode, acceptEmptyAckId }: TraceOptions, role: Role, report: Report) {
    this.#watchesForVista = role !== "client";
    this.#link = { name: "", host: "", port: 0, profile, ackMode, acceptEmptyAckId };
    this.#report = report;
  }

  /** Whether some message is still owed its answer. */
  get awaitsAnswer(): boolean {
    return this.#waiting.size > 0;
  }

  get oldestOwed(): Owed | undefined {
    const [oldest] = this.#waiting;
    return oldest && { controlId: oldest.expectation.controlId, frame: oldest.frame, time: oldest.time };
  }

  /** The server has opened with a message of its own, which the client may acknowledge. */
  helloSent({ header }: Message): void {
    remember(this.#serverIds, header.controlId);
  }

  /** Takes a frame from the client, and says whether it is a message of its own, and not the ack of an answer. */
  clientSent(message: Message | undefined, sent: Sent, onAccepted: () => void): boolean {
    if (!message) {
      if (this.#unreadable.length < MOST_WAITING) this.#unreadable.push(sent);
      return true;
    }
    this.#lastSent = sent.time;
    const { header } = message;
    const [answer] = header.type === "ACK" ? msasOf(message) : [];
    if (answer && this.#serverIds.has(short(answer.controlId))) return false;
    // Only an application ack in enhanced mode may travel on a connection of its own.
    if (answer && (!isApplicationCode(answer.code) || asksOriginalMode(header))) this.#orphan("client", answer);
    const expectation = new ExpectedAcks(message, this.#link);
    const fromVista = this.#watchesForVista && vistaPeer(message) !== undefined;
    const batch = message.isBatch ? message : undefined;
    const request = { ...sent, expectation, onAccepted, batch, fromVista, bytes: message.toBytes().length };
    this.#keep(request, expectation.ackWait === "always" ? this.#waiting : this.#optional);
    return true;
  }

  /** Takes a frame from the server. */
  serverSent(reply: Message, time: number): Reply {
    const result: Reply = {};
    remember(this.#serverIds, reply.header.controlId);
    let answers = msasOf(reply);
    const all = answers;
    let hasNone = answers.length === 0;
    // Where an id is used twice, an application code is the second answer of an earlier message that awaits one.
    const [{ code = "", controlId = "" } = {}] = answers;
    const second = isApplicationCode(code) && this.#answeredIds.has(short(controlId));
    for (const group of second ? [this.#optional, this.#waiting] : [this.#waiting, this.#optional]) {
      for (const request of group) {
        if (answers.length === 0 && !(hasNone && reply.isBatch)) break;
        const { expectation } = request;
        const { answered } = expectation;
        const taken = expectation.takeLate(answers, reply.header.referenceControlId);
        // A batch may be answered with only its errors, or with an empty batch.
        const takenAsWhole = !expectation.answered && reply.isBatch && expectation.takeUnmentioned(reply, all);
        if (taken.length === 0 && !takenAsWhole) continue;
        hasNone = false;
        answers = [...new Set(answers).difference(new Set(taken))];
        result.answers ??= request.frame;
        if (taken.length > 0) this.#refusal(decidingAck(taken), request);
        if (request.fromVista && answered) this.#secondAckToVista(request);
        if (!answered && expectation.answered) result.first = this.#checkFirstAck(request, time);
        if (!expectation.answered) continue;
        for (const id of expectation.ids) remember(this.#answeredIds, id, request.frame);
        if (expectation.silent || expectation.awaitsApplication) this.#keep(request, this.#optional);
        else this.#forget(request);
      }
    }
    if (!hasNone && answers.length === 0) return result;
    const sent = this.#unreadable.shift();
    const meant = sent ? sent.frame : this.#unmatched(answers[0]);
    result.answers ??= meant;
    if (sent && !hasNone) {
      const first = this.#checkAckOfUnreadable(answers[0], latency(sent.time, time));
      result.first ??= first;
    }
    return result;
  }

  /** A capture has cut this many messages, and may lack others altogether. */
  missedMessages(cut: number): void {
    this.#missed = (this.#missed ?? 0) + cut;
    this.#missedAfter = this.#lastSent;
  }

  /** Something that was meant as an answer has been reported, which explains the silence. */
  stopWaiting(): void {
    for (const request of this.#waiting) this.#keep(request, this.#optional);
  }

  /** Reports the messages that were sent by `sentBy` and have no answer. `how` ends the evidence. */
  reportUnanswered(
    diagnosis: Diagnosis,
    time: number,
    how: string,
    { sentBy = time, cause }: { sentBy?: number; cause?: Diagnosis } = {},
  ): void {
    const overdue = this.#waiting.values().filter((request) => request.time <= sentBy).toArray();
    if (overdue.length === 0) return;
    for (const request of overdue) this.#keep(request, this.#optional);
    const [{ expectation: { controlId }, time: sent, frame, gotStaleAck }] = overdue;
    const others = overdue.length > 1 ? ` and ${counted(overdue.length - 1, "later message")}` : "";
    if (gotStaleAck) {
      const evidence = phrase`the only ack after ${named(controlId)} had an earlier message's id in MSA-2`;
      this.#say("otherId", evidence, controlId, frame);
    }
    const rest = own(`${others} had no ack after ${duration(time - sent)}${how}`);
    cause ??= diagnosis === "withheld" ? undefined : this.#batchFault(overdue[0]);
    this.#say(diagnosis, phrase`${named(controlId)}${rest}`, controlId, frame, cause);
  }

  #secondAckToVista({ expectation: { controlId } }: SentMessage): void {
    if (!this.#watchesForVista) return;
    this.#watchesForVista = false;
    const evidence = phrase`${named(controlId)} looks like VistA's, and got its application ack on the same connection`;
    this.#say("vistaPeer", evidence, controlId);
  }

  /** Whether a batch's own header explains its refusal, or its lack of an ack. */
  #batchFault(request: SentMessage | undefined, text?: string): Diagnosis | undefined {
    const isUnstamped = request?.batch && unstampedBatchAdvice(request.batch, this.#link, { result: "refused", text });
    return isUnstamped ? "unstampedBatch" : undefined;
  }

  #checkFirstAck({ expectation, time: sent, onAccepted }: SentMessage, time: number): FirstAck {
    const { controlId, ackWait, expectsCommitAck } = expectation;
    const { result, code, warning } = expectation.verdict();
    const accepted = result === "accepted";
    // Acks come in order, so those of earlier messages are past.
    if (sent > this.#missedAfter) this.#missed = undefined;
    if (accepted) onAccepted();
    const acceptedUnasked = accepted && (ackWait === "briefly" || (code === "CA" && !expectsCommitAck && !warning));
    if (ackWait === "never" || acceptedUnasked) {
      const evidence = phrase`${named(controlId)} got ${codeName(code!)}, which it did not ask for`;
      this.#say("unrequestedAck", evidence, controlId);
    } else if (warning) {
      const evidence = phrase`for ${named(controlId)}, ${own(warning)}`;
      this.#say(code === "AA" ? "originalOnly" : "enhancedOnly", evidence, controlId);
    }
    return { latencyMs: latency(sent, time), accepted };
  }

  #refusal({ code, text, controlId }: Msa, request?: SentMessage): void {
    if (isPositive(code)) return;
    const diagnosis = this.#batchFault(request, text) ?? diagnoseRefusal(code, text);
    this.#say(diagnosis, phrase`${named(controlId)} was refused with ${codeName(code)}`, controlId);
  }

  #checkAckOfUnreadable({ code }: Msa, latencyMs: number): FirstAck {
    if (!isPositive(code)) this.#say("rejected", phrase`a frame that is not HL7 was refused with ${codeName(code)}`);
    return { latencyMs, accepted: isPositive(code) };
  }

  /** Gives the number of the frame that the reply was probably meant for. */
  #unmatched(answer: Msa | undefined): number | undefined {
    const [request] = this.#waiting;
    if (answer && this.#answeredIds.has(short(answer.controlId))) {
      if (request) request.gotStaleAck = true;
      const { controlId, code } = answer;
      this.#say(
        "secondAck",
        phrase`${named(controlId)} was already acknowledged, and then got another ack with ${codeName(code)}`,
        controlId,
      );
      this.#refusal(answer);
      return this.#answeredIds.get(short(controlId));
    }
    if (this.#missed !== undefined && (this.#missed > 0 || this.#waiting.size !== 1)) {
      this.#missed = Math.max(0, this.#missed - 1);
      return;
    }
    if (this.#forgotten.first || (this.#forgotten.application && isApplicationCode(answer?.code ?? ""))) return;
    if (!request) return void this.#orphan("server", answer);
    this.#keep(request, this.#optional);
    const { controlId } = request.expectation;
    const [diagnosis, what]: [Diagnosis, Phrase] = !answer
      ? ["noMsa", own("no MSA segment with an ack code")]
      : answer.controlId === ""
      ? ["emptyId", own("an empty MSA-2")]
      : ["otherId", phrase`"${quotedId(answer.controlId)}" in MSA-2`];
    const cause = this.#batchFault(request, answer?.text);
    this.#say(diagnosis, phrase`the reply to ${named(controlId)} has ${what}`, controlId, undefined, cause);
    return request.frame;
  }

  #orphan(sender: string, answer: Msa | undefined): void {
    const what = answer
      ? phrase`${codeName(answer.code)} for "${quotedId(answer.controlId)}"`
      : own("a message without an MSA");
    this.#say("orphanAck", phrase`the ${own(sender)} sent ${what}, which matches no message on this connection`);
  }

  #keep(request: SentMessage, group: Set<SentMessage>): void {
    this.#forget(request);
    group.add(request);
    this.#heldBytes += request.bytes;
    const most = group === this.#waiting ? MOST_WAITING : MOST_REMEMBERED;
    while (group.size > most || (group.size > 1 && this.#heldBytes > MOST_REMEMBERED_BYTES)) {
      const oldest = group.values().next().value!;
      this.#forgotten.first ||= group === this.#waiting;
      this.#forgotten.application ||= oldest.expectation.answered && oldest.expectation.awaitsApplication;
      this.#forget(oldest);
    }
  }

  #forget(request: SentMessage): void {
    if (this.#waiting.delete(request) || this.#optional.delete(request)) this.#heldBytes -= request.bytes;
  }

  #say(diagnosis: Diagnosis, evidence: Phrase, controlId?: string, frame?: number, cause = diagnosis): void {
    this.#report({ ...explainedBy(cause, finding(diagnosis, evidence, controlId && short(controlId))), frame });
  }
}
