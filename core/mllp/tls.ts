// TLS goes through node:tls, since Deno.listenTls cannot ask for a client certificate.
import { once } from "node:events";
import type { AddressInfo, Socket } from "node:net";
import tls from "node:tls";
import { HloError, reasonOf } from "../codec/errors.ts";
import type { Acceptor, Endpoint, Port, TlsSettings, Transport } from "./transport.ts";

const WRITE_BYTES = 256 * 1024;
const KEEP_ALIVE_MS = 60_000;

function remoteOf(socket: Socket): Endpoint {
  return { host: socket.remoteAddress ?? "unknown", port: socket.remotePort ?? 0 };
}

function transportOf(socket: tls.TLSSocket): Transport {
  socket.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_MS);
  // Reads and writes report errors; without a listener one would end the process.
  socket.on("error", () => {});
  const chunks = socket.iterator({ destroyOnReturn: false });
  return {
    remote: remoteOf(socket),
    read: async () => {
      const { value } = await chunks.next();
      return value && new Uint8Array(value);
    },
    write: (bytes) =>
      new Promise((resolve, reject) => {
        const part = bytes.subarray(0, WRITE_BYTES);
        socket.write(part, (error) => error ? reject(error) : resolve(part.length));
      }),
    closeWrite: () => new Promise((resolve) => socket.end(resolve)),
    close: () => void socket.destroy(),
  };
}

function readPem(path: string | undefined): string | undefined {
  try {
    return path === undefined ? undefined : Deno.readTextFileSync(path);
  } catch (cause) {
    throw new HloError(`cannot read the TLS file ${path}: ${reasonOf(cause)}`, { cause });
  }
}

function credentials({ cert, key, ca }: TlsSettings): tls.SecureContextOptions {
  return { cert: readPem(cert), key: readPem(key), ca: readPem(ca) };
}

export async function connectTls(endpoint: Endpoint, settings: TlsSettings, signal: AbortSignal): Promise<Transport> {
  const { host, port } = endpoint;
  const options = { host, port, servername: settings.serverName, allowHalfOpen: true, ...credentials(settings) };
  const socket = tls.connect(options);
  try {
    await once(socket, "secureConnect", { signal });
  } catch (error) {
    socket.destroy();
    throw error;
  }
  return transportOf(socket);
}

export async function listenTls(
  endpoint: Endpoint,
  settings: TlsSettings,
  acceptor: Acceptor,
  handshakeMs: number,
): Promise<Port> {
  if (!settings.cert || !settings.key) {
    throw new HloError("a TLS listener needs a certificate and its key", { hint: "Give --tls-cert and --tls-key." });
  }
  const server = tls.createServer({
    ...credentials(settings),
    requestCert: settings.ca !== undefined,
    rejectUnauthorized: true,
    allowHalfOpen: true,
    handshakeTimeout: handshakeMs,
  });
  server.on("connection", (socket: Socket) => {
    const remote = remoteOf(socket);
    const reason = acceptor.screen(remote);
    if (reason === undefined) return;
    socket.destroy();
    acceptor.refuse(remote, reason);
  });
  server.on("secureConnection", (socket) => acceptor.accept(transportOf(socket)));
  server.on("tlsClientError", (error, socket) => acceptor.refuse(remoteOf(socket), `TLS failed: ${reasonOf(error)}`));
  await once(server.listen(endpoint.port, endpoint.host), "listening");
  return { port: (server.address() as AddressInfo).port, close: () => void server.close() };
}
