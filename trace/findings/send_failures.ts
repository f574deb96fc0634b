// Explains why a send failed. It keeps references to each exchange's events, and analyses them only after a failure.
import { type Delivery, isDelivered } from "../../core/engine/rules/delivery.ts";
import type { EngineEvent, Events } from "../../core/engine/runtime/events.ts";
import { frame } from "../../core/net/mllp/frames.ts";
import { commitBlock, type Framing, framingOf } from "../../core/net/mllp/framing.ts";
import { own } from "./phrase.ts";
import { observationOf } from "../sources/engine_events.ts";
import { type Finding, finding, RELEASE_1 } from "./findings.ts";
import type { Observation, Timed, TraceOptions } from "../steps.ts";
import { Trace } from "../trace.ts";

const MOST_KEPT = 64;
const MOST_KEPT_BYTES = 1024 * 1024;
/** These do not make a send fail, though they may come with a failure. */
const HARMLESS = [
  "line-feeds",
  "charset-mismatch",
  "odd-delimiters",
  "batch-count-mismatch",
  "stray-bytes",
  "broken-segment",
  "odd-ack-request",
  "sequence-numbers",
];
/** These explain a failure better than any finding that comes before them. */
const DECISIVE = ["refused", "batch-acked-once", "mllp-release-2", "xml-encoding"];

const HUNG_UP = finding("closesAfterEach", own("the server hung up behind an earlier message"));

const RELEASE_2 = finding("release2", own("the server sent a commit block of MLLP release 2"));

/** What a connection has carried since its last message began. */
interface Exchange {
  opened: EngineEvent;
  message?: EngineEvent;
  lastFrame?: EngineEvent;
  since: EngineEvent[];
  closed?: EngineEvent;
  bytes: number;
  /** Whether the peer hung up on it, having answered an earlier message. */
  hungUp?: boolean;
  /** How many earlier messages were answered on it. */
  answered: number;
}

function keyOf({ id, controlId }: Delivery): string {
  return `${id} ${controlId}`;
}

function observed(event: EngineEvent, framing: Framing): Observation[] {
  if (event.event === "commit-block") {
    const bytes = frame(commitBlock(event.positive), framing);
    return [{ event: "bytes", connection: event.connection, from: "server", bytes }];
  }
  if (event.event !== "frame" && event.event !== "stray") return [observationOf(event, "client")!];
  const from = event.event === "frame" && event.direction === "out" ? "client" : "server";
  const parts = event.event === "frame"
    ? [frame(event.bytes, framing)]
    : event.kind === "outside"
    ? [event.bytes]
    : [framing.start, event.bytes];
  return parts.map((bytes) => ({ event: "bytes", connection: event.connection, from, bytes }));
}

export class SendFailures {
  /** Stops listening. */
  readonly close: () => void;
  readonly #rules: TraceOptions;
  readonly #exchanges = new Map<number, Exchange>();
  readonly #failed = new Map<string, Exchange>();
  #connectFailure: EngineEvent | undefined;
  /** Our own close of the last connection, if it ended so. */
  #left: EngineEvent[] = [];
  #sawCommitBlock = false;
  #sawAck = false;
  /** Whether the peer has answered two messages on one connection, so that hanging up is not its habit. */
  #keepsConnections = false;

  constructor(events: Events, rules: TraceOptions) {
    this.#rules = rules;
    this.close = events.on((event) => this.#note(event));
  }

  /** The finding that best explains a delivery that failed, or that a setting would have made surer. */
  explain(delivery: Delivery): Finding | undefined {
    const exchange = this.#failed.size > 0 ? this.#failed.get(keyOf(delivery)) : undefined;
    if (exchange) this.#failed.delete(keyOf(delivery));
    if (exchange?.hungUp) return HUNG_UP;
    if (isDelivered(delivery)) {
      if (!framingOf(this.#rules).commits) return this.#sawCommitBlock ? RELEASE_2 : undefined;
      return this.#sawAck && !this.#sawCommitBlock ? RELEASE_1 : undefined;
    }
    const events = delivery.result === "unsent"
      ? [...this.#left, this.#connectFailure]
      : [exchange?.opened, exchange?.message, ...exchange?.since ?? [], exchange?.closed];
    const seen = events.flatMap((event) =>
      event
        ? observed(event, framingOf(this.#rules)).map((it): Timed<Observation> => ({ ...it, time: event.time }))
        : []
    );
    const trace = new Trace(this.#rules);
    const steps = [...seen.flatMap((observation) => trace.push(observation)), ...trace.end(Date.now())];
    const findings = steps.filter((step) => step.event === "finding").filter(({ code }) => !HARMLESS.includes(code));
    return findings.find(({ code }) => DECISIVE.includes(code)) ?? findings[0];
  }

  #note(event: EngineEvent): void {
    if (event.event === "connect-failed") this.#connectFailure = event;
    if (event.event === "connected") {
      this.#exchanges.set(event.connection, { opened: event, since: [], bytes: 0, answered: 0 });
    }
    const exchange = "connection" in event ? this.#exchanges.get(event.connection!) : undefined;
    if (!exchange) return;
    const keep = (kept: EngineEvent | undefined): void => {
      if (!kept || exchange.since.length >= MOST_KEPT || exchange.bytes > MOST_KEPT_BYTES) return;
      exchange.since.push(kept);
      exchange.bytes += "bytes" in kept ? kept.bytes.length : 0;
    };
    switch (event.event) {
      case "frame":
        if (event.direction === "in") exchange.lastFrame = event;
        else exchange.message = event;
        return;
      case "stray":
        return keep(event);
      case "commit-block":
        this.#sawCommitBlock ||= event.direction === "in";
        return event.direction === "in" ? keep(event) : undefined;
      // A frame counts only if the client could credit it to no earlier message.
      case "unexpected-frame":
        return keep(exchange.lastFrame);
      case "closed":
        exchange.closed = event;
        this.#left = event.reason === "us" ? [exchange.opened, event] : [];
        // Its delivery is told in this turn of the event loop, if one is under way.
        return void setImmediate(() => this.#exchanges.delete(event.connection));
      case "delivery":
        if (event.reply) keep({ ...exchange.lastFrame!, bytes: event.reply.toBytes() } as EngineEvent);
        this.#sawAck ||= event.reply !== undefined;
        if (event.reply && ++exchange.answered > 1) this.#keepsConnections = true;
        exchange.hungUp = event.errorCode === "hung-up" && !this.#keepsConnections;
        if (!isDelivered(event)) this.#failed.set(keyOf(event), exchange);
        // Without an answer the connection is closed next, which may bring an unfinished frame to light.
        if (event.result !== "no-answer") {
          this.#exchanges.set(event.connection!, {
            opened: exchange.opened,
            since: [],
            bytes: 0,
            answered: exchange.answered,
          });
        }
    }
  }
}
