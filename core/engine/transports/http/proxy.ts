// Reaches a server through a link's proxy. TLS runs through a tunnel, so the proxy sees neither messages nor secrets.
import { once } from "node:events";
import { Agent, request } from "node:http";
import { connect, type Socket } from "node:net";
import { reasonOf } from "../../../base/errors.ts";
import { NetworkError } from "../../../net/failures.ts";
import { dialOptions, quiet } from "../../../net/node_socket.ts";
import { addressOf, type Endpoint } from "../../../net/transport.ts";
import { endpointOf } from "../../config/http_url.ts";
import type { Link } from "../../config/links.ts";
import { headersOf } from "./credentials.ts";

export const PROXY_AUTHORIZATION = "proxy-authorization";

export const PROXY_ADVICE = "give the proxy's credentials as Proxy-Authorization in the link's headers";

/** The signal ends the socket, too. */
async function openTunnel(link: Link, proxy: Endpoint, signal: AbortSignal): Promise<Socket> {
  const failed = (why: string): NetworkError =>
    new NetworkError({ code: "unreachable", reason: `the proxy ${addressOf(proxy)} ${why}` });
  const host = addressOf(link);
  const credentials = headersOf(link)[PROXY_AUTHORIZATION];
  const socket = quiet(connect({ ...dialOptions({ ...link, ...proxy }), signal }));
  const agent = new Agent();
  agent.createConnection = () => socket;
  const headers = { host, ...credentials && { [PROXY_AUTHORIZATION]: credentials } };
  const asking = request({ agent, method: "CONNECT", path: host, headers }).on("error", () => {}).end();
  const [{ statusCode }] = await once(asking, "connect", { signal }).catch((error) => {
    socket.destroy();
    throw failed(signal.aborted ? "did not answer" : `cannot be used (${reasonOf(error)})`);
  });
  if (statusCode >= 200 && statusCode < 300) return socket;
  socket.destroy();
  throw failed(`refused a tunnel with HTTP ${statusCode}${statusCode === 407 ? `: ${PROXY_ADVICE}` : ""}`);
}

/** What to dial for the server at this link's host and port. */
export function routeTo(link: Link): Link & Endpoint {
  if (link.proxy === undefined) return link;
  const proxy = endpointOf(new URL(link.proxy));
  return link.tls ? { ...link, tunnel: (signal) => openTunnel(link, proxy, signal) } : { ...link, ...proxy };
}
