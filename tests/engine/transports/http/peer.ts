// HTTP peers on real sockets that share no code with the product, and an engine whose link WEB leads to one.
import http from "node:http";
import https from "node:https";
import { once } from "node:events";
import type { AddressInfo, Socket } from "node:net";
import type { AnyLinkConfig, Config } from "../../../../mod.ts";
import { testEngine } from "../../../support/engine.ts";
import { ack, field, sample } from "../../../support/wire.ts";

export interface Seen {
  method: string;
  url: string;
  headers: http.IncomingHttpHeaders;
  /** One character for each byte. */
  body: string;
  id: string | undefined;
}

/** A status, a body and headers; or nothing, if the response is dealt with by hand. */
export type Said = [number, string?, Record<string, string>?] | void;
export type Script = (request: Seen, response: http.ServerResponse, number: number) => Said;

export const accepting: Script = ({ id }) => [200, ack("AA", id)];

export async function webServer(script: Script = accepting, tls?: https.ServerOptions) {
  const seen: Seen[] = [];
  const sockets = new Set<Socket>();
  const serve: http.RequestListener = async (request, response) => {
    const body = Buffer.concat(await Array.fromAsync(request).catch(() => [])).toString("latin1");
    const one = {
      method: request.method!,
      url: request.url!,
      headers: request.headers,
      body,
      id: field(body, "MSH", 10),
    };
    const said = script(one, response, seen.push(one));
    if (said) response.writeHead(said[0], said[2]).end(Buffer.from(said[1] ?? "", "latin1"));
  };
  const server = tls ? https.createServer(tls, serve) : http.createServer(serve);
  server.on("connection", (socket) => sockets.add(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address() as AddressInfo;
  return {
    server,
    seen,
    sockets,
    port,
    url: `${tls ? "https" : "http"}://127.0.0.1:${port}/hl7`,
    ids: () => seen.map(({ id }) => id),
    [Symbol.dispose]() {
      server.close();
      server.closeAllConnections();
      for (const socket of sockets) socket.destroy();
    },
  };
}

export async function linked(script?: Script, link: AnyLinkConfig = {}, config: Config = {}) {
  const peer = await webServer(script);
  const rig = await testEngine({ config: { ...config, links: { ...config.links, WEB: { url: peer.url, ...link } } } });
  const { engine } = rig;
  return {
    ...rig,
    peer,
    sendNow: (message = sample()) => engine.sendNow(message, { to: "WEB" }),
    /** Queues a message for each id, and starts the engine. */
    async queue(...ids: string[]) {
      for (const id of ids) await engine.send(sample({ id }), { to: "WEB" });
      await engine.start();
    },
    blocked: async () => (await engine.queueCounts()).queues[0]?.blocked,
    async [Symbol.asyncDispose]() {
      await rig[Symbol.asyncDispose]();
      peer[Symbol.dispose]();
    },
  };
}

/** Sets variables for the length of a test. */
export function environment(values: Record<string, string>) {
  for (const [name, value] of Object.entries(values)) Deno.env.set(name, value);
  return { [Symbol.dispose]: () => Object.keys(values).forEach((name) => Deno.env.delete(name)) };
}
