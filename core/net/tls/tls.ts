// The TLS transport. The end that dials is the TLS client, and the end that listens is the TLS server, whichever of
// them goes on to send messages. It uses node:tls, since Deno.listenTls cannot ask for a client certificate.
import { once } from "node:events";
import net from "node:net";
import tls from "node:tls";
import { serverReviver } from "../../base/deno_internals.ts";
import { HloError } from "../../base/errors.ts";
import { systemClock, within } from "../../base/clock.ts";
import { authoritiesOf } from "./authorities.ts";
import { diagnose } from "./diagnosis.ts";
import type { Credentials } from "./files.ts";
import { presentableCredentials } from "./own_certificate.ts";
import { NAME_IS_CHECKED_LATER, peerCheck } from "./peer.ts";
import { hungUpReason, isChainError, lenientHandshakeReason, ofHandshake, tlsReason } from "./reasons.ts";
import { dialError, dialOptions, quiet, remoteOf, socketTransport } from "../node_socket.ts";
import type { Acceptor, Endpoint, Port, TlsSettings, Transport } from "../transport.ts";
import { NetworkError, type NetworkFailure } from "../failures.ts";

const BACKLOG = 1024;
const LISTEN_AGAIN_MS = 1000;
const REFUSAL_WAIT_MS = { least: 50, most: 1000 };

/** The servers whose good chain Deno has refused. They are spared a strict handshake each time. */
const passedOnlyByUs = new Set<string>();

function tlsFailed({ code, reason }: NetworkFailure): NetworkFailure {
  return { code, reason: `TLS failed: ${reason}` };
}

/** An alert that comes after the handshake is a failure of TLS. */
function transportOf(socket: tls.TLSSocket, remote: Endpoint): Transport {
  return socketTransport(socket, remote, (cause) => {
    const alert = String((cause as { code?: string }).code).startsWith("ERR_SSL");
    return alert ? new NetworkError(tlsFailed(tlsReason(cause)), cause) : cause;
  });
}

/**
 * A server judges a client's certificate after the client's handshake is over. A message that asks for no ack would pass
 * for sent, so we listen for a refusal for as long again as the handshake took.
 */
async function lateRefusal(
  socket: tls.TLSSocket,
  { own }: Credentials,
  tookMs: number,
): Promise<NetworkFailure | undefined> {
  const over = new AbortController();
  const heard = once(socket, "readable", { signal: over.signal }).then(
    () => socket.readableLength > 0 ? undefined : hungUpReason(own),
    (error) => error.code === "ECONNRESET" ? hungUpReason(own) : tlsReason(error),
  );
  const waitMs = Math.min(Math.max(tookMs, REFUSAL_WAIT_MS.least), REFUSAL_WAIT_MS.most);
  const reason = await within(systemClock, waitMs, heard).finally(() => over.abort());
  // The close may have come before we began to listen for it.
  return reason ?? (socket.destroyed || socket.remoteAddress === undefined ? hungUpReason(own) : undefined);
}

/** Whether the authorities include a peer's own certificate, which Deno would take for no path at all. */
function pinsCertificate(ca: string[] = []): boolean {
  return authoritiesOf(ca).some(({ basicConstraints, version }) => version === 3 && !basicConstraints?.isAuthority);
}

/**
 * A strict handshake lets Deno refuse a chain first, with an alert that tells the server why. But Deno hides that chain,
 * and refuses some good ones. So a lenient handshake follows, which our check alone judges.
 */
export async function connectTls(endpoint: Endpoint, settings: TlsSettings, signal: AbortSignal): Promise<Transport> {
  const { host, port } = endpoint;
  const credentials = presentableCredentials(settings);
  const name = settings.serverName ?? host;
  const check = peerCheck(credentials.pem.ca, { role: "server", host: name });
  const address = `${host} ${port}`;

  const attempt = async (isStrict: boolean): Promise<Transport | NetworkFailure> => {
    const tunnel = await endpoint.tunnel?.(signal);
    const start = performance.now();
    const socket = quiet(tls.connect({
      ...tunnel ? { socket: tunnel, host } : dialOptions(endpoint),
      servername: net.isIP(name) ? undefined : name,
      ...NAME_IS_CHECKED_LATER,
      rejectUnauthorized: isStrict,
      ...credentials.pem,
    }));
    let reached = tunnel !== undefined;
    socket.once("connect", () => reached = true);
    try {
      await once(socket, "secureConnect", { signal });
      const reason = await check(socket) ?? await lateRefusal(socket, credentials, performance.now() - start);
      if (reason) return socket.destroy(), reason;
      if (!socket.authorized) passedOnlyByUs.add(address);
      return transportOf(socket, remoteOf(socket));
    } catch (error) {
      socket.destroy();
      const { syscall = "" } = error as { syscall?: string };
      if (signal.aborted && reached) return ofHandshake("it did not answer the handshake, and may not speak TLS");
      if (signal.aborted || ["bind", "connect", "getaddrinfo"].includes(syscall)) throw dialError(error, endpoint);
      if (!isStrict || !isChainError(error)) {
        return await diagnose(
          error,
          { name, dial: (signal) => endpoint.tunnel?.(signal) ?? net.connect({ ...dialOptions(endpoint), signal }) },
          signal,
        );
      }
      // A server that takes no second connection must not hide why the first one failed.
      const second = await attempt(false).catch(() => undefined);
      return second && !("code" in second && second.code === "tls-handshake") ? second : tlsReason(error);
    }
  };
  const made = await attempt(!passedOnlyByUs.has(address) && !pinsCertificate(credentials.pem.ca));
  if ("reason" in made) throw new NetworkError(tlsFailed(made));
  return made;
}

export async function listenTls(
  endpoint: Endpoint,
  settings: TlsSettings,
  acceptor: Acceptor,
  handshakeMs: number,
): Promise<Port> {
  if (settings.cert === undefined) {
    throw new HloError("a TLS listener needs a certificate and its key", { hint: "Give --tls-cert and --tls-key." });
  }
  const { pem } = presentableCredentials(settings);
  const check = pem.ca && peerCheck(pem.ca, { role: "client" });
  // The check refuses in place of node:tls, which would hang up before the certificate could be asked why.
  const options = { ...pem, requestCert: check !== undefined, rejectUnauthorized: false };
  const handshaking = new Set<net.Socket>();

  const handshake = (raw: net.Socket, remote: Endpoint): void => {
    const refuse = (reason?: NetworkFailure, socket = raw): void => {
      // A balancer's probe connects and closes without a word, and is no news.
      if (handshaking.delete(raw) && reason) acceptor.refuse(remote, tlsFailed(reason));
      cancel();
      socket.destroy();
    };
    const cancel = systemClock.after(handshakeMs, () => refuse(ofHandshake(`no handshake in ${handshakeMs / 1000} s`)));
    handshaking.add(raw.once("close", () => setImmediate(refuse)));
    // A server for each connection, since one that fails no longer knows its peer's address.
    tls.createServer({ ...options, handshakeTimeout: 2 * handshakeMs }, async (socket) => {
      quiet(socket).allowHalfOpen = true;
      const admit = async (): Promise<NetworkFailure | Transport> =>
        await check?.(socket) ?? transportOf(socket, remote);
      const admitted = await admit().catch(tlsReason);
      if ("reason" in admitted) return refuse(admitted, socket);
      cancel();
      if (handshaking.delete(raw)) acceptor.accept(admitted);
    }).on(
      "tlsClientError",
      (error, socket) => refuse(raw.bytesRead === 0 ? undefined : lenientHandshakeReason(error), socket),
    )
      .emit("connection", raw);
  };

  const server = net.createServer((raw) => {
    const remote = remoteOf(quiet(raw));
    const reason = acceptor.screen(remote, handshaking.size);
    if (reason === undefined) return handshake(raw, remote);
    raw.destroy();
    acceptor.refuse(remote, { code: "not-allowed", reason });
  });
  await once(server.listen({ host: endpoint.host, port: endpoint.port, backlog: BACKLOG }), "listening");
  server.on("error", (error) => acceptor.refuse(undefined, { code: "not-allowed", reason: error.message }));
  let revival: ReturnType<typeof setInterval>;
  try {
    revival = setInterval(serverReviver(server), LISTEN_AGAIN_MS, BACKLOG);
  } catch (error) {
    server.close();
    throw error;
  }
  return {
    port: (server.address() as net.AddressInfo).port,
    close(): void {
      clearInterval(revival);
      server.close();
      for (const raw of handshaking) if (handshaking.delete(raw)) raw.destroy();
    },
  };
}
