// Paces the load test of `send --rate` and `--connections`, shows its progress on a terminal, and sums it up.
import { setTimeout as delay } from "node:timers/promises";
import { type Delivery, isDelivered } from "../../core/engine/rules/delivery.ts";
import { print, printJson, writeError } from "./output.ts";

const BAR_WIDTH = 30;
const REDRAW_MS = 100;
const PERCENTILES = [50, 90, 99];

export class LoadMeter {
  readonly #rate: number | undefined;
  readonly #totalBytes: number | undefined;
  readonly #latencies: number[] = [];
  readonly #terminal = Deno.stderr.isTerminal();
  #start: number | undefined;
  #due = 0;
  #end = 0;
  #drawnAt = 0;
  #bytes = 0;
  #sent = 0;
  #failed = 0;

  /** The bar shows how much of the files' size has been sent. A pipe has no size, so it gets only the counts. */
  constructor(files: string[], rate: number | undefined) {
    const sizes = files.map((file) => file === "-" ? 0 : Deno.statSync(file).size);
    this.#rate = rate;
    this.#totalBytes = sizes.includes(0) ? undefined : sizes.reduce((a, b) => a + b);
  }

  /** Waits for the next message's turn. A peer that stalls is not made to catch up in a burst. */
  async pace(): Promise<void> {
    const now = performance.now();
    this.#start ??= this.#due = now;
    if (this.#rate === undefined) return;
    const due = Math.max(this.#due, now - REDRAW_MS);
    this.#due = due + 1000 / this.#rate;
    if (due > now) await delay(due - now);
  }

  count(delivery: Delivery, bytes: number): void {
    this.#sent++;
    this.#bytes += bytes;
    this.#end = performance.now();
    if (!isDelivered(delivery)) this.#failed++;
    if (delivery.latencyMs !== undefined) this.#latencies.push(delivery.latencyMs);
    if (!this.#terminal || this.#end - this.#drawnAt < REDRAW_MS) return;
    this.#drawnAt = this.#end;
    const filled = Math.min(BAR_WIDTH, Math.round(BAR_WIDTH * this.#bytes / (this.#totalBytes ?? Infinity)));
    const bar = this.#totalBytes === undefined ? "" : `[${"#".repeat(filled).padEnd(BAR_WIDTH, "-")}] `;
    writeError(`\r\x1b[K${bar}${this.#sent} sent, ${this.#failed} failed, ${Math.round(this.#perSecond())}/s`);
  }

  /** Takes the bar off the screen, so that a line can be printed. */
  clear(): void {
    if (this.#drawnAt > 0) writeError("\r\x1b[K");
    this.#drawnAt = 0;
  }

  printSummary(json: boolean | undefined): void {
    this.clear();
    const sorted = Float64Array.from(this.#latencies).sort();
    const at = (percent: number): number => sorted[Math.ceil(sorted.length * percent / 100) - 1];
    const latencies = sorted.length === 0
      ? []
      : [...PERCENTILES.map((p) => [`p${p}`, at(p)] as const), ["max", at(100)] as const];
    const seconds = +this.#seconds().toFixed(3);
    const perSecond = +this.#perSecond().toFixed(1);
    const latencyMs = Object.fromEntries(latencies);
    if (json) return printJson({ summary: { sent: this.#sent, failed: this.#failed, seconds, perSecond, latencyMs } });
    print(`${this.#sent} sent, ${this.#failed} failed in ${seconds} s: ${perSecond} a second`);
    if (latencies.length > 0) {
      print(`ack latency: ${latencies.map(([name, ms]) => `${name} ${ms.toFixed(1)} ms`).join(", ")}`);
    }
  }

  #seconds(): number {
    return Math.max(0, this.#end - (this.#start ?? 0)) / 1000;
  }

  #perSecond(): number {
    return this.#sent / (this.#seconds() || Infinity);
  }
}
