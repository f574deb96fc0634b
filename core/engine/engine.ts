// The public `Engine`: one object over all the operations in the folders beside this file.
import type { Clock } from "../base/clock.ts";
import type { Message } from "../codec/message.ts";
import type { MessageRecord } from "../store/record.ts";
import type { Period, StatisticsRow } from "../store/statistics.ts";
import { purge } from "./admin/purge.ts";
import { type LinkControl, linkControl, type QueueControl, queueControl } from "./admin/queue_control.ts";
import { type QueueCounts, queueCounts } from "./admin/queue_counts.ts";
import { processNow, reprocess, type ReprocessOptions } from "./admin/reprocess.ts";
import { resend, type ResendOptions } from "./admin/resend.ts";
import { type MessageFilter, search } from "./admin/search.ts";
import type { AnyListenerConfig, Config } from "./config/config.ts";
import { requireLink } from "./config/links.ts";
import { loadSettings } from "./config/load_settings.ts";
import { isActive } from "./config/registry.ts";
import { enqueueOutgoing } from "./outbound/enqueue.ts";
import { fromText, sending } from "./outbound/send_api.ts";
import { DirectSender } from "./outbound/send_now.ts";
import { type SubscriptionRegistry, Subscriptions } from "./outbound/subscriptions.ts";
import type { Delivery } from "./rules/delivery.ts";
import type { EngineEvent } from "./runtime/events.ts";
import type { Handler } from "./runtime/handler_api.ts";
import { openRuntime, type Runtime } from "./runtime/runtime.ts";
import type { Sending } from "./runtime/send_types.ts";
import { readStored, setPurge } from "./runtime/stored_messages.ts";
import { Service } from "./service.ts";
import { environmentOf } from "./environment.ts";
import type { Listener } from "./inbound/listener.ts";

/** How to open an engine. */
export interface EngineOptions {
  /** A SQLite file, `:memory:`, or a `postgres://` URL; by default `HLO_DB`, else a file in the user's state directory. */
  db?: string;
  /** A configuration, or the path of one. Paths within an object are relative to the working directory. */
  config?: Config | string;
  /** Functions by name, for the configuration and for callbacks to refer to. */
  handlers?: Record<string, Handler>;
  /** In place of the machine's clock. */
  clock?: Clock;
}

/** A durable HL7 engine on one store. Nothing runs until `start` or `listen`, which throw after `close`. */
export interface Engine extends Sending<MessageRecord>, AsyncDisposable {
  /** The subscription registry. */
  readonly subscriptions: SubscriptionRegistry;
  /** Starts, stops, empties and advances queues. */
  readonly queues: QueueControl;
  /** Shuts links down and starts them. */
  readonly links: LinkControl;

  /** Starts the configured listeners, which it gives, and the client, the filer, the timers and the purge. */
  start(): Promise<Listener[]>;
  /** Opens one port, and files what it receives. Without `start`, nothing but application acks is sent. */
  listen(options: AnyListenerConfig): Promise<Listener>;
  /** Resolves when nothing is queued that will move by itself. A queue whose link is down is waited for. */
  idle(): Promise<void>;
  /** Finishes what is in flight, within `timeouts.shutdown`, and closes the store. */
  close(): Promise<void>;
  /** Calls the listener with each step, until the result is called. */
  on(listener: (event: EngineEvent) => void): () => void;
  /** Registers a function under a name. */
  register(name: string, handler: Handler): void;

  /** Sends a message as written, now and without a queue, to a link or `HOST:PORT`, and stores what came of it. */
  sendNow(message: Message | string, options: { to: string; requireApplicationAck?: boolean }): Promise<Delivery>;
  /** Whether this kind of message is not flagged inactive: by its entry or, if that has no flag, by its application. */
  isActive(application: string, kind: { type: string; event: string; version?: string }): boolean;

  /** The record of a stored message. */
  record(id: number): Promise<MessageRecord | undefined>;
  /** A stored message. It throws if there is none. */
  message(id: number): Promise<Message>;
  /** The records that match, oldest first. */
  search(filter?: MessageFilter): AsyncIterable<MessageRecord>;
  /** Queues a copy of an outgoing message, and gives the copy's record. */
  resend(id: number, options?: ResendOptions): Promise<MessageRecord>;
  /** Puts an incoming message back on its queue. */
  reprocess(id: number, options?: ReprocessOptions): Promise<MessageRecord>;
  /** Hands an incoming message to its handler now, and gives its record as that leaves it. */
  processNow(id: number, options?: ReprocessOptions): Promise<MessageRecord>;
  /** Sets when a message may be purged; by default now. One that is undelivered or unhandled stays all the same. */
  setPurge(id: number, time?: Date | number): Promise<void>;
  /** Removes the messages whose retention is over, and says how many. */
  purge(): Promise<number>;
  /** What waits on the queues. */
  queueCounts(): Promise<QueueCounts>;
  /** Counts of messages and errors, oldest first. */
  statistics(by: Period, span?: { since?: Date | number; until?: Date | number }): Promise<StatisticsRow[]>;
}

/** The ways to queue a message, each of which commits at once. */
export function queueing(runtime: Runtime): Sending<MessageRecord> {
  return sending(
    runtime,
    (messages) => runtime.store.messages.add((changes) => messages.map((m) => enqueueOutgoing(m, changes))),
  );
}

/** Opens an engine, making its store if need be. Close it, or declare it with `await using`. */
export async function openEngine(options: EngineOptions = {}): Promise<Engine> {
  const { db, handlers, config, clock } = options;
  return engineOn(await openRuntime(environmentOf(await loadSettings(config), clock), { db, handlers }));
}

/** The engine of a runtime that is open. */
export function engineOn(runtime: Runtime): Engine {
  const { store, settings, events, handlers } = runtime;
  const service = new Service(runtime);
  return {
    ...queueing(runtime),
    subscriptions: new Subscriptions(runtime),
    queues: queueControl(runtime),
    links: linkControl(runtime),
    start: () => service.start(),
    async listen(listener): Promise<Listener> {
      const [checked] = (await loadSettings({ listeners: [listener] })).listeners;
      return await service.listen(checked);
    },
    idle: async () => void await service.idle(),
    close: () => service.close(),
    [Symbol.asyncDispose]: () => service.close(),
    on: (listener) => events.on(listener),
    register: (name, handler) => handlers.register(name, handler),
    async sendNow(message, { to, requireApplicationAck }): Promise<Delivery> {
      const sender = new DirectSender(runtime, requireLink(settings, to), { requireApplicationAck });
      const sent = sender.send(typeof message === "string" ? fromText(message) : message);
      return sender.updated((await sent.finally(() => sender.close()))!);
    },
    isActive: (application, kind) => isActive(settings, application, kind),
    record: (id) => store.messages.record(id),
    message: async (id) => (await readStored(runtime, id)).message,
    search: (filter) => search(runtime, filter),
    resend: (id, options) => resend(runtime, id, options),
    reprocess: (id, options) => reprocess(runtime, id, options),
    processNow: (id, options) => processNow(runtime, id, options),
    setPurge: (id, time) => setPurge(runtime, id, time),
    purge: () => purge(runtime),
    queueCounts: () => queueCounts(runtime),
    statistics: (by, { since, until } = {}) =>
      store.statistics.list(by, { since: since && +since, until: until && +until }),
  };
}
