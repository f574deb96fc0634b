// The parts of an X.509 certificate (RFC 5280) that decide whether to trust it. node:crypto shows too few of them.
import { X509Certificate } from "node:crypto";
import { orUndefined } from "../../base/or_undefined.ts";
import { contentOf, type DerElement, elementsIn, membersOf, numberOf, oidOf, TAG, unwrap } from "./der.ts";
import { type Scheme, schemeOf } from "./signature.ts";

const EXTENSION = {
  keyId: "2.5.29.14",
  keyUsage: "2.5.29.15",
  altNames: "2.5.29.17",
  basicConstraints: "2.5.29.19",
  nameConstraints: "2.5.29.30",
  issuerKeyId: "2.5.29.35",
  extendedKeyUsage: "2.5.29.37",
  netscapeType: "2.16.840.1.113730.1.1",
};
const { keyId: _keyId, issuerKeyId: _issuerKeyId, ...ENFORCED } = EXTENSION;
// Where revocation lists are, and certificate policies. They bind only a verifier that asks for a list or a policy.
const [REVOCATION_LISTS, POLICIES] = ["2.5.29.31", "2.5.29.32"];
const MAY_BE_CRITICAL = new Set([...Object.values(ENFORCED), REVOCATION_LISTS, POLICIES]);
const KNOWN_TO_DENO = MAY_BE_CRITICAL.difference(new Set([POLICIES, EXTENSION.netscapeType]));
/** OpenSSL enforces these even where they are not critical: a proxy's rights, and blocks of addresses or AS numbers. */
const ALWAYS_BINDING = ["1.3.6.1.5.5.7.1.14", "1.3.6.1.5.5.7.1.7", "1.3.6.1.5.5.7.1.8"];
const COMMON_NAME = "2.5.4.3";
const EMAIL_ADDRESS = "1.2.840.113549.1.9.1";
const BMP_STRING = 0x1e;

/** The tags of the forms that a name can take. */
export const NAME_FORM = { email: 0x81, dns: 0x82, ip: 0x87, directory: 0xa4 } as const;

export interface Certificate {
  der: Uint8Array;
  x509: X509Certificate;
  version: number;
  /** The part that the signature covers. */
  signed: Uint8Array;
  signature: Uint8Array;
  scheme?: Scheme;
  /** These five are in hex, and only for comparing. */
  serial: string;
  subject: string;
  issuer: string;
  keyId?: string;
  issuerKey: { id?: string; serial?: string };
  commonNames: string[];
  /** Its alternative names, its subject, and any e-mail address in that. */
  names: DerElement[];
  basicConstraints?: { isAuthority: boolean; pathLength: number };
  /** The first eight bits, as for `netscapeType`. */
  keyUsage?: number;
  netscapeType?: number;
  extendedKeyUsage?: string[];
  permitted: DerElement[];
  excluded: DerElement[];
  /** A critical extension that we cannot honour. */
  unknownCritical?: string;
  /** One that binds although it is not critical, and that we cannot honour either. */
  unknownBinding?: string;
  /** One with which Deno does no handshake, if it is in an end's own certificate. */
  criticalToDeno?: string;
}

function extensionsIn(field: DerElement | undefined): Map<string, { critical: boolean; value: Uint8Array }> {
  const list = field ? elementsIn(unwrap(field.content, TAG.sequence)).map(membersOf) : [];
  const extensions = new Map(list.map(([id, ...rest]) => [oidOf(id), {
    critical: rest.length > 1 && contentOf(rest[0], TAG.boolean).some(Boolean),
    value: contentOf(rest.at(-1), TAG.octets),
  }]));
  if (extensions.size < list.length) throw new Error("an extension stands twice");
  return extensions;
}

function basicConstraintsOf(members: DerElement[]): Certificate["basicConstraints"] {
  const limit = members.find(({ tag }) => tag === TAG.integer)?.content;
  if (limit && limit[0] & 0x80) throw new Error("a negative path length");
  return {
    isAuthority: members[0]?.tag === TAG.boolean && members[0].content.some(Boolean),
    pathLength: limit ? numberOf(limit) : Infinity,
  };
}

function subtreesIn(field: Uint8Array | undefined): DerElement[] {
  return (field ? elementsIn(field) : []).map(membersOf).map((subtree) => {
    if (subtree.length !== 1) throw new Error("a name constraint with a minimum or a maximum");
    return subtree[0];
  });
}

/** We fetch no revocation list, but OpenSSL refuses a certificate that says badly where one is. */
function checkRevocationLists(value: Uint8Array): void {
  for (const point of elementsIn(unwrap(value, TAG.sequence)).map(membersOf)) {
    const [place, issuer] = [tagged(point, 0xa0), tagged(point, 0xa2)];
    const names = [
      ...place ? elementsIn(tagged(elementsIn(place), 0xa0) ?? place) : [],
      ...issuer ? elementsIn(issuer) : [],
    ];
    if (names.length === 0 || names.some(({ tag }) => (tag & 0xdf) < 0x80 || (tag & 0xdf) > 0x88)) {
      throw new Error("a revocation list with no name");
    }
  }
}

/** The content of the member with a tag. */
function tagged(members: DerElement[] | undefined, tag: number): Uint8Array | undefined {
  return members?.find((member) => member.tag === tag)?.content;
}

export function textOf({ tag, content }: DerElement): string {
  return new TextDecoder(tag === BMP_STRING ? "utf-16be" : "utf-8", { ignoreBOM: true }).decode(content);
}

function parse(der: Uint8Array): Certificate {
  const [body, outerAlgorithm, signature, ...extra] = elementsIn(unwrap(der, TAG.sequence));
  const fields = membersOf(body);
  const version = fields[0].tag === 0xa0 ? numberOf(unwrap(fields.shift()!.content, TAG.integer)) + 1 : 1;
  const [serial, algorithm, issuer, , subject, , ...optional] = fields;
  const bits = contentOf(signature, TAG.bits);
  if (extra.length > 0 || bits[0] !== 0 || algorithm.content.toHex() !== outerAlgorithm.content.toHex()) {
    throw new Error("the part outside the signature was changed");
  }
  const extensions = extensionsIn(optional.find(({ tag }) => tag === 0xa3));
  if (extensions.has(REVOCATION_LISTS)) checkRevocationLists(extensions.get(REVOCATION_LISTS)!.value);
  const read = (name: keyof typeof EXTENSION, tag: number): Uint8Array | undefined => {
    const extension = extensions.get(EXTENSION[name]);
    return extension && unwrap(extension.value, tag);
  };
  const list = (name: keyof typeof EXTENSION): DerElement[] | undefined => {
    const content = read(name, TAG.sequence);
    return content && elementsIn(content);
  };
  const [basic, constraints, issuerKey] = [list("basicConstraints"), list("nameConstraints"), list("issuerKeyId")];
  const [keyUsage, netscapeType] = [read("keyUsage", TAG.bits), read("netscapeType", TAG.bits)];
  const attributes = membersOf(subject).flatMap(({ content }) => elementsIn(content)).map(membersOf);
  const valuesOf = (oid: string): DerElement[] =>
    attributes.filter(([id]) => oidOf(id) === oid).map(([, value]) => value);
  const criticalBeyond = (known: Set<string>): string | undefined =>
    [...extensions].find(([id, { critical }]) => critical && !known.has(id))?.[0];
  return {
    der,
    x509: new X509Certificate(pemOf(der)),
    version,
    signed: body.whole,
    signature: bits.subarray(1),
    scheme: schemeOf(algorithm),
    serial: serial.content.toHex(),
    subject: subject.content.toHex(),
    issuer: issuer.content.toHex(),
    keyId: read("keyId", TAG.octets)?.toHex(),
    issuerKey: { id: tagged(issuerKey, 0x80)?.toHex(), serial: tagged(issuerKey, 0x82)?.toHex() },
    commonNames: valuesOf(COMMON_NAME).map(textOf),
    names: [
      ...list("altNames") ?? [],
      ...valuesOf(EMAIL_ADDRESS).map(({ content }) => ({ tag: NAME_FORM.email, content })),
      { tag: NAME_FORM.directory, content: subject.content },
    ],
    basicConstraints: basic && basicConstraintsOf(basic),
    keyUsage: keyUsage && (keyUsage[1] ?? 0),
    netscapeType: netscapeType && (netscapeType[1] ?? 0),
    extendedKeyUsage: list("extendedKeyUsage")?.map(oidOf),
    permitted: subtreesIn(tagged(constraints, 0xa0)),
    excluded: subtreesIn(tagged(constraints, 0xa1)),
    unknownCritical: criticalBeyond(MAY_BE_CRITICAL),
    unknownBinding: ALWAYS_BINDING.find((id) => extensions.has(id)),
    criticalToDeno: criticalBeyond(KNOWN_TO_DENO),
  };
}

export function pemOf(der: Uint8Array): string {
  return `-----BEGIN CERTIFICATE-----\n${der.toBase64().replace(/.{1,64}/g, "$&\n")}-----END CERTIFICATE-----\n`;
}

/** Reads a certificate from DER or from one PEM block. A malformed one gives `undefined`. */
export function certificateOf(source: Uint8Array | string): Certificate | undefined {
  const derOf = (pem: string): Uint8Array => Uint8Array.fromBase64(pem.replace(/-----[^-]+-----/g, ""));
  return orUndefined(() => parse(typeof source === "string" ? derOf(source) : source));
}

/** A peer's own words, made fit for a log. */
export function printable(text: string): string {
  return text.replace(/\p{C}/gu, "?").slice(0, 200);
}

/** What is wrong with a certificate's dates, as in "expired on 2026-01-31". */
export function dateDefect({ x509 }: Certificate): string | undefined {
  const [from, to] = [new Date(x509.validFrom), new Date(x509.validTo)];
  const day = (date: Date): string => date.toISOString().slice(0, 10);
  if (Number.isNaN(+from + +to)) return "has a date that cannot be read";
  if (+to < Date.now()) return `expired on ${day(to)}`;
  if (+from > Date.now()) return `is not valid until ${day(from)}`;
}

/** What is wrong with a certificate that is not a root, whoever signed it. `extension` is one that it should have. */
export function certificateDefect(certificate: Certificate, extension = "subjectAltName=DNS:HOST"): string | undefined {
  const { version } = certificate;
  const old = `is X.509 version ${version}, which cannot be verified: issue it again with an extension, as in: ` +
    "openssl x509 -req -in ITS.csr -CA CA.crt -CAkey CA.key -days 365 -extfile EXT.txt -out NEW.crt, " +
    `where EXT.txt holds ${extension}`;
  return dateDefect(certificate) ?? (version === 3 ? undefined : old);
}

/** Why Deno does no handshake with this as either end's own certificate, whatever is trusted. */
export function handshakeDefect({ criticalToDeno: id }: Certificate): string | undefined {
  const name = id === POLICIES ? "certificatePolicies" : id;
  return id && `has a critical extension that Deno's TLS cannot read (${name}), and no setting gets past that: ` +
      "have it issued again without that extension, or with the extension not marked critical";
}
