// What the keys of HTTP links and listeners mean together: their mistakes, and secrets that would travel in the clear.
import type { AnyLinkConfig, AnyListenerConfig, Config, SecretConfig } from "./config.ts";
import type { KeyPath, Mistake } from "./mistakes.ts";
import type { Settings } from "./settings.ts";

export const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
export const HEADER_VALUE = /^[ -~]+$/;
export const CONTENT_TYPE = /^[\w.+-]+\/[\w.+-]+( *;[ -~]*)?$/;

/** The headers that we write, each with what to do in its place. */
const OWN_HEADERS = new Map([
  ["content-type", "use contentType"],
  ["connection", "use connection"],
  ...["content-length", "transfer-encoding", "content-encoding", "accept-encoding", "expect", "upgrade"]
    .map((name) => [name, "leave it out"] as const),
]);

/** The headers that are given as secrets, or whose names say that they are. */
export function secretHeaders({ headers = {} }: AnyLinkConfig): [name: string, value: string | SecretConfig][] {
  return Object.entries(headers)
    .filter(([name, value]) => typeof value !== "string" || /auth|key|token|secret|passw|cookie/i.test(name));
}

function isPlain(url: string | undefined): boolean {
  return /^http:/i.test(url ?? "");
}

function* halfCredentials({ username, password }: AnyLinkConfig | AnyListenerConfig): Generator<Mistake> {
  if (username === undefined && password !== undefined) yield { path: ["password"], text: "needs username" };
  if (username !== undefined && password === undefined) yield { path: ["username"], text: "needs password" };
}

function* colonInBasic({ username }: AnyLinkConfig | AnyListenerConfig): Generator<Mistake> {
  if (typeof username === "string" && username.includes(":")) {
    yield { path: ["username"], text: "must hold no colon, which ends it in Basic authentication" };
  }
}

/** Their paths begin at the link. */
export function* httpLinkMistakes(link: AnyLinkConfig): Generator<Mistake> {
  const { url, tls, oauth, envelope, headers = {} } = link;
  if (url === undefined) return;
  if (tls && isPlain(url)) yield { path: ["tls"], text: "needs a url that begins with https://" };
  yield* halfCredentials(link);
  if (!envelope) yield* colonInBasic(link);
  const hasBasic = link.username !== undefined && !envelope;
  if (hasBasic && oauth) yield { path: ["oauth"], text: "cannot stand with username: both set Authorization" };
  if (link.facilityId !== undefined && !envelope) yield { path: ["facilityId"], text: "works only with envelope" };
  for (const key of ["contentType", "answer"] as const) {
    if (envelope && link[key]) yield { path: [key], text: "cannot stand with envelope, whose service fixes that" };
  }
  const seen = new Set<string>();
  for (const name of Object.keys(headers)) {
    const [path, lower] = [["headers", name], name.toLowerCase()];
    if (OWN_HEADERS.has(lower)) yield { path, text: `is a header that hlo writes; ${OWN_HEADERS.get(lower)}` };
    if (lower === "authorization" && (hasBasic || oauth)) yield { path, text: "cannot stand with username or oauth" };
    if (seen.has(lower)) yield { path, text: "is given twice: capitals make no difference in a header's name" };
    seen.add(lower);
  }
}

function under(above: KeyPath, mistakes: Iterable<Mistake>): Mistake[] {
  return Array.from(mistakes, ({ path, text }) => ({ path: [...above, ...path], text }));
}

export function* httpMistakes({ listeners = [], links = {} }: Config): Generator<Mistake> {
  for (const [at, listener] of listeners.entries()) {
    if (!listener.http) continue;
    if (listener.port === undefined) yield { path: ["listeners", at, "port"], text: "is missing" };
    yield* under(["listeners", at], [...halfCredentials(listener), ...colonInBasic(listener)]);
  }
  for (const [name, link] of Object.entries(links)) yield* under(["links", name], httpLinkMistakes(link));
}

/** Each secret that anyone on the way could read. */
export function* secretsWithoutTls({ listeners, links }: Settings): Generator<Mistake> {
  const exposed = (path: KeyPath, cure: string): Mistake => ({ path, text: `would travel without TLS; ${cure}` });
  for (const [at, { password, tls }] of listeners.entries()) {
    if (password !== undefined && !tls) yield exposed(["listeners", at, "password"], "give the listener tls");
  }
  for (const [name, link] of links) {
    const { url, password, oauth } = link;
    if (isPlain(oauth?.tokenUrl)) {
      yield exposed(["links", name, "oauth", "clientSecret"], "begin tokenUrl with https://");
    }
    if (!isPlain(url)) continue;
    const paths = [
      ...password === undefined ? [] : [["password"]],
      ...secretHeaders(link).map(([header]) => ["headers", header]),
    ];
    for (const path of paths) yield exposed(["links", name, ...path], "begin url with https://");
    if (oauth) {
      yield {
        path: ["links", name, "oauth"],
        text: "gets a token that would travel without TLS; begin url with https://",
      };
    }
    if (/[?&][^=&]*(auth|key|token|secret|passw|code|sig)/i.test(url!)) {
      yield {
        path: ["links", name, "url"],
        text: "has a key in its query that would travel without TLS; begin it with https://",
      };
    }
  }
}
