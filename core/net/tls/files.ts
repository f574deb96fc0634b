// Reads and checks the PEM files for TLS, so that an error can name the bad file. node:tls itself takes any text for a
// certificate or a key, and then fails each handshake with "unsupported protocol".
import type { KeyObject, X509Certificate } from "node:crypto";
import { orUndefined } from "../../base/or_undefined.ts";
import { HloError, reasonOf } from "../../base/errors.ts";
import { bundleHint, conversionHint, isBundle, passphraseHint, type PemKind } from "./formats.ts";

const MOST_BYTES = 4 * 1024 * 1024;
const PEM_BLOCK = /-----BEGIN ([A-Z\d ]+)-----([^]*?)-----END \1-----/g;

/** The paths of one end's files. */
export interface PemFiles {
  cert?: string;
  key?: string;
  ca?: string;
}

/** The checked content of one end's files. */
export interface Credentials {
  /** As node:tls takes them. */
  pem: { cert?: string; key?: string; ca?: string[] };
  /** Our own certificate. */
  own?: X509Certificate;
}

export function unusable(path: string, reason: string, hint?: string): HloError {
  return new HloError(`cannot use the TLS file ${path}: ${reason}`, { hint });
}

/** The file's PEM blocks of one kind, written cleanly whatever an editor or an export did to them. */
function blocksOf(path: string, kind: PemKind): string[] {
  let bytes;
  try {
    if (Deno.statSync(path).size > MOST_BYTES) throw new Error("it is larger than 4 MiB");
    bytes = Deno.readFileSync(path);
  } catch (error) {
    throw unusable(path, reasonOf(error));
  }
  // PEM is ASCII, so UTF-16 is the same text with a zero beside each character.
  const text = new TextDecoder().decode(bytes.filter(Boolean));
  const blocks = [...text.matchAll(PEM_BLOCK)].filter(([, label]) => label.endsWith(kind));
  if (blocks.some(([block]) => /ENCRYPTED[ \r\n]/.test(block))) {
    throw unusable(path, "its key has a passphrase", passphraseHint(path));
  }
  if (blocks.length === 0) {
    throw unusable(path, `it holds no ${kind.toLowerCase()} in PEM form`, conversionHint(path, bytes, text, kind));
  }
  if (blocks.some(([, , body]) => isBundle(Buffer.from(body, "base64")))) {
    throw unusable(path, "it holds no certificate in PEM form", bundleHint(path, "PEM"));
  }
  return blocks.map(([, label, body]) =>
    `-----BEGIN ${label}-----\n${body.replace(/\s/g, "").replace(/.{1,64}/g, "$&\n")}-----END ${label}-----\n`
  );
}

function certificatesIn(path: string): X509Certificate[] {
  const { X509Certificate } = process.getBuiltinModule("node:crypto");
  return blocksOf(path, "CERTIFICATE").map((block) => {
    const certificate = orUndefined(() => new X509Certificate(block));
    if (!certificate) throw unusable(path, "a certificate in it is damaged");
    return certificate;
  });
}

function keyIn(path: string): { pem: string; key: KeyObject } {
  const [pem] = blocksOf(path, "PRIVATE KEY");
  const key = orUndefined(() => process.getBuiltinModule("node:crypto").createPrivateKey(pem));
  if (!key) throw unusable(path, "its key is damaged");
  return { pem, key };
}

/** Whether we may look at something that nobody named to us. Looking without leave would throw, or prompt. */
export function isGranted(permission: Deno.PermissionDescriptor): boolean {
  return Deno.permissions.querySync(permission).state === "granted";
}

/** The certificates in a file, as PEM blocks. */
export function readAuthorities(path: string): string[] {
  return certificatesIn(path).map(String);
}

/** Reads and checks the files. Without a `key`, the certificate's file must hold it. */
export function readCredentials({ cert, key, ca }: PemFiles): Credentials {
  const authorities = ca === undefined ? undefined : readAuthorities(ca);
  if (cert === undefined) {
    if (key !== undefined) throw unusable(key, "a key needs its certificate", "Give --tls-cert too.");
    return { pem: { ca: authorities } };
  }
  const chain = certificatesIn(cert);
  const secret = keyIn(key ?? cert);
  const own = chain.find((certificate) => certificate.checkPrivateKey(secret.key));
  if (!own) throw unusable(key ?? cert, `its key does not belong to the certificate in ${cert}`);
  const ownFirst = [own, ...chain.filter((certificate) => certificate !== own)];
  return { own, pem: { cert: ownFirst.join("\n"), key: secret.pem, ca: authorities } };
}
