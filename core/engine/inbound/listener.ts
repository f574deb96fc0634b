// The one server: what every listener does as it opens and closes, whichever transport brings its messages.
import type { AnyListenerConfig } from "../config/config.ts";
import type { Hooks } from "../runtime/hooks.ts";
import { within } from "../../base/clock.ts";
import { addressOf, type Endpoint } from "../../net/transport.ts";
import type { OpenFeed } from "../../store/nodes.ts";
import { listenerId } from "../config/listener_id.ts";
import { SECOND_MS } from "../config/settings.ts";
import type { Runtime } from "../runtime/runtime.ts";
import type { Companion } from "./intake_transaction.ts";
import { specOfListener } from "./listener_spec.ts";
import { NoAckBacklog } from "./no_ack_backlog.ts";
import type { ListenerState, Reception } from "./reception.ts";
import type { Responder } from "./replies/hooks.ts";

/** An open port that receives messages. */
export interface Listener extends AsyncDisposable {
  /** The address that it is bound to; with `connect`, this and the port are the sender's. With `folder`, the folder. */
  readonly host: string;
  /** Its port: the one that was picked, if 0 was asked for. */
  readonly port: number;
  /** Stops accepting, answers what is in flight within `timeouts.shutdown`, and closes its connections. */
  close(): Promise<void>;
}

/** The keys that say only what becomes of a message, and so can change while a listener's connections stay open. */
export const RENEWABLE_KEYS = [
  "handler",
  "spec",
  "messageId",
  "replies",
  "duplicates",
  "holdOnFailure",
  "unmatched",
  "silentAfter",
] as const satisfies (keyof AnyListenerConfig)[];

export interface ServerOptions extends AnyListenerConfig {
  hooks?: Hooks;
  companion?: Companion;
  /** Takes no more frames than this. */
  count?: number;
}

export interface Server extends Listener {
  /** Its settings, with the port that it has. */
  readonly config: AnyListenerConfig;
  /** Resolves when `count` frames have been taken and answered. */
  readonly counted: Promise<void>;
  /** Resolves when the frames that are in hand now have been committed and answered. */
  settled(): Promise<unknown>;
  /** Resolves when they have been committed. */
  taken(): Promise<unknown>;
  /** Reads the files that `next` names, and gives what makes later messages go by those and by its `RENEWABLE_KEYS`. */
  renewal(next: AnyListenerConfig): Promise<() => void>;
  drained: Inlet["drained"];
}

/** Where a listener's sources come from, such as a port. */
export interface Inlet extends Endpoint {
  /** Says that it is ready. */
  begin(): Promise<void>;
  /** Where messages lie waiting, as in a folder: resolves when none is left that it can take. */
  drained?(): Promise<void>;
  /** Brings no more sources. */
  close(): void;
  /** Ends the sources that are still open. Their answers have had their time by now. */
  closeSources(): Promise<void>;
}

/** Reads a listener's spec, which is then kept for it, and its canned replies. */
async function readFiles({ clock, events }: Runtime, listener: AnyListenerConfig): Promise<Responder | undefined> {
  const onWarning = (reason: string): void => events.emit({ event: "notice", reason });
  await specOfListener(listener, onWarning);
  if (listener.replies === undefined) return undefined;
  return await (await import("./replies/hooks.ts")).responderOf(listener, clock, onWarning);
}

/** Opens an inlet, which gives each source a `Reception`. Something else must file what they receive. */
export async function openServer(
  runtime: Runtime,
  options: ServerOptions,
  openInlet: (runtime: Runtime, shared: ListenerState) => Promise<Inlet>,
): Promise<Server> {
  const { settings, heartbeat, realTime } = runtime;
  const { limits, timeouts } = settings;
  const { handler, ackMode, charset, acceptEmptyControlId } = options;
  const listener = { ...options };
  let respond = await readFiles(runtime, listener);
  const hooks = respond
    ? (await import("./replies/hooks.ts")).replyHooks(runtime, options, (arrival, tell) => respond!(arrival, tell))
    : options.hooks;
  const receptions = new Set<Reception>();
  const counted = Promise.withResolvers<void>();
  let left = options.count ?? Infinity;
  let closing: Promise<void> | undefined;
  const settled = (): Promise<unknown> => Promise.all([...receptions].map((reception) => reception.settled()));

  await heartbeat.join();
  if (handler !== undefined) runtime.handlers.adopt(handler);
  const shared: ListenerState = {
    peerOptions: { profile: options.profile ?? settings.profile, ackMode, charset, acceptEmptyControlId },
    listener,
    hooks,
    companion: options.companion,
    receptions,
    budget: { free: Math.max(limits.bufferedBytes, limits.frameBytes + 1) },
    noAckBacklog: new NoAckBacklog(realTime),
    admitsAnother(): boolean {
      if (left === 0) return false;
      // The frame is taken as soon as this returns.
      if (--left === 0) queueMicrotask(() => settled().then(() => counted.resolve()));
      return true;
    },
  };
  const inlet = await openInlet(runtime, shared);
  const { host, port } = inlet;
  if (listener.folder === undefined) listener.port = port;
  const feed = {
    name: listenerId(listener),
    address: listener.folder ?? addressOf(inlet),
    openedAt: runtime.clock.now(),
  };
  const describe = (): OpenFeed => ({
    kind: "listener",
    ...feed,
    silentAfter: shared.listener.silentAfter,
    connections: receptions.size,
  });
  heartbeat.openListeners.add(describe);
  await inlet.begin();

  const close = (): Promise<void> =>
    closing ??= (async () => {
      heartbeat.openListeners.delete(describe);
      inlet.close();
      await within(realTime, timeouts.shutdown * SECOND_MS, Promise.all([...receptions].map((one) => one.caughtUp())));
      left = 0;
      await within(realTime, timeouts.shutdown * SECOND_MS, settled());
      await inlet.closeSources();
    })();
  return {
    host,
    port,
    counted: counted.promise,
    settled,
    drained: inlet.drained?.bind(inlet),
    taken: () => Promise.all([...receptions].map((reception) => reception.taken())),
    get config(): AnyListenerConfig {
      return shared.listener;
    },
    async renewal(next): Promise<() => void> {
      const renewed = { ...listener, ...Object.fromEntries(RENEWABLE_KEYS.map((key) => [key, next[key]])) };
      const responder = await readFiles(runtime, renewed);
      return () => void ([shared.listener, respond] = [renewed, responder]);
    },
    close,
    [Symbol.asyncDispose]: close,
  };
}
