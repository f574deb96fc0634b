// Small phrases that findings and views share.
import type { Delivery } from "../../core/engine/rules/delivery.ts";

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
