// What the parts of an engine share: settings, clock, events, store, handlers, ids and heartbeat.
import { HloError, reasonOf } from "../../base/errors.ts";
import { type Clock, type RealTime, systemTime } from "../../base/clock.ts";
import type { connect, listen } from "../../net/transport.ts";
import type { QueueKey } from "../../store/changes.ts";
import { type Database, type OpenOptions, StoreError } from "../../store/database.ts";
import { IN_MEMORY } from "../../store/sqlite.ts";
import { defaultLocation, isPostgresUrl, openDatabase, Store } from "../../store/store.ts";
import { ControlIds } from "./control_ids.ts";
import type { Events } from "./events.ts";
import type { Handler } from "./handler_api.ts";
import { Handlers } from "./handler_loader.ts";
import { Heartbeat } from "./heartbeat.ts";
import { describeMistake } from "../config/mistakes.ts";
import { SECOND_MS, type Settings } from "../config/settings.ts";
import type { Destination, DestinationOptions } from "./destination.ts";
import type { Link } from "../config/links.ts";

/** What a process gets from its machine. Only a simulation replaces it. */
export interface Machine {
  realTime: RealTime;
  network: { connect: typeof connect; listen: typeof listen };
}

/** What a client needs, with or without a store. */
export interface Environment extends Machine {
  settings: Settings;
  clock: Clock;
  events: Events;
  /** The link of each open connection that has one, by the connection's id. */
  linkConnections: Map<number, string>;
  /** Gives a link the destination of its transport. */
  openDestination(environment: Environment, link: Link, options: DestinationOptions): Destination;
}

/** What a client needs to store what it sends. */
export interface StoringEnvironment extends Environment {
  store: Store;
}

/** What the dispatcher says of the incoming queues. */
export interface Filing {
  /** Whether it would begin a message on this queue at once. */
  isFree(queue: QueueKey): boolean;
  /** Now and then, waits a moment for the queue to run empty. With several busy senders it never would. */
  letEmpty(queue: QueueKey): Promise<unknown> | void;
}

/** What every part of a running engine shares. */
export interface Runtime extends StoringEnvironment {
  handlers: Handlers;
  ids: ControlIds;
  heartbeat: Heartbeat;
  filing: Filing;
  /** Whether nobody has named the store, so that the user's other folders and configurations share it. */
  isDefaultStore: boolean;
}

export interface RuntimeOptions extends OpenOptions {
  db?: string;
  handlers?: Record<string, Handler>;
  /** What `hlo status` calls this process. */
  role?: string;
  /** The id of this process among the nodes; a random one by default. */
  node?: string;
  /** Stands between the store and its database, to delay or fail what passes. */
  wrapDatabase?(database: Database): Database;
}

function controlIdsOf({ store, clock, settings, events }: StoringEnvironment): ControlIds {
  const warn = (reason: string): void => events.emit({ event: "notice", code: "long-control-id", reason });
  return new ControlIds(store.counters, clock, settings.site.station, warn);
}

function tellRouteWarnings({ settings, handlers, events }: Pick<Runtime, "settings" | "handlers" | "events">): void {
  handlers.routes.onWarning = (warning) =>
    events.emit({ event: "notice", code: "route-warning", reason: describeMistake(settings.source, warning) });
}

/** Replaces the parts that come from a configuration. None is changed, so a copy of the runtime keeps the old ones. */
export function reconfigure(runtime: Runtime, { settings, handlers }: Pick<Runtime, "settings" | "handlers">): void {
  const { station } = runtime.settings.site;
  Object.assign(runtime, { settings, handlers });
  if (settings.site.station !== station) runtime.ids = controlIdsOf(runtime);
  tellRouteWarnings(runtime);
  runtime.heartbeat.reportConfig(settings.source);
}

export async function openRuntime(environment: Environment, options: RuntimeOptions): Promise<Runtime> {
  const { settings, clock, events, realTime } = environment;
  const location = options.db ?? defaultLocation();
  const lockMs = settings.timeouts.store * SECOND_MS;
  const database = await openDatabase(location, lockMs, realTime, options);
  const isRemote = isPostgresUrl(location);
  const standby = realTime === systemTime && location !== IN_MEMORY
    ? {
      location: isRemote ? location : database.name,
      isRemote,
      lockMs,
      patienceMs: settings.timeouts.handler * SECOND_MS,
    }
    : undefined;
  const store = new Store(options.wrapDatabase?.(database) ?? database, {
    realTime,
    now: () => clock.now(),
    onHealth: (error) =>
      events.emit(error ? { event: "store-failed", reason: reasonOf(error) } : { event: "store-recovered" }),
  });
  const handlers = new Handlers(settings, options.handlers);
  tellRouteWarnings({ settings, handlers, events });
  return {
    ...environment,
    store,
    isDefaultStore: options.db === undefined && !Deno.env.get("HLO_DB"),
    handlers,
    filing: { isFree: () => false, letEmpty: () => {} },
    ids: controlIdsOf({ ...environment, store }),
    heartbeat: new Heartbeat(store, {
      id: options.node,
      role: options.role ?? "library",
      startedAt: clock.now(),
      standby,
      linkConnections: environment.linkConnections,
      configSource: settings.source,
    }),
  };
}

/** Reports a failure of background work. The store reports its own, once. */
export function reportFailure({ events }: Pick<Environment, "events">, action: string, error: unknown): void {
  if (error instanceof StoreError) return;
  events.emit({
    event: "error",
    code: error instanceof HloError ? error.code : "unexpected",
    action,
    reason: reasonOf(error),
  });
}
