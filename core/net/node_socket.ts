// A socket of node:net as a `Transport`, for what Deno's own sockets cannot do: our TLS, and dialling from a chosen address.
import { once } from "node:events";
import net from "node:net";
import { resetTest } from "../base/deno_internals.ts";
import { NetworkError } from "./failures.ts";
import { KEEP_ALIVE_SECONDS } from "./tcp.ts";
import type { Endpoint, Transport } from "./transport.ts";

const WRITE_BYTES = 256 * 1024;

export function remoteOf(socket: net.Socket): Endpoint {
  return { host: socket.remoteAddress ?? "unknown", port: socket.remotePort ?? 0 };
}

/** Reads and writes report errors. Without a listener, one would end the process. */
export function quiet<S extends net.Socket>(socket: S): S {
  return socket.on("error", () => {});
}

/** `explain` gives the error to throw for a read that fails. */
export function socketTransport(
  socket: net.Socket,
  remote: Endpoint,
  explain: (cause: unknown) => unknown = (cause) => cause,
): Transport {
  socket.allowHalfOpen = true;
  socket.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_SECONDS * 1000);
  const wasReset = resetTest(socket);
  const chunks = socket.iterator({ destroyOnReturn: false });
  return {
    remote,
    async read(): Promise<Uint8Array | undefined> {
      try {
        const { value } = await chunks.next();
        return value && new Uint8Array(value);
      } catch (cause) {
        throw explain(cause);
      }
    },
    write: (bytes) =>
      new Promise((resolve, reject) => {
        const part = bytes.subarray(0, WRITE_BYTES);
        socket.write(part, (error) => error ? reject(error) : resolve(part.length));
      }),
    closeWrite: () => new Promise((resolve) => socket.destroyed ? resolve() : socket.end(resolve)),
    wasReset: () => Promise.resolve(wasReset()),
    close: () => void socket.destroy(),
  };
}

/** A host's name must resolve to an address of the local one's family. */
export function dialOptions({ host, port, localAddress }: Endpoint): net.TcpNetConnectOpts {
  return { host, port, ...localAddress !== undefined && { localAddress, family: net.isIP(localAddress) } };
}

/** Why a socket did not connect, in the words of the plain transport. */
export function dialError(error: unknown, { localAddress }: Endpoint): unknown {
  const { syscall, code } = error as { syscall?: string; code?: string };
  if (code === "ECONNREFUSED") {
    return new NetworkError({ code: "connection-refused", reason: "connection refused" }, error);
  }
  if (syscall !== "bind") return error;
  const reason = `localAddress is ${localAddress}, which ${
    code === "EADDRNOTAVAIL" ? "is not an address of this machine" : `cannot be used (${code})`
  }`;
  return new NetworkError({ code: "unreachable", reason }, error);
}

/** Opens a plain connection from the endpoint's `localAddress`. */
export async function connectFrom(endpoint: Endpoint, signal: AbortSignal): Promise<Transport> {
  const socket = quiet(net.connect(dialOptions(endpoint)));
  try {
    await once(socket, "connect", { signal });
    return socketTransport(socket, remoteOf(socket));
  } catch (error) {
    socket.destroy();
    throw dialError(error, endpoint);
  }
}
