// The one check of a TLS peer, made after the handshake and before a byte of ours leaves.
//
// Two verifiers must both accept the peer. Deno's is webpki, but node:tls overrules it: for a certificate that webpki
// cannot parse, it compares only names, and asks no proof of the key. So its "yes" is needed and is not enough.
// Deno.connectTls has no such gap, but it cannot trust one authority alone, nor ask a client for its certificate.
import type tls from "node:tls";
import { presentedCertificates } from "../../base/deno_internals.ts";
import { authoritiesOf, usualAuthorities } from "./authorities.ts";
import { certificateOf } from "./certificate.ts";
import { chainDefect, type Expectation } from "./chain.ts";
import { isKeyProofChecked } from "./key_proof.ts";
import { NO_CERTIFICATE, ofCertificate, UNTRUSTED } from "./reasons.ts";
import type { NetworkFailure } from "../failures.ts";

const MOST_CERTIFICATES = 16;
const MALFORMED = "its certificate is badly encoded, and cannot be verified";

/** For `tls.connect`, whose own check of the host's name gives way to ours. */
export const NAME_IS_CHECKED_LATER = { checkServerIdentity: (): undefined => undefined };

/** Gives the reason to refuse a peer, if there is one. */
export type PeerCheck = (socket: tls.TLSSocket) => Promise<NetworkFailure | undefined>;

/** `ca` holds the only authorities to trust, as given to node:tls. Without it, they are Deno's usual ones. */
export function peerCheck(ca: string[] | undefined, expected: Expectation): PeerCheck {
  const known = ca ? authoritiesOf(ca) : usualAuthorities();
  // Deno 2.9 calls every resumed session authorized, even a refused client's. So we keep who passed a full handshake.
  const passed = new Set<string>();
  const defectOf = async (socket: tls.TLSSocket): Promise<string | undefined> => {
    const sent = presentedCertificates(socket);
    if (sent.length === 0) return expected.role === "client" ? NO_CERTIFICATE : "it sent no certificate";
    if (sent.length > MOST_CERTIFICATES) return `it sent more than ${MOST_CERTIFICATES} certificates`;
    const [leaf, ...rest] = sent.map(certificateOf);
    if (!leaf) return MALFORMED;
    const { fingerprint256 } = leaf.x509;
    const isNew = !passed.has(fingerprint256);
    const authorized = socket.authorized && !(isNew && socket.isSessionReused());
    const presented = rest.filter((certificate) => certificate !== undefined);
    const defect = chainDefect(leaf, presented, { known, hidden: !ca && authorized }, expected);
    if (defect === UNTRUSTED && presented.length < rest.length) return "a certificate in its chain is badly encoded";
    if (defect !== undefined) return defect;
    if (isNew && !await isKeyProofChecked(leaf.der)) return MALFORMED;
    if (!authorized) {
      return leaf.basicConstraints?.isAuthority
        ? "its certificate is an authority's (CA:TRUE): issue it one of its own"
        : `its certificate chain has a form that Deno cannot verify (${socket.authorizationError ?? "resumed"})`;
    }
    passed.add(fingerprint256);
  };
  return (socket) => defectOf(socket).then((defect) => defect === undefined ? undefined : ofCertificate(defect));
}
