// An HTTP listener. Our own port screens each peer and checks its certificate, and node:http then reads its requests.
import { openConnections } from "../connections.ts";
import { type IncomingMessage, Server as HttpServer, type ServerResponse } from "node:http";
import { reveal } from "../../config/secret.ts";
import { type Inlet, openServer, type Server, type ServerOptions } from "../../inbound/listener.ts";
import type { ListenerState } from "../../inbound/reception.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { HttpSession } from "./server_session.ts";
import { HttpSocket } from "./socket.ts";

export async function serveHttp(runtime: Runtime, options: ServerOptions): Promise<Server> {
  // A missing secret must stop the start, and not each request.
  for (const secret of [options.username, options.password]) if (secret !== undefined) reveal(secret);
  return await openServer(runtime, options, openInlet);
}

/** A server that is handed its connections. Our sessions keep the time, so it has no timeouts of its own. */
function protocolServer(sessionOf: (socket: object) => HttpSession | undefined): HttpServer {
  const taking = (sendsOnRequest: boolean) => (request: IncomingMessage, response: ServerResponse): void =>
    sessionOf(request.socket)?.take(request, response, sendsOnRequest);
  const server = new HttpServer({ keepAliveTimeout: 0, requestTimeout: 0, requireHostHeader: false })
    .on("request", taking(false))
    .on("checkContinue", taking(true))
    .on("clientError", (_, socket) => sessionOf(socket)?.rejectBytes());
  // One that is not listening ends each connection after a response. A sender may close its side, and still read.
  return Object.defineProperties(server, { listening: { value: true }, httpAllowHalfOpen: { value: true } });
}

function openInlet(runtime: Runtime, shared: ListenerState): Promise<Inlet> {
  const sessions = new WeakMap<object, HttpSession>();
  const server = protocolServer((socket) => sessions.get(socket));
  const options = { role: "server", tls: shared.listener.tls !== undefined, observe: runtime.events.emit } as const;
  return openConnections(runtime, shared, (transport) => {
    const socket = new HttpSocket(transport, options);
    const session = new HttpSession(runtime, socket, shared);
    sessions.set(socket, session);
    server.emit("connection", socket);
    return session;
  });
}
