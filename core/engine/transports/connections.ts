// The connections of a listener, whatever is spoken on them: who is let in, and how they end when it closes.
import { within } from "../../base/clock.ts";
import type { Transport } from "../../net/transport.ts";
import { SECOND_MS } from "../config/settings.ts";
import type { Inlet } from "../inbound/listener.ts";
import type { ListenerState, Reception } from "../inbound/reception.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { dialSender } from "./mllp/dialer.ts";
import { openPort } from "./port.ts";
import { screening } from "./screening.ts";

/** What serves one connection. */
export interface Session {
  readonly reception: Reception;
  /** Resolves when the connection is closed. */
  readonly done: Promise<void>;
  /** Resolves when closing it would cut nothing short. */
  quiet(): Promise<void>;
}

/** Opens the listener's port, or dials its sender, and gives each connection a session. */
export async function openConnections(
  runtime: Runtime,
  { listener }: ListenerState,
  serve: (transport: Transport) => Session,
): Promise<Inlet> {
  const { settings: { limits, timeouts }, events, realTime } = runtime;
  const sessions = new Set<Session>();
  let closed = false;

  const accept = async (transport: Transport): Promise<void> => {
    if (closed) return transport.close();
    const session = serve(transport);
    sessions.add(session);
    await session.done;
    sessions.delete(session);
  };
  const forAll = (wait: (session: Session) => Promise<void>): Promise<unknown> =>
    within(realTime, timeouts.shutdown * SECOND_MS, Promise.all([...sessions].map(wait)));

  const screen = await screening(events, {
    allow: listener.allow,
    most: limits.connections,
    open: () => sessions.size,
  });
  const open = listener.connect === undefined ? openPort : dialSender;
  const source = await open(runtime, listener, { ...screen, accept });
  return {
    ...source,
    close: () => (closed = true, source.close()),
    async closeSources(): Promise<void> {
      await forAll((session) => session.quiet());
      await forAll(({ reception, done }) => (reception.abort(), done));
    },
  };
}
