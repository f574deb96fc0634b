// The one check of a TLS peer, made after the handshake and before a byte of ours leaves.
//
// The peer must have a path to an authority, which we verify, and must have proved its key, which Deno does. Deno's
// verifier is webpki, but node:tls overrules it: for a certificate that webpki cannot parse, it compares only names, and
// asks no proof of the key. So its "yes" is never enough, and counts only for a root that it will not show us. Its "no"
// does not count against a path that we see whole, since webpki knows neither pinned certificates nor critical policies.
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
const MALFORMED = "its certificate is badly encoded, and cannot be verified: ask for a new one";

/** For `tls.connect`, whose own check of the host's name gives way to ours. */
export const NAME_IS_CHECKED_LATER = { checkServerIdentity: (): undefined => undefined };

/** Gives the reason to refuse a peer, if there is one. */
export type PeerCheck = (socket: tls.TLSSocket) => Promise<NetworkFailure | undefined>;

/** `ca` holds the only authorities to trust, as given to node:tls. Without it, they are Deno's usual ones. */
export function peerCheck(ca: string[] | undefined, expected: Expectation): PeerCheck {
  const known = ca ? authoritiesOf(ca) : usualAuthorities();
  // Deno 2.9 calls every resumed session authorized, even a refused client's. So we keep whom it passed in a full one.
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
    if (authorized) passed.add(fingerprint256);
  };
  return (socket) => defectOf(socket).then((defect) => defect === undefined ? undefined : ofCertificate(defect));
}
