// Counts messages, acks, latencies and findings for the summary at the end of a trace.
import type { Summary } from "../steps.ts";
import type { Exchange } from "./exchanges.ts";

/** Percentiles are of this many latest answers, so that a proxy can run for weeks. */
const MOST_LATENCIES = 100_000;

/** The counts behind a trace's closing summary. */
export class Statistics {
  connections = 0;
  messages = 0;
  unpairedAcks = 0;
  readonly #counts = { accepted: 0, refused: 0 };
  #min = Infinity;
  #max = -Infinity;
  readonly #latencies: number[] = [];
  readonly #findings: Record<string, number> = {};

  /** Takes an ack of a message, and gives the latency if it is the first. Any refusal makes the message refused. */
  answered(
    exchange: Pick<Exchange, "time" | "isAck" | "outcome">,
    accepted: boolean,
    time: number,
  ): number | undefined {
    const before = exchange.outcome;
    const outcome = exchange.outcome = accepted ? before ?? "accepted" : "refused";
    const latencyMs = before ? undefined : Math.round((time - exchange.time) * 1000) / 1000;
    if (exchange.isAck) return latencyMs;
    if (latencyMs !== undefined) {
      this.#latencies[(this.#counts.accepted + this.#counts.refused) % MOST_LATENCIES] = latencyMs;
      this.#min = Math.min(this.#min, latencyMs);
      this.#max = Math.max(this.#max, latencyMs);
    }
    if (before) this.#counts[before]--;
    this.#counts[outcome]++;
    return latencyMs;
  }

  found(code: string): void {
    this.#findings[code] = (this.#findings[code] ?? 0) + 1;
  }

  summary(): Summary {
    const sorted = Float64Array.from(this.#latencies).sort();
    const at = (share: number): number => sorted[Math.ceil(sorted.length * share) - 1];
    return {
      event: "summary",
      connections: this.connections,
      messages: this.messages,
      ...this.#counts,
      latencyMs: sorted.length > 0 ? { min: this.#min, median: at(0.5), p99: at(0.99), max: this.#max } : undefined,
      ...this.unpairedAcks > 0 && { unpairedAcks: this.unpairedAcks },
      findings: this.#findings,
    };
  }
}
