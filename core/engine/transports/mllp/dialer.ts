// Dials a sender that is the TCP server, and dials again whenever the connection ends. Of the nodes on one store only
// one dials at a time: such a device often takes a single connection, and two would not keep its order.
import { sleep } from "../../../base/clock.ts";
import { type Acceptor, addressOf, type Endpoint, parseAddress, type Transport } from "../../../net/transport.ts";
import type { AnyListenerConfig } from "../../config/config.ts";
import { SECOND_MS } from "../../config/settings.ts";
import { connectWithin } from "../dialing.ts";
import { dialEntry, dialersOf, type DialState, entryOf } from "../../runtime/reversed_ends.ts";
import { reportFailure, type Runtime } from "../../runtime/runtime.ts";
import type { Inlet } from "../../inbound/listener.ts";
import type { NetworkFailure } from "../../../net/failures.ts";

const FIRST_PAUSE_MS = 100;
/** A connection that lasts this long shows that the sender works, even if it has nothing to say. */
const SOUND_MS = 5000;
const LOOK_MS = 500;

/** Where a server's connections come from. */
export type ConnectionSource = Omit<Inlet, "closeSources">;

/** Its `accept` resolves when the connection has ended. */
type Sessions = Omit<Acceptor, "accept"> & { accept(transport: Transport): Promise<void> };

export async function dialSender(
  runtime: Runtime,
  { connect, tls }: AnyListenerConfig,
  sessions: Sessions,
): Promise<ConnectionSource> {
  const endpoint = { ...parseAddress(connect!)!, tls };
  // A bad file stops the start, as it does for a port.
  if (tls) (await import("../../../net/tls/files.ts")).readCredentials(tls);
  const dialer = new Dialer(runtime, endpoint, sessions);
  return { ...endpoint, begin: () => Promise.resolve(void dialer.run()), close: () => dialer.stop() };
}

class Dialer {
  readonly #runtime: Runtime;
  readonly #endpoint: Endpoint;
  readonly #address: string;
  readonly #sessions: Sessions;
  readonly #stopping = new AbortController();
  readonly #setEntry: ReturnType<typeof entryOf>;
  #state: DialState | undefined;
  #lastFailure: string | undefined;

  constructor(runtime: Runtime, endpoint: Endpoint, sessions: Sessions) {
    this.#runtime = runtime;
    this.#endpoint = endpoint;
    this.#address = addressOf(endpoint);
    this.#sessions = sessions;
    this.#setEntry = entryOf(runtime.heartbeat);
  }

  stop(): void {
    this.#stopping.abort();
  }

  async run(): Promise<void> {
    const { events, clock, realTime, settings } = this.#runtime;
    const { signal } = this.#stopping;
    events.emit({ event: "dialing", address: this.#address, tls: this.#endpoint.tls !== undefined });
    for (let pauseMs = FIRST_PAUSE_MS; !signal.aborted;) {
      if (!await this.#takeTurn()) {
        // Two nodes that drew back from each other must not try again in step.
        await sleep(realTime, LOOK_MS * (0.5 + Math.random()), signal);
        continue;
      }
      const worked = await this.#serveOnce();
      if (worked) pauseMs = FIRST_PAUSE_MS;
      await Promise.all([sleep(clock, pauseMs, signal), worked || this.#offerTurn()]);
      pauseMs = Math.min(pauseMs * 2, settings.timeouts.rest * SECOND_MS);
    }
    await this.#setEntry(undefined);
  }

  #show(state: DialState): Promise<void> {
    this.#state = state;
    return this.#stopping.signal.aborted ? Promise.resolve() : this.#setEntry(dialEntry(this.#address, state));
  }

  async #rivals(): Promise<string[]> {
    const { store, heartbeat } = this.#runtime;
    return dialersOf(await store.nodes.list(), this.#address).map(({ id }) => id).filter((id) => id !== heartbeat.id);
  }

  /** Each node writes its claim before it looks for others', so of two that claim at once, at least one draws back. */
  async #takeTurn(): Promise<boolean> {
    try {
      if ((await this.#rivals()).length === 0) {
        await this.#show("not connected");
        if (!this.#stopping.signal.aborted && (await this.#rivals()).length === 0) return true;
      } else if (this.#state !== "standing by") {
        const reason = `another engine on this store dials ${this.#address}, so this one stands by`;
        this.#runtime.events.emit({ event: "notice", code: "standing-by", reason });
      }
      await this.#show("standing by");
    } catch (error) {
      if (!this.#stopping.signal.aborted) reportFailure(this.#runtime, `see who dials ${this.#address}`, error);
    }
    return false;
  }

  /** The fault may be this machine's alone. So if another node stands by, this one does too, until that has looked. */
  async #offerTurn(): Promise<void> {
    const { store, heartbeat, realTime } = this.#runtime;
    const standingBy = dialEntry(this.#address, "standing by");
    const nodes = await store.nodes.list().catch(() => []);
    if (!nodes.some(({ id, listeners }) => id !== heartbeat.id && listeners.includes(standingBy))) return;
    await this.#show("standing by").catch(() => {});
    await sleep(realTime, 2 * LOOK_MS, this.#stopping.signal);
  }

  /** Dials, serves the connection to its end, and says whether the sender seemed to work. */
  async #serveOnce(): Promise<boolean> {
    const { events, clock } = this.#runtime;
    const address = this.#address;
    const transport = await connectWithin(this.#runtime, this.#endpoint, this.#stopping.signal);
    if ("reason" in transport) return this.#failed(transport);
    const refusal = this.#sessions.screen(transport.remote);
    if (refusal !== undefined) return transport.close(), this.#failed({ code: "not-allowed", reason: refusal });
    events.emit({ event: "dialed", address, afterFailure: this.#lastFailure !== undefined });
    this.#lastFailure = undefined;
    const start = clock.now();
    const peer = addressOf(transport.remote);
    let heard = false;
    const unlisten = events.onNotable((event) => heard ||= event.event === "received" && event.peer === peer);
    const ended = new AbortController();
    const served = this.#sessions.accept(transport).finally(() => ended.abort());
    await this.#show("connected").catch(() => {});
    await this.#giveWayToRival(transport, AbortSignal.any([ended.signal, this.#stopping.signal]));
    await served;
    unlisten();
    await this.#show("not connected").catch(() => {});
    return heard || clock.now() - start >= SOUND_MS;
  }

  /** A node that was frozen for a whole lease wakes to find that another has taken over. One of them must hang up. */
  async #giveWayToRival(transport: Transport, over: AbortSignal): Promise<void> {
    const { realTime, store, heartbeat } = this.#runtime;
    const connected = dialEntry(this.#address, "connected");
    for (;;) {
      await sleep(realTime, 4 * LOOK_MS, over);
      if (over.aborted) return;
      const nodes = await store.nodes.list().catch(() => []);
      if (nodes.some(({ id, listeners }) => id < heartbeat.id && listeners.includes(connected))) transport.close();
    }
  }

  /** Each reason is told once. */
  #failed({ code, reason }: NetworkFailure): false {
    if (reason !== this.#lastFailure && !this.#stopping.signal.aborted) {
      const tls = this.#endpoint.tls !== undefined;
      this.#runtime.events.emit({ event: "dial-failed", address: this.#address, tls, code, reason });
    }
    this.#lastFailure = reason;
    return false;
  }
}
