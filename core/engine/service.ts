// Starting and stopping the background work of one process.
import { HloError, reasonOf } from "../base/errors.ts";
import type { ReloadOutcome } from "../store/nodes.ts";
import type { QueueState } from "../store/queues.ts";
import { LoadWatch } from "./handlers/load_watch.ts";
import { declaredHandlers } from "./runtime/handler_loader.ts";
import { Dispatcher, type Scope } from "./queues/dispatcher.ts";
import type { Runtime } from "./runtime/runtime.ts";
import { expireDue, runTimers } from "./queues/timers.ts";
import type { Server, ServerOptions } from "./inbound/listener.ts";
import { Feeds } from "./admin/reload/feeds.ts";
import { refuseMistakes } from "./config/mistakes.ts";
import { missingSecretsOf } from "./config/secret.ts";
import { serve } from "./transports/transports.ts";

/** The background work of one process: it starts the parts in the right order, and ends them in the right order. */
export class Service {
  readonly runtime: Runtime;
  /** Those that `listen` has opened. */
  readonly #ownServers: Server[] = [];
  readonly #loads: LoadWatch;
  readonly #stopping = new AbortController();
  /** What the configuration names, once the engine starts. */
  #feeds: Feeds | undefined;
  #dispatcher: Dispatcher | undefined;
  #starting: Promise<Server[]> | undefined;
  #timers: Promise<void> | undefined;
  /** Resolves when every `listen` and `start` so far has ended, one way or the other. */
  #opened: Promise<unknown> = Promise.resolve();
  #closing: Promise<void> | undefined;

  constructor(runtime: Runtime) {
    this.runtime = runtime;
    this.#loads = new LoadWatch(runtime);
  }

  /**
   * Loads the configuration's handlers, or those that one listener needs, without waiting for a message. It throws if
   * a file cannot be parsed.
   */
  loadHandlers(listener?: ServerOptions): Promise<void> {
    if (listener?.handler !== undefined) return this.#loads.loadAll([listener.handler]);
    const declared = [...declaredHandlers(this.runtime.settings)];
    const needed = declared.filter(({ key }) => !listener || key.startsWith("applications."));
    return this.#loads.loadAll(needed.map(({ name }) => name));
  }

  /** Opens a port, and files what this process has the handlers for. */
  listen(options: ServerOptions): Promise<Server> {
    return this.#open(async () => {
      const server = await serve(this.runtime, options);
      this.#ownServers.push(server);
      this.#dispatch("own");
      return server;
    });
  }

  /** Starts the whole engine: the configured listeners, the client, the filer, the timers and the purge. */
  start(): Promise<Server[]> {
    return this.#open(() => this.#starting ??= this.#start());
  }

  /** Reads the configuration's file again, and all that it names. It is for an engine that has started, one call at a time. */
  reload(): Promise<ReloadOutcome> {
    return this.#open(async () => {
      const { runtime } = this;
      const running = { runtime, dispatcher: this.#dispatcher!, feeds: this.#feeds!, stopping: this.#stopping.signal };
      const outcome = await (await import("./queues/reload.ts")).reload(running);
      this.#feeds = running.feeds;
      if (outcome.changed) this.#loads.forgetFailures();
      return outcome;
    }).catch((error) => ({ changed: false, errors: [{ text: reasonOf(error) }] }));
  }

  /** Resolves when nothing is queued that will move by itself, with the queues that still hold something. */
  idle(): Promise<QueueState[]> {
    if (this.#closing && !this.#dispatcher) return Promise.resolve([]);
    return this.#dispatch("own").idle();
  }

  /** As `idle`, but it also empties the folders of listeners, and waits a while for the acks that sequence queues need. */
  async drained(): Promise<QueueState[]> {
    const dispatcher = this.#dispatch("own");
    await Promise.all(this.#servers.map((server) => server.drained?.()));
    return await dispatcher.drained();
  }

  /** Finishes what is in flight, within the deadline, and closes the store. */
  close(): Promise<void> {
    return this.#closing ??= (async () => {
      this.#stopping.abort();
      await this.#opened;
      // Listeners first: the answers that they owe need the filer.
      await Promise.all(this.#servers.map((server) => server.close()));
      this.#loads.close();
      await Promise.all([this.#dispatcher?.stop(), this.#timers]);
      this.#feeds?.releaseLinks();
      await this.runtime.heartbeat.leave();
      await this.runtime.store.close();
    })();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  get #servers(): Server[] {
    return [...this.#ownServers, ...this.#feeds?.servers ?? []];
  }

  #open<T>(open: () => Promise<T>): Promise<T> {
    if (this.#closing) return Promise.reject(new HloError("the engine is closed"));
    const opening = open();
    this.#opened = Promise.allSettled([this.#opened, opening]).then(() => {});
    return opening;
  }

  async #start(): Promise<Server[]> {
    refuseMistakes(this.runtime.settings.source, missingSecretsOf(this.runtime.settings));
    await this.runtime.handlers.routes.load();
    await this.runtime.heartbeat.join();
    const feeds = this.#feeds = new Feeds(this.runtime, this.runtime.settings);
    // Every port is open before a message is sent, so a port that is in use stops the start with nothing done.
    await feeds.open();
    await expireDue(this.runtime);
    this.#dispatch("all");
    // Nothing waits for it: alerts are held back until it has loaded.
    if (this.runtime.settings.onAlert !== undefined) void this.#loads.load(this.runtime.settings.onAlert);
    this.#timers = runTimers(this.runtime, this.#stopping.signal);
    return feeds.servers;
  }

  #dispatch(scope: Scope): Dispatcher {
    const listeners = this.#servers.map(({ config }) => config);
    this.#dispatcher ??= new Dispatcher(this.runtime, scope, listeners, this.#loads);
    if (this.#dispatcher.listeners.length !== listeners.length) this.#dispatcher.listeners = listeners;
    if (scope === "all") this.#dispatcher.scope = scope;
    return this.#dispatcher;
  }
}
