// The parameters of a PostgreSQL URL, and the variables that stand in for them. Each is honoured, or is listed here as
// having nothing to act on, or is refused by name.
import { isIP } from "node:net";
import { StoreError } from "../database.ts";

interface ParameterRule {
  variable?: string;
  /** The values that we honour. Without it, all. */
  values?: string[] | { test(value: string): boolean };
  /** What to say of any other value. */
  hint?: string;
  /** The driver acts on it. */
  driver?: true;
}

const WHOLE = { values: /^\s*[-+]?\d+\s*$/, hint: "Give a whole number." };
const SWITCH = ["0", "1"];
const TLS_VERSIONS = ["TLSv1.2", "TLSv1.3"];
const NO_REVOCATION = { values: [], hint: "hlo reads no revocation lists." };
const METHOD = "(password|md5|gss|sspi|scram-sha-256|oauth|none)";

const RULES: Record<string, ParameterRule> = {
  host: { variable: "PGHOST", driver: true },
  hostaddr: { variable: "PGHOSTADDR", values: { test: (value) => isIP(value) > 0 }, hint: "Give one IP address." },
  port: { variable: "PGPORT", driver: true, ...WHOLE },
  dbname: { variable: "PGDATABASE" },
  user: { driver: true },
  password: { driver: true },
  options: { driver: true },
  schema: {},
  connect_timeout: { variable: "PGCONNECT_TIMEOUT", ...WHOLE },
  keepalives: WHOLE,
  keepalives_idle: WHOLE,
  target_session_attrs: {
    variable: "PGTARGETSESSIONATTRS",
    values: ["any", "read-write", "primary", "prefer-standby"],
  },

  sslmode: {
    variable: "PGSSLMODE",
    values: ["disable", "allow", "prefer", "require", "verify-ca", "verify-full", "no-verify"],
  },
  requiressl: { variable: "PGREQUIRESSL", values: SWITCH },
  sslrootcert: { variable: "PGSSLROOTCERT" },
  sslcert: { variable: "PGSSLCERT" },
  sslkey: { variable: "PGSSLKEY" },
  sslcertmode: { variable: "PGSSLCERTMODE", values: ["allow", "disable"] },
  sslsni: { variable: "PGSSLSNI", values: SWITCH },
  sslnegotiation: { variable: "PGSSLNEGOTIATION", values: ["postgres", "direct"] },
  ssl_min_protocol_version: { variable: "PGSSLMINPROTOCOLVERSION", values: ["TLSv1", "TLSv1.1", ...TLS_VERSIONS] },
  ssl_max_protocol_version: { variable: "PGSSLMAXPROTOCOLVERSION", values: TLS_VERSIONS },
  channel_binding: { variable: "PGCHANNELBINDING", values: ["disable", "prefer", "require"] },
  require_auth: {
    variable: "PGREQUIREAUTH",
    values: new RegExp(`^(${METHOD}(,${METHOD})*|!${METHOD}(,!${METHOD})*)$`),
    hint: "List methods such as scram-sha-256, md5, password and none, either all with a ! or all without.",
  },

  // The driver's own.
  ssl: { values: ["true", "1", "false", "0", "no-verify"] },
  uselibpqcompat: { values: ["true", "false"] },
  statement_timeout: { driver: true },
  lock_timeout: { driver: true },
  idle_in_transaction_session_timeout: { driver: true },
  query_timeout: { driver: true },
  application_name: { driver: true },
  fallback_application_name: { driver: true },

  // These have nothing to act on: there is one host, text is UTF-8, and we find a silent server by our own deadlines.
  load_balance_hosts: { variable: "PGLOADBALANCEHOSTS", values: ["disable", "random"] },
  gssencmode: { variable: "PGGSSENCMODE", values: ["disable", "prefer"] },
  min_protocol_version: { variable: "PGMINPROTOCOLVERSION", values: ["3.0"] },
  replication: { values: ["0", "false", "off", "no"] },
  keepalives_interval: WHOLE,
  keepalives_count: WHOLE,
  tcp_user_timeout: WHOLE,
  ...Object.fromEntries(
    `client_encoding max_protocol_version sslcompression krbsrvname gsslib gssdelegation
    binary keepAlive keepAliveInitialDelayMillis connectionTimeoutMillis`.split(/\s+/).map((key) => [key, {}]),
  ),

  service: { variable: "PGSERVICE", values: [], hint: "Put the service's settings in the URL." },
  passfile: { values: [], hint: "Name the file in PGPASSFILE." },
  sslpassword: { values: [], hint: "Remove the key's passphrase with: openssl pkey -in KEY -out PLAIN_KEY" },
  sslcrl: { variable: "PGSSLCRL", ...NO_REVOCATION },
  sslcrldir: { variable: "PGSSLCRLDIR", ...NO_REVOCATION },
  requirepeer: { variable: "PGREQUIREPEER", values: [], hint: "hlo cannot tell who owns a socket." },
};

export function refusal(reason: string, hint: string): StoreError {
  return new StoreError(`cannot open the store: ${reason}`, { hint });
}

/** Undoes percent-encoding. A % that starts none stands for itself. */
export function decoded(text: string): string {
  const bytesOf = (run: string): Uint8Array => Uint8Array.fromHex(run.replaceAll("%", ""));
  return text.replace(/(%[\da-f]{2})+/gi, (run) => new TextDecoder().decode(bytesOf(run)));
}

export class Parameters {
  readonly #url: Map<string, string>;

  /** `authority` is the URL's `HOST:PORT`. It throws for any setting that would not be honoured. */
  constructor(query: URLSearchParams, authority: string) {
    this.#url = new Map(query);
    this.#refuseUnknown();
    const [, host, port] = /^(.*?)(?::(\d*))?$/s.exec(authority)!;
    // A variable counts only where the URL is silent.
    const inAuthority: Record<string, string | undefined> = { host, port };
    for (const [key, rule] of Object.entries(RULES)) {
      const isInAuthority = inAuthority[key] && !this.inUrl(key);
      const value = isInAuthority ? inAuthority[key] : this.get(key);
      if (value === undefined) continue;
      const name = isInAuthority ? "its URL" : this.nameOf(key);
      if (/^(host|hostaddr|port)$/.test(key) && value.includes(",")) {
        throw refusal(`${name} names several hosts, which is not supported`, "Name one that leads to the primary.");
      }
      checkValue(name, value, rule);
    }
  }

  /** The value in the URL. An empty one is none, but a script's unset variable must not weaken a choice of mode. */
  inUrl(key: string): string | undefined {
    const value = this.#url.get(key);
    return value === "" && !/^(sslmode|channel_binding)$/.test(key) ? undefined : value;
  }

  /** The value in the URL, or else in the variable. */
  get(key: string): string | undefined {
    const { variable } = RULES[key];
    return this.inUrl(key) ?? (variable && process.env[variable] || undefined);
  }

  /** What the user called a setting. */
  nameOf(key: string): string {
    const { variable } = RULES[key];
    return this.inUrl(key) === undefined && variable && process.env[variable] ? variable : key;
  }

  forDriver(): URLSearchParams {
    return new URLSearchParams([...this.#url].filter(([key]) => RULES[key].driver));
  }

  #refuseUnknown(): void {
    const keys = [...this.#url.keys()];
    const at = keys.findIndex((key) => !Object.hasOwn(RULES, key));
    if (at < 0) return;
    const plain = (key: string): string => key.toLowerCase().replace(/[^a-z]/g, "");
    const meant = Object.keys(RULES).find((key) => plain(key) === plain(keys[at]).replace(/^database$/, "dbname"));
    // It may be the rest of a password that holds an &.
    if (!meant && keys.slice(0, at).some((key) => key.endsWith("password"))) {
      throw refusal("its URL has an unknown parameter after the password", "Write an & in a password as %26.");
    }
    throw refusal(
      `its URL has the parameter ${JSON.stringify(keys[at].slice(0, 40))}, which is not supported`,
      meant ? `Did you mean ${meant}?` : "Remove it.",
    );
  }
}

function checkValue(name: string, value: string, { values, hint }: ParameterRule): void {
  if (values === undefined || (Array.isArray(values) ? values.includes(value) : values.test(value))) return;
  const isRefusedWhole = Array.isArray(values) && values.length === 0;
  const setting = isRefusedWhole ? name : `${name}=${JSON.stringify(value.slice(0, 40))}`;
  throw refusal(`${setting} is not supported`, hint ?? `Use one of: ${(values as string[]).join(", ")}.`);
}
