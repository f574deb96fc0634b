// The one client: foreground sends, queues and traces all exchange their messages through it, whatever the transport.
import { decidingAck } from "../../codec/ack.ts";
import { charsetNamed } from "../../codec/charsets/charset.ts";
import { inCharset } from "../../codec/charsets/convert.ts";
import type { Message } from "../../codec/message.ts";
import { kindOfMessage } from "../../store/record.ts";
import type { Link } from "../config/links.ts";
import type { Delivery, PossibleLoss } from "../rules/delivery.ts";
import { ExpectedAcks } from "../rules/expected_acks.ts";
import { unstampedBatchAdvice } from "../rules/peer_warnings.ts";
import type { Clues, Destination, DestinationOptions, LateAnswer, Shipment } from "../runtime/destination.ts";
import type { Environment } from "../runtime/runtime.ts";
import { LinkRate } from "./link_rate.ts";

type ClientOptions = Omit<DestinationOptions, "aborted">;

export type OutboundFrame = Pick<Shipment, "message" | "id" | "ackElsewhere"> & { attempt: number };

/** The message in the link's `sendCharset`. A character that the set lacks shows only in `toBytes`. */
export function asSentTo({ sendCharset }: Link, message: Message): Message {
  return sendCharset === undefined ? message : inCharset(message, charsetNamed(sendCharset));
}

/** A delivery, with what the store needs to record it. */
export interface Exchange extends Clues {
  delivery: Delivery;
  expectation: ExpectedAcks;
  /** Why the attempt before this one got no answer, unless the delivery's own warning says so. */
  earlierError?: string;
}

export class Client {
  readonly link: Link;
  readonly destination: Destination;
  /** Only a link that has a `rate` has one. */
  readonly rate: LinkRate | undefined;
  readonly #environment: Environment;
  readonly #options: ClientOptions;
  readonly #aborted = new AbortController();
  readonly aborted: AbortSignal = this.#aborted.signal;

  constructor(environment: Environment, link: Link, options: ClientOptions) {
    this.link = link;
    this.#environment = environment;
    this.#options = options;
    this.rate = link.rate === undefined ? undefined : new LinkRate(environment, link);
    this.destination = environment.openDestination(environment, link, {
      ...options,
      aborted: this.aborted,
      onLate: (late) => this.#late(late),
      onLoss: (loss) => this.#lost(loss),
    });
  }

  /** The message as the link sends it. It throws if the link can never carry it, which is the message's failure. */
  toSend(message: Message): Message {
    const sent = asSentTo(this.link, message);
    // This is what finds a character that the set lacks.
    const bytes = sent.toBytes();
    this.destination.assertCarries?.(bytes);
    return sent;
  }

  /** Sends one frame, and tells what came of it. One call at a time. */
  async exchange({ message, id, attempt, ackElsewhere }: OutboundFrame): Promise<Exchange> {
    const { events } = this.#environment;
    const count = this.rate ? [...message.messages()].length : 0;
    if (this.rate) await this.rate.take(count, this.aborted);
    const expectation = new ExpectedAcks(message, this.link);
    const { controlId } = expectation;
    const link = this.link.name;
    const type = kindOfMessage(message);
    const told = Promise.withResolvers<void>();
    let connection: number | undefined;
    const onSending = (on?: number): void => {
      connection = on;
      // The time that it took to connect is no part of the pause before the next.
      this.rate?.note(count);
      events.emit({ event: "sending", link, id, controlId, type, attempt });
    };
    const shipment = { message, id, expectation, ackElsewhere, onSending, told: told.promise };
    const { advice: given, unaddressed, hungUp, holdsQueue, pauseMs, ...result } = await this.destination.deliver(
      shipment,
    );
    const delivery: Delivery = { id, controlId, ...result };
    let advice = given;
    const unstamped = unstampedBatchAdvice(message, this.link, delivery);
    if (unstamped && delivery.result === "refused") delivery.warning = unstamped;
    else if (unstamped) Object.assign(delivery, { evidence: advice = unstamped, errorCode: "unstamped-batch" });
    events.emit({ event: "delivery", link, connection, type, ...delivery, ...advice && { advice } });
    told.resolve();
    await this.#options.hooks?.beforeSettle?.({ message, delivery });
    return { delivery, expectation, advice, unaddressed, hungUp, holdsQueue, pauseMs };
  }

  /** Listens briefly for answers that may still come, then closes. The next exchange connects again. */
  close(): Promise<void> {
    return this.destination.close();
  }

  /** Ends at once, and for good. An exchange in flight gets no answer. */
  abort(): void {
    this.#aborted.abort();
  }

  async #lost(loss: PossibleLoss): Promise<void> {
    try {
      await this.#options.onLoss(loss);
    } finally {
      this.#environment.events.emit({ event: "possibly-lost", link: this.link.name, ...loss });
    }
  }

  async #late(late: LateAnswer): Promise<boolean> {
    const { id, expectation: { controlId }, reply, answers, asked } = late;
    const link = this.link.name;
    const { code, text } = decidingAck(answers);
    try {
      return await this.#options.onLate(late);
    } finally {
      this.#environment.events.emit({ event: "late-answer", link, id, controlId, code, text, asked, reply });
    }
  }
}

/** Says on the exchange that repeats a message why it did. If the peer had hung up on the first, that is a warning. */
export function repeating(first: Exchange, second: Exchange): Exchange {
  if (!first.hungUp || second.delivery.error !== undefined) return { ...second, earlierError: first.delivery.error };
  const warning = [`written twice, since ${first.advice}`, second.delivery.warning].filter(Boolean).join("; ");
  return { ...second, delivery: { ...second.delivery, warning } };
}
