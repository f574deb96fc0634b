// Reading a postgres:// URL. No part of one is repeated until it is certain which part is the password.
import { crc32 } from "node:zlib";
// @ts-types="npm:@types/pg@8.23.1"
import pg from "npm:pg@8.23.1";
import { StoreError } from "../database.ts";

/** Where a store is. */
export interface Address {
  /** For the driver alone: it may hold a password. */
  url: string;
  /** For people. */
  name: string;
  /** The schema that holds our tables and no others. */
  schema: string;
  /** Tells this store's lock and announcements from those of other schemas. Databases have their own anyway. */
  key: number;
}

const DEFAULT_SCHEMA = "hlo";

function malformed(reason: string, hint: string): StoreError {
  return new StoreError(`cannot open the store: ${reason}`, { hint });
}

function unreadable(): StoreError {
  return malformed(
    "its PostgreSQL URL is malformed",
    "Write postgres://USER:PASSWORD@HOST:PORT/DATABASE, with @ / ? # & in a value percent-encoded.",
  );
}

export function addressOf(text: string): Address {
  const [, path, query = ""] = /^\w+:\/\/[^/?#]*([^?#]*)(?:\?([^#]*))?$/.exec(text) ?? [];
  // An @ behind the host means that a password's own / or ? was taken for the end of the host.
  if (path === undefined || (path + query).includes("@")) throw unreadable();
  const options = new URLSearchParams(query);
  // `sslmode` means what it means to psql. The driver's own reading differs, and it says so at length.
  const asPsql = /^(prefer|require|verify-ca)$/.test(options.get("sslmode") ?? "") && !options.has("uselibpqcompat");
  const url = asPsql ? `${text}&uselibpqcompat=true` : text;
  let client: pg.Client;
  try {
    client = new pg.Client({ connectionString: url });
  } catch (error) {
    if ((error as { syscall?: string }).syscall === undefined) throw unreadable();
    throw malformed("a file that its URL names cannot be read", "Check sslrootcert, sslcert and sslkey.");
  }
  const { user, host, port, database = "" } = client;
  const schema = options.get("schema") ?? DEFAULT_SCHEMA;
  if (!/^(?!pg_)[a-z_][a-z\d_]{0,62}$/.test(schema)) {
    throw malformed("its URL names an unfit schema", "Use up to 63 lower-case letters, digits and underscores.");
  }
  const place = `${user ? `${user}@` : ""}${host.includes(":") ? `[${host}]` : host}:${port}/${database}`;
  // A password behind a wrong separator has become part of some other value, which the server would quote.
  const values = [place, ...options.entries().filter(([key]) => key !== "password").map(([, value]) => value)];
  if (values.some((value) => /password\s*=/i.test(value)) || user?.includes(":") || !(port > 0 && port < 65536)) {
    throw unreadable();
  }
  const name = `postgres://${place}${schema === DEFAULT_SCHEMA ? "" : `?schema=${schema}`}`;
  return { url, name, schema, key: crc32(schema) >>> 1 };
}
