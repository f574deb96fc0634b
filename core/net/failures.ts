// The kinds of failure of a connection. Findings go by the code, since a system's words vary with its language.
import { reasonOf } from "../base/errors.ts";

export const NETWORK_CODES = [
  "connection-refused",
  "unreachable",
  "not-allowed",
  "tls-certificate",
  "tls-version",
  "tls-handshake",
] as const;

export interface NetworkFailure {
  code: typeof NETWORK_CODES[number];
  reason: string;
}

export class NetworkError extends Error {
  readonly code: NetworkFailure["code"];

  constructor({ code, reason }: NetworkFailure, cause?: unknown) {
    super(reason, { cause });
    this.code = code;
  }
}

/** Why `connect` failed, where its signal stood for a deadline of so many seconds. */
export function connectFailure(error: unknown, seconds: number): NetworkFailure {
  if (error instanceof NetworkError) return { code: error.code, reason: error.message };
  const { name, code } = error as Error & { code?: string };
  if (name === "AbortError") return { code: "unreachable", reason: `no answer in ${seconds} s` };
  return { code: code === "ECONNREFUSED" ? "connection-refused" : "unreachable", reason: reasonOf(error) };
}

/** Why an open connection broke. Only a failure of TLS has a code. */
export function breakageOf(error: unknown): { reason: "error"; detail: string; code?: string } {
  return { reason: "error", detail: reasonOf(error), ...error instanceof NetworkError && { code: error.code } };
}
