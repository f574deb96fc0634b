// The public types for queueing a message, which an engine and a handler's context share.
import { HloError } from "../../base/errors.ts";
import type { Message } from "../../codec/message.ts";
import type { Callbacks } from "../../store/record.ts";

/** Who a message is for. One of `link`, `station` and `domain` names the receiving facility. */
export interface Recipient {
  /** The receiving application; by default the message's MSH-5. */
  application?: string;
  /** A link's name, or `HOST:PORT`. */
  link?: string;
  /** The station of a configured link. */
  station?: string;
  /** The domain of a configured link. */
  domain?: string;
  /** The link of middleware to go through. The header still names the facility. */
  via?: string;
}

/** How to send a message, whoever it is for. */
export interface SendOptions extends Callbacks {
  /** The sending application. With it the header is built as HLO builds it; without, it goes out as written. */
  from?: string;
  /** MSH-15 of a built header; by default the message's own, else `AL`. */
  acceptAck?: "AL" | "NE";
  /** MSH-16 of a built header; by default the message's own, else `NE`, or `AL` on a sequence queue. */
  applicationAck?: "AL" | "NE";
  /** MSH-8 of a built header. */
  security?: string;
  /** The outgoing queue; `DEFAULT` by default. */
  queue?: string;
  /** A sequence queue, which holds the message back until the one before it has had its application ack. */
  sequence?: string;
}

/** What came of queueing a message for one recipient. */
export interface SendResult<Sent> {
  /** The recipient. */
  to: Recipient;
  /** The message's record. One that could not be queued is stored as an error. */
  record: Sent;
  /** Why it was not queued. */
  error?: HloError;
}

/** How to send by an event protocol. */
export interface ProtocolOptions extends Pick<SendOptions, "queue" | "sequence" | "security"> {
  /** The event protocol's name in the configuration. */
  protocol: string;
  /** Subscribers to leave out. */
  exclude?: string[];
  /** Further recipients: a subscriber's application, at another link. */
  links?: { subscriber: string; link: string }[];
  /** MSH-14. */
  continuationPointer?: string;
}

/** The ways to queue a message. Messages take their places in the order of the calls. */
export interface Sending<Sent> {
  /** Queues a message for one recipient, given as a link's name, `HOST:PORT` or in full. It throws if it cannot. */
  send(message: Message | string, options: SendOptions & { to: string | Recipient }): Promise<Sent>;
  /** Queues a copy for each recipient, in one commit. */
  sendMany(
    message: Message | string,
    options: SendOptions & { to: (string | Recipient)[] },
  ): Promise<SendResult<Sent>[]>;
  /** Queues a copy for each active recipient of a subscription. */
  sendToSubscription(
    message: Message | string,
    options: SendOptions & { from: string; subscription: number },
  ): Promise<SendResult<Sent>[]>;
  /** Queues a body, one segment a line and without a header, for each subscriber of an event protocol. */
  sendByProtocol(body: string, options: ProtocolOptions): Promise<SendResult<Sent>[]>;
}
