// Pairs the acks on a traced connection with its messages, and reports those that are missing, wrong or unexpected.
// Which acks a message asks for is decided by the same rules as in the engine's client.
import { ACK_CODES, decidingAck, isApplicationCode, isPositive, type Msa, msasOf } from "../../core/codec/ack.ts";
import { counted } from "../../core/codec/counted.ts";
import type { Message } from "../../core/codec/message.ts";
import { asksOriginalMode } from "../../core/engine/rules/ack_plan.ts";
import { ExpectedAcks } from "../../core/engine/rules/expected_acks.ts";
import type { Link } from "../../core/engine/config/links.ts";
import { diagnoseRefusal, type Diagnosis, finding, type Report } from "./findings.ts";
import type { TraceOptions } from "../steps.ts";
import { duration, named, short } from "../render/wording.ts";

const MOST_WAITING = 20_000;
const MOST_REMEMBERED = 1000;
// An id is a view of its message's text, which it keeps alive.
const MOST_REMEMBERED_BYTES = 128 * 1024 * 1024;

interface SentMessage {
  expectation: ExpectedAcks;
  time: number;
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

function codeName(code: string): string {
  return (ACK_CODES as string[]).includes(code) ? code : "an unknown code";
}

function latency(sent: number, time: number): number {
  return Math.round((time - sent) * 1000) / 1000;
}

function remember(ids: Set<string>, id: string): void {
  ids.add(structuredClone(short(id)));
  if (ids.size > MOST_REMEMBERED) ids.delete(ids.values().next().value!);
}

export class AckTracker {
  readonly #link: Link;
  readonly #report: Report;
  /** Messages for which silence is a failure, oldest first. */
  readonly #waiting = new Set<SentMessage>();
  /** Messages that may still draw an answer, but need none, or whose lack of one a finding has explained. */
  readonly #optional = new Set<SentMessage>();
  readonly #answeredIds = new Set<string>();
  readonly #serverIds = new Set<string>();
  #heldBytes = 0;
  /** When each frame came that is not HL7, and has had no answer. */
  readonly #unreadable: number[] = [];
  /** The answers that a forgotten message may draw. One of them that fits nothing proves nothing. */
  readonly #forgotten = { first: false, application: false };

  constructor({ profile, ackMode, acceptEmptyAckId }: TraceOptions, report: Report) {
    this.#link = { name: "", host: "", port: 0, profile, ackMode, acceptEmptyAckId };
    this.#report = report;
  }

  /** Whether some message is still owed its answer. */
  get awaitsAnswer(): boolean {
    return this.#waiting.size > 0;
  }

  /** Takes a frame from the client, and says whether it is a message of its own, and not the ack of an answer. */
  clientSent(message: Message | undefined, time: number, onAccepted: () => void): boolean {
    if (!message) {
      if (this.#unreadable.length < MOST_WAITING) this.#unreadable.push(time);
      return true;
    }
    const { header } = message;
    const [answer] = header.type === "ACK" ? msasOf(message) : [];
    if (answer && this.#serverIds.has(short(answer.controlId))) return false;
    // Only an application ack in enhanced mode may travel on a connection of its own.
    if (answer && (!isApplicationCode(answer.code) || asksOriginalMode(header))) this.#orphan("client", answer);
    const expectation = new ExpectedAcks(message, this.#link);
    const request = { expectation, time, onAccepted, bytes: message.toBytes().length };
    this.#keep(request, expectation.ackWait === "always" ? this.#waiting : this.#optional);
    return true;
  }

  /** Takes a frame from the server. Returns something only if the frame completes a message's first ack. */
  serverSent(reply: Message, time: number): FirstAck | undefined {
    let firstAck: FirstAck | undefined;
    remember(this.#serverIds, reply.header.controlId);
    let answers = msasOf(reply);
    const hasNone = answers.length === 0;
    // Where an id is used twice, an application code is the second answer of an earlier message that awaits one.
    const [{ code = "", controlId = "" } = {}] = answers;
    const second = isApplicationCode(code) && this.#answeredIds.has(short(controlId));
    for (const group of second ? [this.#optional, this.#waiting] : [this.#waiting, this.#optional]) {
      for (const request of group) {
        if (answers.length === 0) break;
        const { expectation } = request;
        const { answered } = expectation;
        const taken = expectation.takeLate(answers, reply.header.referenceControlId);
        if (taken.length === 0) continue;
        answers = [...new Set(answers).difference(new Set(taken))];
        this.#refusal(decidingAck(taken));
        if (!answered && expectation.answered) firstAck = this.#checkFirstAck(request, time);
        if (!expectation.answered) continue;
        for (const id of expectation.ids) remember(this.#answeredIds, id);
        if (expectation.silent || expectation.awaitsApplication) this.#keep(request, this.#optional);
        else this.#forget(request);
      }
    }
    if (!hasNone && answers.length === 0) return firstAck;
    const sent = this.#unreadable.shift();
    if (sent === undefined) this.#unmatched(answers[0]);
    else if (!hasNone) {
      const first = this.#checkAckOfUnreadable(answers[0], latency(sent, time));
      firstAck ??= first;
    }
    return firstAck;
  }

  /** Something that was meant as an answer has been reported, which explains the silence. */
  stopWaiting(): void {
    for (const request of this.#waiting) this.#keep(request, this.#optional);
  }

  /** Reports the messages that were sent by `sentBy` and have no answer. `how` ends the evidence. */
  reportUnanswered(diagnosis: Diagnosis, time: number, how: string, sentBy = time): void {
    const overdue = this.#waiting.values().filter((request) => request.time <= sentBy).toArray();
    if (overdue.length === 0) return;
    for (const request of overdue) this.#keep(request, this.#optional);
    const [{ expectation: { controlId }, time: sent, gotStaleAck }] = overdue;
    const others = overdue.length > 1 ? ` and ${counted(overdue.length - 1, "later message")}` : "";
    if (gotStaleAck) {
      this.#say("otherId", `the only ack after ${named(controlId)} had an earlier message's id in MSA-2`, controlId);
    }
    this.#say(diagnosis, `${named(controlId)}${others} had no ack after ${duration(time - sent)}${how}`, controlId);
  }

  #checkFirstAck({ expectation, time: sent, onAccepted }: SentMessage, time: number): FirstAck {
    const { controlId, ackWait, expectsCommitAck } = expectation;
    const { result, code, warning } = expectation.verdict();
    const accepted = result === "accepted";
    if (accepted) onAccepted();
    if (
      ackWait === "never" || (accepted && (ackWait === "briefly" || (code === "CA" && !expectsCommitAck && !warning)))
    ) {
      this.#say("unrequestedAck", `${named(controlId)} got ${codeName(code!)}, which it did not ask for`, controlId);
    } else if (warning) {
      this.#say(code === "AA" ? "originalOnly" : "enhancedOnly", `for ${named(controlId)}, ${warning}`, controlId);
    }
    return { latencyMs: latency(sent, time), accepted };
  }

  #refusal({ code, text, controlId }: Msa): void {
    if (isPositive(code)) return;
    this.#say(diagnoseRefusal(code, text), `${named(controlId)} was refused with ${codeName(code)}`, controlId);
  }

  #checkAckOfUnreadable({ code }: Msa, latencyMs: number): FirstAck {
    if (!isPositive(code)) this.#say("rejected", `a frame that is not HL7 was refused with ${codeName(code)}`);
    return { latencyMs, accepted: isPositive(code) };
  }

  #unmatched(answer: Msa | undefined): void {
    const [request] = this.#waiting;
    if (answer && this.#answeredIds.has(short(answer.controlId))) {
      if (request) request.gotStaleAck = true;
      const { controlId, code } = answer;
      this.#say(
        "secondAck",
        `${named(controlId)} was already acknowledged, and then got another ack with ${codeName(code)}`,
        controlId,
      );
      return this.#refusal(answer);
    }
    if (this.#forgotten.first || (this.#forgotten.application && isApplicationCode(answer?.code ?? ""))) return;
    if (!request) return this.#orphan("server", answer);
    this.#keep(request, this.#optional);
    const { controlId } = request.expectation;
    const [diagnosis, what]: [Diagnosis, string] = !answer
      ? ["noMsa", "no MSA segment with an ack code"]
      : answer.controlId === ""
      ? ["emptyId", "an empty MSA-2"]
      : ["otherId", `"${short(answer.controlId)}" in MSA-2`];
    this.#say(diagnosis, `the reply to ${named(controlId)} has ${what}`, controlId);
  }

  #orphan(sender: string, answer: Msa | undefined): void {
    const what = answer ? `${codeName(answer.code)} for "${short(answer.controlId)}"` : "a message without an MSA";
    this.#say("orphanAck", `the ${sender} sent ${what}, which matches no message on this connection`);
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

  #say(diagnosis: Diagnosis, evidence: string, controlId?: string): void {
    this.#report(finding(diagnosis, evidence, controlId && short(controlId)));
  }
}
