// Runs a trace in real time: timestamps each observation, and ticks so that timeouts are noticed.
import type { Events } from "../../core/engine/runtime/events.ts";
import { observationOf } from "./engine_events.ts";
import { httpObservations } from "./http_events.ts";
import type { Observation, Side, Summary, Timed, TimedStep, TraceOptions } from "../steps.ts";
import { Trace } from "../trace.ts";

const TICK_MS = 100;

export interface LiveOptions {
  show(step: TimedStep): void;
  record?(seen: Timed<Observation>): void;
}

/** Finer than the engine's clock, and it never steps back. */
export function preciseNow(): number {
  return Math.round((performance.timeOrigin + performance.now()) * 1000) / 1000;
}

/** A trace of what is happening now: it gives each observation its time, and notices silence. */
export class LiveTrace {
  readonly #trace: Trace;
  readonly #options: LiveOptions;
  readonly #ticking = setInterval(() => this.#holds === 0 && this.see({ event: "tick" }), TICK_MS);
  #holds = 0;
  #ended = false;

  constructor(rules: TraceOptions, options: LiveOptions) {
    this.#trace = new Trace(rules);
    this.#options = options;
  }

  awaitsAnswer(connection?: number): boolean {
    return this.#trace.awaitsAnswer(connection);
  }

  /** The totals so far. */
  summary(): Summary {
    return this.#trace.summary();
  }

  readonly see = (observation: Observation): void => {
    if (this.#ended) return;
    const seen = { ...observation, time: preciseNow() };
    const steps = this.#trace.push(seen);
    if (seen.event !== "tick" || steps.length > 0) this.#options.record?.(seen);
    for (const step of steps) this.#options.show(step);
  };

  /** Watches our own client or server. */
  follow(events: Events, side: Side): void {
    const gone = new Set<number>();
    events.on((event) => {
      // Where no ack is owed, `closed` follows at once and says the same.
      if (event.event === "peer-closed" && side === "server" && this.awaitsAnswer(event.connection)) {
        this.see({ event: "half-closed", connection: event.connection, by: "client" });
      }
      if (event.event === "sender-gave-up") gone.add(event.connection);
      const observation = observationOf(event, side);
      if (observation?.event === "closed" && gone.delete(observation.connection)) observation.reset = "client";
      if (observation) this.see(observation);
      httpObservations(event, side).forEach(this.see);
    });
  }

  /** While we ourselves hold an exchange up, its silence is no finding. */
  async hold<T>(waiting: Promise<T>): Promise<T> {
    this.#holds++;
    try {
      return await waiting;
    } finally {
      // What piled up meanwhile gets time to be read.
      setTimeout(() => this.#holds--, TICK_MS * 5);
    }
  }

  /** Shows the summary. */
  end(): void {
    if (this.#ended) return;
    this.#ended = true;
    clearInterval(this.#ticking);
    for (const step of this.#trace.end(preciseNow())) this.#options.show(step);
  }
}
