// The application registry: which handler and queue an incoming message goes to.
import type { ApplicationConfig, MessageConfig } from "./config.ts";
import { DEFAULT_QUEUE, type Settings } from "./settings.ts";

/** What the registry goes by. */
export interface Kind {
  type: string;
  event: string;
  version?: string;
}

/** Where an incoming message goes. Without a handler it is complete once stored. */
export interface Route {
  handler?: string;
  queue: string;
}

/** The application of this name, or else `*`, which stands for all that are not listed. */
export function applicationOf({ applications }: Settings, name: string): ApplicationConfig | undefined {
  return applications.get(name) ?? applications.get("*");
}

/** The entry for this version, else the one for any version. */
export function entryFor(application: ApplicationConfig | undefined, kind: Kind): MessageConfig | undefined {
  if (!application?.messages) return undefined;
  const key = `${kind.type}^${kind.event}`;
  return application.messages[`${key} ${kind.version}`] ?? application.messages[key];
}

/** The handler and the queue are each the entry's, else the application's. */
export function routeOf(application: ApplicationConfig | undefined, kind: Kind | "batch"): Route {
  const entry = kind === "batch"
    ? { handler: application?.batchHandler, queue: application?.batchQueue }
    : entryFor(application, kind);
  return {
    handler: entry?.handler ?? application?.handler,
    queue: entry?.queue ?? application?.queue ?? DEFAULT_QUEUE,
  };
}

/** Whether the registry has a queue stop at such a message if its handler fails. */
export function holdsOnFailure(settings: Settings, name: string, kind: Kind): boolean | undefined {
  const application = applicationOf(settings, name);
  return entryFor(application, kind)?.holdOnFailure ?? application?.holdOnFailure;
}

/** The flag is the entry's, else the application's. */
export function isActive(settings: Settings, name: string, kind: Kind): boolean {
  const application = applicationOf(settings, name);
  return !(entryFor(application, kind)?.inactive ?? application?.inactive);
}
