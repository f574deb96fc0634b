// Finds out why a handshake with a server failed. node:tls shows neither the server's ciphers nor its certificate, so we
// greet the server in TLS 1.2, which has both in the clear. Nothing that is learnt here is verified: it only words a refusal.
import { isIP, type Socket } from "node:net";
import { systemClock, within } from "../../base/clock.ts";
import type { NetworkFailure } from "../failures.ts";
import { type Certificate, certificateOf, handshakeDefect } from "./certificate.ts";
import { keyDefect } from "./chain.ts";
import { numberOf } from "./der.ts";
import { hex, MESSAGE, message, messagesIn, records, sized } from "./handshake.ts";
import { isBrokenOff, isChainError, lenientHandshakeReason, ofCertificate, ofVersion } from "./reasons.ts";

const WAIT_MS = 1000;
const MOST_BYTES = 128 * 1024;
const TLS_1_2 = 0x0303;
/** Deno's cipher suites: ECDHE, with AES-GCM or ChaCha20. */
const OUR_SUITES = "c02b c02f c02c c030 cca9 cca8";
const OTHER_SUITES = {
  "CBC ciphers": "c027 c028 c023 c024 c013 c014 c009 c00a c012",
  "DHE key exchange": "009e 009f 0067 006b 0033 0039",
  "RSA key exchange": "009c 009d 003c 003d 002f 0035 000a 0005",
};
// The curves, their format, the kinds of signature, the extended master secret, and safe renegotiation.
const EXTENSIONS = "000a 000a 0008 001d 0017 0018 0019  000b 0002 0100  " +
  "000d 001a 0018 0403 0503 0603 0807 0804 0805 0806 0401 0501 0601 0203 0201  0017 0000  ff01 0001 00";

/** A server whose handshake has failed. */
export interface Server {
  name: string;
  /** Connects again, up to where the handshake starts. The signal ends the connection. */
  dial(signal: AbortSignal): Promise<Socket> | Socket;
}

interface Greeting {
  version: number;
  suite: string;
  certificate?: Certificate;
}

function clientHello(name: string, suites: string): Buffer {
  const host = isIP(name) ? [] : [hex("0000"), sized(2, sized(2, hex("00"), sized(2, Buffer.from(name))))];
  const start = [hex("0303"), crypto.getRandomValues(new Uint8Array(32)), hex("00")];
  return records(
    message(MESSAGE.clientHello, ...start, sized(2, hex(suites)), hex("0100"), sized(2, ...host, hex(EXTENSIONS))),
  );
}

async function greetingOn(socket: Socket): Promise<Greeting | "declined"> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of socket) {
    const { messages, isOver } = messagesIn(bytes = Buffer.concat([bytes, chunk]));
    if (isOver || messages.has(MESSAGE.certificate) || bytes.length > MOST_BYTES) break;
  }
  const { messages } = messagesIn(bytes);
  const [hello, chain] = [messages.get(MESSAGE.hello), messages.get(MESSAGE.certificate)];
  if (!hello) return "declined";
  // The version, a random number and the session come before the suite.
  const suiteAt = 35 + hello[34];
  return {
    version: numberOf(hello.subarray(0, 2)),
    suite: Buffer.from(hello.subarray(suiteAt, suiteAt + 2)).toString("hex"),
    certificate: chain && certificateOf(chain.slice(6, 6 + numberOf(chain.subarray(3, 6)))),
  };
}

/** What the server says to an offer of these suites. It gives nothing if that cannot be learnt. */
async function offer(server: Server, suites: string, signal: AbortSignal): Promise<Greeting | "declined" | undefined> {
  const over = new AbortController();
  const ask = async (): Promise<Greeting | "declined"> => {
    const socket = await server.dial(AbortSignal.any([signal, over.signal]));
    socket.on("error", () => {}).write(clientHello(server.name, suites));
    return await greetingOn(socket);
  };
  if (signal.aborted) return undefined;
  return await within(systemClock, WAIT_MS, ask().catch(() => undefined)).finally(() => over.abort());
}

/** Why a handshake failed that lets any chain pass, or that the server broke off. */
export async function diagnose(error: unknown, server: Server, signal: AbortSignal): Promise<NetworkFailure> {
  const guess = lenientHandshakeReason(error);
  if (!isChainError(error) && !isBrokenOff(error)) return guess;
  const ours = await offer(server, OUR_SUITES, signal);
  const certificate = typeof ours === "object" ? ours.certificate : undefined;
  const defect = certificate && (handshakeDefect(certificate) ?? keyDefect(certificate));
  if (defect) return ofCertificate(`its certificate ${defect}`);
  if (isChainError(error) || typeof ours === "object") return guess;
  const other = await offer(server, Object.values(OTHER_SUITES).join(""), signal);
  // A server judges certificates only after it has chosen a cipher.
  if (typeof other !== "object") return ours === "declined" && guess.code === "tls-certificate" ? ofVersion() : guess;
  if (other.version < TLS_1_2) return ofVersion("only versions before TLS 1.2");
  return ofVersion(Object.entries(OTHER_SUITES).find(([, suites]) => suites.split(" ").includes(other.suite))?.[0]);
}
