// What a listener is known by: in its records, in `status` and in the metrics.
import { addressOf, DEFAULT_HOST } from "../../net/transport.ts";
import type { AnyListenerConfig } from "./config.ts";

/** Its name, or else the `HOST:PORT` that it dials or binds. A listener on port 0 must have been given its real port. */
export function listenerId({ name, connect, host = DEFAULT_HOST, port = 0 }: AnyListenerConfig): string {
  return name ?? connect ?? addressOf({ host, port });
}
