// Counts messages, acks, latencies and findings for the summary at the end of a trace.
import type { Summary } from "../steps.ts";

/** Percentiles are of this many latest answers, so that a proxy can run for weeks. */
const MOST_LATENCIES = 100_000;

/** The counts behind a trace's closing summary. */
export class Statistics {
  connections = 0;
  messages = 0;
  #accepted = 0;
  #refused = 0;
  #min = Infinity;
  #max = -Infinity;
  readonly #latencies: number[] = [];
  readonly #findings: Record<string, number> = {};

  answered(accepted: boolean, latencyMs: number): void {
    this.#latencies[(this.#accepted + this.#refused) % MOST_LATENCIES] = latencyMs;
    this.#min = Math.min(this.#min, latencyMs);
    this.#max = Math.max(this.#max, latencyMs);
    if (accepted) this.#accepted++;
    else this.#refused++;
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
      accepted: this.#accepted,
      refused: this.#refused,
      latencyMs: sorted.length > 0 ? { min: this.#min, median: at(0.5), p99: at(0.99), max: this.#max } : undefined,
      findings: this.#findings,
    };
  }
}
