// The connection of an HTTP client to one server. It carries one POST at a time, follows no redirect, and reads no proxy
// from the environment.
import { Agent, type IncomingHttpHeaders, type IncomingMessage, request, STATUS_CODES } from "node:http";
import type { Socket } from "node:net";
import { onAbort } from "../../../base/clock.ts";
import { endpointOf, QUERY_LEFT_OUT } from "../../config/http_url.ts";
import { ackSecondsOf, type Link } from "../../config/links.ts";
import { SECOND_MS } from "../../config/settings.ts";
import type { Environment } from "../../runtime/runtime.ts";
import { dialPeer, observerOfLink } from "../dialing.ts";
import { Deadline, readBody, unzipped } from "./body.ts";
import { HttpSocket } from "./socket.ts";
import { PROXY_AUTHORIZATION, routeTo } from "./proxy.ts";

export interface Post {
  /** By names in lower case. */
  headers: Record<string, string>;
  body: Uint8Array;
}

type FailureCode = "no-response" | "slow-response" | "response-too-large" | "hung-up" | "not-http" | "interrupted";

/** What came of a request. */
export interface Answer {
  /** Absent if no response began. */
  status?: number;
  headers: IncomingHttpHeaders;
  /** Empty after a failure. */
  body: Uint8Array;
  /** Whether the body is compressed in a way that could not be undone. */
  isCompressed?: boolean;
  /** Why there is no whole response. */
  failure?: { code: FailureCode; reason: string };
}

/** As in `404 Not Found`. The peer's own words for it could hold anything. */
export function statusText(status: number): string {
  return `${status} ${STATUS_CODES[status] ?? ""}`.trimEnd();
}

export class HttpConnection {
  readonly #environment: Environment;
  readonly #link: Link;
  readonly #url: URL;
  readonly #aborted: AbortSignal;
  #open: { socket: HttpSocket; agent: Agent; readWhenIdle: number } | undefined;

  /** `url` is the link's own, or that of its tokens. */
  constructor(environment: Environment, link: Link, url: string, aborted: AbortSignal) {
    this.#environment = environment;
    this.#link = link;
    this.#url = new URL(url);
    this.#aborted = aborted;
  }

  /** Connects, unless the last connection can carry another request. Gives the reason if it cannot. */
  async open(): Promise<HttpSocket | string> {
    if (this.#open) {
      const { socket, agent, readWhenIdle } = this.#open;
      const isFree = Object.keys(agent.freeSockets).length > 0;
      // Bytes that nobody asked for, such as a 408, would pass for the next response.
      if (isFree && !socket.ending && socket.bytesRead === readWhenIdle) return socket;
      this.close();
    }
    const [environment, link] = [this.#environment, this.#link];
    const server = endpointOf(this.#url);
    const isOwnHost = server.host === link.host;
    const tls = server.tls && { ...link.tls, serverName: isOwnHost ? link.tls?.serverName : undefined };
    const transport = await dialPeer(environment, routeTo({ ...link, ...server, tls }), this.#aborted);
    if (typeof transport === "string") return this.#aborted.aborted ? "it was interrupted" : transport;
    const socket = new HttpSocket(transport, {
      role: "client",
      tls: !!tls,
      observe: observerOfLink(environment, link),
    });
    const forget = onAbort(this.#aborted, () => socket.close());
    socket.once("close", forget);
    if (this.#aborted.aborted) return socket.close(), "it was interrupted";
    const agent = new Agent({ keepAlive: true });
    agent.createConnection = () => socket as unknown as Socket;
    this.#open = { socket, agent, readWhenIdle: 0 };
    return socket;
  }

  /** The request's first line, as it may be shown: a query can hold a key. */
  get requestLine(): string {
    return `POST ${this.#url.pathname}${this.#url.search ? QUERY_LEFT_OUT : ""} HTTP/1.1`;
  }

  /** Posts on the connection that `open` has just given. */
  async post(post: Post): Promise<Answer> {
    const { clock, realTime, settings } = this.#environment;
    const open = this.#open!;
    const { socket } = open;
    const seconds = ackSecondsOf(settings, this.#link);
    using deadline = new Deadline(clock, seconds * SECOND_MS);
    socket.onWritten = (bytes) => deadline.allowFor(bytes);
    const response = await Promise.race([this.#request(open.agent, socket, post), deadline.passed]);
    const isBegun = typeof response !== "string";
    const mostBytes = settings.limits.frameBytes;
    const body = isBegun ? await readBody(response, { mostBytes, deadline }) : response;
    const head = { status: isBegun ? response.statusCode : undefined, headers: isBegun ? response.headers : {} };
    if (typeof body !== "string") {
      open.readWhenIdle = socket.bytesRead;
      // The agent takes the connection back in a later tick.
      await realTime.nextTurn();
      const plain = unzipped(body, head.headers, mostBytes);
      return { ...head, body: plain ?? body, isCompressed: !plain };
    }
    const wasSilent = open.readWhenIdle > 0 && socket.bytesRead === open.readWhenIdle;
    const failed = (code: FailureCode, reason: string): Answer => (
      { ...head, body: new Uint8Array(), failure: { code, reason } }
    );
    if (this.#aborted.aborted) return failed("interrupted", "it was interrupted before the answer");
    if (body === "large") return failed("response-too-large", `the response is over the limit of ${mostBytes} bytes`);
    if (body === "slow") return failed("slow-response", `no ${isBegun ? "whole " : ""}response came in ${seconds} s`);
    if (body === "not-http") return failed("not-http", "the answer is not HTTP");
    const how = socket.ending?.detail ? `broke (${socket.ending.detail})` : "was closed";
    return failed(wasSilent ? "hung-up" : "no-response", `the connection ${how} before a whole response came`);
  }

  /** To be called after a failure, too: an answer that comes late must find no connection to be mistaken on. */
  close(): void {
    this.#open?.socket.close();
    this.#open = undefined;
  }

  #request(agent: Agent, socket: HttpSocket, { headers, body }: Post): Promise<IncomingMessage | "cut" | "not-http"> {
    const { origin, host, pathname, search, protocol } = this.#url;
    // A proxy reads a plain request itself. Through a tunnel, its credentials would reach the server.
    const isForProxy = this.#link.proxy !== undefined && protocol === "http:";
    const { [PROXY_AUTHORIZATION]: _, ...forServer } = headers;
    const options = {
      agent,
      method: "POST",
      path: `${isForProxy ? origin : ""}${pathname}${search}`,
      headers: {
        host,
        "user-agent": "hlo",
        "accept-encoding": "identity",
        ...isForProxy ? headers : forServer,
        "content-length": body.length,
      },
    };
    const { promise, resolve } = Promise.withResolvers<IncomingMessage | "cut" | "not-http">();
    // node:http misses an end that comes while it hands a kept connection over. What came before the end goes first.
    const cut = (): void => void this.#environment.realTime.nextTurn().then(() => resolve("cut"));
    socket.on("end", cut).on("close", cut);
    if (socket.readableEnded || socket.destroyed) cut();
    request(options, (response) => resolve(response.on("error", () => {})))
      .on("error", (error: NodeJS.ErrnoException) => resolve(error.code?.startsWith("HPE_") ? "not-http" : "cut"))
      .on("close", () => resolve("cut"))
      .end(body);
    return promise.finally(() => socket.off("end", cut).off("close", cut));
  }
}
