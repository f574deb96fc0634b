// What a connection's settings ask of TLS and of the login. None asks less here than it does of libpq.
import { existsSync } from "node:fs";
import { isGranted, type PemFiles } from "../../net/tls/files.ts";
import { type Parameters, refusal } from "./parameters.ts";

export interface PostgresTls {
  /** Whether plain text will do, if the server has no TLS for us. */
  optional: boolean;
  verify: "nothing" | "chain" | "chain and host";
  host: string;
  files: PemFiles;
  sendsHostName: boolean;
  /** Starts the handshake without asking first, as PostgreSQL 17 allows. */
  direct: boolean;
  versions: { minVersion: "TLSv1.2" | "TLSv1.3"; maxVersion: "TLSv1.2" | "TLSv1.3" };
}

export interface Security {
  tls?: PostgresTls;
  channelBinding?: string;
  /** As in `require_auth`. */
  methods?: string[];
}

/** One of libpq's default files, if it is there. */
function homeFile(name: string): string | undefined {
  const windows = Deno.build.os === "windows";
  const variable = windows ? "APPDATA" : "HOME";
  const home = isGranted({ name: "env", variable }) && process.env[variable];
  const path = `${home}/${windows ? "" : "."}postgresql/${name}`;
  return home && isGranted({ name: "read", path }) && existsSync(path) ? path : undefined;
}

/** The mode, in libpq's sense. Where the driver has always read a URL more strictly than libpq, that reading stays. */
function modeOf(parameters: Parameters): string {
  const mode = parameters.inUrl("sslmode");
  if (mode !== undefined) {
    const isDriversReading = parameters.inUrl("uselibpqcompat") === "false" && /^(prefer|require|verify-ca)/.test(mode);
    return isDriversReading ? "verify-full" : mode === "prefer" ? "no-verify" : mode;
  }
  const ssl = parameters.inUrl("ssl");
  if (ssl === "true" || ssl === "1") return "verify-full";
  if (ssl === "no-verify") return ssl;
  if (parameters.inUrl("requiressl") === "1") return "require";
  if (ssl !== undefined) return "disable";
  const impliesTls = ["sslrootcert", "sslcert", "sslkey"].some((key) => parameters.inUrl(key)) ||
    parameters.inUrl("sslnegotiation") === "direct" || parameters.get("sslrootcert") === "system";
  return parameters.get("sslmode") ??
    (impliesTls ? "verify-full" : parameters.get("requiressl") === "1" ? "require" : "prefer");
}

/** How far to verify the server, and by which authorities. */
function trustOf(parameters: Parameters, mode: string): { verify: PostgresTls["verify"]; ca?: string } {
  const named = parameters.get("sslrootcert");
  if (named === "system" && mode !== "verify-full") {
    throw refusal(`${parameters.nameOf("sslrootcert")}=system needs sslmode=verify-full`, "Use that mode.");
  }
  const ca = named === "system" ? undefined : named ?? homeFile("root.crt");
  if (mode === "verify-ca" && ca === undefined) {
    throw refusal(
      `${parameters.nameOf("sslmode")}=verify-ca needs sslrootcert`,
      "Name the authority's file in sslrootcert or PGSSLROOTCERT, or use verify-full.",
    );
  }
  if (!mode.startsWith("verify") && !(mode === "require" && ca !== undefined)) return { verify: "nothing" };
  const revoked = ca && homeFile("root.crl");
  if (revoked) throw refusal(`the revocation list ${revoked} is not supported`, "hlo reads no revocation lists.");
  return { verify: mode === "verify-full" ? "chain and host" : "chain", ca };
}

function ownFilesOf(parameters: Parameters): PemFiles {
  if (parameters.get("sslcertmode") === "disable") return {};
  const cert = parameters.get("sslcert") ?? homeFile("postgresql.crt");
  return cert === undefined ? {} : { cert, key: parameters.get("sslkey") ?? homeFile("postgresql.key") };
}

function tlsOf(parameters: Parameters, host: string): PostgresTls | undefined {
  const mode = modeOf(parameters);
  const optional = mode === "allow" || mode === "prefer";
  const direct = parameters.get("sslnegotiation") === "direct";
  if (direct && (optional || mode === "disable")) {
    throw refusal(`${parameters.nameOf("sslnegotiation")}=direct needs TLS`, "Use sslmode=require or verify-full.");
  }
  if (mode === "disable") return undefined;
  const { verify, ca } = trustOf(parameters, mode);
  const minVersion = parameters.get("ssl_min_protocol_version") === "TLSv1.3" ? "TLSv1.3" : "TLSv1.2";
  const maxVersion = parameters.get("ssl_max_protocol_version") === "TLSv1.2" ? "TLSv1.2" : "TLSv1.3";
  if (minVersion > maxVersion) {
    throw refusal("ssl_min_protocol_version is above ssl_max_protocol_version", "Change one of them.");
  }
  return {
    optional,
    verify,
    host,
    files: { ...ownFilesOf(parameters), ca },
    sendsHostName: parameters.get("sslsni") !== "0",
    direct,
    versions: { minVersion, maxVersion },
  };
}

/** `host` is `undefined` for a Unix socket, on which PostgreSQL has no TLS. */
export function securityOf(parameters: Parameters, host: string | undefined): Security {
  return {
    tls: host === undefined ? undefined : tlsOf(parameters, host),
    channelBinding: parameters.get("channel_binding"),
    methods: parameters.get("require_auth")?.split(","),
  };
}
