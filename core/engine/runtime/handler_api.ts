// The public types of a handler: the user's function that is given each message.
import type { AckError } from "../../codec/err.ts";
import type { Message } from "../../codec/message.ts";
import type { CallReason } from "../../store/changes.ts";
import type { Callbacks, MessageRecord } from "../../store/record.ts";
import type { Sending } from "./send_types.ts";

/** An application ack, or a query's response. */
export interface ReplyOptions extends Pick<Callbacks, "onCommitAck" | "onFailure"> {
  /** MSA-1; `AA` by default. */
  code?: "AA" | "AE" | "AR";
  /** MSA-3, or an ERR from version 2.7, which withdraws that field. */
  text?: string;
  /** Written in ERR, each with its place and code. */
  errors?: AckError[];
  /** Another reply follows this one, in a frame of its own. Otherwise a later reply replaces this one. */
  more?: boolean;
  /** MSH-9.1; `ACK` by default. */
  type?: string;
  /** MSH-9.2; the message's by default. */
  event?: string;
  /** MSH-9.3. */
  structure?: string;
  /** The member that this answers, where the handler was given a batch. */
  member?: Message;
  /** The link to return it over, ahead of the registry's and the sending facility's. */
  returnLink?: string;
  /** Its outgoing queue; by default the name of the message's incoming queue. */
  queue?: string;
  /** Its MSH-15 over a link; `AL` by default. */
  acceptAck?: "AL" | "NE";
}

/** What a handler knows and can do. All that it replies and sends is committed with its completion, or not at all. */
export interface HandlerContext extends Sending<Omit<MessageRecord, "id">> {
  /** The record of the message. */
  readonly record: MessageRecord;
  /** For an application ack, the record of the message that it answers. */
  readonly original?: MessageRecord;
  /** Why the handler is called. */
  readonly reason: CallReason;
  /** Whether an earlier call may have begun, whose completion was never committed. */
  readonly redelivered: boolean;
  /** Aborts when the handler's time is up, or the engine can wait no longer. */
  readonly signal: AbortSignal;
  /** Answers the message. Segments may be added to the result until the handler ends. */
  reply(options?: ReplyOptions): Message;
  /** Sets when a stored message may be purged. It takes effect at once. */
  setPurge(id: number, time: Date | number): Promise<void>;
}

/** Handles a message, or is called back about one. It runs at least once. What it returns is ignored. */
export type Handler = (message: Message, context: HandlerContext) => unknown;
