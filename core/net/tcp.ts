// The plain TCP transport: connecting and listening.
import { MissingDenoPart, setKeepAliveDelay } from "../base/deno_internals.ts";
import { reasonOf } from "../base/errors.ts";
import { sleep, systemClock } from "../base/clock.ts";
import type { Acceptor, Endpoint, Port, Transport } from "./transport.ts";

// An idle connection holds a small buffer; one that reads much at once gets a large one.
const SMALL_READ_BYTES = 16 * 1024;
const LARGE_READ_BYTES = 256 * 1024;
const LEAST_READ_BYTES = 2048;
const ACCEPT_RETRY_MS = 100;
// Setting the time of the first keep-alive loads node:net, which a short exchange need not pay for.
const LASTING_MS = 250;

/** When an idle connection sends its first keep-alive. The system's two hours are longer than a firewall remembers one. */
export const KEEP_ALIVE_SECONDS = 60;

let hasWarned = false;

/** Where this fails, keep-alive is still on, with the system's time. That is no reason to end a connection. */
function hastenKeepAlive(socket: Deno.TcpConn): void {
  try {
    setKeepAliveDelay(socket, KEEP_ALIVE_SECONDS);
  } catch (error) {
    if (hasWarned || !(error instanceof MissingDenoPart)) return;
    hasWarned = true;
    console.error(`warning: a firewall may drop idle connections, since ${error.message}. ${error.hint}`);
  }
}

class TcpTransport implements Transport {
  readonly remote: Endpoint;
  readonly #socket: Deno.TcpConn;
  readonly #cancelTuning: () => void;
  #room: Uint8Array = new Uint8Array(SMALL_READ_BYTES);

  constructor(socket: Deno.TcpConn) {
    this.#socket = socket;
    this.remote = { host: socket.remoteAddr.hostname, port: socket.remoteAddr.port };
    this.#cancelTuning = systemClock.after(LASTING_MS, () => hastenKeepAlive(socket));
    try {
      socket.setNoDelay(true);
      socket.setKeepAlive(true);
    } catch {
      // The peer has already gone, which the first read reports.
    }
  }

  /** Each read gets the unused rest of a buffer, since a buffer for each would cost more than the read. */
  async read(): Promise<Uint8Array | undefined> {
    const room = this.#room;
    const count = await this.#socket.read(room);
    if (count === null) return undefined;
    if (room.length - count >= LEAST_READ_BYTES) this.#room = room.subarray(count);
    else this.#room = new Uint8Array(count >= SMALL_READ_BYTES / 2 ? LARGE_READ_BYTES : SMALL_READ_BYTES);
    return room.subarray(0, count);
  }

  write(bytes: Uint8Array): Promise<number> {
    return this.#socket.write(bytes);
  }

  closeWrite(): Promise<void> {
    return this.#socket.closeWrite();
  }

  /** A reset that follows the peer's close shows only in a write, and an empty one will do. */
  wasReset(): Promise<boolean> {
    return this.#socket.write(new Uint8Array(0)).then(() => false, () => true);
  }

  close(): void {
    this.#cancelTuning();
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
          acceptor.refuse(transport.remote, { code: "not-allowed", reason });
        }
      } catch (error) {
        if (!open) return;
        // Out of file descriptors, most likely: that passes, so the port stays open.
        acceptor.refuse(undefined, { code: "not-allowed", reason: reasonOf(error) });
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
