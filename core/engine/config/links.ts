// Finding a link by its name, station or domain. Every address that the engine dials comes from the configuration or
// from a user, never from a message.
import { HloError } from "../../base/errors.ts";
import { addressOf, isPort, parseAddress, parseLocalAddress } from "../../net/transport.ts";
import type { AnyLinkConfig, Profile } from "./config.ts";
import { endpointOf, looksLikeUrl, urlMistake, withoutQuery } from "./http_url.ts";
import type { Settings } from "./settings.ts";

/** A place to send to. */
export interface Link extends AnyLinkConfig {
  /** As queues and records name it: `LINK`, `LINK@PORT` for another port of its host, `HOST:PORT`, `accept:HOST:PORT` or a URL. */
  name: string;
  /** With `accept`, the host and the port are our own. A folder has "" and 0. */
  host: string;
  port: number;
  profile: Profile;
  /** With `accept`, how long a message waits for the peer to dial; `timeouts.connect` by default. */
  acceptSeconds?: number;
}

/** Begins the name of a link that is only a port of ours, so that a stored message never has us dial that port. */
export const ACCEPT_PREFIX = "accept:";

/** HLO's port, where none is configured. */
export function defaultPort(settings: Settings): number {
  return settings.site.processingId === "P" ? 5001 : 5026;
}

/** How long to wait for an acknowledgment over a link. */
export function ackSecondsOf(settings: Settings, link: Link | undefined): number {
  return link?.ackTimeout ?? settings.timeouts.ack;
}

export function findLink(settings: Settings, name: string): Link | undefined {
  const [, base = name, port] = /^(.+)@(\d+)$/.exec(name) ?? [];
  const link: AnyLinkConfig | undefined = settings.links.get(base) ?? parseAddress(name) ??
    (looksLikeUrl(name) && !urlMistake(name) ? { url: name } : undefined) ??
    (name.startsWith(ACCEPT_PREFIX) ? { accept: name.slice(ACCEPT_PREFIX.length) } : undefined);
  if (!link || (port !== undefined && !isPort(+port))) return undefined;
  const profile = link.profile ?? settings.profile;
  // A folder answers nothing, so no message waits for an ack from it.
  if (link.folder !== undefined) return { ...link, name: base, profile, host: "", port: 0, ackMode: "none" };
  if (link.url !== undefined) {
    const { tls, ...server } = endpointOf(new URL(link.url));
    return {
      ...link,
      ...server,
      tls: tls && (link.tls ?? tls),
      profile,
      name: settings.links.has(base) ? base : withoutQuery(name),
    };
  }
  if (link.accept !== undefined) {
    const ours = parseLocalAddress(link.accept);
    // The peer makes one connection, which all the queues share, and which only the peer can make again.
    return ours && { connection: "keep", ...link, ...ours, name: base, profile, singleConnection: true };
  }
  return { ...link, name, profile, host: link.host!, port: port ? +port : link.port ?? defaultPort(settings) };
}

/** Where a link leads, as `status` shows it. */
export function linkAddress(link: Link): string {
  return link.folder ?? (link.url === undefined ? addressOf(link) : withoutQuery(link.url));
}

export function requireLink(settings: Settings, name: string): Link {
  const link = findLink(settings, name);
  if (link) return link;
  // It is not quoted, since it may hold a password.
  if (looksLikeUrl(name)) throw new HloError(`the receiver's URL ${urlMistake(name)}`, { code: "bad-url" });
  const names = [...settings.links.keys()];
  throw new HloError(`"${name}" is neither HOST:PORT nor a configured link`, {
    hint: names.length > 0 ? `The links are ${names.join(", ")}.` : "Give an address such as 127.0.0.1:5026.",
  });
}

export function linkByDomain(settings: Settings, domain: string): string | undefined {
  return settings.links.entries().find(([, link]) => link.domain?.toLowerCase() === domain.toLowerCase())?.[0];
}

/** Where several links share a station, HLO's choice goes first; its interface engine is never the station itself. */
export function linkByStation(settings: Settings, station: string): string | undefined {
  const names = [...settings.links].filter(([name, link]) => link.station === station && !name.startsWith("VA-VIE"))
    .map(([name]) => name);
  return names.find((name) => name.startsWith("VA") || name === "MPIVA") ?? names[0];
}
