// The port of a link whose receiver dials us. It is open as long as anyone in the process holds it, and it keeps the
// connections that have come until a client takes one.
import { reasonOf } from "../../../base/errors.ts";
import type { MllpConnection } from "../../../net/mllp/connection.ts";
import { addressOf, type Port, type Transport } from "../../../net/transport.ts";
import { type Link, requireLink } from "../../config/links.ts";
import { SECOND_MS } from "../../config/settings.ts";
import type { Events } from "../../runtime/events.ts";
import { acceptEntry, entryOf } from "../../runtime/reversed_ends.ts";
import type { Environment, Runtime } from "../../runtime/runtime.ts";
import { screening } from "../screening.ts";
import { linkConnection } from "./link_connection.ts";

/** A share in the port. It closes when the last is disposed of. */
export interface AcceptPortHold extends Disposable {
  /** Resolves when the port is open, and rejects if it cannot be. */
  opened: Promise<unknown>;
  /** Waits for the peer's connection, or says why there is none. */
  take(signal: AbortSignal): Promise<MllpConnection | string>;
}

/** The open ports of each engine or command, by link. Environments are copied, but their events are not. */
const PORTS = new WeakMap<Events, Map<string, AcceptPort>>();

class AcceptPort {
  holds = 0;
  readonly opened: Promise<Port>;
  address: string;
  onChange: (() => void) | undefined;
  readonly #environment: Environment;
  readonly #link: Link;
  /** Every connection that has not ended, whether it is taken or not. */
  readonly #live = new Set<MllpConnection>();
  readonly #waiting = new Set<MllpConnection>();
  readonly #takers = new Set<(connection: MllpConnection) => void>();

  constructor(environment: Environment, link: Link) {
    this.#environment = environment;
    this.#link = link;
    this.address = addressOf(link);
    this.opened = this.#open();
    this.opened.catch(() => {});
  }

  get hasPeer(): boolean {
    return this.#live.size > 0;
  }

  async take(seconds: number, signal: AbortSignal): Promise<MllpConnection | string> {
    const failure = await this.opened.then(() => undefined, reasonOf);
    if (failure !== undefined) return failure;
    // A peer that dials again has given up on its older connection, though its close may never have reached us.
    const newest = [...this.#waiting].at(-1);
    if (newest) return this.#waiting.delete(newest), newest;
    const { promise, resolve } = Promise.withResolvers<MllpConnection | string>();
    const giveUp = (): void => {
      this.#takers.delete(resolve);
      resolve(`no peer connected to ${this.address} in ${seconds} s`);
    };
    const cancel = seconds < Infinity ? this.#environment.clock.after(seconds * SECOND_MS, giveUp) : undefined;
    this.#takers.add(resolve);
    signal.addEventListener("abort", giveUp);
    if (signal.aborted) giveUp();
    return await promise.finally(() => (cancel?.(), signal.removeEventListener("abort", giveUp)));
  }

  close(): void {
    this.onChange = undefined;
    this.opened.then((port) => port.close(), () => {});
    for (const connection of this.#waiting) connection.close();
  }

  async #open(): Promise<Port> {
    const { settings: { limits, timeouts }, events, network } = this.#environment;
    const { allow, host, tls } = this.#link;
    const screen = await screening(events, { allow, most: limits.connections, open: () => this.#live.size });
    const acceptor = { ...screen, accept: (transport: Transport) => this.#accept(transport) };
    const port = await network.listen(this.#link, acceptor, timeouts.frame * SECOND_MS);
    this.address = addressOf({ host, port: port.port });
    events.emit({ event: "listening", address: this.address, tls: tls !== undefined });
    return port;
  }

  #accept(transport: Transport): void {
    if (this.holds === 0) return transport.close();
    const connection = linkConnection(this.#environment, this.#link, transport);
    this.#live.add(connection);
    connection.onEnd = () => {
      this.#live.delete(connection);
      if (this.#waiting.delete(connection)) queueMicrotask(() => connection.close());
      this.onChange?.();
    };
    const [taker] = this.#takers;
    if (taker) {
      this.#takers.delete(taker);
      taker(connection);
    } else {
      this.#waiting.add(connection);
      connection.watch();
    }
    this.onChange?.();
  }
}

/** Opens the link's port, unless this process has it open already. */
export function holdAcceptPort(environment: Environment, link: Link): AcceptPortHold {
  const ports = PORTS.getOrInsertComputed(environment.events, () => new Map());
  const port = ports.getOrInsertComputed(link.name, () => new AcceptPort(environment, link));
  port.holds++;
  return {
    opened: port.opened,
    take: (signal) => port.take(link.acceptSeconds ?? environment.settings.timeouts.connect, signal),
    [Symbol.dispose](): void {
      if (--port.holds > 0) return;
      ports.delete(link.name);
      port.close();
    },
  };
}

/** Whether the link accepts, and its peer is not connected to this process. */
export function awaitsPeer({ events }: Environment, link: Link): boolean {
  return link.accept !== undefined && !PORTS.get(events)?.get(link.name)?.hasPeer;
}

/** Opens the port of a configured link that accepts, and keeps the store told whether its peer is there. */
export async function openAcceptPort(runtime: Runtime, name: string): Promise<Disposable> {
  using holds = new DisposableStack();
  await holds.use(holdAcceptPort(runtime, requireLink(runtime.settings, name))).opened;
  const port = PORTS.get(runtime.events)!.get(name)!;
  const setEntry = entryOf(runtime.heartbeat);
  const show = (): Promise<void> => setEntry(acceptEntry(port.address, name, port.hasPeer)).catch(() => {});
  port.onChange = show;
  holds.defer(() => (port.onChange = undefined, void setEntry(undefined)));
  await show();
  return holds.move();
}
