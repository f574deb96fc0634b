// Which requests a listener turns away before it reads their bodies.
import { isSameSecret } from "../../../base/same_secret.ts";
import type { IncomingMessage } from "node:http";
import type { AnyListenerConfig } from "../../config/config.ts";
import { reveal } from "../../config/secret.ts";
import { type BodyFailure, declaresMoreThan } from "./body.ts";

/** A response that is no ack. Its reason goes to the sender and to our log, so it quotes nothing of the request. */
export interface Rejection {
  status: number;
  code: string;
  reason: string;
  headers?: Record<string, string>;
}

export const UNAVAILABLE: Rejection = {
  status: 503,
  code: "unavailable",
  reason: "the message cannot be acknowledged now; send it again",
};

export const NO_SEGMENT_ENDS: Rejection = {
  status: 400,
  code: "no-segment-ends",
  reason: "the body has no CR to end its segments; curl drops them with -d, so use --data-binary",
};

/** Such a message would pass for one long header, and be accepted with all its segments lost. */
export function lacksSegmentEnds(body: Uint8Array): boolean {
  return /^(?:MSH|BHS|FHS)\|/.test(String.fromCharCode(...body.subarray(0, 4))) && !body.includes(0x0d) &&
    !body.includes(0x0a);
}

/** `failure` is never `cut`, after which nobody is left to tell. */
export function rejectionOfBody(failure: BodyFailure, mostBytes: number): Rejection {
  if (failure === "slow") return { status: 408, code: "slow-request", reason: "the request came too slowly" };
  if (failure !== "large") return { ...UNAVAILABLE, reason: "limits.bufferedBytes is used up; send the message again" };
  return { status: 413, code: "over-limit", reason: `the body is over the limit of ${mostBytes} bytes` };
}

function hasCredentials({ headers }: IncomingMessage, { username, password }: AnyListenerConfig): boolean {
  if (username === undefined) return true;
  const [, given = ""] = /^Basic +(\S+)$/i.exec(headers.authorization ?? "") ?? [];
  return isSameSecret(Buffer.from(given, "base64"), `${reveal(username)}:${reveal(password!)}`);
}

export function rejectionOf(
  request: IncomingMessage,
  listener: AnyListenerConfig,
  mostBytes: number,
): Rejection | undefined {
  if (request.headers.origin !== undefined) {
    return { status: 403, code: "web-page", reason: "the request has an Origin header, and no web page may post here" };
  }
  if (!hasCredentials(request, listener)) {
    const reason = `the username and password are ${request.headers.authorization ? "wrong" : "missing"}`;
    const headers = { "www-authenticate": 'Basic realm="hlo", charset="UTF-8"' };
    return { status: 401, code: "unauthorized", reason, headers };
  }
  if (request.method !== "POST") {
    return { status: 405, code: "not-post", reason: "a message must come in a POST", headers: { allow: "POST" } };
  }
  return declaresMoreThan(request, mostBytes) ? rejectionOfBody("large", mostBytes) : undefined;
}
