// Who takes part, and how they are configured. A ward sends to a lab, which has two listeners on one store and returns
// its application acks over a link, and to a pharmacy, which returns them on the message's own connection.
import type { Config, LinkConfig } from "../../mod.ts";
import type { Random } from "./random.ts";

export const NODES_OF = { ward: 2, lab: 2, pharmacy: 1 };
export type Host = keyof typeof NODES_OF;

/** Each link leads to one listener, whose handler has the link's name. The printer is no engine, and never answers. */
export const LINKS = {
  RESULTS: { host: "lab", port: 5001 },
  ARCHIVE: { host: "lab", port: 5002 },
  PHARMACY: { host: "pharmacy", port: 5001 },
  WARD: { host: "ward", port: 5001 },
  PRINTER: { host: "printer", port: 5001 },
};
export type LinkName = keyof typeof LINKS;

export const HANDLER_SECONDS = 4;

export function addressOfLink(name: string | undefined) {
  const link = LINKS[name as LinkName];
  return link && `${link.host}:${link.port}`;
}

function someLink(name: LinkName, random: Random): LinkConfig {
  const onRefusal = random.pick(["set-aside", "set-aside", "retry", "retry", "hold"] as const);
  const maxAttempts = random.chance(0.15) ? 3 : undefined;
  return { ...LINKS[name], station: name, onRefusal, retries: 2, maxAttempts, singleConnection: random.chance(0.15) };
}

/** One of the many configurations that a site may have. One that is not `whole` may lack a link or a listener. */
export function someConfig(host: Host, random: Random, { whole }: { whole: boolean }): Config {
  const kept = (names: LinkName[]) => whole ? names : random.some(names, 0.8);
  const links = kept(
    ({ ward: ["RESULTS", "ARCHIVE", "PHARMACY", "PRINTER"], lab: ["WARD"], pharmacy: [] } as const)[host].slice(),
  );
  const own = (Object.keys(LINKS) as LinkName[]).filter((name) => LINKS[name].host === host);
  // The lab's handlers relay to its own archive.
  if (host === "lab") links.push("ARCHIVE");
  const holdOnFailure = random.chance(0.15);
  // The pharmacy goes by a registry, in which its queue is renamed now and then.
  const registered = { handler: "PHARMACY", queue: random.pick(["ORDERS", "DOSES"]), holdOnFailure };
  return {
    applications: host === "pharmacy" ? { APP: registered } : undefined,
    listeners: kept(own).map((name) => ({
      port: LINKS[name].port,
      ...host === "lab" && { handler: name, holdOnFailure },
    })),
    links: Object.fromEntries(links.filter(Boolean).map((name) => [name, someLink(name, random)])),
    timeouts: {
      connect: 2,
      ack: random.pick([2, 5, 12]),
      frame: 3,
      linger: random.pick([0.2, 1]),
      rest: random.pick([0.3, 1]),
      handler: HANDLER_SECONDS,
      sequence: 8,
      shutdown: 2,
      purge: random.pick([2, 3600]),
    },
    limits: { messagesPerTurn: random.pick([2, 1000, 1000]), workers: random.pick([2, 64, 64]) },
  };
}
