// The acks that a client expects on its connection after one frame: matching them to it, and what they amount to.
import { decidingAck, isApplicationCode, isPositive, type Msa } from "../../codec/ack.ts";
import type { Message } from "../../codec/message.ts";
import type { Link } from "../config/links.ts";
import { type AckPlan, type AckType, ackUnitsOf, isAnsweredByMember, isDue } from "./ack_plan.ts";
import type { Delivery } from "./delivery.ts";
import { profileOf } from "./profiles.ts";

/** `always`: silence is a failure. `briefly`: silence is success. */
export type AckWait = "always" | "briefly" | "never";

function ackWaitFor({ commit, application }: AckPlan, link: Link): AckWait {
  const types = profileOf(link).applicationAckOnSameConnection ? [commit, application] : [commit];
  return types.some((type) => isDue(type, true)) ? "always" : types.includes("ER") ? "briefly" : "never";
}

/** A peer that will not take a batch at all may refuse only the messages at its start, each for the same reason. */
function refusesFromStart(answers: Msa[], members: string[]): boolean {
  const text = answers[0]?.text ?? "";
  return answers.every((answer, at) => answer.controlId === members[at] && answer.text === text) &&
    (answers.length > 1 || text.includes("OVER THE LIMIT"));
}

/** Counts of control ids, since they may repeat within a frame. */
class OpenIds {
  readonly #counts = new Map<string, number>();

  get size(): number {
    return this.#counts.size;
  }

  has(id: string): boolean {
    return this.#counts.has(id);
  }

  add(id: string): void {
    this.#counts.set(id, (this.#counts.get(id) ?? 0) + 1);
  }

  take(id: string): void {
    const count = this.#counts.get(id) ?? 0;
    if (count > 1) this.#counts.set(id, count - 1);
    else this.#counts.delete(id);
  }

  clear(): void {
    this.#counts.clear();
  }
}

export class ExpectedAcks {
  readonly controlId: string;
  /** Every id by which an answer may refer to the frame. */
  readonly ids: Set<string>;
  readonly ackWait: AckWait;
  /** Whether the first answer is due as a commit ack. */
  readonly expectsCommitAck: boolean;
  /** The answers that have come for the first phase. */
  readonly answers: Msa[] = [];
  /** The application ack that the frame asked for beyond its first answer. */
  readonly application: AckType;
  readonly #link: Link;
  readonly #original: boolean;
  /** A batch's own id, by which one ack answers all its members. */
  readonly #batchId: string | undefined;
  /** BHS-11 and the members' ids, if each member is to be answered. */
  readonly #batch: { id: string; members: string[] } | undefined;
  /** The ids of what is acknowledged: the members, or the frame as a whole. */
  readonly #unitIds: string[];
  /** The ids of a batch's first and last message. */
  readonly #ends: string[];
  /** The plain acks, which are no batch, that named a member, by that member's id. */
  readonly #plainAcks = new Map<string, Msa>();
  readonly #required = new OpenIds();
  readonly #unanswered = new OpenIds();
  readonly #awaitingApplication = new OpenIds();

  constructor(message: Message, link: Link) {
    const units = ackUnitsOf(message, link);
    const plans = units.map(({ plan }) => plan);
    const ackWaits = plans.map((plan) => ackWaitFor(plan, link));
    const unitIds = units.map((unit) => unit.message.header.controlId);
    const memberIds = message.isBatch ? [...message.messages()].map(({ header }) => header.controlId) : [];
    const { segment, controlId } = message.header;
    this.#link = link;
    this.#unitIds = unitIds;
    this.#ends = [...memberIds.slice(0, 1), ...memberIds.slice(-1)];
    this.controlId = controlId || (unitIds[0] ?? "");
    this.#batchId = segment === "BHS" && controlId && !memberIds.includes(controlId) ? controlId : undefined;
    if (segment === "BHS" && controlId && isAnsweredByMember(message, link)) {
      this.#batch = { id: controlId, members: unitIds };
    }
    this.ids = new Set([this.controlId, ...memberIds]);
    this.ackWait = (["always", "briefly"] as const).find((ackWait) => ackWaits.includes(ackWait)) ?? "never";
    this.#original = plans.some((plan) => plan.original);
    this.expectsCommitAck = !this.#original && plans.some((plan) => isDue(plan.commit, true));
    const asked = plans.flatMap((plan) => plan.original ? [] : plan.application);
    this.application = (["AL", "SU", "ER"] as const).find((type) => asked.includes(type)) ?? "NE";
    unitIds.forEach((id, at) => {
      this.#unanswered.add(id);
      if (ackWaits[at] === "always") this.#required.add(id);
      if (plans[at].application !== "NE") this.#awaitingApplication.add(id);
    });
  }

  /** Whether the first phase is over. */
  get answered(): boolean {
    return this.answers.length > 0 && this.#required.size === 0;
  }

  /** Whether an application ack may still come. */
  get awaitsApplication(): boolean {
    return this.#awaitingApplication.size > 0;
  }

  /** Whether some message of the frame has had no answer of any kind. */
  get silent(): boolean {
    return this.#unanswered.size > 0;
  }

  /** The one plain ack, for its first or last message, that is all the answer a batch has had. */
  get loneAck(): Msa | undefined {
    if (this.answered || this.answers.length > 1 || this.#plainAcks.size !== 1) return undefined;
    return this.#ends.map((id) => this.#plainAcks.get(id)).find(Boolean);
  }

  /** What a reply's answers say of this frame. If the link accepts that, a batch's one plain ack speaks for all of it. */
  interpret(reply: Message, answers: Msa[]): Msa[] {
    const [answer] = answers;
    if (this.#ends.length === 0 || reply.isBatch || !answer || !this.ids.has(answer.controlId)) return answers;
    this.#plainAcks.getOrInsert(answer.controlId, answer);
    if (!this.#link.acceptBatchAckedOnce || !this.#ends.includes(answer.controlId)) return answers;
    return this.#unitIds.map((controlId) => controlId === answer.controlId ? answer : { ...answer, controlId });
  }

  /** Takes the answers that are first answers to this frame, and says whether any was. */
  takeFirst(answers: Msa[]): boolean {
    const before = this.answers.length;
    for (let answer of answers) {
      if (answer.controlId === "" && this.#link.acceptEmptyAckId) {
        answer = { ...answer, controlId: this.#batchId ?? this.controlId };
      }
      if (!this.#close(this.#unanswered, answer.controlId)) continue;
      this.answers.push(answer);
      this.#close(this.#required, answer.controlId);
      // A lone application code answers both phases, except in HLO; nothing follows a refusal.
      const final = !isPositive(answer.code) ||
        (isApplicationCode(answer.code) && profileOf(this.#link).applicationAckOnSameConnection);
      if (final) this.#close(this.#awaitingApplication, answer.controlId);
    }
    return this.answers.length > before;
  }

  /**
   * Chapter 2 lets a batch be answered by one that holds only its errors, and so may be empty. Given a reply whose answers
   * have been taken, this accepts the members that such a batch passes over, and says whether there were any.
   */
  takeUnmentioned(reply: Message, answers: Msa[]): boolean {
    if (!this.#batch || reply.header.referenceControlId !== this.#batch.id) return false;
    // An MSA or ERR that is no answer of ours, such as one with no MSH before it, may still be a refusal.
    if (answers.length === 0 && (reply.segment("MSA") || reply.segment("ERR"))) return false;
    const { members } = this.#batch;
    const known = new Set(members);
    if (answers.some(({ code, controlId }) => isPositive(code) || !known.has(controlId))) return false;
    if (refusesFromStart(answers, members)) return false;
    const code = this.expectsCommitAck ? "CA" : "AA";
    const open = members.filter((id) => this.#unanswered.has(id));
    return this.takeFirst(open.map((controlId) => ({ code, controlId, text: "" })));
  }

  /** Takes the answers that are application acks still awaited, or late first answers, and gives them. */
  takeLate(answers: Msa[], referenceId: string): Msa[] {
    if (referenceId === this.#batchId && this.#awaitingApplication.has(referenceId)) {
      this.#awaitingApplication.clear();
      return answers;
    }
    return answers.filter((answer) => {
      if (this.silent && this.takeFirst([answer])) return true;
      return isApplicationCode(answer.code) && this.#close(this.#awaitingApplication, answer.controlId);
    });
  }

  /** Says that no application ack is to come on this connection after all. */
  endApplicationPhase(): void {
    this.#awaitingApplication.clear();
  }

  /** What the first answers amount to. One refusal in a batch makes it refused. */
  verdict(): Pick<Delivery, "result" | "code" | "text" | "warning" | "error" | "awaitsAck"> {
    const { code, text } = decidingAck(this.answers);
    if (!isPositive(code)) return { result: "refused", code, text };
    const early = this.expectsCommitAck && code === "AA";
    if (early && this.#link.strictCommitAck) {
      this.#awaitingApplication.clear();
      return { result: "refused", code, text, error: "AA came where CA was due" };
    }
    const oddity = early
      ? "AA came where CA was due"
      : this.#original && code === "CA"
      ? "CA came where AA was due"
      : undefined;
    const reported = this.answers.find((answer) => answer.warning)?.warning;
    const warning = [oddity, reported].filter(Boolean).join("; ") || undefined;
    return { result: "accepted", code, text, warning, awaitsAck: this.awaitsPositiveAck };
  }

  /** Whether the frame is not complete until an application ack comes. */
  get awaitsPositiveAck(): boolean {
    return this.awaitsApplication && isDue(this.application, true);
  }

  #close(open: OpenIds, id: string): boolean {
    const found = id === this.#batchId ? open.size > 0 : open.has(id);
    if (id === this.#batchId) open.clear();
    else open.take(id);
    return found;
  }
}
