// Makes the environment that a client or an engine runs in, with the real machine and every transport.
import { type Clock, systemClock, systemTime } from "../base/clock.ts";
import { connect, listen } from "../net/transport.ts";
import type { Settings } from "./config/settings.ts";
import { Events } from "./runtime/events.ts";
import type { Environment, Machine } from "./runtime/runtime.ts";
import { openDestination } from "./transports/transports.ts";

const THIS_MACHINE: Machine = { realTime: systemTime, network: { connect, listen } };

export function environmentOf(
  settings: Settings,
  clock: Clock = systemClock,
  machine: Machine = THIS_MACHINE,
): Environment {
  return { ...machine, settings, clock, events: new Events(clock), linkConnections: new Map(), openDestination };
}
