// Tries a configuration without running it. `hlo check` reports what this finds, and an engine asks it before it reloads.
import type { Clock } from "../../../base/clock.ts";
import { DEFAULT_HOST, type Endpoint, parseLocalAddress } from "../../../net/transport.ts";
import { secretsWithoutTls } from "../../config/http_keys.ts";
import { keyName, type KeyPath, type Mistake, refuseMistakes } from "../../config/mistakes.ts";
import type { Settings } from "../../config/settings.ts";
import { Handlers } from "../../runtime/handler_loader.ts";
import { type Findings, handlerFiles, listenerFiles, peerFiles, readNamed } from "./named_files.ts";
import { routeFindings } from "./route_findings.ts";
import { unusedLinks, unusedListeners } from "./unused.ts";

/** Every port that an engine would open, with its key. */
export function portsOf({ listeners, links }: Settings): (Endpoint & { path: KeyPath })[] {
  return [
    ...listeners.flatMap(({ host = DEFAULT_HOST, port }, at) =>
      port === undefined ? [] : [{ host, port, path: ["listeners", at, "port"] }]
    ),
    ...links.entries().flatMap(([name, { accept }]) =>
      accept === undefined ? [] : [{ ...parseLocalAddress(accept)!, path: ["links", name, "accept"] }]
    ),
  ];
}

function* sharedPorts(settings: Settings): Generator<Mistake> {
  const ports = portsOf(settings).filter(({ port }) => port !== 0);
  for (const alike of Map.groupBy(ports, ({ port }) => port).values()) {
    for (const [at, { host, port, path }] of alike.entries()) {
      const overlaps = (other: Endpoint): boolean =>
        other.host === host || [other.host, host].includes("0.0.0.0") && !`${other.host}${host}`.includes(":");
      const earlier = alike.slice(0, at).find(overlaps);
      if (earlier) yield { path, text: `opens the port ${port}, as does ${keyName(earlier.path)}` };
    }
  }
}

/** Loads all that the configuration names, its handlers into `handlers`, and gives all that is or may be wrong. */
export async function checkSettings(
  settings: Settings,
  clock: Clock,
  handlers: Handlers = new Handlers(settings),
): Promise<Findings> {
  const files = [...listenerFiles(settings, clock), ...peerFiles(settings), ...handlerFiles(settings, handlers, clock)];
  const { mistakes, warnings } = await readNamed(settings, files);
  const routes = await routeFindings(settings, handlers);
  return {
    mistakes: [...sharedPorts(settings), ...mistakes, ...routes.mistakes],
    warnings: [
      ...warnings,
      ...routes.warnings,
      ...unusedListeners(settings),
      ...unusedLinks(settings),
      ...secretsWithoutTls(settings),
    ],
  };
}

/**
 * Throws if an engine could not start. A handler or a link's PEM file that is not there holds up only its own messages,
 * and may come later, so an engine starts without it.
 */
export async function assertStartable(settings: Settings, clock: Clock): Promise<void> {
  const { mistakes } = await readNamed(settings, listenerFiles(settings, clock));
  const ofRoutes = await new Handlers(settings).routes.mistakes();
  refuseMistakes(settings.source, [...sharedPorts(settings), ...mistakes, ...ofRoutes]);
}
