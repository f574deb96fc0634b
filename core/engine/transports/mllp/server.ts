// An MLLP listener. It opens a port or dials its sender, screens who connects, and gives each connection a session.
import { within } from "../../../base/clock.ts";
import { MllpConnection } from "../../../net/mllp/connection.ts";
import { framingOf } from "../../../net/mllp/framing.ts";
import { screening } from "../screening.ts";
import { dialSender } from "./dialer.ts";
import { type Hello, readHello } from "./hello.ts";
import type { Transport } from "../../../net/transport.ts";
import { openPort } from "../port.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { ServerSession } from "./server_session.ts";
import { SECOND_MS } from "../../config/settings.ts";
import { type Inlet, openServer, type Server, type ServerOptions } from "../../inbound/listener.ts";
import type { ListenerState } from "../../inbound/reception.ts";

export async function serveMllp(runtime: Runtime, options: ServerOptions): Promise<Server> {
  // A bad hello must be found before this process joins the store's nodes, or adopts the listener's handler.
  const hello = options.hello === undefined
    ? undefined
    : readHello(options.hello, framingOf(options), runtime.settings.limits);
  return await openServer(runtime, options, (_, shared) => openInlet(runtime, shared, hello));
}

async function openInlet(runtime: Runtime, shared: ListenerState, hello: Hello | undefined): Promise<Inlet> {
  const { settings: { limits, timeouts }, clock, events, realTime } = runtime;
  const { listener, budget } = shared;
  const sessions = new Set<ServerSession>();
  let closed = false;

  const accept = async (transport: Transport): Promise<void> => {
    if (closed) return transport.close();
    const connection = new MllpConnection(transport, {
      role: "server",
      reversed: listener.connect !== undefined,
      framing: framingOf(listener),
      tls: listener.tls !== undefined,
      clock,
      frameBytes: limits.frameBytes,
      stallMs: timeouts.frame * SECOND_MS,
      idleMs: timeouts.idle * SECOND_MS,
      budget,
      observe: events.emit,
    });
    const session = new ServerSession(runtime, connection, shared, hello);
    sessions.add(session);
    await session.done;
    sessions.delete(session);
  };
  const forAll = (wait: (session: ServerSession) => Promise<void>): Promise<unknown> =>
    within(realTime, timeouts.shutdown * SECOND_MS, Promise.all([...sessions].map(wait)));

  const screen = await screening(events, {
    allow: listener.allow,
    most: limits.connections,
    open: () => sessions.size,
  });
  const source = await (listener.connect === undefined ? openPort : dialSender)(runtime, listener, {
    ...screen,
    accept,
  });
  return {
    ...source,
    close: () => (closed = true, source.close()),
    async closeSources(): Promise<void> {
      await forAll((session) => session.quiet());
      await forAll(({ reception, done }) => (reception.abort(), done));
    },
  };
}
