// Serves the page and its data on loopback. Other web pages can reach that too, so every rule about who may ask for what
// is here, before any source is called.
import { isSameSecret } from "../../../core/base/same_secret.ts";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { HloError, reasonOf } from "../../../core/base/errors.ts";
import { pageOf } from "../html.ts";
import { type Answer, Asked, type ConsoleSource } from "./source.ts";

const LOOPBACK = "127.0.0.1";
/** On any port, since that of a tunnel may differ from ours. */
const OWN_HOST = /^(?:localhost|127\.0\.0\.1|\[::1\])(?::\d{1,5})?$/i;
const CHANGES = ["plan", "apply"];
const MOST_BODY_BYTES = 1024 * 1024;
const HEADERS = {
  "cache-control": "no-store",
  "x-content-type-options": "nosniff",
  "referrer-policy": "same-origin",
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
};

export interface ConsoleServer extends AsyncDisposable {
  /** With the token. */
  url: string;
}

type Refusal = [status: number, reason: string, hint?: string];

function refuse(response: ServerResponse, [status, error, hint]: Refusal): void {
  if (!response.headersSent) response.writeHead(status, { "content-type": "application/json" });
  response.end(`${JSON.stringify({ error, hint })}\n`);
}

function whyRefused({ method, headers }: IncomingMessage, call: string, token: string): Refusal | undefined {
  if (!isSameSecret(headers.authorization ?? "", `Bearer ${token}`)) {
    return [401, "this page lacks the token of the running console", "Open the whole address that hlo printed."];
  }
  // What is asked stays out of URLs, which browsers and proxies keep.
  if (method !== "POST") return [405, "only POST is served"];
  const needsOrigin = CHANGES.includes(call) || headers.origin !== undefined;
  if (needsOrigin && headers.origin !== `http://${headers.host}`) return [403, "that is not from the console's page"];
}

async function bodyOf(request: IncomingMessage): Promise<Asked> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request) if ((size += chunk.length) <= MOST_BODY_BYTES) chunks.push(chunk);
  if (size > MOST_BODY_BYTES) throw new HloError("the request is over 1 MiB");
  try {
    return new Asked(JSON.parse(Buffer.concat(chunks).toString() || "{}"));
  } catch {
    // The parser's own words would quote it.
    throw new HloError("the request is not a JSON object");
  }
}

/** A stream is a line of JSON for each of its parts. It is read no faster than the page takes it. */
async function send(response: ServerResponse, answer: Answer, signal: AbortSignal): Promise<void> {
  const isBytes = answer instanceof Uint8Array;
  response.setHeader("content-type", isBytes ? "application/octet-stream" : "application/x-ndjson");
  if (isBytes) return void response.setHeader("content-disposition", "attachment").end(answer);
  for await (const part of Symbol.asyncIterator in answer ? answer : [answer]) {
    if (signal.aborted) break;
    if (!response.write(`${JSON.stringify(part)}\n`)) await once(response, "drain", { signal }).catch(() => {});
  }
  response.end();
}

/** Starts to serve, on a free port unless one is named. */
export async function serveConsole(source: ConsoleSource, port = 0): Promise<ConsoleServer> {
  const token = randomBytes(24).toString("hex");
  const { html, policy } = pageOf(source.page);
  const answer = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    response.setHeader("content-security-policy", `${policy}; frame-ancestors 'none'`);
    for (const [name, value] of Object.entries(HEADERS)) response.setHeader(name, value);
    const { method, url = "", headers: { host = "" } } = request;
    if (!OWN_HOST.test(host)) return refuse(response, [403, "the console answers only to localhost"]);
    if (url === "/" && (method === "GET" || method === "HEAD")) {
      return void response.setHeader("content-type", "text/html; charset=utf-8").end(html);
    }
    const call = url.replace(/^\/api\//, "");
    const refusal = whyRefused(request, call, token);
    if (refusal) return refuse(response, refusal);
    if (!Object.hasOwn(source.calls, call)) {
      const readOnly: Refusal = [403, "this console makes no changes", "On a store, start it with --allow-changes."];
      return refuse(response, CHANGES.includes(call) ? readOnly : [404, "there is nothing at that address"]);
    }
    const left = new AbortController();
    response.on("close", () => left.abort());
    try {
      source.assertPresent?.();
      await send(response, await source.calls[call](await bodyOf(request), left.signal), left.signal);
    } catch (error) {
      refuse(response, error instanceof HloError ? [400, error.message, error.hint] : [500, reasonOf(error)]);
    }
  };
  const working = new Set<Promise<unknown>>();
  const server = createServer((request, response) => {
    const work = answer(request, response).catch(() => response.destroy()).finally(() => working.delete(work));
    working.add(work);
  });
  await once(server.listen(port, LOOPBACK), "listening").catch((cause) => {
    const reason = cause.code === "EADDRINUSE" ? "it is in use" : reasonOf(cause);
    throw new HloError(`cannot serve the console on port ${port}: ${reason}`, { cause, hint: "Name another port." });
  });
  return {
    url: `http://${LOOPBACK}:${(server.address() as AddressInfo).port}/#${token}`,
    async [Symbol.asyncDispose](): Promise<void> {
      server.close();
      server.closeAllConnections();
      // A change that has begun is finished.
      await Promise.all(working);
    },
  };
}
