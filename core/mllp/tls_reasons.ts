// Explains in plain words why a TLS handshake failed. In these texts, "it" is always the peer.
import type { X509Certificate } from "node:crypto";
import { reasonOf } from "../codec/errors.ts";

export const NO_CERTIFICATE = "it sent no client certificate";
export const UNTRUSTED = "its certificate is not signed by an authority that we trust (see --tls-ca)";

const REASONS: [RegExp, string][] = [
  [/WRONG_VERSION_NUMBER|corrupt message/, "it does not speak TLS"],
  [/UNABLE_TO_VERIFY|UNABLE_TO_GET_ISSUER|SELF_SIGNED/, UNTRUSTED],
  [/CertificateRequired/, "it demands a client certificate (see --tls-cert)"],
  [/alert: CertificateExpired/, "it says that our certificate has expired"],
  [/alert: (UnknownCA|DecryptError|\w*Certificate\w*)/, "it does not trust our certificate"],
  [/ProtocolVersion|UNSUPPORTED_PROTOCOL|peer is incompatible/, "it shares no TLS version or cipher with us"],
  [/alert: HandshakeFailure/, "it gave up the handshake: it may want a client certificate, or another cipher"],
  [/ECONNRESET|EPIPE/, "it closed the connection during the handshake: it may not speak TLS, or not allow us"],
];

/** An error of node:tls, without OpenSSL's jargon. */
export function tlsReason(error: unknown): string {
  const { code, host, cert } = error as { code?: string; host?: string; cert?: { subjectaltname?: string } };
  if (code === "ERR_TLS_CERT_ALTNAME_INVALID") {
    const names = cert?.subjectaltname?.replace(/DNS:|IP Address:/g, "").slice(0, 200) || "no host at all";
    return `its certificate is for ${names}, not ${host} (see --tls-server-name)`;
  }
  return REASONS.find(([sign]) => sign.test(`${code} ${reasonOf(error)}`))?.[1] ?? reasonOf(error);
}

/** In DER, a certificate opens two sequences. From version 2 on, the next thing is the version, tagged 0xA0. */
function isVersionOne(der: Uint8Array): boolean {
  const inside = (at: number): number => at + 2 + (der[at + 1] & 0x80 ? der[at + 1] & 0x7f : 0);
  return der[inside(inside(0))] !== 0xa0;
}

/** What is wrong with a certificate, whoever signed it, as in "expired on 2026-01-31". */
export function certificateDefect(certificate: X509Certificate): string | undefined {
  const [from, to] = [new Date(certificate.validFrom), new Date(certificate.validTo)];
  const day = (date: Date): string => date.toISOString().slice(0, 10);
  if (+to < Date.now()) return `expired on ${day(to)}`;
  if (+from > Date.now()) return `is not valid until ${day(from)}`;
  // Deno 2.9 checks neither who signed such a certificate nor that the peer holds its key.
  if (isVersionOne(certificate.raw)) {
    return "is X.509 version 1, which cannot be verified: issue it again with an extension, such as subjectAltName";
  }
}

/** For a server that hangs up on a finished handshake, which is how TLS 1.3 often refuses a client. */
export function hungUpReason(own: X509Certificate | undefined): string {
  const defect = own && certificateDefect(own);
  const guess = own ? "it may not trust our certificate" : "it may demand a client certificate (see --tls-cert)";
  return `it closed the connection right after the handshake: ${defect ? `our certificate ${defect}` : guess}`;
}
