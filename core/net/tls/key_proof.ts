// Finds out whether a handshake proves that the peer holds a certificate's key. node:tls skips that proof for a
// certificate that webpki cannot parse, so anyone with a copy could present it. Rather than guess which those are, we
// present the certificate to node:tls in memory, with a false proof, and see whether it objects.
import { duplexPair } from "node:stream";
import tls from "node:tls";
import { HANDSHAKE, hex, MESSAGE, message, records, sized } from "./handshake.ts";
import { isChainError } from "./reasons.ts";

/** All that a TLS 1.2 server says first. The signature is by no key at all. */
function falseGreeting(der: Uint8Array): Buffer {
  const anyKey = "09".repeat(32);
  return records(
    // The version, a random number, no session, ECDHE-ECDSA-AES128-GCM, no compression, the extended master secret.
    message(MESSAGE.hello, hex(`0303 ${anyKey} 00 c02b 00 0004 0017 0000`)),
    message(MESSAGE.certificate, sized(3, sized(3, der))),
    // An X25519 key, and an ECDSA signature of it.
    message(MESSAGE.keyExchange, hex(`03 001d 20 ${anyKey} 0403 0008 3006 020101 020101`)),
    message(MESSAGE.done),
  );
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
