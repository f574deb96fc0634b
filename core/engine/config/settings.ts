// The configuration as the engine reads it, with every default filled in.
import { DEFAULT_FRAME_BYTES } from "../../net/mllp/frames.ts";
import type * as config from "./config.ts";
import type { ConfigLines } from "./mistakes.ts";
import { type RouteConfig, withRoutes } from "./routes.ts";

export const SECOND_MS = 1000;
export const DEFAULT_QUEUE = "DEFAULT";

/** HLO's values, wherever HLO has one. */
export const DEFAULTS: Pick<Settings, "timeouts" | "limits" | "retention"> = {
  timeouts: {
    connect: 30,
    ack: 20,
    frame: 20,
    idle: 0,
    linger: 2,
    rest: 30,
    handler: 30,
    sequence: 600,
    store: 10,
    shutdown: 5,
    purge: 3600,
  },
  limits: {
    frameBytes: DEFAULT_FRAME_BYTES,
    bufferedBytes: 8 * DEFAULT_FRAME_BYTES,
    batchMessages: 20_000,
    connections: 4096,
    messagesPerTurn: 1000,
    workers: 64,
  },
  retention: {
    successDays: 3,
    errorDays: 7,
    undeliveredDays: 45,
    applicationAckDays: 7,
    hourlyStatisticsDays: 2,
    dailyStatisticsDays: 30,
  },
};

/** A configuration's file, and what it said when it was read. */
export interface ConfigSource extends ConfigLines {
  /** Its absolute path. */
  file: string;
  config: config.Config;
}

/** A checked configuration with its defaults filled in. Names come from peers, so they are looked up in maps. */
export interface Settings {
  profile: config.Profile;
  site: config.SiteConfig;
  listeners: config.AnyListenerConfig[];
  links: Map<string, config.AnyLinkConfig>;
  routes: Map<string, RouteConfig>;
  applications: Map<string, config.ApplicationConfig>;
  protocols: Map<string, config.ProtocolConfig>;
  timeouts: config.Timeouts;
  limits: config.Limits;
  retention: config.Retention;
  onAlert?: string;
  source?: ConfigSource;
}

export function settingsOf(checked: config.Config = {}): Settings {
  return {
    profile: checked.profile ?? "standard",
    site: checked.site ?? {},
    listeners: withRoutes(checked),
    links: new Map(Object.entries(checked.links ?? {})),
    routes: new Map(Object.entries(checked.routes ?? {})),
    applications: new Map(Object.entries(checked.applications ?? {})),
    protocols: new Map(Object.entries(checked.protocols ?? {})),
    timeouts: overlay(DEFAULTS.timeouts, checked.timeouts),
    limits: overlay(DEFAULTS.limits, checked.limits),
    retention: overlay(DEFAULTS.retention, checked.retention),
    onAlert: checked.onAlert,
  };
}

/** `base`, with every value of `over` that is not undefined. */
export function overlay<T extends object>(base: T, over: Partial<T> = {}): T {
  return { ...base, ...Object.fromEntries(Object.entries(over).filter(([, value]) => value !== undefined)) };
}
