// Runs the proxy under a trace until it is stopped, and checks first that its two ends can work.
import { whenAborted } from "../../core/base/abort.ts";
import { sleep, systemClock } from "../../core/base/clock.ts";
import { HloError } from "../../core/base/errors.ts";
import type { Link } from "../../core/engine/config/links.ts";
import { SECOND_MS, type Settings } from "../../core/engine/config/settings.ts";
import { addressOf, DEFAULT_HOST, type Endpoint } from "../../core/net/transport.ts";
import type { LiveTrace } from "./live_trace.ts";
import { type ProxyOptions, startProxy } from "./proxy.ts";

const POLL_MS = 20;

/** Whether a connection to `target` would reach what is bound to `bound`, as far as their names tell. */
function isSameHost(bound: string, target: string): boolean {
  const plain = (host: string): string => ["localhost", "0.0.0.0", "::"].includes(host) ? DEFAULT_HOST : host;
  return plain(bound) === plain(target);
}

export function assertCanRelay({ host, port }: Endpoint, to: Link): void {
  if (to.folder !== undefined) throw new HloError(`cannot relay to ${to.name}: that link is a folder`);
  if (to.url !== undefined) throw new HloError(`cannot relay to ${to.name}: the proxy speaks only MLLP`);
  if (to.accept !== undefined) {
    throw new HloError(`cannot connect to ${to.name}: that link waits for its peer to connect`, {
      hint: "Give --to the HOST:PORT of the end that listens.",
    });
  }
  if (to.port === port && isSameHost(host, to.host)) {
    throw new HloError(`the proxy cannot relay from ${addressOf(to)} to itself`, {
      hint: "Choose a --port that differs from the server's port.",
    });
  }
}

export async function runProxy(
  { timeouts, limits }: Settings,
  options: Pick<ProxyOptions, "at" | "allow" | "to"> & {
    trace: LiveTrace;
    stopping: AbortSignal;
    onListening(address: string): void;
  },
): Promise<void> {
  const { at, trace } = options;
  const connectMs = timeouts.connect * SECOND_MS;
  const proxy = await startProxy({ ...options, connectMs, mostConnections: limits.connections, observe: trace.see });
  const address = addressOf({ host: at.host, port: proxy.port });
  trace.see({ event: "listening", address });
  options.onListening(address);
  await whenAborted(options.stopping);
  proxy.stopListening();
  // Wait for an ack that is on its way, so that the client need not send its message again.
  const deadline = Date.now() + timeouts.linger * SECOND_MS;
  do await sleep(systemClock, POLL_MS); while (trace.awaitsAnswer() && Date.now() < deadline);
  await proxy.close();
}
