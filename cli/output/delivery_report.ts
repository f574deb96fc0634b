// Prints what became of each message that a command sent or queued, and gives the exit status for it.
import { isPositive, msasOf } from "../../core/codec/ack.ts";
import { counted } from "../../core/base/counted.ts";
import type { HloError } from "../../core/base/errors.ts";
import { visible } from "../../core/base/visible.ts";
import type { ClosingReport, SendStatus, SendSummary } from "../../core/engine/outbound/send_all.ts";
import type { UnexpectedFrames } from "../../core/engine/outbound/unexpected_frames.ts";
import { type Delivery, isDelivered, type PossibleLoss } from "../../core/engine/rules/delivery.ts";
import type { EngineEvent } from "../../core/engine/runtime/events.ts";
import type { MessageRecord } from "../../core/store/record.ts";
import { DELIVERY_WORDS } from "../../trace/render/wording.ts";
import { EXIT, paint, print, printJson, report, say } from "./output.ts";

type LateAnswer = Extract<EngineEvent, { event: "late-answer" }>;

const MOST_QUOTED = 60;

/** The exit status for each way that sending can end. */
export const EXIT_FOR: Record<SendStatus, number> = {
  "ok": EXIT.ok,
  "refused": EXIT.negative,
  "bad-input": EXIT.usage,
  "no-answer": EXIT.noAnswer,
};

function line(controlId: string, good: boolean, words: string, text: string | undefined, end = ""): string {
  const said = paint(good ? "green" : "red", visible(words));
  return `${visible(controlId) || "(no control id)"}  ${said}${text ? `: ${visible(text)}` : ""}${
    paint("dim", visible(end))
  }`;
}

/** Prints the result of one delivery. `more` goes into the JSON form. */
export function printVerdict(delivery: Delivery, json: boolean | undefined, more: object = {}): void {
  const { reply, errorCode: _, ...facts } = delivery;
  // An application ack that was waited for has taken the place of the first answer, and may have an ERR of its own.
  const reported = reply && msasOf(reply).find((msa) => msa.warning)?.warning;
  if (reported && !facts.warning?.includes(reported)) {
    facts.warning = [facts.warning, reported].filter(Boolean).join("; ");
  }
  if (json) return printJson({ ...facts, text: facts.text || undefined, ...more });
  const { controlId, result, code, text, latencyMs, warning, error } = facts;
  const notes = [latencyMs !== undefined && `${latencyMs.toFixed(1)} ms`, warning, result === "refused" && error];
  const end = notes.some(Boolean) ? `  (${notes.filter(Boolean).join("; ")})` : "";
  print(
    line(
      controlId,
      isDelivered(delivery),
      code ? `${code} ${DELIVERY_WORDS[result]}` : DELIVERY_WORDS[result],
      text,
      end,
    ),
  );
}

/** Prints an answer that came after its message's verdict. `more` goes into the JSON form. */
export function printLateAnswer(answer: LateAnswer, json: boolean | undefined, more: object = {}): void {
  const { id, controlId, code, text, asked } = answer;
  const good = isPositive(code);
  const result = good ? "accepted" : "refused";
  const warning = msasOf(answer.reply).find((msa) => msa.controlId === controlId)?.warning;
  const notes = [asked ? "application ack" : "not waited for", warning].filter(Boolean).join("; ");
  if (json) {
    const late = asked ? "application-ack" : "unasked";
    printJson({ id, controlId, result, code, text: text || undefined, warning, late, ...more });
  } else print(line(controlId, good, `${code} ${result}`, text, `  (${notes})`));
}

/** Takes back the verdict `sent` of a message that the peer may not have read. */
export function printLoss({ id, controlId, reason }: PossibleLoss, json: boolean | undefined): void {
  if (json) printJson({ id, controlId, result: "possibly-lost", error: reason });
  else print(line(controlId, false, "possibly lost", undefined));
}

export function printQueued(record: MessageRecord, json?: boolean): void {
  const { id, controlId, link, queue, sequence, resendOf, parent } = record;
  if (json) printJson({ id, controlId, result: "queued", link, queue, sequence, resendOf, parent });
  else print(visible(`${controlId}  queued as message ${id} on ${sequence ?? queue} for ${link}`));
}

function reportUnexpected({ count, example: { peer, code, controlId = "" } }: UnexpectedFrames): void {
  const what = code
    ? `${code.slice(0, 2)} for control id "${controlId.slice(0, MOST_QUOTED)}"`
    : "no acknowledgment code";
  const frames = `${counted(count, "frame")} from ${peer}`;
  report(
    "warning",
    `ignored ${frames} that matched no message awaiting an ack (${count > 1 ? "one" : "it"} has ${what})`,
  );
}

/** The part of a `SendObserver` that is the same for every command. */
export const reportProblems = {
  onError({ message, hint }: HloError): void {
    report("error", message, hint);
  },
  onClosed({ unexpectedFrames, missingApplicationAcks, possiblyLost }: ClosingReport): void {
    if (possiblyLost.length > 0) {
      report(
        "error",
        `${counted(possiblyLost.length, "message")} may not have been read: ${possiblyLost[0].reason}`,
        "Ask for acks in MSH-15, or check with the receiver. To list them: hlo messages --outcome possibly-lost",
      );
    }
    if (unexpectedFrames) reportUnexpected(unexpectedFrames);
    if (missingApplicationAcks <= 0) return;
    const messages = counted(missingApplicationAcks, "message");
    say(`no application ack came on this connection for ${messages}; the peer may send it on a connection of its own`);
  },
};

/** Says how many messages were never tried. `storing` is whether they should have been stored. */
export function unsentLine(
  { unsent, recorded = 0 }: { unsent: number } & Partial<SendSummary>,
  storing = false,
): string {
  const unstored = storing && recorded < unsent ? `, ${unsent - recorded} of which cannot be stamped or stored` : "";
  const see = recorded > 0 ? "; see: hlo messages --error unsent" : "";
  return `not sent: ${counted(unsent, "more message")}${unstored}${see}`;
}
