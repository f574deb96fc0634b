// Reading a postgres:// URL. No part of one is repeated until it is certain which part is the password.
import { crc32 } from "node:zlib";
// @ts-types="npm:@types/pg@8.23.1"
import pg from "npm:pg@8.23.1";
import type { StoreError } from "../database.ts";
import { decoded, Parameters, refusal } from "./parameters.ts";
import { type Security, securityOf } from "./security.ts";

/** Where a store is. */
export interface Address {
  /** For the driver alone: it may hold a password. */
  driver: pg.ClientConfig;
  /** What to dial. */
  socket: { host: string; port: number } | { path: string };
  security: Security;
  /** How long a new connection may take, if the user has said. */
  connectMs?: number;
  /** After how long a silence to probe the connection, or `undefined` for never. */
  keepAliveMs?: number;
  /** Whether to refuse a server that takes no writes, or is a standby. */
  target?: "read-write" | "primary";
  /** For people. */
  name: string;
  /** The schema that holds our tables and no others. */
  schema: string;
  /** Tells this store's lock and announcements from those of other schemas. Databases have their own anyway. */
  key: number;
}

const DEFAULT_SCHEMA = "hlo";
const KEEP_ALIVE_SECONDS = 10;

function unreadable(): StoreError {
  return refusal(
    "its PostgreSQL URL is malformed",
    "Write postgres://USER:PASSWORD@HOST:PORT/DATABASE, with @ / ? # & in a value percent-encoded.",
  );
}

/** The driver reads the user, the password, the host and the port, and fills in what is left out. */
function driverOf(start: string, parameters: Parameters): pg.Client {
  try {
    // It cannot read a port that has no host before it.
    const [, front = start, port] = /^(.*[@/]):(\d+)$/.exec(start) ?? [];
    const connectionString = `${front}/?${port ? `port=${port}&` : ""}${parameters.forDriver()}`;
    return new pg.Client({ connectionString, ssl: false, sslnegotiation: "postgres" } as pg.ClientConfig);
  } catch {
    throw unreadable();
  }
}

/** Reads a URL, and the variables that libpq would read with it. */
export function addressOf(text: string): Address {
  const [, start, path, query = ""] = /^(\w+:\/\/[^/?#]*)([^?#]*)(?:\?([^#]*))?$/.exec(text.trimEnd()) ?? [];
  // An @ behind the host means that a password's own / or ? was taken for the end of the host.
  if (path === undefined || (path + query).includes("@")) throw unreadable();
  const options = new URLSearchParams(query);
  // A password behind a wrong separator has become part of some other value, which an error would quote.
  const holdsPassword = (value: string): boolean => /password\s*=/i.test(value);
  const others = [...options].filter(([key]) => !/^(ssl)?password$/.test(key)).map((pair) => pair.join("="));
  if ([decoded(path), ...others].some(holdsPassword)) throw unreadable();
  const authority = decoded(start.replace(/^.*(@|:\/\/)/, ""));
  const parameters = new Parameters(options, authority);
  const { user, password, host, port } = driverOf(start, parameters);
  const database = options.getAll("dbname").at(-1) || decoded(path.slice(1)) || parameters.get("dbname") || user;
  const schema = options.get("schema") ?? DEFAULT_SCHEMA;
  if (!/^(?!pg_)[a-z_][a-z\d_]{0,62}$/.test(schema)) {
    throw refusal("its URL names an unfit schema", "Use up to 63 lower-case letters, digits and underscores.");
  }
  const dialled = parameters.get("hostaddr") ?? host;
  // With `hostaddr` alone, the driver's "localhost" is nobody's choice.
  const named = /^(:|$)/.test(authority) && !parameters.get("host") ? dialled : host;
  const place = `${user ? `${user}@` : ""}${named.includes(":") ? `[${named}]` : named}:${port}/${database ?? ""}`;
  if (holdsPassword(place) || user?.includes(":") || !(port > 0 && port < 65536)) throw unreadable();
  const isLocal = dialled.startsWith("/");
  const seconds = (key: string): number => Math.max(0, Number(parameters.get(key) ?? 0));
  const target = parameters.get("target_session_attrs");
  return {
    driver: { ...Object.fromEntries(parameters.forDriver()), user, password, host: named, port, database },
    socket: isLocal ? { path: `${dialled}/.s.PGSQL.${port}` } : { host: dialled, port },
    security: securityOf(parameters, isLocal ? undefined : named),
    connectMs: seconds("connect_timeout") * 1000 || undefined,
    keepAliveMs: parameters.get("keepalives") === "0"
      ? undefined
      : (seconds("keepalives_idle") || KEEP_ALIVE_SECONDS) * 1000,
    target: target === "read-write" || target === "primary" ? target : undefined,
    name: `postgres://${place}${schema === DEFAULT_SCHEMA ? "" : `?schema=${schema}`}`,
    schema,
    key: crc32(schema) >>> 1,
  };
}

/** The server is not as the URL demands. */
export class UnmetSettingError extends Error {
  readonly hint: string;

  constructor(reason: string, hint: string = "Check that setting, and the server.") {
    super(reason);
    this.hint = hint;
  }
}
