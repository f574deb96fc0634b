// From observations to steps and findings. Both traces, the proxy, a replay and a failed `send` all go through here.
import { ConnectionWatch, type Surroundings } from "./findings/connection_monitor.ts";
import { connectFinding, type Finding, turnedAwayFinding } from "./findings/findings.ts";
import { Repeats } from "./findings/recent_control_ids.ts";
import type { Observation, Rules, Shown, Step, Timed } from "./steps.ts";
import { Tally } from "./findings/statistics.ts";

export class Trace {
  readonly #watches = new Map<number, ConnectionWatch>();
  readonly #around: Surroundings;
  #steps: Step[] = [];
  #findings: Step[] = [];

  constructor(rules: Rules) {
    this.#around = {
      rules,
      repeats: new Repeats(),
      tally: new Tally(),
      show: (step) => this.#show(step),
      report: (connection, found) => this.#report(found, connection),
    };
  }

  /** Whether some message on this connection, or on any, is still owed its answer. */
  awaitsAnswer(connection?: number): boolean {
    if (connection !== undefined) return this.#watches.get(connection)?.awaitsAnswer ?? false;
    return this.#watches.values().some((watch) => watch.awaitsAnswer);
  }

  /** Takes the next observation, and gives what there is to show for it. */
  push(seen: Timed<Observation>): Shown[] {
    const { time } = seen;
    if (seen.event === "connected") {
      this.#watches.set(seen.connection, new ConnectionWatch(seen, this.#around));
      this.#around.tally.connections++;
    }
    const watch = "connection" in seen ? this.#watches.get(seen.connection!) : undefined;
    if (watch) watch.activeAt = time;
    if (seen.event === "tick") { for (const each of this.#watches.values()) each.tick(time); }
    else if (seen.event === "bytes") watch?.bytes(seen.from, seen.bytes, time);
    else {
      if (seen.event === "half-closed") watch?.halfClosed(seen.by, time);
      if (seen.event === "closed") watch?.closed(seen, time);
      if (seen.event === "connect-failed") this.#report(connectFinding(seen));
      if (seen.event === "peer-refused") this.#report(turnedAwayFinding(seen));
      if (seen.event === "received" && (seen.reused || seen.verdict === "duplicate")) {
        watch?.repeatInStore(seen.controlId, seen.reused === true);
      }
      this.#show(seen);
    }
    const shown = this.#drain(time);
    if (seen.event === "closed") this.#watches.delete(seen.connection);
    return shown;
  }

  /** Ends the connections that are still open, and gives the last steps with the summary. */
  end(time: number): Shown[] {
    const last = [...this.#watches.keys()].flatMap((connection) =>
      this.push({ event: "closed", connection, reason: "us", time })
    );
    return [...last, { ...this.#around.tally.summary(), time }];
  }

  #show(step: Step): void {
    this.#steps.push(step);
    for (const found of this.#findings.splice(0)) this.#steps.push(found);
  }

  #report(found: Finding, connection?: number): void {
    this.#around.tally.found(found.code);
    this.#findings.push({ event: "finding", ...found, connection });
  }

  #drain(time: number): Shown[] {
    return [...this.#steps.splice(0), ...this.#findings.splice(0)].map((step) => {
      const peer = "connection" in step ? this.#watches.get(step.connection!)?.opened.peer : undefined;
      return { peer, ...step, time };
    });
  }
}
