// An MLLP listener. Each of its connections gets a session that reads frames.
import { openConnections } from "../connections.ts";
import { MllpConnection } from "../../../net/mllp/connection.ts";
import { framingOf } from "../../../net/mllp/framing.ts";
import { type Hello, readHello } from "./hello.ts";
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

function openInlet(runtime: Runtime, shared: ListenerState, hello: Hello | undefined): Promise<Inlet> {
  const { settings: { limits, timeouts }, clock, events } = runtime;
  const { listener, budget } = shared;
  return openConnections(runtime, shared, (transport) => {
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
    return new ServerSession(runtime, connection, shared, hello);
  });
}
