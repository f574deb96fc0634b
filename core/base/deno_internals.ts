// The only file that uses Deno's private parts, which any release of Deno may move. One that is missing throws an
// error that names it.
import type { Server, Socket } from "node:net";
import { HloError } from "./errors.ts";

export class MissingDenoPart extends HloError {
  constructor(part: string) {
    super(`Deno ${Deno.version.deno} lacks ${part}, a private part that hlo uses`, {
      code: "deno-part-missing",
      hint: "Upgrade hlo, or run it on Deno 2.9.",
    });
  }
}

/** A method of the handle behind a socket or a server. Once that is closed it has none, and a call gives nothing. */
function handleMethod<T>(owner: Socket | Server, name: string): (...args: unknown[]) => T | undefined {
  const handle = Reflect.get(owner, "_handle");
  if (handle !== null && typeof handle?.[name] !== "function") throw new MissingDenoPart(`_handle.${name}`);
  return (...args) => Reflect.get(owner, "_handle")?.[name](...args);
}

/** The very bytes that a TLS peer sent. The public methods give them as parsed, and add certificates of their own. */
export function presentedCertificates(socket: Socket): Uint8Array[] {
  const chain = handleMethod<{ certificates?: Uint8Array[] } | null>(socket, "getPeerCertificateChain")();
  return (chain?.certificates ?? []).map((bytes) => new Uint8Array(bytes));
}

/** Gives a test for a reset, after which a socket has no peer. `remoteAddress` would give the one that it remembers. */
export function resetTest(socket: Socket): () => boolean {
  const peerName = handleMethod<number>(socket, "getpeername");
  return () => socket.destroyed || (peerName({}) ?? 0) < 0;
}

/**
 * Once it has run out of file descriptors, Deno's server accepts no more and gives no error, until the function that
 * this gives is called. That leaves the port and its waiting connections as they are.
 */
export function serverReviver(server: Server): (backlog: number) => void {
  return handleMethod(server, "listen");
}

/** Only node:net's handle can set this time, on a copy of the descriptor. No byte of the connection passes through it. */
export function setKeepAliveDelay(socket: Deno.TcpConn, seconds: number): void {
  const id = Object.getOwnPropertySymbols(socket).find(({ description }) => description === "Deno.internal.rid");
  if (!id) throw new MissingDenoPart("Deno.internal.rid");
  const TCP = Reflect.get(process, "binding")?.("tcp_wrap")?.TCP;
  if (!TCP?.prototype.openFromRid) throw new MissingDenoPart("tcp_wrap's openFromRid");
  const handle = new TCP(0);
  try {
    if (handle.openFromRid(Reflect.get(socket, id)) === 0) handle.setKeepAlive(true, seconds);
  } finally {
    handle.close();
  }
}
