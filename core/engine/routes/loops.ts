// Finds the routes whose copies come back to a listener that they take from, and so would be routed without end.
import { basename, dirname, join, sep } from "node:path";
import { realPathOf } from "../../base/file_info.ts";
import { orUndefined } from "../../base/or_undefined.ts";
import { DEFAULT_HOST, type Endpoint, parseAddress } from "../../net/transport.ts";
import type { AnyListenerConfig } from "../config/config.ts";
import { DEFAULT_FILE_NAME } from "../config/file_name.ts";
import { matchesPattern } from "../config/file_pattern.ts";
import { type Link, requireLink } from "../config/links.ts";
import type { Mistake } from "../config/mistakes.ts";
import { linksOf, listOf } from "../config/routes.ts";
import type { Settings } from "../config/settings.ts";

const EVERY_ADDRESS = ["0.0.0.0", "::"];

/** One way from a listener to a listener. */
interface Hop {
  route: string;
  link: string;
  from: string;
  to: string;
}

/** Nothing is looked up, so a loop through another name or address of this machine is not found. */
function isThisMachine(host: string): boolean {
  return host.startsWith("127.") || ["::1", ...EVERY_ADDRESS, orUndefined(Deno.hostname)?.toLowerCase()].includes(host);
}

function reaches(dialled: Endpoint, bound: Endpoint): boolean {
  if (dialled.port !== bound.port) return false;
  const [to, on] = [dialled, bound].map(({ host }) => host.toLowerCase().replace(/^localhost$/, DEFAULT_HOST));
  return to === on || (EVERY_ADDRESS.includes(on) && isThisMachine(to)) || (to === "0.0.0.0" && on === DEFAULT_HOST);
}

/** Without symbolic links, as far as the path exists. */
function realPath(path: string): string {
  return realPathOf(path) ?? (dirname(path) === path ? path : join(realPath(dirname(path)), basename(path)));
}

function writesInto({ folder, fileName = DEFAULT_FILE_NAME }: Link, listener: AnyListenerConfig): boolean {
  const file = fileName.replace(/\{\{.*?\}\}/g, "*");
  const written = join(realPath(folder!), dirname(file)).split(sep);
  const watched = realPath(listener.folder!).split(sep);
  const isSame = (name: string, at: number): boolean =>
    name.includes("*") ? matchesPattern(watched[at], name) : name === watched[at];
  // Values may make any name, so only the two endings can rule a match out.
  const [ours, theirs] = [basename(file), listener.pattern ?? "*"].map((name) =>
    /[^*?]*$/.exec(name.toLowerCase())![0]
  );
  return written.length === watched.length && written.every(isSame) && (ours.endsWith(theirs) || theirs.endsWith(ours));
}

function leadsTo(link: Link, listener: AnyListenerConfig): boolean {
  const { folder, connect, host = DEFAULT_HOST, port } = listener;
  if (link.folder !== undefined) return folder !== undefined && writesInto(link, listener);
  if (link.accept !== undefined) return connect !== undefined && reaches(parseAddress(connect)!, link);
  return port !== undefined && reaches(link, { host, port });
}

function hopsOf(settings: Settings): Hop[] {
  const named = settings.listeners.filter(({ name }) => name !== undefined);
  return [...settings.routes].flatMap(([route, keys]) =>
    linksOf(keys).flatMap((link) =>
      named.filter((listener) => leadsTo(requireLink(settings, link), listener))
        .flatMap(({ name }) => listOf(keys.from).map((from) => ({ route, link, from, to: name! })))
    )
  );
}

/** The shortest way that begins with this hop and ends where it began. */
function loopFrom(first: Hop, hops: Map<string, Hop[]>): Hop[] | undefined {
  const ways = new Map([[first.to, [first]]]);
  for (const [listener, way] of ways) {
    if (listener === first.from) return way;
    for (const hop of hops.get(listener) ?? []) if (!ways.has(hop.to)) ways.set(hop.to, [...way, hop]);
  }
}

/** A warning for each route that would feed itself. Conditions may end such a loop, so it is no mistake. */
export function* selfFeedingRoutes(settings: Settings): Generator<Mistake> {
  const hops = hopsOf(settings);
  const byListener = Map.groupBy(hops, ({ from }) => from);
  for (const [route, own] of Map.groupBy(hops, ({ route }) => route)) {
    const loop = own.values().map((hop) => loopFrom(hop, byListener)).find(Boolean);
    if (!loop) continue;
    const way = loop.map(({ route, link, to }) => `${route} sends to ${link}, which is the listener ${to}`).join("; ");
    yield {
      path: ["routes", route, settings.routes.get(route)!.ask === undefined ? "to" : "ask"],
      text: `would make the route feed itself: ${way}`,
      hint: "Send it elsewhere, or make sure that a condition leaves out the copies.",
    };
  }
}
