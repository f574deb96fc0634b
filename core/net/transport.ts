// The byte stream under MLLP: the `Transport` interface, addresses, and `connect` and `listen` for TCP or TLS.
import type { Socket } from "node:net";
import { HloError, reasonOf } from "../base/errors.ts";
import { connectTcp, listenTcp } from "./tcp.ts";
import type { NetworkFailure } from "./failures.ts";

export const MOST_PORT = 65_535;

/** PEM files for one end of a TLS connection. */
export interface TlsSettings {
  /** Our certificate, with its chain. */
  cert?: string;
  /** Our private key. */
  key?: string;
  /** The authorities to trust. On a listener, this makes a client certificate mandatory. */
  ca?: string;
  /** The name to expect in the server's certificate, if it is not the host's. */
  serverName?: string;
}

/** Where to connect or listen. */
export interface Endpoint {
  host: string;
  port: number;
  tls?: TlsSettings;
  /** The address of ours to connect from. */
  localAddress?: string;
  /** With `tls`, gives a socket that leads there through a proxy. */
  tunnel?(signal: AbortSignal): Promise<Socket>;
}

/** A stream of bytes in both directions. */
export interface Transport {
  readonly remote: Endpoint;
  /** The next bytes, which nothing overwrites, or `undefined` once the peer has closed its side. */
  read(): Promise<Uint8Array | undefined>;
  /** Writes some of the bytes, and says how many. */
  write(bytes: Uint8Array): Promise<number>;
  closeWrite(): Promise<void>;
  /** After the end of reading: whether the peer has answered a write with a reset. */
  wasReset?(): Promise<boolean>;
  close(): void;
}

/** What a listening socket reports. */
export interface Acceptor {
  /** Asked before any handshake, with the number of those under way; a reason refuses the peer. */
  screen(remote: Endpoint, handshakes?: number): string | undefined;
  accept(transport: Transport): void;
  /** A peer was turned away, or a connection could not be accepted at all. */
  refuse(remote: Endpoint | undefined, failure: NetworkFailure): void;
}

/** A listening socket. */
export interface Port {
  readonly port: number;
  close(): void;
}

/** `HOST:PORT`, with an IPv6 address in brackets. */
export function addressOf({ host, port }: Endpoint): string {
  // A template would give a string in pieces, which doubles the time that a record's JSON takes.
  return [host.includes(":") ? `[${host}]` : host, port].join(":");
}

/** Whether a whole number is a port that can be dialled. */
export function isPort(port: number): boolean {
  return port >= 1 && port <= MOST_PORT;
}

/** Reads `HOST:PORT`. */
export function parseAddress(text: string): Endpoint | undefined {
  const match = /^(?:\[([\da-fA-F:.]+)\]|([\w.-]+)):(\d{1,5})$/.exec(text);
  const port = Number(match?.[3]);
  return match && isPort(port) ? { host: match[1] ?? match[2], port } : undefined;
}

/** The address that a port is opened on, unless another is named. */
export const DEFAULT_HOST = "127.0.0.1";

/** Reads `[HOST:]PORT`, a place to listen. Port 0 picks a free one. */
export function parseLocalAddress(place: string | number): Endpoint | undefined {
  const [, host = DEFAULT_HOST, port] = /^(?:(.+):)?(\d{1,5})$/.exec(String(place)) ?? [];
  const endpoint = port === undefined ? undefined : parseAddress(`${host}:${+port || 1}`);
  return endpoint && { host: endpoint.host, port: +port };
}

/** Opens a connection. The signal gives up on it. */
export async function connect(endpoint: Endpoint, signal: AbortSignal): Promise<Transport> {
  if (endpoint.tls) return await (await import("./tls/tls.ts")).connectTls(endpoint, endpoint.tls, signal);
  if (endpoint.localAddress === undefined) return await connectTcp(endpoint, signal);
  return await (await import("./node_socket.ts")).connectFrom(endpoint, signal);
}

/** Opens a port. */
export async function listen(endpoint: Endpoint, acceptor: Acceptor, handshakeMs: number): Promise<Port> {
  // An unset variable in a script must not open the port on every interface, which is how Deno reads no host.
  if (endpoint.host === "") {
    throw new HloError("cannot listen: the host is empty", { hint: "Name an address, or leave it out for 127.0.0.1." });
  }
  try {
    if (!endpoint.tls) return listenTcp(endpoint, acceptor);
    return await (await import("./tls/tls.ts")).listenTls(endpoint, endpoint.tls, acceptor, handshakeMs);
  } catch (cause) {
    if (cause instanceof HloError) throw cause;
    const inUse = (cause as { code?: string }).code === "EADDRINUSE";
    const reason = inUse ? "the port is already in use" : reasonOf(cause);
    throw new HloError(`cannot listen on ${addressOf(endpoint)}: ${reason}`, {
      cause,
      hint: inUse ? "Stop what listens there, or choose another port (--port 0 picks a free one)." : undefined,
    });
  }
}
