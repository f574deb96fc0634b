// Reads an end's files for a handshake. Given a certificate that it cannot present, node:tls only says "unsupported protocol".
import { certificateOf, handshakeDefect } from "./certificate.ts";
import { type Credentials, type PemFiles, readCredentials, unusable } from "./files.ts";

/** It throws if Deno could do no handshake with them. */
export function presentableCredentials(files: PemFiles): Credentials {
  const credentials = readCredentials(files);
  const own = credentials.own && certificateOf(credentials.own.raw);
  const defect = own && handshakeDefect(own);
  if (defect) throw unusable(files.cert!, `its certificate ${defect}`);
  return credentials;
}
