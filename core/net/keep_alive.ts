// When an idle connection sends its first keep-alive. The system's two hours are longer than a firewall remembers one.

export const KEEP_ALIVE_SECONDS = 60;

/** The handle behind a socket of node:net. */
interface NodeHandle {
  openFromRid(id: unknown): number;
  setKeepAlive(on: boolean, seconds: number): number;
  close(): void;
}

/**
 * Deno's sockets cannot set that time, but node:net's handle can, through a copy of the descriptor. That way is not
 * public, so where it is missing the system's time stays. No byte of the connection passes through the handle.
 */
export function hastenKeepAlive(socket: Deno.TcpConn): void {
  try {
    const id = Object.getOwnPropertySymbols(socket).find(({ description }) => description === "Deno.internal.rid")!;
    const { TCP } = Reflect.get(process, "binding")("tcp_wrap");
    const handle: NodeHandle = new TCP(0);
    try {
      if (handle.openFromRid(Reflect.get(socket, id)) === 0) handle.setKeepAlive(true, KEEP_ALIVE_SECONDS);
    } finally {
      handle.close();
    }
  } catch {
    // Keep-alive is still on.
  }
}
