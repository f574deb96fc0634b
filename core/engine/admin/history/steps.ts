// What happened to one stored message, in order of time.
import { routedListener } from "../../config/routes.ts";
import type { AckRecord, MessageRecord } from "../../../store/record.ts";

/** One thing that happened to a message. */
export interface Step {
  at: number;
  /** `stored`, `sent`, `commit-ack`, `handled`, `application-ack`, `note`, or what an operator did, such as `resend`. */
  code: string;
  text: string;
  /** The operating-system user who did it. */
  user?: string;
}

function ackStep(code: string, ack: AckRecord | undefined): Step[] {
  if (!ack) return [];
  const stored = ack.id === undefined ? "" : ` (message ${ack.id})`;
  return [{
    at: ack.at,
    code,
    text: `${code.replace("-", " ")} ${ack.code}${stored}${ack.text ? `: ${ack.text}` : ""}`,
  }];
}

/** The steps of one commit have one time, and keep the order of this list. */
export function stepsOf(record: MessageRecord): Step[] {
  const { direction, createdAt, size, sentAt, handledAt, notes = [] } = record;
  const stored = `${direction === "in" ? "received and stored" : "stored"}, ${size} bytes`;
  const handled = routedListener(record.handler) === undefined ? "its handler ended" : "its routes were tried";
  const noted = notes.map(({ at, text, action = "note", user }): Step => ({ at, code: action, text, user }));
  // A copy by an operator begins with a note of that.
  const making = noted.splice(0, record.parent !== undefined && notes[0]?.at === createdAt ? 1 : 0);
  const steps: Step[] = [
    { at: createdAt, code: "stored", text: stored },
    ...making,
    ...sentAt === undefined ? [] : [{ at: sentAt, code: "sent", text: "sent" }],
    ...ackStep("commit-ack", record.commitAck),
    ...noted,
    ...handledAt === undefined ? [] : [{ at: handledAt, code: "handled", text: handled }],
    ...ackStep("application-ack", record.applicationAck),
  ];
  return steps.sort((a, b) => a.at - b.at);
}
