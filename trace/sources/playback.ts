// Plays the client's side of a recording at a peer, byte for byte. Each recorded answer is awaited, and compared, before
// what followed it is sent, so the order is the recording's however fast the peer is.
import { likeliestText } from "../../core/codec/charsets/decode.ts";
import { diff } from "../../core/tools/diff.ts";
import { sleep, systemClock, within } from "../../core/base/clock.ts";
import { FrameDecoder } from "../../core/net/mllp/frames.ts";
import { framingOf } from "../../core/net/mllp/framing.ts";
import type { Transport } from "../../core/net/transport.ts";
import { readFrame } from "../findings/connection_monitor.ts";
import type { LiveTrace } from "./live_trace.ts";
import { writeAll } from "./proxy.ts";
import type { Receiver } from "./receiver.ts";
import type { Closed, Difference, Observation, Timed, TraceOptions } from "../steps.ts";
import { breakageOf } from "../../core/net/failures.ts";

/** A batch's time and id are as volatile as a message's. */
const VOLATILE = ["BHS-7", "BHS-11", "FHS-7", "FHS-11"];
/** How long an answer that the recording does not have gets to show itself. */
const EXTRA_ANSWER_MS = 50;

export interface PlaybackOptions {
  to: Receiver;
  rules: TraceOptions;
  timeoutMs: number;
  /** Paths not to compare. */
  ignore: string[];
  /** Keeps the recorded pauses, at this many times their speed. */
  pace?: number;
  trace: LiveTrace;
  stopping: AbortSignal;
  onDifference(difference: Difference): void;
}

/** One recorded connection, played again. */
class ReplayedConnection {
  readonly #connection: number;
  readonly #transport: Transport;
  readonly #options: PlaybackOptions;
  readonly #recorded: FrameDecoder;
  readonly #arrived: Uint8Array[] = [];
  readonly #reading: Promise<void>;
  #received = Promise.withResolvers<true>();
  #answers = 0;
  #ended = false;

  constructor(connection: number, transport: Transport, options: PlaybackOptions) {
    const { rules } = options;
    this.#connection = connection;
    this.#transport = transport;
    this.#options = options;
    this.#recorded = new FrameDecoder(rules.frameBytes, framingOf(rules));
    this.#reading = this.#read();
  }

  /** Says whether the peer took the bytes. */
  async send(bytes: Uint8Array): Promise<boolean> {
    if (this.#ended) return false;
    this.#options.trace.see({ event: "bytes", connection: this.#connection, from: "client", bytes });
    const writing = writeAll(this.#transport, bytes).then(() => true, () => false);
    const written = await within(systemClock, this.#options.timeoutMs, writing);
    if (written === undefined) this.end({ by: "client", reason: "stalled" });
    return written === true;
  }

  async halfClose(): Promise<void> {
    if (this.#ended) return;
    this.#options.trace.see({ event: "half-closed", connection: this.#connection, by: "client" });
    await this.#transport.closeWrite().catch(() => {});
  }

  /** Takes what the server sent in the recording, and waits for its like. */
  async expect(bytes: Uint8Array): Promise<void> {
    for (const recorded of this.#recorded.framesIn(bytes)) {
      await this.#until(() => this.#arrived.length > 0, this.#options.timeoutMs);
      const now = this.#arrived.shift();
      this.#answers++;
      if (now) await this.#compare(recorded, now);
      else this.#differ({ kind: "missing" });
    }
  }

  async close(): Promise<void> {
    const { trace, timeoutMs } = this.#options;
    await this.#until(() => !trace.awaitsAnswer(this.#connection), timeoutMs);
    await this.#until(() => false, EXTRA_ANSWER_MS);
    for (const _ of this.#arrived.splice(0)) this.#answers++, this.#differ({ kind: "extra" });
    this.end({ by: "client", reason: "us" });
    await this.#reading;
  }

  end(how: Pick<Closed, "by" | "reason" | "detail" | "code">): void {
    if (this.#ended) return;
    this.#ended = true;
    this.#transport.close();
    this.#options.trace.see({ event: "closed", connection: this.#connection, ...how });
    this.#received.resolve(true);
  }

  async #until(test: () => boolean, ms: number): Promise<void> {
    const deadline = performance.now() + ms;
    while (!test() && !this.#ended && await within(systemClock, deadline - performance.now(), this.#received.promise));
  }

  async #read(): Promise<void> {
    const { rules } = this.#options;
    const decoder = new FrameDecoder(rules.frameBytes, framingOf(rules));
    try {
      for (let bytes; (bytes = await this.#transport.read());) {
        this.#options.trace.see({ event: "bytes", connection: this.#connection, from: "server", bytes });
        for (const frame of decoder.framesIn(bytes)) this.#arrived.push(frame);
        this.#received.resolve(true);
        this.#received = Promise.withResolvers();
      }
      this.end({ by: "server", reason: "peer" });
    } catch (error) {
      this.end({ by: "server", ...breakageOf(error) });
    }
  }

  async #compare(recorded: Uint8Array, now: Uint8Array): Promise<void> {
    const { rules, ignore } = this.#options;
    const [before, after] = [recorded, now].map((bytes) => readFrame(bytes, rules.charset));
    if (typeof before === "string" || typeof after === "string") {
      if (Buffer.compare(recorded, now) === 0) return;
      const texts = { recorded: likeliestText(recorded), now: likeliestText(now) };
      return this.#differ({ kind: "changed", path: "", name: "Whole frame", ...texts });
    }
    const differences = await diff(before, after, { ignoreVolatile: true, ignore: [...VOLATILE, ...ignore] });
    for (const { left, right, ...where } of differences) this.#differ({ ...where, recorded: left, now: right });
  }

  #differ(facts: Omit<Difference, "event" | "connection" | "answer">): void {
    this.#options.onDifference({ event: "difference", connection: this.#connection, answer: this.#answers, ...facts });
  }
}

/** Says whether all of the client's bytes were sent. It stops at the first that cannot be. */
export async function play(observations: Timed<Observation>[], options: PlaybackOptions): Promise<boolean> {
  const { to, trace, stopping, pace } = options;
  const connections = new Map<number, ReplayedConnection>();
  const abort = (): void => connections.forEach((replayed) => replayed.end({ by: "client", reason: "us" }));
  const [start, recordedStart] = [performance.now(), observations[0]?.time ?? 0];
  stopping.addEventListener("abort", abort);
  try {
    for (const seen of observations) {
      if (pace) await sleep(systemClock, start + (seen.time - recordedStart) / pace - performance.now(), stopping);
      if (stopping.aborted) return false;
      const replayed = "connection" in seen ? connections.get(seen.connection!) : undefined;
      if (seen.event === "connected" && !replayed) {
        const made = await to.next(stopping);
        if (!made) return false;
        trace.see({ event: "connected", connection: seen.connection, role: "client", ...made.facts });
        connections.set(seen.connection, new ReplayedConnection(seen.connection, made.transport, options));
      } else if (!replayed) continue;
      else if (seen.event === "bytes" && seen.from === "server") await replayed.expect(seen.bytes);
      else if (seen.event === "bytes" && !await replayed.send(seen.bytes)) return false;
      else if (seen.event === "half-closed" && seen.by === "client") await replayed.halfClose();
      else if (seen.event === "closed") await replayed.close(), connections.delete(seen.connection);
    }
    return true;
  } finally {
    for (const replayed of connections.values()) await replayed.close();
    stopping.removeEventListener("abort", abort);
  }
}
