// Small phrases that findings and views share.
import { decidingAck, msasOf } from "../../core/codec/ack.ts";
import type { Message } from "../../core/codec/message.ts";
import type { Delivery } from "../../core/engine/rules/delivery.ts";
import { kindOfMessage } from "../../core/store/record.ts";

const LONGEST_NAME = 60;

export const DELIVERY_WORDS: Record<Delivery["result"], string> = {
  "accepted": "accepted",
  "refused": "refused",
  "unconfirmed": "sent, unconfirmed: an ack was asked for only on error",
  "sent": "sent, no ack asked",
  "no-answer": "no answer",
  "unsent": "unsent",
};

export function duration(ms: number): string {
  if (ms < 999.5) return `${ms.toFixed(ms < 99.95 ? 1 : 0)} ms`;
  return ms < 600_000 ? `${(ms / 1000).toFixed(1)} s` : `${Math.round(ms / 60_000)} min`;
}

/** An id or a type from a peer, which may be of any length. */
export function short(text: string): string {
  return text.length > LONGEST_NAME ? `${text.slice(0, LONGEST_NAME)}...` : text;
}

export function named(controlId: string): string {
  return controlId ? `message ${short(controlId)}` : "a message without a control id";
}

export function typeOf(message: Message): string {
  return short(kindOfMessage(message));
}

/** As in `ADT^A08 M1`, or `ACK^A08 AA for M1`. */
export function titleOf(message: Message | undefined): string {
  if (!message) return "not HL7";
  const answer = decidingAck(msasOf(message));
  const rest = answer
    ? `${short(answer.code)} for ${short(answer.controlId) || '""'}`
    : short(message.header.controlId);
  return `${typeOf(message)} ${rest}`.trim();
}
