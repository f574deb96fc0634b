// What `sendAll` and `enqueueAll` read: a stream of messages, in which one that could not be read keeps its place.
import type { HloError } from "../../base/errors.ts";
import type { Message } from "../../codec/message.ts";
import type { StoreMessage } from "./send_now.ts";

export interface MessageToSend {
  message: Message;
  /** How an error names it, as in "admit.hl7, message 2 at line 9". */
  place: string;
  /** Where it came from, as keys for the caller's own report. */
  source?: object;
  /** Replaces the usual way of storing it. */
  storeMessage?: StoreMessage;
}

/** A message, or the reason why the next one could not be read. */
export type SendInput = MessageToSend | HloError;
