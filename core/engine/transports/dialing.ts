// Dials an address within `timeouts.connect`, for a link or for a listener that dials.
import { HloError } from "../../base/errors.ts";
import type { WireEvent } from "../../net/mllp/connection.ts";
import { addressOf, type Endpoint, type Transport } from "../../net/transport.ts";
import type { Link } from "../config/links.ts";
import { SECOND_MS } from "../config/settings.ts";
import type { Environment } from "../runtime/runtime.ts";
import { connectFailure, type NetworkFailure } from "../../net/failures.ts";

/** The connection, or why there is none. */
export async function connectWithin(
  { settings: { timeouts }, clock, network }: Environment,
  endpoint: Endpoint,
  signal: AbortSignal,
): Promise<Transport | NetworkFailure & { error: unknown }> {
  const deadline = new AbortController();
  const cancel = clock.after(timeouts.connect * SECOND_MS, () => deadline.abort());
  try {
    return await network.connect(endpoint, AbortSignal.any([deadline.signal, signal]));
  } catch (error) {
    return { ...connectFailure(error, timeouts.connect), error };
  } finally {
    cancel();
  }
}

/** Connects to the link's peer, or says why it cannot. */
export async function dialPeer(environment: Environment, link: Link, signal: AbortSignal): Promise<Transport | string> {
  const { events } = environment;
  const where = { peer: addressOf(link), link: link.name };
  events.emit({ event: "connecting", ...where });
  const transport = await connectWithin(environment, link, signal);
  if (!("reason" in transport)) return transport;
  const { code, reason, error } = transport;
  if (!signal.aborted) events.emit({ event: "connect-failed", ...where, tls: link.tls !== undefined, code, reason });
  return error instanceof HloError
    ? [reason, error.hint].filter(Boolean).join(". ")
    : `cannot connect to ${where.peer}: ${reason.replace(/^[A-Z](?=[a-z])/, (c) => c.toLowerCase())}`;
}

/** Reports what happens on a link's connection, and counts it among the link's while it is open. */
export function observerOfLink({ events, linkConnections }: Environment, { name }: Link): (step: WireEvent) => void {
  return (step) => {
    if (step.event === "connected") linkConnections.set(step.connection, name);
    else if (step.event === "closed") linkConnections.delete(step.connection);
    events.emit(step);
  };
}
