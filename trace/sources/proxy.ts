// A TCP proxy between a client and a server, which reports what passes. It decodes nothing: each read is forwarded
// unchanged before the next is taken.
import { sleep, systemClock } from "../../core/base/clock.ts";
import { screening, type ScreeningOptions } from "../../core/engine/transports/screening.ts";
import { Events } from "../../core/engine/runtime/events.ts";
import { addressOf, connect, type Endpoint, listen, type Port, type Transport } from "../../core/net/transport.ts";
import { type Closed, type Observation, otherSide, type Side } from "../steps.ts";
import { breakageOf, connectFailure } from "../../core/net/failures.ts";

/** A reset is awaited for as long as its end had been quiet before it closed, within these bounds. */
const RESET_WAIT_MS = { least: 10, most: 250 };

export type Observe = (observation: Observation) => void;

export interface ProxyOptions {
  at: Endpoint;
  /** The addresses that may connect. By default, all may. */
  allow?: string[];
  to: Endpoint;
  connectMs: number;
  mostConnections: number;
  observe: Observe;
}

export interface Proxy {
  readonly port: number;
  /** Takes no new connections. */
  stopListening(): void;
  /** Ends every connection. */
  close(): Promise<void>;
}

/** Connects, or tells why it could not. */
export async function dial(
  to: Endpoint,
  ms: number,
  stop: AbortSignal,
  observe: Observe,
): Promise<Transport | undefined> {
  const deadline = new AbortController();
  const cancel = systemClock.after(ms, () => deadline.abort());
  try {
    return await connect(to, AbortSignal.any([deadline.signal, stop]));
  } catch (error) {
    if (!stop.aborted) observe({ event: "connect-failed", peer: addressOf(to), ...connectFailure(error, ms / 1000) });
  } finally {
    cancel();
  }
}

/** Opens a port, and tells of each peer that it turns away. `ms` is the time for a TLS handshake. */
export async function openPort(
  at: Endpoint,
  { ms, observe, ...who }: ScreeningOptions & { ms: number; observe: Observe },
  accept: (transport: Transport) => void,
): Promise<Port> {
  const events = new Events(systemClock);
  events.on((it) =>
    it.event === "peer-refused" && observe({ event: it.event, peer: it.peer, code: it.code, reason: it.reason })
  );
  return await listen(at, { ...await screening(events, who), accept }, ms);
}

export async function writeAll(transport: Transport, bytes: Uint8Array): Promise<void> {
  for (let at = 0; at < bytes.length;) at += await transport.write(bytes.subarray(at));
}

/** Passes bytes both ways until both ends have closed, one breaks, or the signal aborts. */
async function relay(
  ends: Record<Side, Transport>,
  connection: number,
  stop: AbortSignal,
  observe: Observe,
): Promise<void> {
  let ending: Pick<Closed, "by" | "reason" | "detail" | "code"> | undefined;
  let closed = false;
  const close = (): void => {
    if (closed) return;
    closed = true;
    ends.client.close();
    ends.server.close();
  };
  const broke = (by: Side, error: unknown): void => {
    if (!closed) ending ??= { by, ...breakageOf(error) };
  };
  /** For an end that has closed its side, how long it had been quiet by then. */
  const quietMs: Partial<Record<Side, number>> = {};
  let reset: Side | undefined;
  // An end that has gone looks like one that has half-closed, until it is written to.
  const watchForReset = async (side: Side, ms: number): Promise<void> => {
    await sleep(systemClock, Math.min(Math.max(ms, RESET_WAIT_MS.least), RESET_WAIT_MS.most), stop);
    if (!closed && await ends[side].wasReset?.()) reset = side;
  };
  const pump = async (from: Side): Promise<void> => {
    const to = otherSide(from);
    const target = ends[to];
    let watching: Promise<void> | undefined;
    let readAt = performance.now();
    try {
      for (let bytes; (bytes = await ends[from].read());) {
        observe({ event: "bytes", connection, from, bytes });
        readAt = performance.now();
        // What that end sent before it went is still to be passed on, so the other pump is left to finish.
        if (await writeAll(target, bytes).catch((error) => (broke(to, error), true))) return;
        if (quietMs[to] !== undefined) watching ??= watchForReset(to, quietMs[to]);
      }
    } catch (error) {
      broke(from, error);
      return close();
    }
    if (closed) return;
    observe({ event: "half-closed", connection, by: from });
    quietMs[from] = performance.now() - readAt;
    await watching;
    await target.closeWrite().catch(() => {});
  };
  stop.addEventListener("abort", close);
  if (stop.aborted) close();
  await Promise.all([pump("client"), pump("server")]);
  stop.removeEventListener("abort", close);
  close();
  observe({
    event: "closed",
    connection,
    ...ending ?? { reason: stop.aborted ? "us" : "peer" },
    ...reset && { reset },
  });
}

export async function startProxy(options: ProxyOptions): Promise<Proxy> {
  const { at, allow, to, connectMs, mostConnections, observe } = options;
  const stop = new AbortController();
  const relays = new Set<Promise<void>>();
  let connections = 0;
  const serve = async (client: Transport): Promise<void> => {
    const connection = ++connections;
    const parties = { peer: addressOf(client.remote), upstream: addressOf(to) };
    observe({ event: "connected", connection, role: "proxy", ...parties, tls: to.tls !== undefined });
    const server = await dial(to, connectMs, stop.signal, observe);
    if (server) return await relay({ client, server }, connection, stop.signal, observe);
    client.close();
    observe({ event: "closed", connection, reason: "us" });
  };
  const screen = { allow, most: mostConnections, open: () => relays.size, ms: connectMs, observe };
  const port = await openPort(at, screen, (client) => {
    const serving = serve(client).finally(() => relays.delete(serving));
    relays.add(serving);
  });
  return {
    port: port.port,
    stopListening: port.close,
    async close(): Promise<void> {
      port.close();
      stop.abort();
      await Promise.all(relays);
    },
  };
}
