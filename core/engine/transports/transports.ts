// Chooses the transport of each listener and link. No other file needs to know which transports there are.
import type { Link } from "../config/links.ts";
import { openServer, type Server, type ServerOptions } from "../inbound/listener.ts";
import type { Destination, DestinationOptions } from "../runtime/destination.ts";
import type { Environment, Runtime } from "../runtime/runtime.ts";
import { MllpDestination } from "./mllp/destination.ts";
import { openMllpInlet } from "./mllp/server.ts";

export { awaitsPeer, openAcceptPorts } from "./mllp/accept_port.ts";

export function serve(runtime: Runtime, options: ServerOptions): Promise<Server> {
  return openServer(runtime, options, openMllpInlet);
}

export function openDestination(environment: Environment, link: Link, options: DestinationOptions): Destination {
  return new MllpDestination(environment, link, options);
}
