// The authorities that Deno trusts when we name none, as far as we can read them. Deno lists them only for a program
// with --allow-sys=ca, which `hlo` does not ask for, so the files that its variables name are read here too.
import tls from "node:tls";
import { orUndefined } from "../../base/or_undefined.ts";
import { type Certificate, certificateOf } from "./certificate.ts";
import { isGranted, readAuthorities } from "./files.ts";

const SYSTEM_BUNDLES = ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt"];

let usual: Certificate[] | undefined;

function variable(name: string): string | undefined {
  return isGranted({ name: "env", variable: name }) && Deno.env.get(name) || undefined;
}

function systemFiles(): string[] {
  if (!variable("DENO_TLS_CA_STORE")?.includes("system")) return [];
  const file = variable("SSL_CERT_FILE");
  return file ? [file] : SYSTEM_BUNDLES;
}

/** A file that cannot be read has none. Deno alone then judges the path to its authorities. */
function blocksIn(path: string | undefined): string[] {
  return orUndefined(() => path !== undefined && isGranted({ name: "read", path }) ? readAuthorities(path) : []) ?? [];
}

/** The certificates that can be read among PEM blocks. */
export function authoritiesOf(blocks: string[]): Certificate[] {
  return [...new Set(blocks)].flatMap((block) => certificateOf(block) ?? []);
}

/** They are read once, as Deno reads them. */
export function usualAuthorities(): Certificate[] {
  const mayList = (): boolean => isGranted({ name: "sys", kind: "ca" } as unknown as Deno.PermissionDescriptor);
  return usual ??= authoritiesOf([
    ...[variable("DENO_CERT"), variable("NODE_EXTRA_CA_CERTS"), ...systemFiles()].flatMap(blocksIn),
    ...mayList() ? tls.getCACertificates() : [],
  ]);
}
