// Dials PostgreSQL and logs in. The driver gets the socket only once TLS is up and the server has passed the check,
// since it would send the password as soon as node:tls was content.
import { once } from "node:events";
import net from "node:net";
import tls from "node:tls";
// @ts-types="npm:@types/pg@8.23.1"
import pg from "npm:pg@8.23.1";
import { HloError } from "../../base/errors.ts";
import type { NetworkFailure } from "../../net/failures.ts";
import { diagnose } from "../../net/tls/diagnosis.ts";
import type { Credentials } from "../../net/tls/files.ts";
import { presentableCredentials } from "../../net/tls/own_certificate.ts";
import { NAME_IS_CHECKED_LATER, peerCheck } from "../../net/tls/peer.ts";
import { tlsReason } from "../../net/tls/reasons.ts";
import { type Address, UnmetSettingError } from "./address.ts";
import type { PostgresTls, Security } from "./security.ts";

const SSL_REQUEST = Uint8Array.fromHex("0000000804d2162f");
const NOT_IN_PG_HBA = "28000";

const TLS_HINT = "Check sslmode and sslrootcert in the URL.";
const HANDSHAKE_HINTS: Partial<Record<NetworkFailure["code"], string>> = {
  "tls-version": "Check ssl_ciphers and ssl_min_protocol_version on the server, and the versions in the URL.",
  "tls-certificate": "The handshake itself fails, so no other sslmode or sslrootcert would help.",
};

class TlsError extends UnmetSettingError {
  constructor(reason: string, hint = TLS_HINT) {
    // The flags that a reason points to are those of MLLP.
    super(`TLS failed: ${reason.replace(/ \(see --[\w-]+\)/, "")}`, hint);
  }
}

/** Asks for TLS, and says whether the server agreed. */
async function offersTls(socket: net.Socket): Promise<boolean> {
  socket.write(SSL_REQUEST);
  const answer = await new Promise<string>((resolve, reject) => {
    socket.once("data", (bytes) => resolve(String(bytes))).once("error", reject).once("close", () => resolve(""));
  });
  // Bytes that follow the S came in the clear, and could be anyone's.
  if (answer !== "S" && answer !== "N") throw new TlsError("it did not answer the request for TLS as PostgreSQL does");
  return answer === "S";
}

function credentialsOf({ files }: PostgresTls): Credentials {
  try {
    return presentableCredentials(files);
  } catch (error) {
    throw error instanceof HloError ? new TlsError(error.message, error.hint) : error;
  }
}

/** Why the handshake failed. Where plain text will do in its place, that is not worth another connection. */
async function handshakeError(error: unknown, address: Address, signal: AbortSignal): Promise<TlsError> {
  const { host, direct, optional } = address.security.tls!;
  const dial = async (signal: AbortSignal): Promise<net.Socket> => {
    const socket = net.connect({ ...address.socket, signal } as net.NetConnectOpts).on("error", () => {});
    if (!direct) await offersTls(socket);
    return socket;
  };
  const { code, reason } = await diagnose(error, { name: host, dial }, optional ? AbortSignal.abort() : signal);
  return new TlsError(reason, HANDSHAKE_HINTS[code]);
}

async function secure(socket: net.Socket, address: Address, signal: AbortSignal): Promise<tls.TLSSocket> {
  const settings = address.security.tls!;
  const { host, verify, direct } = settings;
  const { pem } = credentialsOf(settings);
  const secured = tls.connect({
    socket,
    servername: settings.sendsHostName && !net.isIP(host) ? host : undefined,
    ALPNProtocols: direct ? ["postgresql"] : undefined,
    // The check below refuses in its place, and can say why.
    rejectUnauthorized: false,
    ...NAME_IS_CHECKED_LATER,
    ...settings.versions,
    ...pem,
  }).on("error", () => {});
  const expected = { role: "server", host: verify === "chain and host" ? host : undefined } as const;
  await once(secured, "secureConnect", { signal }).catch(async (error) => {
    secured.destroy();
    throw await handshakeError(error, address, signal);
  });
  const reason = verify === "nothing" ? undefined : await peerCheck(pem.ca, expected)(secured).catch(tlsReason);
  if (reason === undefined) return secured;
  secured.destroy();
  throw new TlsError(reason.reason);
}

/** Cuts the connection, before the driver can answer, if the server asks for a login that the settings forbid. */
function restrictLogin({ connection }: pg.Client, { channelBinding, methods }: Security, encrypted: boolean): void {
  let proven = "none";
  const judge = (method: string, bound: boolean): void => {
    const allowed = !methods || (methods[0][0] === "!" ? !methods.includes(`!${method}`) : methods.includes(method));
    if (channelBinding === "require" && !bound) {
      connection.stream.destroy(
        new UnmetSettingError("channel_binding=require is not met: the server's login has no binding"),
      );
    } else if (!allowed) {
      connection.stream.destroy(
        new UnmetSettingError(`require_auth is not met: the server's method of login is ${method}`),
      );
    }
  };
  const asked = (method: string) => (): void => judge(proven = method, false);
  connection.on("authenticationCleartextPassword", asked("password"));
  connection.on("authenticationMD5Password", asked("md5"));
  connection.on("authenticationSASL", ({ mechanisms }: { mechanisms: string[] }) => {
    judge("scram-sha-256", encrypted && mechanisms.includes("SCRAM-SHA-256-PLUS"));
  });
  // The driver checks the server's proof in this message. A server that skips it has proved nothing.
  connection.on("authenticationSASLFinal", () => proven = "scram-sha-256");
  connection.prependListener("readyForQuery", function first(): void {
    connection.off("readyForQuery", first);
    judge(proven, proven === "scram-sha-256");
  });
}

async function logIn(socket: net.Socket, { driver, security }: Address): Promise<pg.Client> {
  const encrypted = socket instanceof tls.TLSSocket;
  // The driver expects to dial for itself.
  const stream = Object.assign(socket, { connect: () => queueMicrotask(() => client.connection.emit("connect")) });
  const client: pg.Client = new pg.Client({
    ...driver,
    stream: () => stream,
    ssl: false,
    sslnegotiation: "postgres",
    enableChannelBinding: encrypted && (security.channelBinding ?? "disable") !== "disable",
  } as pg.ClientConfig);
  client.on("error", () => {});
  restrictLogin(client, security, encrypted);
  await client.connect();
  if (socket.destroyed) throw socket.errored ?? new Error("the connection was lost");
  return client;
}

async function attempt(address: Address, settings: PostgresTls | undefined, signal: AbortSignal): Promise<pg.Client> {
  signal.throwIfAborted();
  const raw = net.connect(address.socket as net.NetConnectOpts).on("error", () => {});
  let socket = raw;
  const cut = (): void => [socket, raw].forEach((each) => each.destroy());
  signal.addEventListener("abort", cut);
  try {
    await once(raw, "connect", { signal });
    if ("host" in address.socket) raw.setKeepAlive(address.keepAliveMs !== undefined, address.keepAliveMs);
    if (settings && (settings.direct || await offersTls(raw))) socket = await secure(raw, address, signal);
    else if (settings?.optional === false) {
      throw new UnmetSettingError("The server does not support SSL connections", TLS_HINT);
    }
    return await logIn(socket, address);
  } catch (error) {
    cut();
    signal.removeEventListener("abort", cut);
    signal.throwIfAborted();
    const wantsPlainText = socket !== raw && (error as { code?: string }).code === NOT_IN_PG_HBA;
    if (!settings?.optional || !(error instanceof TlsError || wantsPlainText)) throw error;
    return await attempt(address, undefined, signal).catch((second) => {
      throw second.code === NOT_IN_PG_HBA ? error : second;
    });
  }
}

/** A client that has logged in. The signal cuts its connection, then or later. */
export function connect(address: Address, signal: AbortSignal): Promise<pg.Client> {
  return attempt(address, address.security.tls, signal);
}
