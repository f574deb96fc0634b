// An HTTP listener. Our own port screens each peer and checks its certificate, and node:http then reads its requests.
import { type IncomingMessage, Server as HttpServer, type ServerResponse } from "node:http";
import { within } from "../../../base/clock.ts";
import type { Transport } from "../../../net/transport.ts";
import { reveal } from "../../config/secret.ts";
import { SECOND_MS } from "../../config/settings.ts";
import { type Inlet, openServer, type Server, type ServerOptions } from "../../inbound/listener.ts";
import type { ListenerState } from "../../inbound/reception.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { openPort } from "../port.ts";
import { screening } from "../screening.ts";
import { HttpSession } from "./server_session.ts";
import { HttpSocket } from "./socket.ts";

export async function serveHttp(runtime: Runtime, options: ServerOptions): Promise<Server> {
  // A missing secret must stop the start, and not each request.
  for (const secret of [options.username, options.password]) if (secret !== undefined) reveal(secret);
  return await openServer(runtime, options, openInlet);
}

/** A server that is handed its connections. Our sessions keep the time, so it has no timeouts of its own. */
function protocolServer(sessionOf: (socket: unknown) => HttpSession | undefined): HttpServer {
  const taking = (sendsOnRequest: boolean) => (request: IncomingMessage, response: ServerResponse): void =>
    sessionOf(request.socket)?.take(request, response, sendsOnRequest);
  const server = new HttpServer({ keepAliveTimeout: 0, requestTimeout: 0, requireHostHeader: false })
    .on("request", taking(false))
    .on("checkContinue", taking(true))
    .on("clientError", (_, socket) => sessionOf(socket)?.rejectBytes());
  // One that is not listening ends each connection after a response. A sender may close its side, and still read.
  return Object.defineProperties(server, { listening: { value: true }, httpAllowHalfOpen: { value: true } });
}

async function openInlet(runtime: Runtime, shared: ListenerState): Promise<Inlet> {
  const { settings: { limits, timeouts }, events, realTime } = runtime;
  const { listener } = shared;
  const sessions = new Map<unknown, HttpSession>();
  const server = protocolServer((socket) => sessions.get(socket));
  let closed = false;

  const accept = (transport: Transport): void => {
    if (closed) return transport.close();
    const socket = new HttpSocket(transport, { role: "server", tls: listener.tls !== undefined, observe: events.emit });
    const session = new HttpSession(runtime, socket, shared);
    sessions.set(socket, session);
    session.done.then(() => sessions.delete(socket));
    server.emit("connection", socket);
  };
  const forAll = (wait: (session: HttpSession) => Promise<void>): Promise<unknown> =>
    within(realTime, timeouts.shutdown * SECOND_MS, Promise.all(sessions.values().map(wait)));

  const screen = await screening(events, {
    allow: listener.allow,
    most: limits.connections,
    open: () => sessions.size,
  });
  const port = await openPort(runtime, listener, { ...screen, accept });
  return {
    ...port,
    close: () => (closed = true, port.close()),
    async closeSources(): Promise<void> {
      await forAll((session) => session.flushed());
      await forAll(({ reception, done }) => (reception.abort(), done));
    },
  };
}
