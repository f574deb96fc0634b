// The names in a certificate: whether they cover a host, and whether an authority may vouch for them.
import { isIP } from "node:net";
import tls from "node:tls";
import { type Certificate, NAME_FORM, printable, textOf } from "./certificate.ts";
import type { DerElement } from "./der.ts";

const DOTTED_NAME = /^[\w*-]+(\.[\w-]+)+$/;
const MOST_COMPARISONS = 250_000;

function addressText(bytes: Uint8Array): string {
  return bytes.length === 4 ? bytes.join(".") : bytes.toHex().replace(/.{4}(?=.)/g, "$&:");
}

function nameText(name: DerElement): string {
  return name.tag === NAME_FORM.ip ? addressText(name.content) : textOf(name);
}

function namesOf({ names }: Certificate, form: number): string[] {
  return names.filter(({ tag }) => tag === form).map(nameText);
}

/** The common name stands for a host only where there is no DNS name. */
function hostsInSubject(leaf: Certificate): string[] {
  return namesOf(leaf, NAME_FORM.dns).length > 0 ? [] : leaf.commonNames;
}

/** Why a server's certificate is not for a host, if it is not. */
export function hostDefect(leaf: Certificate, host: string): string | undefined {
  const [dns, addresses] = [namesOf(leaf, NAME_FORM.dns), namesOf(leaf, NAME_FORM.ip)];
  // node:tls takes the names as one text, in which a comma would make two of one.
  const entries = [
    ...dns.map((name) => `DNS:${name.replace(/[^\w.*-]/g, "?")}`),
    ...addresses.filter(isIP).map((address) => `IP Address:${address}`),
  ];
  const described = { subject: { CN: leaf.commonNames }, subjectaltname: entries.join(", ") };
  if (!tls.checkServerIdentity(host, described as unknown as tls.PeerCertificate)) return undefined;
  const names = dns.length + addresses.length > 0 ? [...dns, ...addresses] : leaf.commonNames;
  const unlisted = isIP(host) && names.includes(host) ? ": an address counts only as an IP in subjectAltName" : "";
  return `is for ${printable(names.join(", ")) || "no host at all"}, not ${host}${unlisted} (see --tls-server-name)`;
}

/** The DNS names that a peer's certificate claims outside its alternative names, or through a wildcard. */
export function impliedNames(leaf: Certificate, host: string | undefined): DerElement[] {
  const hosts = hostsInSubject(leaf).filter((name) => DOTTED_NAME.test(name));
  if (host !== undefined && !isIP(host)) hosts.push(host);
  return hosts.map((name) => ({ tag: NAME_FORM.dns, content: new TextEncoder().encode(name) }));
}

function isWithin(name: DerElement, subtree: DerElement): boolean {
  if (name.tag === NAME_FORM.ip) {
    const [address, range] = [name.content, subtree.content];
    return range.length === 2 * address.length &&
      address.every((byte, at) => ((byte ^ range[at]) & range[address.length + at]) === 0);
  }
  const [host, domain] = [name, subtree].map((each) => textOf(each).toLowerCase().replace(/\.$/, ""));
  return domain === "" || host === domain || host.endsWith(domain.startsWith(".") ? domain : `.${domain}`);
}

/** Why an authority's name constraints do not allow some names, if they do not. */
export function constraintDefect({ permitted, excluded }: Certificate, names: DerElement[]): string | undefined {
  if (names.length * (permitted.length + excluded.length) > MOST_COMPARISONS) return "has too many name constraints";
  for (const name of names) {
    const [allowed, barred] = [permitted, excluded].map((subtrees) => subtrees.filter(({ tag }) => tag === name.tag));
    if (allowed.length + barred.length === 0) continue;
    if (name.tag !== NAME_FORM.dns && name.tag !== NAME_FORM.ip) {
      return "has a name constraint that cannot be verified: only those on DNS names and IP addresses can";
    }
    const holds = (subtree: DerElement): boolean => isWithin(name, subtree);
    if (barred.some(holds) || (allowed.length > 0 && !allowed.some(holds))) {
      return `has a name constraint that forbids ${printable(nameText(name))}`;
    }
  }
}
