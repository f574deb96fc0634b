// The result of sending one message, as the client reports it.
import type { Message } from "../../codec/message.ts";

/** What came of sending a message. */
export interface Delivery {
  /** Its store id, unless it was not stored. */
  id?: number;
  /** MSH-10, or BHS-11. */
  controlId: string;
  /**
   * `accepted` and `refused` are the peer's word. `unconfirmed`: it was to answer only on error, and did not. `sent`: no
   * ack was asked for. `no-answer`: it may or may not have the message. `unsent`: it does not.
   */
  result: "accepted" | "refused" | "unconfirmed" | "sent" | "no-answer" | "unsent";
  /** MSA-1 of the answer. */
  code?: string;
  /** MSA-3 of the answer. In a refusal, what ERR adds to it follows, with its places. */
  text?: string;
  /** The answer itself, such as a query's response. */
  reply?: Message;
  /** From the start of writing to the answer. */
  latencyMs?: number;
  /** Whether an application ack is still to come. */
  awaitsAck?: boolean;
  /** What was odd about an answer that was taken all the same, and what its ERR says. */
  warning?: string;
  /** Why there is no answer, or why an answer that looks positive counts as a refusal. */
  error?: string;
  /** The kind of `error`, for a program to test, such as `link-down`, `no-ack` or `hung-up`. Later releases may add kinds. */
  errorCode?: string;
  /** What did arrive in place of an answer. */
  evidence?: string;
}

/** Whether the message needs no further sending. */
export function isDelivered({ result }: Delivery): boolean {
  return result === "accepted" || result === "unconfirmed" || result === "sent";
}

/** Whether it got no answer that counts, and would get none the next time, while the peer took it again. */
export function isAckedOnce({ errorCode }: Delivery): boolean {
  return errorCode === "batch-acked-once";
}

/** A message that the peer may not have read. */
export interface PossibleLoss {
  id?: number;
  controlId: string;
  reason: string;
}
