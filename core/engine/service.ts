import type { QueueState } from "../store/queues.ts";
import { Dispatcher, type Scope } from "./dispatcher.ts";
import type { Runtime } from "./runtime.ts";
import { serve, type Server, type ServerOptions } from "./server.ts";
import { expireDue, runTimers } from "./timers.ts";

/** The background work of one process: it starts the parts in the right order, and ends them in the right order. */
export class Service {
  readonly runtime: Runtime;
  readonly #servers: Server[] = [];
  readonly #stopping = new AbortController();
  #dispatcher: Dispatcher | undefined;
  #starting: Promise<Server[]> | undefined;
  #timers: Promise<void> | undefined;
  #closing: Promise<void> | undefined;

  constructor(runtime: Runtime) {
    this.runtime = runtime;
  }

  /** Opens a port, and files what this process has the handlers for. */
  async listen(options: ServerOptions): Promise<Server> {
    const server = await serve(this.runtime, options);
    this.#servers.push(server);
    this.#dispatch("own");
    return server;
  }

  /** Starts the whole engine: the configured listeners, the client, the filer, the timers and the purge. */
  start(): Promise<Server[]> {
    return this.#starting ??= (async () => {
      await this.runtime.presence.join();
      const servers = [];
      // Every port is open before a message is sent, so a port that is in use stops the start with nothing done.
      for (const listener of this.runtime.settings.listeners) {
        servers.push(await serve(this.runtime, listener));
        this.#servers.push(servers.at(-1)!);
      }
      await expireDue(this.runtime);
      this.#dispatch("all");
      this.#timers = runTimers(this.runtime, this.#stopping.signal);
      return servers;
    })();
  }

  /** Resolves when nothing is queued that will move by itself, with the queues that still hold something. */
  idle(): Promise<QueueState[]> {
    return this.#dispatch("own").idle();
  }

  /** Finishes what is in flight, within the deadline, and closes the store. */
  close(): Promise<void> {
    return this.#closing ??= (async () => {
      this.#stopping.abort();
      // Listeners first: the answers that they owe need the filer.
      await Promise.all(this.#servers.map((server) => server.close()));
      await Promise.all([this.#dispatcher?.stop(), this.#timers]);
      await this.runtime.presence.leave();
      await this.runtime.store.close();
    })();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #dispatch(scope: Scope): Dispatcher {
    this.#dispatcher ??= new Dispatcher(this.runtime, scope);
    if (scope === "all") this.#dispatcher.scope = scope;
    return this.#dispatcher;
  }
}
