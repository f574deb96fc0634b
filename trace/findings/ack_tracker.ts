// Pairs the acks on a traced connection with its messages, and reports those that are missing, wrong or unexpected.
// Which acks a message asks for is decided by the same rules as in the engine's client.
import { BoundedMap } from "../../core/base/bounded_map.ts";
import { decidingAck, isApplicationCode, isPositive, type Msa, msasOf } from "../../core/codec/ack.ts";
import { counted } from "../../core/base/counted.ts";
import type { Message } from "../../core/codec/message.ts";
import { ackUnitsOf, asksOriginalMode } from "../../core/engine/rules/ack_plan.ts";
import { ExpectedAcks } from "../../core/engine/rules/expected_acks.ts";
import { ExtraAckWatch, type UnreadAcks } from "../../core/engine/rules/extra_acks.ts";
import type { Link } from "../../core/engine/config/links.ts";
import { unstampedBatchAdvice, vistaPeer } from "../../core/engine/rules/peer_warnings.ts";
import { draftOf } from "../../core/engine/rules/record_state.ts";
import type { TraceContext } from "./context.ts";
import type { Exchange, Route } from "./exchanges.ts";
import { type Diagnosis, explainedBy, finding, type Report } from "./findings.ts";
import type { Connected, Role } from "../steps.ts";
import { named, own, type Phrase, phrase, quotedId } from "./phrase.ts";
import type { Occurrence } from "./recent_control_ids.ts";
import { addAnswered, codeName, pairElsewhere, referencesOf, refusalFinding, type Reply } from "./return_acks.ts";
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

interface SentMessage extends Exchange {
  /** Its place among the connection's messages, from 1. */
  ordinal: number;
  /** The message, if it is a batch. */
  batch?: Message;
  /** Whether its sender cannot take an application ack on this connection. */
  fromVista: boolean;
  /** While it waited, an earlier message was answered again. */
  gotStaleAck?: boolean;
}

function isAckedOnce({ expectation }: SentMessage): boolean {
  return expectation.loneAck !== undefined;
}

function remember(ids: Map<string, number | undefined>, id: string, frame?: number): void {
  ids.set(structuredClone(short(id)), frame);
}

export class AckTracker {
  readonly #link: Link;
  readonly #report: Report;
  readonly #context: TraceContext;
  readonly #connection: number;
  readonly #role: Role;
  readonly #route: Route;
  readonly #extraAcks = new ExtraAckWatch();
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
  #messages = 0;
  /** Whether an application ack has come on this connection, which shows that they use no return link. */
  #hadApplicationAck = false;

  /** `route` is that of the client's frames. */
  constructor({ connection, role }: Connected, route: Route, context: TraceContext, report: Report) {
    const { profile, ackMode, acceptEmptyAckId, acceptBatchAckedOnce } = context.rules;
    this.#watchesForVista = role !== "client";
    this.#link = { name: "", host: "", port: 0, profile, ackMode, acceptEmptyAckId, acceptBatchAckedOnce };
    this.#connection = connection;
    this.#role = role;
    this.#route = route;
    this.#context = context;
    this.#report = report;
  }

  /** Whether some message is still owed its answer. */
  get awaitsAnswer(): boolean {
    return this.#waiting.size > 0;
  }

  /** The oldest message with no ack at all, of those whose ack must come on this connection. */
  get oldestOwed(): Owed | undefined {
    const oldest = this.#waiting.values().find((request) => this.#isDueHere(request) && !isAckedOnce(request));
    return oldest && { controlId: oldest.expectation.controlId, frame: oldest.frame, time: oldest.time };
  }

  /** The server has opened with a message of its own, which the client may acknowledge. */
  helloSent({ header }: Message): void {
    remember(this.#serverIds, header.controlId);
  }

  /** Takes a frame from the client that is not HL7. */
  unreadableSent(sent: Sent): void {
    this.#context.statistics.messages++;
    if (this.#unreadable.length < MOST_WAITING) this.#unreadable.push(sent);
  }

  /** Takes a frame from the client. It begins an exchange, unless it only acknowledges an answer. */
  clientSent(message: Message, sent: Sent, occurrence: Occurrence): { reply?: Reply; exchange?: Exchange } {
    const { statistics, exchanges } = this.#context;
    const { header } = message;
    this.#lastSent = sent.time;
    const references = referencesOf(message);
    const arrival = { connection: this.#connection, route: this.#route, time: sent.time };
    const reply = pairElsewhere(references, arrival, this.#context);
    const [answer] = header.type === "ACK" && !reply ? msasOf(message) : [];
    if (answer && this.#serverIds.has(short(answer.controlId))) return {};
    // Only an application ack in enhanced mode may travel on a connection of its own.
    if (answer && (!isApplicationCode(answer.code) || asksOriginalMode(header))) this.#orphan("client", answer);
    const isAck = answer !== undefined || references.length > 0;
    if (!isAck) statistics.messages++;
    else if (!reply) statistics.unpairedAcks++;
    // Our own client is only passing such an ack on.
    const refusal = !reply && this.#role !== "client" && decidingAck(references.flatMap(({ answers }) => answers));
    if (refusal) this.#refusal(refusal);
    const exchange = this.#begin(message, { ...sent, occurrence, isAck });
    if (!isAck) exchanges.add(exchange);
    return { reply, exchange };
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
        const meant = expectation.interpret(reply, answers);
        const taken = expectation.takeLate(meant, reply.header.referenceControlId);
        // A batch that is acknowledged as a whole takes no ack of a member, but that is still its answer.
        if (taken.length === 0 && answers.includes(expectation.loneAck!)) return { answers: request.frame };
        // A batch may be answered with only its errors, or with an empty batch.
        const takenAsWhole = !expectation.answered && reply.isBatch && expectation.takeUnmentioned(reply, all);
        if (taken.length === 0 && !takenAsWhole) continue;
        hasNone = false;
        answers = meant === answers ? [...new Set(answers).difference(new Set(taken))] : [];
        if (result.answers === undefined) this.#watchExtraAcks(request);
        addAnswered(result, request.frame);
        const latencyMs = this.#credit(request, taken, answered, time);
        result.latencyMs ??= latencyMs;
      }
    }
    if (!hasNone && answers.length === 0) return result;
    return { ...this.#answersNoneHere(reply, answers[0], time, result.answers === undefined), ...result };
  }

  #begin(message: Message, facts: Sent & Pick<Exchange, "occurrence" | "isAck">): SentMessage {
    const { controlId, members, size, sendingApplication, sendingFacility, receivingApplication, receivingFacility } =
      draftOf(message, "out", "", facts.time);
    const expectation = new ExpectedAcks(message, this.#link);
    const units = members ? ackUnitsOf(message, this.#link) : [];
    for (const [at, { message: unit, plan }] of units.entries()) {
      if (unit !== message && plan.application === "NE") members![at].status = "success";
    }
    const request: SentMessage = {
      frame: facts.frame,
      time: facts.time,
      occurrence: facts.occurrence,
      isAck: facts.isAck,
      controlId,
      members,
      sendingApplication,
      sendingFacility,
      receivingApplication,
      receivingFacility,
      expectation,
      connection: this.#connection,
      route: this.#route,
      bytes: size,
      ordinal: ++this.#messages,
      isObserved: this.#role === "proxy",
      fromVista: this.#watchesForVista && vistaPeer(message) !== undefined,
      batch: message.isBatch ? message : undefined,
    };
    this.#keep(request, expectation.ackWait === "always" ? this.#waiting : this.#optional);
    return request;
  }

  /** A commit ack that is due must still come here, and may be overtaken. */
  readonly #onAnsweredElsewhere = (exchange: Exchange): void => {
    const { expectsCommitAck, answered } = exchange.expectation;
    if (answered || !expectsCommitAck) this.#forget(exchange as SentMessage);
  };

  /** Gives the latency, if these answers are the first to decide anything. */
  #credit(request: SentMessage, taken: Msa[], wasAnswered: boolean, time: number): number | undefined {
    const { statistics, exchanges } = this.#context;
    const { expectation } = request;
    const answer: Msa | undefined = decidingAck(taken);
    const refused = answer !== undefined && !isPositive(answer.code);
    if (refused) this.#refusal(answer, request);
    if (request.fromVista && wasAnswered) this.#secondAckToVista(request);
    if (!wasAnswered && expectation.answered) this.#checkFirstAck(request);
    // An answer in original mode, or a refusal in place of the commit ack, says nothing of where application acks go.
    if (answer && isApplicationCode(answer.code) && expectation.application !== "NE" && (wasAnswered || !refused)) {
      this.#hadApplicationAck = request.hadApplicationAck = true;
    }
    exchanges.update(request);
    const latencyMs = refused || expectation.answered ? statistics.answered(request, !refused, time) : undefined;
    if (!expectation.answered) return latencyMs;
    for (const id of expectation.ids) remember(this.#answeredIds, id, request.frame);
    if (expectation.silent || expectation.awaitsApplication) this.#keep(request, this.#optional);
    else this.#forget(request);
    return latencyMs;
  }

  /** Takes an answer that fits no open message of this connection. */
  #answersNoneHere(reply: Message, answer: Msa | undefined, time: number, isWhole: boolean): Reply {
    const sent = this.#unreadable.shift();
    if (sent) return { answers: sent.frame, latencyMs: answer && this.#ackOfUnreadable(answer, sent, time) };
    // An ack that repeats one of this connection's is not for another sender's message of that id.
    const mayBeOthers = isWhole && !this.#answeredIds.has(short(answer?.controlId ?? ""));
    const route = { from: this.#route.to, to: this.#route.from };
    const arrival = { connection: this.#connection, route, time, isToClient: this.#messages > 0 };
    const elsewhere = mayBeOthers && pairElsewhere(referencesOf(reply), arrival, this.#context);
    return elsewhere || { answers: this.#unmatched(answer) };
  }

  #watchExtraAcks({ ordinal }: SentMessage): void {
    const unread = this.#role !== "client" && this.#extraAcks.answering(this.#messages, ordinal);
    if (unread) this.#sayExtraAcks(unread);
  }

  #sayExtraAcks({ evidence }: UnreadAcks): void {
    this.#say("extraAckUnread", own(`the client ${evidence}`));
  }

  /** A message that asks only for an application ack may get it on a return link. Our own client knows if it waits. */
  #isDueHere({ expectation: { expectsCommitAck, application } }: SentMessage): boolean {
    return expectsCommitAck || application === "NE" || this.#hadApplicationAck || this.#role === "client";
  }

  /** The client has reset the connection. Gives the evidence, if unread acks may explain that. */
  clientReset(): UnreadAcks | undefined {
    const unread = this.#role === "client" ? undefined : this.#extraAcks.reset();
    if (unread?.ranAhead) this.#sayExtraAcks(unread);
    return unread;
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
    const late = this.#waiting.values().filter((request) => request.time <= sentBy).toArray();
    for (const request of late) this.#keep(request, this.#optional);
    for (const request of late.filter(isAckedOnce)) this.#ackedOnce(request, time, how);
    const overdue = late.filter((request) => this.#isDueHere(request) && !isAckedOnce(request));
    if (overdue.length === 0) return;
    for (const request of overdue) request.excused = true;
    const [{ expectation: { controlId, answers }, members, time: sent, frame, gotStaleAck, outcome }] = overdue;
    const others = overdue.length > 1 ? ` and ${counted(overdue.length - 1, "later message")}` : "";
    if (gotStaleAck) {
      const evidence = phrase`the only ack after ${named(controlId)} had an earlier message's id in MSA-2`;
      this.#say("otherId", evidence, controlId, frame);
    }
    const lack = answers.length > 0
      ? `acks for only ${answers.length} of its ${members?.length} messages`
      : `no ${outcome ? "commit " : ""}ack`;
    const rest = own(`${others} had ${lack} after ${duration(time - sent)}${how}`);
    cause ??= diagnosis === "withheld" ? undefined : this.#batchFault(overdue[0]);
    this.#say(diagnosis, phrase`${named(controlId)}${rest}`, controlId, frame, cause);
  }

  #ackedOnce(request: SentMessage, time: number, how: string): void {
    const { expectation: { controlId, loneAck }, members = [], frame } = request;
    const place = members.findIndex((member) => member.controlId === loneAck!.controlId) + 1;
    const rest = `, for its message ${place} of ${members.length}, and no other in ${
      duration(time - request.time)
    }${how}`;
    request.excused = true;
    this.#say("batchAckedOnce", phrase`batch ${quotedId(controlId)} got one ack${own(rest)}`, controlId, frame);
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

  #checkFirstAck({ expectation, time: sent, occurrence }: SentMessage): void {
    const { controlId, ackWait, expectsCommitAck } = expectation;
    const { result, code, warning } = expectation.verdict();
    const accepted = result === "accepted";
    // Acks come in order, so those of earlier messages are past.
    if (sent > this.#missedAfter) this.#missed = undefined;
    if (accepted) occurrence.accepted = true;
    const acceptedUnasked = accepted && (ackWait === "briefly" || (code === "CA" && !expectsCommitAck && !warning));
    if (ackWait === "never" || acceptedUnasked) {
      const evidence = phrase`${named(controlId)} got ${codeName(code!)}, which it did not ask for`;
      this.#say("unrequestedAck", evidence, controlId);
    } else if (warning) {
      const evidence = phrase`for ${named(controlId)}, ${own(warning)}`;
      this.#say(code === "AA" ? "originalOnly" : "enhancedOnly", evidence, controlId);
    }
  }

  #refusal(answer: Msa, request?: SentMessage): void {
    if (isPositive(answer.code)) return;
    this.#report({ ...refusalFinding(answer, this.#batchFault(request, answer.text)), frame: request?.frame });
  }

  #ackOfUnreadable({ code }: Msa, sent: Sent, time: number): number | undefined {
    if (!isPositive(code)) this.#say("rejected", phrase`a frame that is not HL7 was refused with ${codeName(code)}`);
    return this.#context.statistics.answered({ time: sent.time, isAck: false }, isPositive(code), time);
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
      const frame = this.#answeredIds.get(short(controlId));
      const earlier = isPositive(code) ? undefined : this.#context.exchanges.find(controlId, frame);
      if (earlier) this.#context.statistics.answered(earlier, false, earlier.time);
      return frame;
    }
    if (this.#missed !== undefined && (this.#missed > 0 || this.#waiting.size !== 1)) {
      this.#missed = Math.max(0, this.#missed - 1);
      return;
    }
    if (this.#forgotten.first || (this.#forgotten.application && isApplicationCode(answer?.code ?? ""))) return;
    if (!request) return void this.#orphan("server", answer);
    this.#keep(request, this.#optional);
    request.excused = true;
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
    if (group === this.#waiting) request.onAnsweredElsewhere = this.#onAnsweredElsewhere;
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
    request.onAnsweredElsewhere = undefined;
    if (this.#waiting.delete(request) || this.#optional.delete(request)) this.#heldBytes -= request.bytes;
  }

  #say(diagnosis: Diagnosis, evidence: Phrase, controlId?: string, frame?: number, cause = diagnosis): void {
    this.#report({ ...explainedBy(cause, finding(diagnosis, evidence, controlId && short(controlId))), frame });
  }
}
