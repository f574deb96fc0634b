// Finds out whether a handshake proves that the peer holds a certificate's key. node:tls skips that proof for a
// certificate that webpki cannot parse, so anyone with a copy could present it. Rather than guess which those are, we
// present the certificate to node:tls in memory, with a false proof, and see whether it objects.
import { duplexPair } from "node:stream";
import tls from "node:tls";
import { isChainError } from "./reasons.ts";

const HANDSHAKE = 22;
const MESSAGE = { hello: 2, certificate: 11, keyExchange: 12, done: 14 };
const MOST_RECORD_BYTES = 16_384;

/** Bytes after their length, which takes `width` bytes. */
function sized(width: number, bytes: Uint8Array): Buffer {
  const length = Buffer.alloc(width);
  length.writeUIntBE(bytes.length, 0, width);
  return Buffer.concat([length, bytes]);
}

/** All that a TLS 1.2 server says first (RFC 5246, section 7.3). The signature is by no key at all. */
function falseGreeting(der: Uint8Array): Buffer {
  const message = (type: number, body: Uint8Array): Buffer => Buffer.concat([Buffer.of(type), sized(3, body)]);
  const hex = (text: string): Uint8Array => Uint8Array.fromHex(text.replaceAll(" ", ""));
  const anyKey = "09".repeat(32);
  const messages = Buffer.concat([
    // The version, a random number, no session, ECDHE-ECDSA-AES128-GCM, no compression, the extended master secret.
    message(MESSAGE.hello, hex(`0303 ${anyKey} 00 c02b 00 0004 0017 0000`)),
    message(MESSAGE.certificate, sized(3, sized(3, der))),
    // An X25519 key, and an ECDSA signature of it.
    message(MESSAGE.keyExchange, hex(`03 001d 20 ${anyKey} 0403 0008 3006 020101 020101`)),
    message(MESSAGE.done, hex("")),
  ]);
  const records = [];
  for (let at = 0; at < messages.length; at += MOST_RECORD_BYTES) {
    records.push(Buffer.of(HANDSHAKE, 3, 3), sized(2, messages.subarray(at, at + MOST_RECORD_BYTES)));
  }
  return Buffer.concat(records);
}

/** Only an objection counts as a yes. It cannot be to the chain, which this client lets pass. */
export function isKeyProofChecked(der: Uint8Array): Promise<boolean> {
  const [near, far] = duplexPair();
  const client = tls.connect({ socket: near, rejectUnauthorized: false, maxVersion: "TLSv1.2" });
  return new Promise<boolean>((resolve) => {
    client.on("error", (error) => resolve(isChainError(error))).on("close", () => resolve(false));
    far.once("data", () => far.on("data", ([type]) => type === HANDSHAKE && resolve(false)).write(falseGreeting(der)));
  }).finally(() => [client, far].forEach((end) => end.destroy()));
}
