// Makes the connection over which a link's messages go.
import { MllpConnection } from "../../../net/mllp/connection.ts";
import { framingOf } from "../../../net/mllp/framing.ts";
import type { Transport } from "../../../net/transport.ts";
import { ackSecondsOf, type Link } from "../../config/links.ts";
import { SECOND_MS } from "../../config/settings.ts";
import { dialPeer, observerOfLink } from "../dialing.ts";
import type { Environment } from "../../runtime/runtime.ts";

/** Frames over a transport, as the link has them, whichever end dialled. */
export function linkConnection(
  environment: Environment,
  link: Link,
  transport: Transport,
): MllpConnection {
  const { settings, clock } = environment;
  return new MllpConnection(transport, {
    role: "client",
    reversed: link.accept !== undefined,
    framing: framingOf(link),
    tls: link.tls !== undefined,
    clock,
    frameBytes: settings.limits.frameBytes,
    stallMs: Math.max(settings.timeouts.frame, ackSecondsOf(settings, link)) * SECOND_MS,
    observe: observerOfLink(environment, link),
  });
}

/** Connects to the link's peer, or says why it cannot. */
export async function dial(
  environment: Environment,
  link: Link,
  signal: AbortSignal,
): Promise<MllpConnection | string> {
  const transport = await dialPeer(environment, link, signal);
  return typeof transport === "string" ? transport : linkConnection(environment, link, transport);
}
