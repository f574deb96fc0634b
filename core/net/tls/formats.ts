// Recognises the other forms in which certificates and keys are handed over, and gives the command that makes PEM of each.
import { shellWord } from "../../base/shell_word.ts";

/** What a file should hold, as PEM labels it. */
export type PemKind = "CERTIFICATE" | "PRIVATE KEY";

// These match the start of a file in hex. The outer SEQUENCE may have a length in any form, or none.
const SEQUENCE = "30(?:[0-7].|80|81..|82.{4}|83.{6})";
const starting = (pattern: string): RegExp => new RegExp(`^${SEQUENCE}${pattern}`);
const PKCS_7 = starting("06092a864886f70d010702");
const PKCS_12 = starting("020103");
const DER_KEY = starting(`(?:02010[01]|${SEQUENCE}06..2a864886f70d01(?:05|0c))`);
const DER_CERTIFICATE = starting(`${SEQUENCE}(?:a003|02)`);
const JAVA_KEYSTORE = /^(?:feedfeed|cececece)/;

export function passphraseHint(path: string): string {
  return `Remove it with: openssl pkey -in ${shellWord(path)} -out plain.key`;
}

/** Whether DER is a bundle of certificates, which Windows also writes under the label of a single one. */
export function isBundle(der: Uint8Array): boolean {
  return PKCS_7.test(der.subarray(0, 32).toHex());
}

export function bundleHint(path: string, form: "PEM" | "DER"): string {
  return "It is a PKCS #7 bundle (P7B). Convert it with: " +
    `openssl pkcs7 -inform ${form} -in ${shellWord(path)} -print_certs -out converted.pem`;
}

/** What a file is that holds no PEM of the kind, and what to do with it. */
export function conversionHint(path: string, bytes: Uint8Array, text: string, kind: PemKind): string | undefined {
  const [file, start] = [shellWord(path), bytes.subarray(0, 32).toHex()];
  const fromPkcs12 = (source: string): string => `openssl pkcs12 -in ${source} -nodes -out converted.pem`;
  if (PKCS_12.test(start)) {
    return `It is PKCS #12. Convert it with: ${fromPkcs12(file)} (add -legacy if openssl calls it unsupported)`;
  }
  if (JAVA_KEYSTORE.test(start)) {
    return `It is a Java keystore (JKS). Convert it with: keytool -importkeystore -srckeystore ${file} ` +
      `-destkeystore converted.p12 -deststoretype PKCS12 && ${fromPkcs12("converted.p12")}`;
  }
  const isWanted = (held: PemKind, hint: string): string =>
    held === kind ? hint : `It holds a ${held.toLowerCase()}. Name the file that has the ${kind.toLowerCase()}.`;
  if (isBundle(bytes)) return isWanted("CERTIFICATE", bundleHint(path, "DER"));
  if (/-----BEGIN (PKCS7|PKCS #7|CMS)/.test(text)) return isWanted("CERTIFICATE", bundleHint(path, "PEM"));
  const fromDer = (tool: string): string =>
    `It is DER. Convert it with: openssl ${tool} -inform DER -in ${file} -out converted.pem`;
  if (DER_KEY.test(start)) return isWanted("PRIVATE KEY", fromDer("pkey"));
  if (DER_CERTIFICATE.test(start)) return isWanted("CERTIFICATE", fromDer("x509"));
  if (text.includes("CERTIFICATE REQUEST-----")) return "It is a request (CSR), which an authority has yet to sign.";
}
