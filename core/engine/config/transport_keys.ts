// Which transport a listener or a link has, and which keys make no sense on it.
import { reasonOf } from "../../base/errors.ts";
import type { AnyLinkConfig, AnyListenerConfig, Config } from "./config.ts";
import { fileNamer } from "./file_name.ts";
import { httpLinkMistakes, httpMistakes } from "./http_keys.ts";
import type { KeyPath, Mistake } from "./mistakes.ts";

/** A transport beside MLLP. */
interface TransportKeys<T> {
  /** The key that chooses it. */
  key: keyof T & string;
  /** The keys that work only with that. */
  own: (keyof T & string)[];
  /** The keys that cannot stand with it, by the reason. */
  foreign: Record<string, (keyof T & string)[]>;
}

const NO_CONNECTION = "a folder has no connection";
const NO_ACKS = "a folder has no acknowledgments";
const NO_FRAMES = "HTTP has no frames";
const ONE_ACK = "the response has the one ack";

const OF_LISTENERS: TransportKeys<AnyListenerConfig>[] = [{
  key: "folder",
  own: ["pattern", "settle"],
  foreign: {
    [NO_CONNECTION]: ["port", "host", "connect", "hello", "allow", "tls", "framing"],
    [NO_ACKS]: ["ackMode", "replies"],
  },
}, {
  key: "http",
  own: ["username", "password"],
  foreign: {
    "HTTP comes to a port": ["connect", "hello", "folder"],
    [NO_FRAMES]: ["framing"],
    [ONE_ACK]: ["ackMode"],
  },
}];

const OF_LINKS: TransportKeys<AnyLinkConfig>[] = [{
  key: "folder",
  own: ["fileName"],
  foreign: {
    [NO_CONNECTION]: [
      "host",
      "port",
      "accept",
      "allow",
      "connection",
      "singleConnection",
      "tls",
      "framing",
      "localAddress",
    ],
    [NO_ACKS]: [
      "ackMode",
      "ackTimeout",
      "onRefusal",
      "onRefusalByCode",
      "retries",
      "maxAttempts",
      "acceptEmptyAckId",
      "acceptBatchAckedOnce",
      "acceptAckOnListener",
      "strictCommitAck",
    ],
  },
}, {
  key: "url",
  own: ["contentType", "headers", "username", "password", "oauth", "proxy", "answer", "envelope", "facilityId"],
  foreign: {
    "the URL says where the link leads": ["host", "port", "accept", "allow", "folder"],
    [NO_FRAMES]: ["framing"],
    [ONE_ACK]: ["acceptAckOnListener", "strictCommitAck"],
  },
}];

function* misplaced<T>(config: T, transports: TransportKeys<T>[], above: KeyPath): Generator<Mistake> {
  const has = (key: keyof T): boolean => config[key] !== undefined && !(key === "http" && config[key] === false);
  for (const { key, own, foreign } of transports) {
    if (!has(key)) yield* own.filter(has).map((other) => ({ path: [...above, other], text: `works only with ${key}` }));
    for (const [reason, keys] of has(key) ? Object.entries(foreign) : []) {
      yield* keys.filter(has).map((other) => ({
        path: [...above, other],
        text: `cannot stand with ${key}: ${reason}`,
      }));
    }
  }
}

function withKey({ path, text }: Mistake): string {
  return `${path[0]} ${text}`;
}

/** Each key of a link that its transport cannot use, and why. */
export function misplacedLinkKeys(link: AnyLinkConfig): IteratorObject<string> {
  return [...misplaced(link, OF_LINKS, []), ...httpLinkMistakes(link)].values().map(withKey);
}

export function misplacedListenerKeys(listener: AnyListenerConfig): IteratorObject<string> {
  return misplaced(listener, OF_LISTENERS, []).map(withKey);
}

export function isMllpListener(listener: AnyListenerConfig): boolean {
  return OF_LISTENERS.every(({ key }) => !listener[key]);
}

export function isMllpLink(link: AnyLinkConfig): boolean {
  return OF_LINKS.every(({ key }) => link[key] === undefined);
}

/** What is wrong with the keys of each transport beside MLLP. */
export function* transportProblems(config: Config): Generator<Mistake> {
  const { listeners = [], links = {} } = config;
  yield* httpMistakes(config);
  for (const [at, listener] of listeners.entries()) {
    yield* misplaced(listener, OF_LISTENERS, ["listeners", at]);
    const first = listeners.findIndex(({ folder }) => folder === listener.folder);
    if (listener.folder !== undefined && first < at) {
      yield {
        path: ["listeners", at, "folder"],
        text: `is that of listeners[${first}], and only one can take its files`,
      };
    }
  }
  for (const [name, link] of Object.entries(links)) {
    yield* misplaced(link, OF_LINKS, ["links", name]);
    try {
      if (link.fileName !== undefined) fileNamer(link.fileName);
    } catch (error) {
      yield { path: ["links", name, "fileName"], text: reasonOf(error) };
    }
  }
}
