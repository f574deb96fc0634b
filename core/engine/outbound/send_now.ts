// Sends one message now, with no queue. The message is stored as an error first, and its answer corrects the record, so
// that a process which is killed half-way leaves the truth behind, and nothing for an engine to send later.
import { decidingAck, isPositive } from "../../codec/ack.ts";
import type { Message } from "../../codec/message.ts";
import { sleep, within } from "../../base/clock.ts";
import type { Changes } from "../../store/changes.ts";
import { type Draft, kindOfMessage, type MessageRecord } from "../../store/record.ts";
import { Client, type Exchange, repeating } from "./client.ts";
import { type Delivery, isAckedOnce, type PossibleLoss } from "../rules/delivery.ts";
import { stateOf } from "../rules/outcomes.ts";
import { profileOf } from "../rules/profiles.ts";
import { clip, draftOf, note, succeed } from "../rules/record_state.ts";
import { ackSecondsOf, type Link } from "../config/links.ts";
import { outgoing } from "./enqueue.ts";
import { recordWhen } from "../runtime/record_watch.ts";
import type { Environment, StoringEnvironment } from "../runtime/runtime.ts";
import { readStored } from "../runtime/stored_messages.ts";
import { SECOND_MS } from "../config/settings.ts";
import { recordDelivery, recordLateAnswer, recordLoss, unsentError } from "./record_delivery.ts";
import type { Hooks } from "../runtime/hooks.ts";
import { markLink } from "./meant_for.ts";
import { warnOfReusedIds } from "./reused_id.ts";
import { ackElsewhere, SKIPPED } from "./send_queue.ts";
import type { LateAnswer } from "../runtime/destination.ts";

const INTERRUPTED = "no answer was recorded: the send is under way, or was interrupted";
const NO_APPLICATION_ACK = "it was accepted, but no application ack came";
const NEEDS_LISTENER = "an application ack that comes on a return link needs a listener on this store, and none " +
  "is running: start hlo listen or hlo run with the same --db";
const NEEDS_STORE = "an application ack that comes on a return link needs a store with a listener: " +
  "leave out --no-store, and start hlo listen or hlo run with the same --db";

// Long enough to notice that more follows the answer to a query, and to say so.
const AFTER_QUERY_MS = 250;

export interface DirectSendOptions {
  /** How often to send again, under the same control id, when no answer comes. */
  retries?: number;
  /** Waits for each application ack that was asked for, and takes its absence for no answer. */
  requireApplicationAck?: boolean;
  /** After each ack, keeps further messages from the peer, until this many seconds pass without one. */
  collectSeconds?: number;
  /** Hears of an application ack that came by a return link, which no event of this process tells of. */
  onReturnedAck?(delivery: Delivery, ackId: number | undefined): void;
  /**
   * Set where something hangs on the final results, and shared by all senders to the peer. Application acks are then
   * waited for as long as any answer, unless the last that were due never came: the peer may send them another way.
   */
  finality?: { acksCome: boolean };
  /** Once it aborts, nothing is sent again. */
  stopping?: AbortSignal;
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
  /** The message that was sent last, if it is stored. */
  #last: MessageRecord["ackTo"];
  #lastWasQuery = false;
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
      onFurther: options.collectSeconds === undefined ? undefined : (message) => this.#keep(message),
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
    const sent = this.#client.toSend(message);
    const choice = await this.#options.hooks?.beforeSend?.({ message: sent }) ?? "go";
    if (choice === "quit") return undefined;
    if (choice === "skip") return { ...await this.recordUnsent(message, SKIPPED), errorCode: "skipped" };

    if (runtime) await warnOfReusedIds(runtime, [{ draft, content }]);
    storeMessage ??= runtime &&
      ((draft, content) => runtime.store.messages.add((changes) => changes.add(draft, content)));
    const id = (await storeMessage?.({ ...draft, ...stateOf("unanswered"), error: INTERRUPTED }, content))?.id;
    this.#last = id === undefined ? undefined : { id, controlId: draft.controlId };
    const exchange = await this.#exchange(sent, id);
    this.#lastWasQuery = exchange.delivery.result === "accepted" && isQuery(message);
    await runtime?.store.messages.update(
      id!,
      (record, changes) => {
        const { text } = exchange.unaddressed ?? {};
        if (text) note(record, `an ack with an empty MSA-2 says: ${text}`, changes.now);
        recordDelivery(record, exchange, link, changes, settings);
      },
    );
    return await this.#completed(exchange);
  }

  /** To be called once a delivery has been told. It collects what follows, and hangs up if the link wants that. */
  async finishExchange(): Promise<void> {
    const { collectSeconds } = this.#options;
    if (collectSeconds !== undefined) await this.#client.destination.awaitQuiet?.(collectSeconds * SECOND_MS);
    if (this.#client.link.connection !== "per-message") return;
    await this.awaitFinalAnswers();
    await this.#client.destination.hangUp?.();
  }

  /** With `finality`, waits for the answers that may still change the results so far. */
  async awaitFinalAnswers(): Promise<void> {
    const { finality } = this.#options;
    if (!finality) return;
    const { settings } = this.#environment;
    const seconds = finality.acksCome ? ackSecondsOf(settings, this.#client.link) : settings.timeouts.linger;
    finality.acksCome = await this.#client.destination.awaitFinalAnswers?.(seconds) ?? finality.acksCome;
  }

  /** Ends the connection, if the peer may handle its messages only then. The next message connects again. */
  async letPeerFile(): Promise<void> {
    if (profileOf(this.#client.link).filesAfterHangUp) await this.#client.destination.hangUp?.();
  }

  /** Waits a moment after the answer to a query, so that frames which nobody collects are at least reported. */
  async waitForUncollectedReplies(): Promise<void> {
    if (!this.#lastWasQuery || this.#options.collectSeconds !== undefined) return;
    const quiet = this.#client.destination.awaitQuiet?.(AFTER_QUERY_MS);
    if (quiet) await within(this.#environment.realTime, AFTER_QUERY_MS, quiet);
  }

  /** Records a message that will not be sent, so that `resend` can find it. */
  async recordUnsent(message: Message, error: string): Promise<Delivery> {
    const draft = draftOf(message, "out", this.#client.link.name, this.#environment.clock.now());
    const unsent = {
      ...draft,
      ...stateOf("unsent"),
      error: clip(unsentError(error)),
      charset: this.#client.link.charset,
    };
    markLink(unsent, this.#client.link, this.#environment.settings);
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
    if (loss?.controlId === delivery.controlId) {
      return { ...delivery, result: "no-answer", error: loss.reason, errorCode: "possibly-lost" };
    }
    if (late?.expectation.controlId !== delivery.controlId) return delivery;
    return answeredBy(delivery, decidingAck(late.answers), late.reply);
  }

  abort(): void {
    this.#client.abort();
  }

  async #keep(reply: Message): Promise<void> {
    const { settings, events, realTime } = this.#environment;
    const { link } = this.#client;
    const ackTo = this.#last;
    // As with a late answer, our caller tells the ack first.
    await realTime.nextTurn();
    const record = await this.#runtime?.store.messages.add((changes) => {
      const draft = { ...draftOf(reply, "in", link.name, changes.now), ackTo, charset: link.charset };
      const record = changes.add(draft, reply.toBytes());
      changes.tally(record, "messages");
      succeed(record, "handled", changes, settings);
      return record;
    });
    const { controlId } = reply.header;
    events.emit({ event: "collected", link: link.name, id: record?.id, controlId, type: kindOfMessage(reply), reply });
  }

  async #exchange(message: Message, id: number | undefined): Promise<Exchange> {
    const { clock, settings } = this.#environment;
    const frame = { message, id, ackElsewhere: this.#runtime && ackElsewhere(this.#runtime, id!) };
    let unanswered: Exchange | undefined;
    let { retries = 0 } = this.#options;
    const { stopping } = this.#options;
    const stopped = stopping ? AbortSignal.any([stopping, this.#client.aborted]) : this.#client.aborted;
    for (let attempt = 1;; attempt++) {
      const exchange = await this.#client.exchange({ ...frame, attempt });
      const { result } = exchange.delivery;
      if (result !== "no-answer" && result !== "unsent") return unanswered ? repeating(unanswered, exchange) : exchange;
      if (isAckedOnce(exchange.delivery) || exchange.holdsQueue) return exchange;
      // Once it has gone out, a later failure to connect does not make it unsent.
      if (result === "no-answer") unanswered = exchange;
      // Only a connection that was used before can have been hung up on, so this happens once.
      if (exchange.hungUp && !stopped.aborted) {
        retries++;
        continue;
      }
      if (attempt > retries || stopped.aborted) return unanswered ?? exchange;
      await sleep(clock, exchange.pauseMs || Math.min(2 ** (attempt - 2), settings.timeouts.rest) * SECOND_MS, stopped);
      if (stopped.aborted) return unanswered ?? exchange;
    }
  }

  /** The delivery, with its application ack if that is required or has come by a return link. */
  async #completed(exchange: Exchange): Promise<Delivery> {
    const { delivery, expectation } = exchange;
    const { requireApplicationAck } = this.#options;
    if (requireApplicationAck && delivery.awaitsAck) return await this.#awaitApplicationAck(exchange);
    if (delivery.code !== undefined && !delivery.reply && this.#runtime) {
      return await this.#answeredElsewhere(delivery, await this.#runtime.store.messages.record(delivery.id!));
    }
    const wasOnlyAnswer = expectation.application !== "NE" && !expectation.expectsCommitAck;
    if (delivery.errorCode !== "no-ack" || !wasOnlyAnswer || delivery.evidence) return delivery;
    return { ...delivery, evidence: await this.#whyNoReturnLink() };
  }

  /** The delivery as its record's application ack leaves it, which some listener on the store has taken. */
  async #answeredElsewhere(delivery: Delivery, record: MessageRecord | undefined): Promise<Delivery> {
    const ack = record?.applicationAck;
    if (!ack) return delivery;
    const stored = ack.id === undefined ? undefined : await readStored(this.#runtime!, ack.id).catch(() => undefined);
    const answered = answeredBy(delivery, ack, stored?.message);
    this.#options.onReturnedAck?.(answered, ack.id);
    return answered;
  }

  /** Why no ack could have reached us by a return link, if none could. */
  async #whyNoReturnLink(): Promise<string | undefined> {
    if (!this.#runtime) return NEEDS_STORE;
    const nodes = await this.#runtime.store.nodes.list();
    return nodes.some(({ listeners }) => listeners.length > 0) ? undefined : NEEDS_LISTENER;
  }

  async #awaitApplicationAck(exchange: Exchange): Promise<Delivery> {
    const { delivery, expectation } = exchange;
    const watching = new AbortController();
    const stored = this.#runtime && recordWhen(this.#runtime.store, delivery.id!, (r) => !r.awaitsAck, watching.signal);
    const { link } = this.#client;
    if (profileOf(link).applicationAckOnSameConnection || !stored) {
      await this.#client.destination.awaitApplicationAck?.(expectation, stored);
    } else {
      await this.letPeerFile();
      const { clock, settings } = this.#environment;
      await within(clock, ackSecondsOf(settings, link) * SECOND_MS, stored);
    }
    watching.abort();
    if (this.#lastLate?.expectation === expectation && !expectation.awaitsApplication) return this.updated(delivery);
    const record = await stored;
    if (!record?.applicationAck) {
      const evidence = await this.#whyNoReturnLink();
      const failure = { error: NO_APPLICATION_ACK, errorCode: "no-application-ack", ...evidence && { evidence } };
      return { ...delivery, result: "no-answer", ...failure };
    }
    expectation.endApplicationPhase();
    return await this.#answeredElsewhere(delivery, record);
  }
}

function isQuery(message: Message): boolean {
  return /^(Q|VXQ)/.test(message.header.type);
}

function answeredBy(delivery: Delivery, { code, text }: { code: string; text?: string }, reply?: Message): Delivery {
  return { ...delivery, result: isPositive(code) ? "accepted" : "refused", code, text, reply, awaitsAck: false };
}
