// What a transport gives the engine for sending. Order, leases, retries, outcomes and events are written once, above it.
import type { Msa } from "../../codec/ack.ts";
import type { Message } from "../../codec/message.ts";
import type { Delivery, PossibleLoss } from "../rules/delivery.ts";
import type { ExpectedAcks } from "../rules/expected_acks.ts";
import type { Hooks } from "./hooks.ts";

/** Takes a link's messages, one at a time. Only a transport whose answers can come late needs the optional members. */
export interface Destination {
  /** Sends a message, connecting if need be, and waits for the answers that it expects. It never throws. */
  deliver(shipment: Shipment): Promise<Attempt>;
  /** Lets go of all that it holds. A later delivery takes that up again. */
  close(): Promise<void>;
  /** Tests the link without a message, where that of `ping` would be kept as a real one. `sent` says that it works. */
  probe?(): Promise<Attempt | undefined>;
  /** Throws if it can never carry this content. That is the message's failure, and not the link's. */
  assertCarries?(content: Uint8Array): void;
  /** The store ids of the messages whose application acks may still come on the open connection. */
  readonly awaitedIds?: number[];
  /** Waits for the application ack of a message that was just accepted, as long as for any other answer. */
  awaitApplicationAck?(expectation: ExpectedAcks, sooner?: Promise<unknown>): Promise<void>;
  /**
   * Waits for what may still change the results since the last call, and keeps the connection. Each application ack that
   * is due gets `ackSeconds`. Says whether those all came, or nothing if none was due.
   */
  awaitFinalAnswers?(ackSeconds: number): Promise<boolean | undefined>;
  /** Waits until the peer has sent nothing for this long. */
  awaitQuiet?(ms: number): Promise<void>;
  /** Listens briefly for answers that may still come, then ends the connection. */
  hangUp?(): Promise<void>;
}

export interface DestinationOptions {
  hooks?: Hooks;
  /** Once it aborts, the destination ends at once and for good. A delivery under way gets no answer. */
  aborted: AbortSignal;
  /** Records a late answer, and says whether it is now on disk. */
  onLate(late: LateAnswer): Promise<boolean>;
  /** Records that the peer may not have read a message that asked for no ack. */
  onLoss(loss: PossibleLoss): Promise<void>;
  /** Keeps a message that answers nothing, which is then acknowledged if it asks. Without this it is only reported. */
  onFurther?(message: Message): Promise<void>;
}

/** A message on its way out. */
export interface Shipment {
  message: Message;
  id?: number;
  /** Matches answers to the message, and says what they amount to. */
  expectation: ExpectedAcks;
  /** Resolves if the application ack arrives another way. Asked for only when no commit ack is due. */
  ackElsewhere?: (signal: AbortSignal) => Promise<{ code: string; text?: string } | undefined>;
  /** To be called when the link has been reached, just before the message leaves. */
  onSending(connection?: number): void;
  /** Resolves once the delivery has been told. Later answers wait for that. */
  told: Promise<void>;
}

/**
 * What came of a shipment. `unsent` is the link's failure, so the link rests and its queues wait. `refused` is the
 * message's, and `onRefusal` applies. After `no-answer` the message is sent again.
 */
export type Attempt = Omit<Delivery, "controlId"> & Clues;

/** What may explain the lack of an answer. */
export interface Clues {
  /** The setting that may cure it. It holds no patient data. */
  advice?: string;
  /** An ack that came with an empty MSA-2. */
  unaddressed?: Msa;
  /** The peer closed a connection that had carried earlier messages, and said nothing of this one. */
  hungUp?: boolean;
  /** What came in place of an answer would come for any message. This one is not sent again, and its queue holds. */
  holdsQueue?: boolean;
  /** The peer cannot take it now, so it is not sent again at once. 0 leaves the length of the pause to us. */
  pauseMs?: number;
}

/** An answer to a frame whose delivery is over. */
export interface LateAnswer {
  id?: number;
  expectation: ExpectedAcks;
  reply: Message;
  answers: Msa[];
  /** Whether it is the application ack that was asked for. */
  asked: boolean;
}
