// What a listener is known by: in its records, in `status` and in the metrics.
import { addressOf, DEFAULT_HOST } from "../../net/transport.ts";
import type { AnyListenerConfig } from "./config.ts";

/** Its name, or else its folder or the `HOST:PORT` that it dials or binds. A listener on port 0 must have been given its real port. */
export function listenerId({ name, folder, connect, host = DEFAULT_HOST, port = 0 }: AnyListenerConfig): string {
  return name ?? folder ?? connect ?? addressOf({ host, port });
}
