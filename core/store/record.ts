// The stored form of a message's record. Keys may be added; none is renamed or given a new meaning without a migration.
import type { Message } from "../codec/message.ts";

/** An acknowledgment, sent or received. */
export interface AckRecord {
  /** MSA-1. */
  code: string;
  /** MSA-3. In a refusal, what ERR adds to it follows. */
  text?: string;
  /** When it was made or received, in milliseconds since 1970. */
  at: number;
  /** The acknowledgment's own control id. */
  controlId?: string;
  /** The acknowledgment's store id, where it is a stored message of its own. */
  id?: number;
}

/**
 * What really happened to a message. Its `status` follows from this.
 *
 * Incoming: `waiting` for its handler, `handled`, `refused` by the listener or by its handler's reply, `failed`,
 * `superseded` by a later copy that succeeded, or `removed` by an operator.
 *
 * Outgoing: `queued`, `awaiting-ack` from the application, `accepted`, `sent` with no ack due, `refused`, `unanswered`,
 * `unsent`, `possibly-lost` with no ack due, or `removed`.
 */
export type Outcome =
  | "waiting"
  | "handled"
  | "refused"
  | "failed"
  | "superseded"
  | "removed"
  | "queued"
  | "awaiting-ack"
  | "accepted"
  | "sent"
  | "unanswered"
  | "unsent"
  | "possibly-lost";

/** One message of a batch. */
export interface MemberRecord {
  /** Its MSH-10. */
  controlId: string;
  /** Its own outcome, once it has one. */
  status?: "success" | "error";
  /** Why its status is `error`. */
  error?: string;
  /** Whether the peer took it while refusing others of its batch, so that it is not sent again. */
  accepted?: boolean;
  /** While its batch is held at a later member: the code of the refusal that its sender is still to get. */
  refusedWith?: "AE" | "AR";
  /** The message in which a copy of this member succeeded, so that it needs no handling here. */
  copiedAs?: number;
  /** The handler of this member, where a batch is handled message by message. */
  handler?: string;
  /** Whether no route took it. */
  unrouted?: boolean;
  /** The store id of the message that this member acknowledges. */
  ackTo?: number;
}

/** Functions to call as an outgoing message fares, each `./file.ts#export` or a registered name. */
export interface Callbacks {
  /** Called with the message when the peer first answers it, whether it accepts or refuses. */
  onCommitAck?: string;
  /** Called with the application ack; `context.original` is the record of the message. */
  onApplicationAck?: string;
  /** Called with the message when the engine gives up on delivering it. */
  onFailure?: string;
}

/** All that is known of a stored message but its content. Times are milliseconds since 1970. */
export interface MessageRecord {
  /** The store id. Ids rise in the order of storing, and are never used again. */
  id: number;
  /** Received or sent. */
  direction: "in" | "out";
  /** `pending` until it is delivered or handled, and any application ack has come. */
  status: "pending" | "success" | "error";
  /** What really happened to it. */
  outcome: Outcome;
  /** MSH-10, or BHS-11 of a batch. */
  controlId: string;
  /** MSH-9.1; empty for a batch. */
  type: string;
  /** MSH-9.2; empty for a batch. */
  event: string;
  /** MSH-12.1; empty for a batch. An older store may lack it. */
  version?: string;
  /** MSH-3. */
  sendingApplication: string;
  /** MSH-4, its parts joined by `^`. */
  sendingFacility: string;
  /** MSH-5. */
  receivingApplication: string;
  /** MSH-6, its parts joined by `^`. */
  receivingFacility: string;
  /** The content's length in bytes. */
  size: number;
  /** When it was stored. */
  createdAt: number;
  /** Outgoing: the link or `HOST:PORT` that it goes to. Incoming: the address that it came from. */
  link: string;
  /** The port of the listener that received it. A record from an older store has none. */
  port?: number;
  /** The listener that received it: its name, or else its `HOST:PORT`. A record from an older store has none. */
  listener?: string;
  /** The name of its queue. */
  queue?: string;
  /** The name of its sequence queue. */
  sequence?: string;
  /** Why its status is `error`. It may quote a peer or a handler. */
  error?: string;
  /** `FILE:LINE` at which its handler threw, the last time that it ran. */
  thrownAt?: string;
  /** When it went out. */
  sentAt?: number;
  /** When its handler last ended. */
  handledAt?: number;
  /** The answer to the first phase. An original-mode answer is the `applicationAck`. */
  commitAck?: AckRecord;
  /** The application ack that answered it. */
  applicationAck?: AckRecord;
  /** The length in bytes of each frame of its kept reply, where its handler gave several. */
  replyLengths?: number[];
  /** The store ids of the replies that follow its application ack over a return link. */
  furtherReplies?: number[];
  /** The message that this one acknowledges. */
  ackTo?: { id: number; controlId: string };
  /** Whether this ack carries a handler's refusal. Until it has left, the message that it answers is `failed`. */
  refuses?: boolean;
  /** Whether an application ack may still come. */
  awaitsAck?: boolean;
  /** The messages of a batch. */
  members?: MemberRecord[];
  /** The handler of an incoming message. */
  handler?: string;
  /** The callbacks of an outgoing message. */
  callbacks?: Callbacks;
  /** The message that it was made from: the one that was routed or whose handler sent it, or the one that was resent or forwarded. */
  parent?: number;
  /** The messages whose `parent` this is, oldest first, with the link of each. Some may have been purged. */
  copies?: {
    id: number;
    link: string;
    /** The route that made it, if one did. */
    route?: string;
    /** Its control id, if a route made it. */
    controlId?: string;
    /** The place, from 0, of the message in this batch that a route made it from. */
    member?: number;
    /** Whether a route's `ask` sent it. */
    asked?: boolean;
  }[];
  /** The route that made it from its `parent`. */
  route?: string;
  /** Whether no route of its listener took it, or one of the messages of this batch. */
  unrouted?: boolean;
  /** The first message of which this is a resent copy. */
  resendOf?: number;
  /** The copies that were resent. */
  resentAs?: number[];
  /** The earlier incoming message, which had not succeeded, of which this is a copy. */
  copyOf?: number;
  /** The later copy of this incoming message that was accepted in its place. */
  copiedAs?: number;
  /** Whether an operator has had it handled again though it, or a copy, had succeeded. */
  repeated?: boolean;
  /** Whether its queue stops at it if its handler fails. */
  holdOnFailure?: boolean;
  /** Whether its queue has ever stopped at it for that reason. */
  wasHeld?: boolean;
  /** How often it has gone out from its queue and got no answer. */
  unansweredAttempts?: number;
  /** How often the peer has refused it, where its link retries. */
  refusals?: number;
  /** The profile of the listener that read it. A frame that was kept unread has none, nor has a reply to our client. */
  profile?: "standard" | "vista";
  /** The acknowledgment mode that its listener forced. */
  ackMode?: "original" | "enhanced" | "none" | "commit";
  /** Its listener's rule for duplicates, if that has one. */
  duplicates?: "content" | "exact" | "off";
  /** The character set that its listener forced. */
  charset?: string;
  /** Whether it was meant for TLS; a resend then does too, and on a queue it waits for a link that has TLS. */
  tls?: boolean;
  /** What its link's name meant when it was stored: the configuration's file, if it had one, and the link's address. */
  meantFor?: { config?: string; address: string };
  /** The configuration's file under which it was received, or last reprocessed. */
  receivedUnder?: string;
  /** When it becomes an error, unless it is delivered or acknowledged first. */
  dueAt?: number;
  /** When its sequence queue has waited too long for its application ack. */
  sequenceDueAt?: number;
  /** When it may be purged. A message that is undelivered or unhandled has no such time. */
  purgeAt?: number;
  /** The earliest purge that `setPurge` allows. */
  keepUntil?: number;
  /** Warnings and later events, oldest first. */
  notes?: {
    at: number;
    text: string;
    /** What an operator did, such as `resend`, `reprocess` or `remove`. Later releases may add kinds. */
    action?: string;
    /** Who did that: the operating-system user, if the environment named one. */
    user?: string;
  }[];
}

/** A record before the store has given it an id. An `id` here only keeps its place among the keys. */
export type Draft = Omit<MessageRecord, "id"> & { id?: number };

/** A message's row, as queries select it. */
export interface RecordRow {
  record: string;
}

export function recordOf(row: RecordRow): MessageRecord {
  return JSON.parse(row.record);
}

/** A copy that shares nothing with the record. It takes half the time of `structuredClone`. */
export function cloneRecord(record: MessageRecord): MessageRecord {
  return JSON.parse(JSON.stringify(record));
}

/** `TYPE^EVENT`, or `BATCH`. */
export function kindOf({ type, event, members }: Pick<Draft, "type" | "event" | "members">): string {
  return members ? "BATCH" : event ? `${type}^${event}` : type;
}

/** The same, of a message that has no record in hand. */
export function kindOfMessage(message: Message): string {
  return message.isBatch ? "BATCH" : kindOf(message.header);
}

/** The link of a queue's peer or of a record: `LINK@PORT` is another port of the same link. */
export function linkNameOf(peer: string): string {
  return peer.includes("@") ? peer.replace(/@\d+$/, "") : peer;
}
