// Chooses the transport of each listener and link. No other file needs to know which transports there are.
import type { Link } from "../config/links.ts";
import type { Destination, DestinationOptions } from "../runtime/destination.ts";
import type { Environment } from "../runtime/runtime.ts";
import { MllpDestination } from "./mllp/destination.ts";

export { awaitsPeer, openAcceptPorts } from "./mllp/accept_port.ts";
export { serveMllp as serve } from "./mllp/server.ts";

export function openDestination(environment: Environment, link: Link, options: DestinationOptions): Destination {
  return new MllpDestination(environment, link, options);
}
