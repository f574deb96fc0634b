// What the parts of an engine share: settings, clock, events, store, handlers, ids and heartbeat.
import { reasonOf } from "../../codec/errors.ts";
import { type Clock, systemClock } from "../../clock.ts";
import { StoreError } from "../../store/database.ts";
import { defaultLocation, openDatabase, Store } from "../../store/store.ts";
import { ControlIds } from "./control_ids.ts";
import { Events } from "./events.ts";
import type { Handler } from "./handler_api.ts";
import { Handlers } from "./handler_loader.ts";
import { Heartbeat } from "./heartbeat.ts";
import { SECOND_MS, type Settings } from "../config/settings.ts";

/** What a client needs, with or without a store. */
export interface Environment {
  settings: Settings;
  clock: Clock;
  events: Events;
}

/** What every part of a running engine shares. */
export interface Runtime extends Environment {
  store: Store;
  handlers: Handlers;
  ids: ControlIds;
  heartbeat: Heartbeat;
}

export interface RuntimeOptions {
  db?: string;
  handlers?: Record<string, Handler>;
  /** What `hlo status` calls this process. */
  role?: string;
}

export function environmentOf(settings: Settings, clock: Clock = systemClock): Environment {
  return { settings, clock, events: new Events(clock) };
}

export async function openRuntime(environment: Environment, options: RuntimeOptions): Promise<Runtime> {
  const { settings, clock, events } = environment;
  const database = await openDatabase(options.db ?? defaultLocation(), settings.timeouts.store * SECOND_MS);
  const store = new Store(database, {
    now: () => clock.now(),
    onHealth: (error) =>
      events.emit(error ? { event: "store-failed", reason: reasonOf(error) } : { event: "store-recovered" }),
  });
  return {
    ...environment,
    store,
    handlers: new Handlers(settings, options.handlers),
    ids: new ControlIds(store.counters, clock, settings.site.station),
    heartbeat: new Heartbeat(store.nodes, options.role ?? "library", clock.now()),
  };
}

/** Reports a failure of background work. The store reports its own, once. */
export function reportFailure({ events }: Pick<Environment, "events">, action: string, error: unknown): void {
  if (!(error instanceof StoreError)) events.emit({ event: "error", action, reason: reasonOf(error) });
}
