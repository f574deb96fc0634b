// Gives a replay its connections to the receiver, whichever end dials.
import { systemClock } from "../../core/base/clock.ts";
import type { Link } from "../../core/engine/config/links.ts";
import { SECOND_MS } from "../../core/engine/config/settings.ts";
import { addressOf, type Transport } from "../../core/net/transport.ts";
import { Inbox } from "../inbox.ts";
import type { Connected } from "../steps.ts";
import { dial, type Observe, openPort } from "./proxy.ts";

/** How many connections may wait for their turn. */
const MOST_WAITING = 100;

export interface Receiver extends Disposable {
  /** Our port, if the receiver dials it. */
  listeningOn?: string;
  /** The next connection. If there is none, the observer has been told why. */
  next(
    stop: AbortSignal,
  ): Promise<{ transport: Transport; facts: Pick<Connected, "peer" | "tls" | "reversed"> } | undefined>;
}

/** `ms` is the time for making a connection, once either end has begun to. */
export async function receiverAt(link: Link, ms: number, observe: Observe): Promise<Receiver> {
  const tls = link.tls !== undefined;
  if (link.accept === undefined) {
    return {
      async next(stop) {
        const transport = await dial(link, ms, stop, observe);
        return transport && { transport, facts: { peer: addressOf(link), tls } };
      },
      [Symbol.dispose]() {},
    };
  }
  const waiting = new Inbox<Transport>();
  const screen = { allow: link.allow, most: MOST_WAITING, open: () => waiting.size, ms, observe };
  const port = await openPort(link, screen, (transport) => waiting.put(transport));
  const listeningOn = addressOf({ host: link.host, port: port.port });
  const { acceptSeconds = Infinity } = link;
  return {
    listeningOn,
    async next(stop) {
      const transport = await waiting.take(systemClock, acceptSeconds * SECOND_MS, stop);
      if (transport) return { transport, facts: { peer: addressOf(transport.remote), tls, reversed: true } };
      if (!stop.aborted) observe({ event: "note", text: `no peer connected to ${listeningOn} in ${acceptSeconds} s` });
    },
    [Symbol.dispose]: () => port.close(),
  };
}
