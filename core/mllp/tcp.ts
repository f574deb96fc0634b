import { reasonOf } from "../codec/errors.ts";
import { sleep, systemClock } from "./clock.ts";
import type { Acceptor, Endpoint, Port, Transport } from "./transport.ts";

// An idle connection holds a small buffer; one that fills it gets a large one.
const SMALL_READ_BYTES = 8 * 1024;
const LARGE_READ_BYTES = 256 * 1024;
const ACCEPT_RETRY_MS = 100;

class TcpTransport implements Transport {
  readonly remote: Endpoint;
  readonly #socket: Deno.TcpConn;
  #buffer = new Uint8Array(SMALL_READ_BYTES);

  constructor(socket: Deno.TcpConn) {
    this.#socket = socket;
    this.remote = { host: socket.remoteAddr.hostname, port: socket.remoteAddr.port };
    try {
      socket.setNoDelay(true);
      socket.setKeepAlive(true);
    } catch {
      // The peer has already gone, which the first read reports.
    }
  }

  async read(): Promise<Uint8Array | undefined> {
    const count = await this.#socket.read(this.#buffer);
    if (count === null) return undefined;
    const bytes = this.#buffer.slice(0, count);
    if (count === SMALL_READ_BYTES) this.#buffer = new Uint8Array(LARGE_READ_BYTES);
    return bytes;
  }

  write(bytes: Uint8Array): Promise<number> {
    return this.#socket.write(bytes);
  }

  closeWrite(): Promise<void> {
    return this.#socket.closeWrite();
  }

  close(): void {
    this.#socket[Symbol.dispose]();
  }
}

export async function connectTcp({ host, port }: Endpoint, signal: AbortSignal): Promise<Transport> {
  return new TcpTransport(await Deno.connect({ hostname: host, port, signal }));
}

export function listenTcp({ host, port }: Endpoint, acceptor: Acceptor): Port {
  const listener = Deno.listen({ hostname: host, port, tcpBacklog: 1024 });
  let open = true;
  void (async (): Promise<void> => {
    while (open) {
      try {
        const transport = new TcpTransport(await listener.accept());
        const reason = acceptor.screen(transport.remote);
        if (reason === undefined) {
          acceptor.accept(transport);
        } else {
          transport.close();
          acceptor.refuse(transport.remote, reason);
        }
      } catch (error) {
        if (!open) return;
        // Out of file descriptors, most likely: that passes, so the port stays open.
        acceptor.refuse(undefined, reasonOf(error));
        await sleep(systemClock, ACCEPT_RETRY_MS);
      }
    }
  })();
  return {
    port: listener.addr.port,
    close(): void {
      if (open) listener.close();
      open = false;
    },
  };
}
