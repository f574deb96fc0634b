// Reaches a server through a link's proxy.
import { endpointOf } from "../../config/http_url.ts";
import type { Link } from "../../config/links.ts";

export const PROXY_AUTHORIZATION = "proxy-authorization";

export const PROXY_ADVICE = "give the proxy's credentials as Proxy-Authorization in the link's headers";

/** What to dial for the server at this link's host and port. */
export function routeTo(link: Link): Link {
  return link.proxy === undefined ? link : { ...link, ...endpointOf(new URL(link.proxy)), tls: link.tls };
}
