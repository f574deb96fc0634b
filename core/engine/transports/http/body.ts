// Reads the body of a request or a response, within bounds on its size and its time.
import type { IncomingHttpHeaders, IncomingMessage } from "node:http";
import { unzipSync } from "node:zlib";
import type { Clock } from "../../../base/clock.ts";
import { orUndefined } from "../../../base/or_undefined.ts";
import { concatBytes } from "../../../codec/charsets/charset.ts";

/** 64 KB a second. A body that comes at least this fast is never too slow, and one that trickles gains nothing. */
const BYTES_PER_MS = 64;

/** A time limit that each byte on the wire extends a little. */
export class Deadline implements Disposable {
  readonly passed: Promise<"slow">;
  #earnedMs = 0;
  #cancel: () => void;

  constructor(clock: Clock, ms: number) {
    const { promise, resolve } = Promise.withResolvers<"slow">();
    const check = (): void => {
      // Never more than the whole limit, so that a fast start does not pay for a long stall.
      const moreMs = Math.min(Math.floor(this.#earnedMs), ms);
      this.#earnedMs = 0;
      if (moreMs < 1000 && moreMs < ms) resolve("slow");
      else this.#cancel = clock.after(moreMs, check);
    };
    this.passed = promise;
    this.#cancel = clock.after(ms, check);
  }

  allowFor(bytes: number): void {
    this.#earnedMs += bytes / BYTES_PER_MS;
  }

  [Symbol.dispose](): void {
    this.#cancel();
  }
}

/** `cut`: the connection ended first. `no-room`: the bodies of other connections have taken the memory. */
export type BodyFailure = "large" | "slow" | "cut" | "no-room";

export interface BodyLimits {
  mostBytes: number;
  deadline: Deadline;
  /** Bytes that the unfinished bodies of a listener may still hold between them. */
  budget?: { free: number };
}

export function declaresMoreThan({ headers }: IncomingMessage, mostBytes: number): boolean {
  return Number(headers["content-length"]) > mostBytes;
}

/** The whole body, or why there is none. After a failure the rest is discarded as it comes. */
export async function readBody(incoming: IncomingMessage, limits: BodyLimits): Promise<Uint8Array | BodyFailure> {
  const { mostBytes, deadline, budget = { free: Infinity } } = limits;
  if (declaresMoreThan(incoming, mostBytes)) return "large";
  if (incoming.destroyed) return "cut";
  const { promise, resolve } = Promise.withResolvers<BodyFailure | undefined>();
  const chunks: Uint8Array[] = [];
  let size = 0;
  const take = (chunk: Uint8Array): void => {
    chunks.push(chunk);
    size += chunk.length;
    budget.free -= chunk.length;
    deadline.allowFor(chunk.length);
    if (size > mostBytes) resolve("large");
    else if (budget.free < 0) resolve("no-room");
  };
  incoming.on("data", take).on("end", resolve).on("error", () => resolve("cut")).on("close", () => resolve("cut"));
  const failure = await Promise.race([promise, deadline.passed]);
  incoming.off("data", take);
  budget.free += size;
  const pieces = chunks.splice(0);
  return failure ?? concatBytes(pieces);
}

/** Some gateways compress a response though we ask them not to. Gives nothing if that cannot be undone within the limit. */
export function unzipped(body: Uint8Array, headers: IncomingHttpHeaders, mostBytes: number): Uint8Array | undefined {
  if (body.length === 0 || !isCompressed(headers)) return body;
  return orUndefined(() => new Uint8Array(unzipSync(body, { maxOutputLength: mostBytes })));
}

/** Some servers put a character set into this header, so only the names of compressions count. */
export function isCompressed({ "content-encoding": encoding = "" }: IncomingHttpHeaders): boolean {
  return /gzip|deflate|compress|br|zstd/i.test(encoding);
}

const BYTE_ORDER_MARK = [0xef, 0xbb, 0xbf];
const START_OF_FRAME = 0x0b;
const END_OF_FRAME = 0x1c;

/** Some peers leave white space before a message, or MLLP's bytes around it. */
export function withoutPadding(body: Uint8Array): Uint8Array {
  if (BYTE_ORDER_MARK.every((byte, at) => body[at] === byte) && body[3] <= 0x20) body = body.subarray(3);
  const start = Math.max(body.findIndex((byte) => byte > 0x20), 0);
  const end = body.subarray(0, start).includes(START_OF_FRAME) ? body.lastIndexOf(END_OF_FRAME) : -1;
  return body.subarray(start, end < start ? undefined : end);
}
