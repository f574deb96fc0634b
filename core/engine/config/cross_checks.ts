// The mistakes that lie between the keys of a configuration, each of which is right by itself.
import type { Config } from "./config.ts";
import type { KeyPath, Mistake } from "./mistakes.ts";
import { routeMistakes } from "./routes.ts";
import { isMllpLink, isMllpListener, transportProblems } from "./transport_keys.ts";

function wrong(path: KeyPath, text: string): Mistake {
  return { path, text };
}

/** Each key that names something which the configuration does not define. */
function* danglingNames({ links = {}, applications = {}, protocols = {} }: Config): Generator<Mistake> {
  function* link(path: KeyPath, name: string | undefined): Generator<Mistake> {
    if (name !== undefined && !Object.hasOwn(links, name)) yield wrong(path, `names "${name}", which is not in links`);
  }
  for (const [name, { returnLink }] of Object.entries(applications)) {
    yield* link(["applications", name, "returnLink"], returnLink);
  }
  for (const [name, { from, subscribers }] of Object.entries(protocols)) {
    if (Object.keys(applications).length > 0 && !Object.hasOwn(applications, from)) {
      yield wrong(["protocols", name, "from"], `names "${from}", which is not in applications`);
    }
    for (const [subscriber, keys] of Object.entries(subscribers)) {
      yield* link(["protocols", name, "subscribers", subscriber, "link"], keys.link);
    }
  }
}

/** Each listener that does not say who dials, or says both. */
function* unclearListeners({ listeners = [] }: Config): Generator<Mistake> {
  for (const [at, { port, host, connect, hello, spec, messageId }] of listeners.entries()) {
    const key = (name: string, text: string): Mistake => wrong(["listeners", at, name], text);
    if (isMllpListener(listeners[at]) && (connect ?? port) === undefined) yield key("port", "is missing");
    if (connect === undefined && hello !== undefined) yield key("hello", "works only with connect");
    if (spec === undefined && messageId !== undefined) yield key("messageId", "works only with spec");
    if (connect !== undefined && (port ?? host) !== undefined) {
      yield key("connect", "dials the sender, so it cannot stand with port or host");
    }
    if (connect !== undefined && listeners.findIndex((other) => other.connect === connect) < at) {
      yield key("connect", "names a sender that an earlier listener dials");
    }
  }
}

/** Each link that does not say who dials, or says both. */
function* unclearLinks({ links = {} }: Config): Generator<Mistake> {
  for (const [link, { host, port, accept, allow, localAddress }] of Object.entries(links)) {
    const key = (name: string, text: string): Mistake => wrong(["links", link, name], text);
    if (isMllpLink(links[link]) && (accept ?? host) === undefined) yield key("host", "is missing");
    if (accept === undefined && allow !== undefined) yield key("allow", "works only with accept");
    if (accept !== undefined && localAddress !== undefined) {
      yield key("localAddress", "cannot stand with accept, since the receiver dials; give accept as HOST:PORT");
    }
    if (accept !== undefined && (host ?? port) !== undefined) {
      yield key("accept", "waits for the receiver to dial, so it cannot stand with host or port");
    }
  }
}

function* repeatedNames({ listeners = [] }: Config): Generator<Mistake> {
  for (const [at, { name }] of listeners.entries()) {
    const first = listeners.findIndex((other) => other.name === name);
    if (name !== undefined && first < at) {
      yield wrong(["listeners", at, "name"], `is "${name}", as is that of listeners[${first}]`);
    }
  }
}

export function crossMistakes(config: Config): Mistake[] {
  const checks = [transportProblems, unclearListeners, unclearLinks, repeatedNames, danglingNames, routeMistakes];
  return checks.flatMap((check) => [...check(config)]);
}
