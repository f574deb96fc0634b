// The port of a listener, whatever is spoken on it.
import { type Acceptor, addressOf, DEFAULT_HOST } from "../../net/transport.ts";
import type { AnyListenerConfig } from "../config/config.ts";
import { SECOND_MS } from "../config/settings.ts";
import type { Inlet } from "../inbound/listener.ts";
import type { Runtime } from "../runtime/runtime.ts";

export async function openPort(
  runtime: Runtime,
  options: AnyListenerConfig,
  acceptor: Acceptor,
): Promise<Omit<Inlet, "closeSources">> {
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
