// The one server. It opens a port or dials its sender, screens who connects, and gives each connection a session.
import { within } from "../../../base/clock.ts";
import { MllpConnection } from "../../../net/mllp/connection.ts";
import { framingOf } from "../../../net/mllp/framing.ts";
import { screening } from "./screening.ts";
import { type ConnectionSource, dialSender } from "./dialer.ts";
import { readHello } from "./hello.ts";
import { specOfListener } from "../../inbound/listener_spec.ts";
import { type Acceptor, addressOf, DEFAULT_HOST, type Transport } from "../../../net/transport.ts";
import { NoAckBacklog } from "../../inbound/no_ack_backlog.ts";
import type { AnyListenerConfig } from "../../config/config.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { ServerSession } from "./server_session.ts";
import { SECOND_MS } from "../../config/settings.ts";
import type { Server, ServerOptions } from "../../inbound/listener.ts";

/** Opens a port, or starts to dial. Something else must file what it receives. */
export async function serve(runtime: Runtime, options: ServerOptions): Promise<Server> {
  const { settings, clock, events, heartbeat, realTime } = runtime;
  const { limits, timeouts } = settings;
  const { tls, handler, ackMode, charset, acceptEmptyControlId } = options;
  const peerOptions = { profile: options.profile ?? settings.profile, ackMode, charset, acceptEmptyControlId };
  const framing = framingOf(options);
  const hello = options.hello === undefined ? undefined : readHello(options.hello, framing, limits);
  const hooks = options.replies === undefined
    ? options.hooks
    : await (await import("../../inbound/replies/hooks.ts")).hooksForReplies(runtime, options, options.replies);
  const listener = { ...options };
  await specOfListener(listener);
  const sessions = new Set<ServerSession>();
  const budget = { free: Math.max(limits.bufferedBytes, limits.frameBytes + 1) };
  const noAckBacklog = new NoAckBacklog(realTime);
  const counted = Promise.withResolvers<void>();
  let left = options.count ?? Infinity;
  let closing: Promise<void> | undefined;

  const settled = (): Promise<unknown> => Promise.all([...sessions].map((session) => session.settled()));
  const admitsAnother = (): boolean => {
    if (left === 0) return false;
    // The session takes the frame as soon as this returns.
    if (--left === 0) queueMicrotask(() => settled().then(() => counted.resolve()));
    return true;
  };
  const accept = async (transport: Transport): Promise<void> => {
    if (closing) return transport.close();
    const connection = new MllpConnection(transport, {
      role: "server",
      reversed: options.connect !== undefined,
      framing,
      tls: tls !== undefined,
      clock,
      frameBytes: limits.frameBytes,
      stallMs: timeouts.frame * SECOND_MS,
      idleMs: timeouts.idle * SECOND_MS,
      budget,
      observe: events.emit,
    });
    const session = new ServerSession(runtime, connection, {
      peerOptions,
      listener,
      budget,
      hooks,
      hello,
      noAckBacklog,
      admitsAnother,
    });
    sessions.add(session);
    await session.done;
    sessions.delete(session);
  };

  await heartbeat.join();
  if (handler !== undefined) runtime.handlers.adopt(handler);
  const screen = await screening(events, { allow: options.allow, most: limits.connections, open: () => sessions.size });
  const source = await (options.connect === undefined ? openPort : dialSender)(runtime, options, { ...screen, accept });
  const { host, port } = source;
  listener.port = port;
  await source.begin();

  const close = (): Promise<void> =>
    closing ??= (async () => {
      source.close();
      const caughtUp = Promise.all([...sessions].map((session) => session.caughtUp()));
      await within(realTime, timeouts.shutdown * SECOND_MS, caughtUp);
      left = 0;
      await within(realTime, timeouts.shutdown * SECOND_MS, settled());
      await within(
        realTime,
        timeouts.shutdown * SECOND_MS,
        Promise.all([...sessions].map((session) => session.quiet())),
      );
      for (const session of sessions) session.abort();
      await within(realTime, timeouts.shutdown * SECOND_MS, Promise.all([...sessions].map(({ done }) => done)));
    })();
  return { host, port, counted: counted.promise, settled, handler, close, [Symbol.asyncDispose]: close };
}

async function openPort(runtime: Runtime, options: AnyListenerConfig, acceptor: Acceptor): Promise<ConnectionSource> {
  const { settings, events, heartbeat, network } = runtime;
  const { host = DEFAULT_HOST, tls } = options;
  const port = await network.listen({ host, port: options.port!, tls }, acceptor, settings.timeouts.frame * SECOND_MS);
  const address = addressOf({ host, port: port.port });
  heartbeat.listeners.add(address);
  return {
    host,
    port: port.port,
    async begin(): Promise<void> {
      // So that whoever hears of the port finds it in the store's status too.
      await heartbeat.beat().catch(() => {});
      events.emit({ event: "listening", address, tls: tls !== undefined });
    },
    close(): void {
      port.close();
      heartbeat.listeners.delete(address);
    },
  };
}
