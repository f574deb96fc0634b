// Finds a path from a peer's certificate to a trusted authority, on which every signature, date and right to sign
// holds. The rules are those of `openssl verify -partial_chain -purpose`, or stricter.
import { type Certificate, certificateDefect, dateDefect, printable } from "./certificate.ts";
import { constraintDefect, hostDefect, impliedNames } from "./names.ts";
import { UNTRUSTED } from "./reasons.ts";
import { hasSigned, schemeDefect, whyUnverifiable } from "./signature.ts";

const KEY_USAGE = { sign: 0x80, encipher: 0x20, agree: 0x08, signCertificates: 0x04 };
const PURPOSES = {
  server: {
    extended: "1.3.6.1.5.5.7.3.1",
    keyUsage: KEY_USAGE.sign | KEY_USAGE.encipher | KEY_USAGE.agree,
    netscapeType: 0x40,
  },
  client: { extended: "1.3.6.1.5.5.7.3.2", keyUsage: KEY_USAGE.sign | KEY_USAGE.agree, netscapeType: 0x80 },
};
const LEAST_RSA_BITS = 2048;
const STRONG_CURVE = /^(prime256v1|secp(256|384|521)r1)$/;
// Certificates that all sign one another make more paths than could ever be tried.
const MOST_SIGNATURES = 64;

/** What a peer's certificate must be. */
export interface Expectation {
  /** The peer's part in the handshake. The server is the end that was dialled, whichever end sends messages. */
  role: "server" | "client";
  /** The host that the certificate must be for. */
  host?: string;
}

/** The authorities that a path may end at. */
export interface Anchors {
  known: Certificate[];
  /** Deno has verified a path to an authority that it will not show us, so ours may end where the peer's chain does. */
  hidden: boolean;
}

function isSelfIssued({ subject, issuer }: Certificate): boolean {
  return subject === issuer;
}

function isSame(one: Certificate, other: Certificate): boolean {
  return one.x509.fingerprint256 === other.x509.fingerprint256;
}

function mayHaveIssued(issuer: Certificate, { issuer: name, issuerKey: { id, serial } }: Certificate): boolean {
  return issuer.subject === name && (!id || !issuer.keyId || id === issuer.keyId) &&
    (!serial || serial === issuer.serial);
}

/** What is wrong with a certificate's key. */
export function keyDefect({ x509 }: Certificate): string | undefined {
  try {
    const { modulusLength: bits = Infinity, namedCurve } = x509.publicKey.asymmetricKeyDetails ?? {};
    if (namedCurve && !STRONG_CURVE.test(namedCurve)) return `has a key on ${namedCurve}, which cannot be verified`;
    return bits < LEAST_RSA_BITS ? `has a key of ${bits} bits, which is too weak` : undefined;
  } catch {
    return "has a kind of key that cannot be verified";
  }
}

/** What the peer's own certificate and every authority above it must satisfy alike. */
function useDefect(certificate: Certificate, { role }: Expectation): string | undefined {
  const { unknownCritical, unknownBinding, extendedKeyUsage } = certificate;
  if (unknownCritical !== undefined) return `has a critical extension that cannot be verified (${unknownCritical})`;
  if (unknownBinding !== undefined) return `has an extension that cannot be verified (${unknownBinding})`;
  if (extendedKeyUsage?.includes(PURPOSES[role].extended) === false) {
    return `is not for a TLS ${role}: its extended key usage lacks ${role}Auth`;
  }
  return keyDefect(certificate);
}

function leafDefect(leaf: Certificate, expected: Expectation): string | undefined {
  const purpose = PURPOSES[expected.role];
  const lacks = (field: "keyUsage" | "netscapeType"): boolean => ((leaf[field] ?? 0xff) & purpose[field]) === 0;
  if (lacks("keyUsage")) return `is not for a TLS ${expected.role}: its key usage lacks digitalSignature`;
  if (lacks("netscapeType")) return `is not for a TLS ${expected.role}: its nsCertType says so`;
  return useDefect(leaf, expected);
}

/** Why `issuer` had no right to sign the last of `below`, which starts with the peer's own certificate. */
function rightDefect(issuer: Certificate, below: Certificate[], isAnchor: boolean): string | undefined {
  const { basicConstraints, keyUsage, version } = issuer;
  // Old roots have no basic constraints.
  const isOldRoot = isAnchor && (keyUsage !== undefined || (version === 1 && isSelfIssued(issuer)));
  if (!(basicConstraints?.isAuthority ?? isOldRoot)) return "may not sign certificates: it lacks CA:TRUE";
  if (((keyUsage ?? 0xff) & KEY_USAGE.signCertificates) === 0) {
    return "may not sign certificates: its key usage lacks keyCertSign";
  }
  const pathLength = basicConstraints?.pathLength ?? Infinity;
  if (below.slice(1).filter((each) => !isSelfIssued(each)).length > pathLength) {
    return `has more authorities below it than its path length of ${pathLength} allows`;
  }
}

function blame({ commonNames, x509 }: Certificate, defect: string): string {
  return `the certificate of its authority "${printable(commonNames.at(-1) ?? x509.subject ?? "")}" ${defect}`;
}

function authorityDefect(
  issuer: Certificate,
  below: Certificate[],
  isAnchor: boolean,
  expected: Expectation,
): string | undefined {
  const named = below.filter((each, depth) => depth === 0 || !isSelfIssued(each));
  const names = [...named.flatMap((each) => each.names), ...impliedNames(below[0], expected.host)];
  const defect = (isAnchor ? dateDefect(issuer) : certificateDefect(issuer, "basicConstraints=CA:TRUE")) ??
    rightDefect(issuer, below, isAnchor) ?? useDefect(issuer, expected) ?? constraintDefect(issuer, names);
  return defect && blame(issuer, defect);
}

function pathDefect(
  leaf: Certificate,
  presented: Certificate[],
  { known, hidden }: Anchors,
  expected: Expectation,
  isPinned = false,
): string | undefined {
  const candidates = [...known, ...presented.filter((each) => !known.some((anchor) => isSame(anchor, each)))];
  let signatures = 0;
  const climb = (path: Certificate[]): string | undefined => {
    const last = path.at(-1)!;
    let reason: string | undefined;
    for (const issuer of candidates) {
      if (path.includes(issuer) || !mayHaveIssued(issuer, last)) continue;
      if (++signatures > MOST_SIGNATURES) return "its certificate chain has too many paths to verify";
      if (!last.scheme) return blame(last, schemeDefect(last)!);
      if (!hasSigned(issuer, last)) {
        const defect = whyUnverifiable(issuer, last) ?? (isPinned && "did not sign the certificate below it");
        if (defect) reason ??= blame(issuer, defect);
        continue;
      }
      const isAnchor = known.includes(issuer) || ((hidden || isPinned) && isSelfIssued(issuer));
      const above = isAnchor ? undefined : climb([...path, issuer]);
      const defect = above ?? authorityDefect(issuer, path, isAnchor, expected);
      if (defect === undefined) return undefined;
      if (reason === undefined || reason === UNTRUSTED) reason = defect;
    }
    return reason ?? (hidden || isPinned ? undefined : UNTRUSTED);
  };
  return climb([leaf]);
}

function trustDefect(
  leaf: Certificate,
  presented: Certificate[],
  anchors: Anchors,
  expected: Expectation,
): string | undefined {
  if (!anchors.hidden) return pathDefect(leaf, presented, anchors, expected);
  // A server may also send an outdated link to an old root. Deno's path does not go through that.
  const current = presented.filter((each) => !dateDefect(each) && each.scheme);
  // A path that we can see to its end is judged in full. Its defect is not excused by one that we cannot.
  const defect = pathDefect(leaf, current, { ...anchors, hidden: false }, expected);
  return defect === UNTRUSTED ? pathDefect(leaf, current, anchors, expected) : defect;
}

/** Why a chain is refused, or `undefined` if it holds. `presented` is what the peer sent after its own certificate. */
export function chainDefect(
  leaf: Certificate,
  presented: Certificate[],
  anchors: Anchors,
  expected: Expectation,
): string | undefined {
  const own = (defect: string | undefined): string | undefined => defect && `its certificate ${defect}`;
  const originDefect = (): string | undefined => {
    const isPinned = anchors.known.some((anchor) => isSame(anchor, leaf));
    if (!isPinned) return own(schemeDefect(leaf)) ?? trustDefect(leaf, presented, anchors, expected);
    // A pinned certificate needs no path, but as much of one as there is must hold.
    return isSelfIssued(leaf) ? undefined : pathDefect(leaf, presented, anchors, expected, true);
  };
  return own(certificateDefect(leaf)) ?? originDefect() ??
    own(leafDefect(leaf, expected)) ??
    own(expected.host === undefined ? undefined : hostDefect(leaf, expected.host));
}
