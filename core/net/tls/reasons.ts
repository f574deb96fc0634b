// Explains in plain words why a TLS handshake failed. In these texts, "it" is always the peer.
import type { X509Certificate } from "node:crypto";
import { reasonOf } from "../../base/errors.ts";
import { certificateDefect, certificateOf } from "./certificate.ts";
import type { NetworkFailure } from "../failures.ts";

export const NO_CERTIFICATE = "it sent no client certificate";
export const UNTRUSTED = "its certificate is not signed by an authority that we trust (see --tls-ca)";

export const ofCertificate = (reason: string): NetworkFailure => ({ code: "tls-certificate", reason });
export const ofHandshake = (reason: string): NetworkFailure => ({ code: "tls-handshake", reason });

/** `offer` says what the peer has in place of a version and a cipher of ours. */
export function ofVersion(offer = ""): NetworkFailure {
  const reason = `it shares no TLS version or cipher with us${offer && `, and offers ${offer}`}: ` +
    "have it enable TLS 1.3, or TLS 1.2 with ECDHE and AES-GCM";
  return { code: "tls-version", reason };
}

const REASONS: [RegExp, NetworkFailure][] = [
  [/WRONG_VERSION_NUMBER|corrupt message/, ofHandshake("it does not speak TLS")],
  [/UNABLE_TO_VERIFY|UNABLE_TO_GET_ISSUER|SELF_SIGNED/, ofCertificate(UNTRUSTED)],
  [/CertificateRequired/, ofCertificate("it demands a client certificate (see --tls-cert)")],
  [/alert: CertificateExpired/, ofCertificate("it says that our certificate has expired")],
  [/alert: (UnknownCA|DecryptError|\w*Certificate\w*)/, ofCertificate("it does not trust our certificate")],
  [/ProtocolVersion|UNSUPPORTED_PROTOCOL|InsufficientSecurity|peer is incompatible/, ofVersion()],
  [
    /alert: HandshakeFailure/,
    ofCertificate("it gave up the handshake: it may want a client certificate, or another cipher"),
  ],
  [
    /ECONNRESET|EPIPE/,
    ofHandshake("it closed the connection during the handshake: it may not speak TLS, or not allow us"),
  ],
];

function textOf(error: unknown): string {
  return `${(error as { code?: string }).code} ${reasonOf(error)}`;
}

/** Whether node:tls refused the peer's chain. */
export function isChainError(error: unknown): boolean {
  return /^(UNABLE_TO_|CERT_|INVALID_PURPOSE)|SELF_SIGNED|invalid peer certificate/.test(textOf(error));
}

/** Whether the peer ended the handshake, as it does when it has no version or cipher of ours. */
export function isBrokenOff(error: unknown): boolean {
  return /alert: (HandshakeFailure|ProtocolVersion|InsufficientSecurity)|incompatible|ECONNRESET/.test(textOf(error));
}

/** An error of node:tls, without OpenSSL's jargon. */
export function tlsReason(error: unknown): NetworkFailure {
  return REASONS.find(([sign]) => sign.test(textOf(error)))?.[1] ??
    (/certificate/.test(reasonOf(error)) ? ofCertificate : ofHandshake)(reasonOf(error));
}

/**
 * For a handshake with `rejectUnauthorized: false`. That lets any chain pass, so an error that blames the chain comes
 * from the proof of the key. node:tls then shows neither the certificate nor which of these it was.
 */
export function lenientHandshakeReason(error: unknown): NetworkFailure {
  if (!isChainError(error)) return tlsReason(error);
  return ofCertificate(
    "it did not prove that it holds its key: the key is wrong or weak, or its certificate is badly encoded or " +
      "has a critical extension that Deno cannot read, such as certificatePolicies, and must be issued again",
  );
}

/** For a server that hangs up on a finished handshake, which is how TLS 1.3 often refuses a client. */
export function hungUpReason(own: X509Certificate | undefined): NetworkFailure {
  const certificate = own && certificateOf(own.raw);
  const defect = certificate && certificateDefect(certificate);
  const guess = own ? "it may not trust our certificate" : "it may demand a client certificate (see --tls-cert)";
  return ofCertificate(
    `it closed the connection right after the handshake: ${defect ? `our certificate ${defect}` : guess}`,
  );
}
