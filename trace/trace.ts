// Turns observations into steps and findings. Both trace commands, the proxy, a replay and a failed `send` use it.
import { BoundedMap } from "../core/base/bounded_map.ts";
import { profileOf } from "../core/engine/rules/profiles.ts";
import { ConnectionMonitor } from "./findings/connection_monitor.ts";
import type { TraceContext } from "./findings/context.ts";
import { Exchanges } from "./findings/exchanges.ts";
import { owedFindings, refusalFinding } from "./findings/return_acks.ts";
import { SequenceNumbers } from "./findings/sequence_numbers.ts";
import { connectFinding, type Finding, finding, peerRefusedFinding } from "./findings/findings.ts";
import { HttpDeliveries } from "./findings/http_deliveries.ts";
import { own } from "./findings/phrase.ts";
import { RecentControlIds } from "./findings/recent_control_ids.ts";
import {
  type Observation,
  type Step,
  type Summary,
  type Timed,
  type TimedStep,
  type TraceOptions,
  turned,
} from "./steps.ts";
import { Statistics } from "./findings/statistics.ts";

const MOST_RECEIVERS = 1000;

export class Trace {
  readonly #monitors = new Map<number, ConnectionMonitor>();
  readonly #http = new HttpDeliveries();
  readonly #context: TraceContext;
  /** The peer of the last connection, if our own client ended it. */
  #lastLeft: string | undefined;
  #steps: Step[] = [];
  #findings: Step[] = [];

  constructor(rules: TraceOptions) {
    this.#context = {
      rules,
      recentIds: new RecentControlIds(),
      statistics: new Statistics(),
      frames: 0,
      exchanges: new Exchanges(profileOf(rules)),
      sequenceNumbers: new SequenceNumbers(),
      habits: new BoundedMap(MOST_RECEIVERS),
      show: (step) => this.#show(step),
      report: (connection, found) => this.#report(found, connection),
    };
  }

  /** Whether some message on this connection, or on any, is still owed its answer. */
  awaitsAnswer(connection?: number): boolean {
    if (connection !== undefined) return this.#monitors.get(connection)?.awaitsAnswer ?? false;
    return this.#monitors.values().some((monitor) => monitor.awaitsAnswer);
  }

  /** The totals so far. */
  summary(): Summary {
    return this.#context.statistics.summary();
  }

  /** Takes the next observation, and gives what there is to show for it. */
  push(observed: Timed<Observation>): TimedStep[] {
    const isTurned = "connection" in observed && this.#monitors.get(observed.connection!)?.isTurned;
    const seen = isTurned ? turned(observed) : observed;
    const { time } = seen;
    if (seen.event === "connected") {
      this.#monitors.set(seen.connection, new ConnectionMonitor(seen, this.#context));
      this.#context.statistics.connections++;
    }
    const monitor = "connection" in seen ? this.#monitors.get(seen.connection!) : undefined;
    if (monitor) monitor.activeAt = time;
    const httpFailure = this.#http.see(seen, this.#context.statistics);
    if (httpFailure) this.#report(httpFailure);
    if (seen.event === "tick") { for (const each of this.#monitors.values()) each.tick(time); }
    else if (seen.event === "bytes") monitor?.bytes(seen.from, seen.bytes, time);
    else if (seen.event === "lost") monitor?.lost(seen.from);
    else if (seen.event === "capture-began" || seen.event === "capture-ended") monitor?.captureEdge(seen.event, time);
    else if (seen.event === "diagnosed") {
      monitor?.diagnosed(seen.diagnosis);
      this.#report(finding(seen.diagnosis, own(seen.evidence)), seen.connection);
    } else {
      if (seen.event === "half-closed") monitor?.halfClosed(seen.by, time);
      if (seen.event === "closed") {
        monitor?.closed(seen, time);
        this.#lastLeft = monitor?.opened.role === "client" && seen.by === "client" ? monitor.peer : undefined;
      }
      if (seen.event === "connect-failed") this.#report(connectFinding(seen, seen.peer === this.#lastLeft));
      if (seen.event === "peer-refused") this.#report(peerRefusedFinding(seen));
      if (seen.event === "received" && (seen.reused || seen.verdict === "duplicate")) {
        monitor?.duplicateInStore(seen.controlId, seen.reused === true);
      }
      if (seen.event === "delivery" && seen.returnedAck !== undefined) {
        const exchange = this.#context.exchanges.answeredOutOfSight(seen.controlId);
        if (exchange) this.#context.statistics.answered(exchange, seen.result === "accepted", time);
        if (seen.result === "refused") {
          const found = refusalFinding({ code: seen.code ?? "", controlId: seen.controlId, text: "" });
          this.#report({ ...found, frame: exchange?.frame }, exchange?.connection);
        }
      }
      this.#show(seen);
    }
    const shown = this.#drain(time);
    if (seen.event === "closed") this.#monitors.delete(seen.connection);
    return shown;
  }

  /** The steps of all the observations, and the summary. */
  async *follow(observations: AsyncIterable<Timed<Observation>>): AsyncGenerator<TimedStep> {
    let time = 0;
    for await (const seen of observations) {
      time = seen.time;
      yield* this.push(seen);
    }
    yield* this.end(time);
  }

  /** Ends the connections that are still open, and gives the last steps with the summary. */
  end(time: number): TimedStep[] {
    const last = [...this.#monitors.keys()].flatMap((connection) =>
      this.push({ event: "closed", connection, reason: "us", time })
    );
    const owed = Array.from(
      owedFindings(this.#context, time),
      ([{ connection, route }, found]): TimedStep => {
        this.#context.statistics.found(found.code);
        return { peer: route.from, event: "finding", ...found, connection, time };
      },
    );
    return [...last, ...owed, { ...this.summary(), time }];
  }

  #show(step: Step): void {
    this.#steps.push(step);
    for (const found of this.#findings.splice(0)) this.#steps.push(found);
  }

  #report(found: Finding, connection?: number): void {
    this.#context.statistics.found(found.code);
    this.#findings.push({ event: "finding", ...found, connection });
  }

  #drain(time: number): TimedStep[] {
    return [...this.#steps.splice(0), ...this.#findings.splice(0)].map((step) => {
      const peer = "connection" in step ? this.#monitors.get(step.connection!)?.peer : undefined;
      return { peer, ...step, time };
    });
  }
}
