// Sends one message now, with no queue. The message is stored as an error first, and its answer corrects the record, so
// that a process which is killed half-way leaves the truth behind, and nothing for an engine to send later.
import { decidingAck, isPositive } from "../../codec/ack.ts";
import type { Message } from "../../codec/message.ts";
import { sleep } from "../../clock.ts";
import type { Changes } from "../../store/changes.ts";
import type { Draft, MessageRecord } from "../../store/record.ts";
import { Client, type Exchange } from "./client.ts";
import type { LateAnswer } from "./client_session.ts";
import type { Delivery } from "../rules/delivery.ts";
import { stateOf } from "../rules/outcomes.ts";
import { clip, draftOf } from "../rules/record_state.ts";
import type { Link } from "../config/links.ts";
import { outgoing } from "./enqueue.ts";
import { recordWhen } from "../runtime/record_watch.ts";
import type { Environment, StoringEnvironment } from "../runtime/runtime.ts";
import { SECOND_MS } from "../config/settings.ts";
import { recordDelivery, recordLateAnswer, recordLoss, unsentError } from "./record_delivery.ts";
import type { Hooks } from "../runtime/hooks.ts";
import { ackElsewhere, SKIPPED } from "./send_queue.ts";
import type { PossibleLoss } from "./unconfirmed_frames.ts";

const INTERRUPTED = "no answer was recorded: the send is under way, or was interrupted";

export interface DirectSendOptions {
  /** How often to send again, under the same control id, when no answer comes. */
  retries?: number;
  /** Waits for each application ack that was asked for, and takes its absence for no answer. */
  requireApplicationAck?: boolean;
  hooks?: Hooks;
}

/** Stores a message that is about to go out. */
export type StoreMessage = (draft: Draft, content: Uint8Array) => Promise<MessageRecord>;

/** Sends messages to one link, one at a time. */
export class DirectSender {
  readonly #environment: Environment;
  readonly #runtime: StoringEnvironment | undefined;
  readonly #client: Client;
  readonly #options: DirectSendOptions;
  readonly #aborted = new AbortController();
  #lastLate: LateAnswer | undefined;
  #lastLoss: PossibleLoss | undefined;

  /** It stores each message and its outcome, if the environment has a store. */
  constructor(environment: Environment | StoringEnvironment, link: Link, options: DirectSendOptions = {}) {
    const runtime = this.#runtime = "store" in environment ? environment : undefined;
    this.#environment = environment;
    this.#options = options;
    this.#client = new Client(environment, link, {
      hooks: options.hooks,
      onLate: async (late) => {
        this.#lastLate = late;
        // A turn of the event loop lets our caller tell the first answer before the second is told.
        await this.#environment.realTime.nextTurn();
        return runtime ? await recordLateAnswer(runtime, link, late) : false;
      },
      onLoss: async (loss) => {
        this.#lastLoss = loss;
        if (runtime) await recordLoss(runtime, loss);
      },
    });
  }

  /** Sends one message, and gives nothing if hooks quit before it. It throws if the message cannot be framed. */
  async send(message: Message, storeMessage?: StoreMessage): Promise<Delivery | undefined> {
    const { settings, clock } = this.#environment;
    const runtime = this.#runtime;
    const { link } = this.#client;
    const { draft, content } = outgoing(message, link, clock.now(), settings);
    const choice = await this.#options.hooks?.beforeSend?.({ message }) ?? "go";
    if (choice === "quit") return undefined;
    if (choice === "skip") return await this.recordUnsent(message, SKIPPED);

    storeMessage ??= runtime &&
      ((draft, content) => runtime.store.messages.add((changes) => changes.add(draft, content)));
    const id = (await storeMessage?.({ ...draft, ...stateOf("unanswered"), error: INTERRUPTED }, content))?.id;
    const exchange = await this.#exchange(message, id);
    await runtime?.store.messages.update(
      id!,
      (record, changes) => recordDelivery(record, exchange, link, changes, settings),
    );
    const mustWait = this.#options.requireApplicationAck && exchange.delivery.awaitsAck;
    return mustWait ? await this.#awaitApplicationAck(exchange) : exchange.delivery;
  }

  /** Records a message that will not be sent, so that `resend` can find it. */
  async recordUnsent(message: Message, error: string): Promise<Delivery> {
    const draft = draftOf(message, "out", this.#client.link.name, this.#environment.clock.now());
    const unsent = {
      ...draft,
      ...stateOf("unsent"),
      error: clip(unsentError(error)),
      charset: this.#client.link.charset,
      tls: this.#client.link.tls && true,
    };
    const add = (changes: Changes): MessageRecord => {
      const record = changes.add(unsent, message.toBytes());
      changes.tally(record, "errors");
      return record;
    };
    return {
      id: (await this.#runtime?.store.messages.add(add))?.id,
      controlId: draft.controlId,
      result: "unsent",
      error,
    };
  }

  /** Listens briefly for answers that may still come, which are told as events, then closes. */
  close(): Promise<void> {
    return this.#client.close();
  }

  /** The last delivery, in the light of any answer that has come for it since. */
  updated(delivery: Delivery): Delivery {
    const [late, loss] = [this.#lastLate, this.#lastLoss];
    if (loss?.controlId === delivery.controlId) return { ...delivery, result: "no-answer", error: loss.reason };
    if (late?.expectation.controlId !== delivery.controlId) return delivery;
    return answeredBy(delivery, decidingAck(late.answers), late.reply);
  }

  abort(): void {
    this.#aborted.abort();
    this.#client.abort();
  }

  async #exchange(message: Message, id: number | undefined): Promise<Exchange> {
    const { clock, settings } = this.#environment;
    const frame = { message, id, ackElsewhere: this.#runtime && ackElsewhere(this.#runtime, id!) };
    let unanswered: Exchange | undefined;
    for (let attempt = 1;; attempt++) {
      const exchange = await this.#client.exchange({ ...frame, attempt });
      const { result } = exchange.delivery;
      if (result !== "no-answer" && result !== "unsent") return exchange;
      // Once it has gone out, a later failure to connect does not make it unsent.
      if (result === "no-answer") unanswered = exchange;
      if (attempt > (this.#options.retries ?? 0) || this.#aborted.signal.aborted) return unanswered ?? exchange;
      await sleep(clock, Math.min(2 ** (attempt - 2), settings.timeouts.rest) * SECOND_MS, this.#aborted.signal);
    }
  }

  async #awaitApplicationAck(exchange: Exchange): Promise<Delivery> {
    const { delivery, expectation } = exchange;
    const watching = new AbortController();
    const stored = this.#runtime && recordWhen(this.#runtime.store, delivery.id!, (r) => !r.awaitsAck, watching.signal);
    await this.#client.awaitApplicationAck(exchange, stored);
    watching.abort();
    if (this.#lastLate?.expectation === expectation && !expectation.awaitsApplication) return this.updated(delivery);
    const elsewhere = (await stored)?.applicationAck;
    if (!elsewhere) return { ...delivery, result: "no-answer", error: "it was accepted, but no application ack came" };
    expectation.endApplicationPhase();
    return answeredBy(delivery, elsewhere);
  }
}

function answeredBy(delivery: Delivery, { code, text }: { code: string; text?: string }, reply?: Message): Delivery {
  return { ...delivery, result: isPositive(code) ? "accepted" : "refused", code, text, reply, awaitsAck: false };
}
