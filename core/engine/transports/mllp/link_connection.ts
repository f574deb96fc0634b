// Makes the connection over which a link's messages go.
import { HloError } from "../../../base/errors.ts";
import { MllpConnection } from "../../../net/mllp/connection.ts";
import { framingOf } from "../../../net/mllp/framing.ts";
import { addressOf, type Transport } from "../../../net/transport.ts";
import { ackSecondsOf, type Link } from "../../config/links.ts";
import { SECOND_MS } from "../../config/settings.ts";
import { connectWithin } from "./connecting.ts";
import type { Environment } from "../../runtime/runtime.ts";

/** Frames over a transport, as the link has them, whichever end dialled. */
export function linkConnection(
  { settings, clock, events, linkConnections }: Environment,
  link: Link,
  transport: Transport,
): MllpConnection {
  return new MllpConnection(transport, {
    role: "client",
    reversed: link.accept !== undefined,
    framing: framingOf(link),
    tls: link.tls !== undefined,
    clock,
    frameBytes: settings.limits.frameBytes,
    stallMs: Math.max(settings.timeouts.frame, ackSecondsOf(settings, link)) * SECOND_MS,
    observe(step): void {
      if (step.event === "connected") linkConnections.set(step.connection, link.name);
      else if (step.event === "closed") linkConnections.delete(step.connection);
      events.emit(step);
    },
  });
}

/** Connects to the link's peer, or says why it cannot. */
export async function dial(
  environment: Environment,
  link: Link,
  signal: AbortSignal,
): Promise<MllpConnection | string> {
  const { events } = environment;
  const where = { peer: addressOf(link), link: link.name };
  events.emit({ event: "connecting", ...where });
  const transport = await connectWithin(environment, link, signal);
  if (!("reason" in transport)) return linkConnection(environment, link, transport);
  const { code, reason, error } = transport;
  if (!signal.aborted) events.emit({ event: "connect-failed", ...where, tls: link.tls !== undefined, code, reason });
  return error instanceof HloError
    ? [reason, error.hint].filter(Boolean).join(". ")
    : `cannot connect to ${where.peer}: ${reason.replace(/^[A-Z](?=[a-z])/, (c) => c.toLowerCase())}`;
}
