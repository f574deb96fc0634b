// Judges the application acks that come on another connection than their message, and those that never come.
import { loggableCode } from "../../core/engine/rules/peer_advice.ts";
import { counted } from "../../core/base/counted.ts";
import { decidingAck, isPositive, type Msa } from "../../core/codec/ack.ts";
import type { Message } from "../../core/codec/message.ts";
import { type AckReference, ackReferenceOf } from "../../core/engine/rules/ack_matching.ts";
import { duration, short } from "../render/wording.ts";
import type { Frame } from "../steps.ts";
import type { TraceContext } from "./context.ts";
import { type AckArrival, type Exchange, partiesOf } from "./exchanges.ts";
import { diagnoseRefusal, type Finding, finding } from "./findings.ts";
import { named, own, type Phrase, phrase } from "./phrase.ts";

/** What a frame answers. */
export type Reply = Pick<Frame, "answers" | "alsoAnswers" | "answersOn" | "latencyMs">;

export function codeName(code: string): Phrase {
  return own(loggableCode(code));
}

export function refusalFinding({ code, text, controlId }: Msa, diagnosis = diagnoseRefusal(code, text)): Finding {
  return finding(diagnosis, phrase`${named(controlId)} was refused with ${codeName(code)}`, short(controlId));
}

/** Notes that a frame answers this one, among others perhaps. */
export function addAnswered(reply: Reply, frame: number): void {
  reply.answers ??= frame;
  if (frame !== reply.answers && frame !== reply.alsoAnswers?.at(-1)) (reply.alsoAnswers ??= []).push(frame);
}

/** The application acks in a frame. A batch that names no batch answers message by message. */
export function referencesOf(frame: Message): AckReference[] {
  const whole = frame.isBatch && frame.header.segment !== "BHS" ? undefined : ackReferenceOf(frame);
  if (whole || !frame.isBatch) return whole ? [whole] : [];
  return [...frame.messages()].flatMap((member) => ackReferenceOf(member) ?? []);
}

/** Credits a frame's application acks to messages on other connections. Gives nothing if it answers none of them. */
export function pairElsewhere(
  references: AckReference[],
  arrival: AckArrival,
  { exchanges, statistics, rules, report }: TraceContext,
): Reply | undefined {
  const { connection, time } = arrival;
  let reply: Reply | undefined;
  for (const reference of references) {
    const pairing = exchanges.pair(reference, arrival);
    if (!pairing) continue;
    reply ??= {};
    const answer: Msa | undefined = decidingAck(reference.answers);
    const accepted = !answer || isPositive(answer.code);
    const name = named(reference.controlId);
    const say = (found: Finding): void =>
      report(connection, { ...found, frame: typeof pairing === "string" ? undefined : pairing.exchange.frame });
    if (!accepted) say(refusalFinding(answer));
    if (typeof pairing === "string") {
      statistics.unpairedAcks++;
      const evidence = phrase`the ack for ${name} fits messages between different systems, and is credited to none`;
      if (pairing === "ambiguous") say(finding("ambiguousAck", evidence, short(reference.controlId)));
      continue;
    }
    const { exchange, awaited } = pairing;
    const { application, expectsCommitAck, ackWait } = exchange.expectation;
    addAnswered(reply, exchange.frame);
    reply.answersOn ??= exchange.connection;
    const latencyMs = statistics.answered(exchange, accepted, time);
    reply.latencyMs ??= latencyMs;
    const isOriginalMode = application === "NE" && !expectsCommitAck && ackWait === "always";
    const [diagnosis, how] = isOriginalMode
      ? [awaited ? !rules.acceptAckOnListener && "ackElsewhere" : "secondAck", "asked for original mode"] as const
      : application === "NE" || (application === "ER" && accepted)
      ? ["unrequestedAck", "asked for no such ack"] as const
      : [!awaited && "secondAck", "had had its last ack"] as const;
    if (!diagnosis) continue;
    const evidence = phrase`${name} ${own(how)}, and got ${codeName(answer?.code ?? "AA")} on another connection`;
    say(finding(diagnosis, evidence, short(reference.controlId)));
  }
  return reply;
}

/** One finding for each pair of systems, with its oldest message. */
export function* owedFindings({ exchanges, rules }: TraceContext, time: number): Iterable<[Exchange, Finding]> {
  for (const [oldest, ...later] of Map.groupBy(exchanges.owed(rules.seesEveryPort), partiesOf).values()) {
    const { controlId } = oldest.expectation;
    const others = later.length > 0 ? ` and ${counted(later.length, "later message")}` : "";
    const rest = `${others} asked for an application ack, and none was seen in the ${duration(time - oldest.time)} ` +
      "until the trace ended";
    const found = finding("applicationAckOwed", phrase`${named(controlId)}${own(rest)}`, short(controlId));
    yield [oldest, { ...found, frame: oldest.frame }];
  }
}
