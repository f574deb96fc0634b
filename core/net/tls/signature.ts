// Verifies the signature on a certificate. X509Certificate.verify knows no RSA-PSS, and takes digests that are broken.
import { constants, verify } from "node:crypto";
import { orUndefined } from "../../base/or_undefined.ts";
import type { Certificate } from "./certificate.ts";
import { type DerElement, elementsIn, membersOf, oidOf } from "./der.ts";

const RSA_PSS = "1.2.840.113549.1.1.10";
/** The kind of key and the digest of each algorithm. Ed25519 has a digest of its own. */
const ALGORITHMS: Record<string, [key: string, digest: string | null]> = {
  "1.2.840.113549.1.1.11": ["rsa", "sha256"],
  "1.2.840.113549.1.1.12": ["rsa", "sha384"],
  "1.2.840.113549.1.1.13": ["rsa", "sha512"],
  "1.2.840.10045.4.3.2": ["ec", "sha256"],
  "1.2.840.10045.4.3.3": ["ec", "sha384"],
  "1.2.840.10045.4.3.4": ["ec", "sha512"],
  "1.3.101.112": ["ed25519", null],
};
const PSS_DIGESTS: Record<string, string> = {
  "2.16.840.1.101.3.4.2.1": "sha256",
  "2.16.840.1.101.3.4.2.2": "sha384",
  "2.16.840.1.101.3.4.2.3": "sha512",
};

/** How a signature was made. */
export interface Scheme {
  keyType: string;
  digest: string | null;
  pss: boolean;
}

/** Reads an AlgorithmIdentifier. One that is weak or unknown gives `undefined`. */
export function schemeOf(algorithm: DerElement): Scheme | undefined {
  const [id, parameters] = membersOf(algorithm);
  const pss = oidOf(id) === RSA_PSS;
  const named = pss ? membersOf(parameters).find(({ tag }) => tag === 0xa0) : undefined;
  const [keyType, digest] = named
    ? ["rsa", PSS_DIGESTS[oidOf(membersOf(elementsIn(named.content)[0])[0])]]
    : ALGORITHMS[oidOf(id)] ?? [];
  return digest === undefined ? undefined : { keyType, digest, pss };
}

export function schemeDefect({ scheme, x509 }: Certificate): string | undefined {
  const { signatureAlgorithm = "an algorithm" } = x509 as { signatureAlgorithm?: string };
  return scheme ? undefined : `is signed with ${signatureAlgorithm}, which is too weak or cannot be verified`;
}

/** Why a signature may be good although `hasSigned` says no. */
export function whyUnverifiable(issuer: Certificate, { scheme }: Certificate): string | undefined {
  const curve = orUndefined(() => issuer.x509.publicKey.asymmetricKeyDetails?.namedCurve);
  if (curve !== "secp521r1" || scheme?.digest !== "sha256") return undefined;
  return "signs with P-521 and SHA-256, which Deno cannot verify: have it sign with SHA-512";
}

export function hasSigned(issuer: Certificate, { scheme, signed, signature }: Certificate): boolean {
  if (!scheme) return false;
  try {
    const key = issuer.x509.publicKey;
    if (key.asymmetricKeyType !== scheme.keyType) return false;
    const pss = { key, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: constants.RSA_PSS_SALTLEN_DIGEST };
    return verify(scheme.digest, signed, scheme.pss ? pss : key, signature);
  } catch {
    return false;
  }
}
