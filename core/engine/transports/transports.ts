// Chooses the transport of each listener and link, by the key that config/transport_keys.ts gives it. MLLP has the rest.
import type { Link } from "../config/links.ts";
import type { Server, ServerOptions } from "../inbound/listener.ts";
import type { Destination, DestinationOptions } from "../runtime/destination.ts";
import type { Environment, Runtime } from "../runtime/runtime.ts";
import { FolderDestination } from "./folder/destination.ts";
import { HttpDestination } from "./http/destination.ts";
import { MllpDestination } from "./mllp/destination.ts";
import { serveMllp } from "./mllp/server.ts";

export { awaitsPeer, openAcceptPort } from "./mllp/accept_port.ts";

export async function serve(runtime: Runtime, options: ServerOptions): Promise<Server> {
  if (options.folder !== undefined) return await (await import("./folder/server.ts")).serveFolder(runtime, options);
  if (options.http) return await (await import("./http/server.ts")).serveHttp(runtime, options);
  return await serveMllp(runtime, options);
}

export function openDestination(environment: Environment, link: Link, options: DestinationOptions): Destination {
  if (link.folder !== undefined) return new FolderDestination(link, options);
  if (link.url !== undefined) return new HttpDestination(environment, link, options);
  return new MllpDestination(environment, link, options);
}
