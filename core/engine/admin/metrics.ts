// Prometheus metrics. A label's value comes from a fixed list or from the configuration, never from a peer, so the
// number of series is bounded.
import { linkNameOf } from "../../store/record.ts";
import type { EngineEvent } from "../runtime/events.ts";
import { type FeedState, isFailing } from "./health/feeds.ts";
import { ENGINE_PROBLEMS } from "./health/problems.ts";
import { systemStatus } from "./status.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { SECOND_MS } from "../config/settings.ts";

const FAMILIES = {
  received_total: ["counter", "Frames that listeners have judged."],
  deliveries_total: ["counter", "Attempts to send a message, by what came of them."],
  ack_seconds: ["histogram", "From the start of writing a message to its answer."],
  handled_total: ["counter", "Messages that handlers and callbacks have ended."],
  expired_total: ["counter", "Deadlines for delivery or for an application ack that have passed."],
  purged_total: ["counter", "Messages that purge has removed."],
  peers_refused_total: ["counter", "Connections turned away by TLS, the allow list or the limit."],
  stray_bytes_total: ["counter", "Bytes that never became a frame."],
  empty_frames_total: ["counter", "Frames with nothing in them, which are neither stored nor answered."],
  dropped_frames_total: ["counter", "Frames that had arrived and were not stored when their connection was closed."],
  possibly_lost_total: ["counter", "Messages with no ack due that a peer may not have read."],
  connections: ["gauge", "Open connections."],
  queue_depth: ["gauge", "Messages that wait, in the whole store."],
  queue_oldest_seconds: ["gauge", "How long the oldest head of a queue has waited."],
  queues_blocked: ["gauge", "Queues that cannot move."],
  link_up: ["gauge", "0 while a link is down or shut down."],
  listener_messages_total: ["counter", "Messages that a listener has stored, in the whole store."],
  listener_errors_total: ["counter", "Errors of a listener's messages, refusals included, in the whole store."],
  listener_last_message_timestamp_seconds: ["gauge", "When a listener's last message came, or 0."],
  listener_connections: ["gauge", "A listener's open connections, in all engines."],
  listener_waiting: ["gauge", "A listener's messages that wait for a handler."],
  listener_failing: ["gauge", "1 while a listener's last ten messages all ended as errors."],
  listener_silent: ["gauge", "1 while a listener has had no message for its silentAfter."],
  link_messages_total: ["counter", "Messages that were sent over a link, in the whole store."],
  link_errors_total: ["counter", "Errors of a link's messages, refusals included, in the whole store."],
  link_last_message_timestamp_seconds: ["gauge", "When a link's last message went, or 0."],
  link_connections: ["gauge", "A link's open connections, in all engines."],
  link_waiting: ["gauge", "Messages that wait for a link."],
  link_failing: ["gauge", "1 while a link's last ten messages all ended as errors."],
  errors_waiting: ["gauge", "Errors that are kept until someone acts on them, counted up to 10,000."],
  problems: ["gauge", "The problems that hlo status shows, by their code."],
  config_changed: ["gauge", "1 while an engine's file differs from the configuration that it runs."],
  store_up: ["gauge", "0 while the store cannot be read or written."],
  store_bytes: ["gauge", "The store's size."],
} as const;

type Family = keyof typeof FAMILIES;

const ACK_BUCKETS = [0.005, 0.025, 0.1, 0.5, 2, 10, Infinity];
/** Stands for every peer that is not a configured link. */
const OTHER = "(other)";

function label(key: string, value: string): string {
  return `${key}="${value.replace(/["\\]/g, "\\$&")}"`;
}

/** Values by family, then by what follows the family's name on a line. */
class Series extends Map<Family, Map<string, number>> {
  add(family: Family, rest = "", amount = 1, combine = (a: number, b: number): number => a + b): void {
    const values = this.getOrInsertComputed(family, () => new Map());
    values.set(rest, combine(values.get(rest) ?? 0, amount));
  }
}

/** Counts the events of one process, and reads the store's gauges when it is asked. */
export class Metrics {
  readonly #runtime: Pick<Runtime, "store" | "clock" | "settings" | "events">;
  readonly #counted = new Series();
  readonly #roles = new Map<number, string>();
  #writable = true;

  constructor(runtime: Pick<Runtime, "store" | "clock" | "settings" | "events">) {
    this.#runtime = runtime;
    // A series that first appears at 1 shows no increase, and so fires no alert.
    const zero = (family: Family, rest = ""): void => this.#counted.add(family, rest, 0);
    for (const verdict of ["accepted", "refused", "duplicate"]) zero("received_total", `{verdict="${verdict}"}`);
    for (const result of ["success", "error"]) zero("handled_total", `{result="${result}"}`);
    for (const role of ["client", "server"]) zero("connections", `{role="${role}"}`);
    for (const [family, [type]] of Object.entries(FAMILIES) as [Family, readonly string[]][]) {
      if (type === "counter" && !/^(deliveries|listener|link)_/.test(family) && !this.#counted.has(family)) {
        zero(family);
      }
    }
    for (const link of this.#links()) {
      for (const result of ["accepted", "refused", "no-answer", "unsent"]) {
        zero("deliveries_total", `{${link},result="${result}"}`);
      }
    }
    runtime.events.onNotable((event) => this.#count(event));
  }

  /** Everything, in Prometheus's text format. */
  async text(): Promise<string> {
    const gauges = await this.#gauges().catch(() => new Series());
    gauges.add("store_up", "", +(gauges.size > 0 && this.#writable));
    return [...this.#counted, ...gauges].flatMap(([family, values]) => [
      `# HELP hlo_${family} ${FAMILIES[family][1]}\n# TYPE hlo_${family} ${FAMILIES[family][0]}\n`,
      ...[...values].map(([rest, value]) => `hlo_${family}${rest} ${value}\n`),
    ]).join("");
  }

  #link(peer: string): string {
    const name = linkNameOf(peer);
    return label("link", this.#runtime.settings.links.has(name) ? name : OTHER);
  }

  #links(): string[] {
    return [...this.#runtime.settings.links.keys(), OTHER].map((name) => this.#link(name));
  }

  #count(event: EngineEvent): void {
    const series = this.#counted;
    switch (event.event) {
      case "received":
        return series.add("received_total", `{verdict="${event.verdict}"}`);
      case "delivery": {
        const link = this.#link(event.link);
        series.add("deliveries_total", `{${link},result="${event.result}"}`);
        if (event.latencyMs === undefined) return;
        const seconds = event.latencyMs / SECOND_MS;
        for (const bound of ACK_BUCKETS) {
          const le = bound === Infinity ? "+Inf" : bound;
          series.add("ack_seconds", `_bucket{${link},le="${le}"}`, +(seconds <= bound));
        }
        series.add("ack_seconds", `_sum{${link}}`, seconds);
        return series.add("ack_seconds", `_count{${link}}`);
      }
      case "handled":
        return series.add(
          "handled_total",
          `{result="${(event.failure ?? event.refusal) === undefined ? "success" : "error"}"}`,
        );
      case "expired":
        return series.add("expired_total");
      case "purged":
        return series.add("purged_total", "", event.count);
      case "peer-refused":
        return series.add("peers_refused_total");
      case "empty-frame":
        return series.add("empty_frames_total");
      case "frames-dropped":
        return series.add("dropped_frames_total", "", event.count);
      case "possibly-lost":
        return series.add("possibly_lost_total");
      case "stray":
        return series.add("stray_bytes_total", "", event.bytes.length);
      case "connected":
        this.#roles.set(event.connection, event.role);
        return series.add("connections", `{role="${event.role}"}`);
      case "closed": {
        const role = this.#roles.get(event.connection);
        if (this.#roles.delete(event.connection)) series.add("connections", `{role="${role}"}`, -1);
        return;
      }
      case "store-failed":
      case "store-recovered":
        this.#writable = event.event === "store-recovered";
    }
  }

  async #gauges(): Promise<Series> {
    const runtime = this.#runtime;
    const status = await systemStatus(runtime, { fromEngine: true });
    const series = new Series();
    const queue = (labels: string, depth = 0, oldestSeconds = 0, blocked = false): void => {
      series.add("queue_depth", labels, depth);
      series.add("queue_oldest_seconds", labels, oldestSeconds, Math.max);
      series.add("queues_blocked", labels, +blocked);
    };
    for (const link of this.#links()) queue(`{kind="out",${link}}`);
    for (const kind of ["in", "seq"]) queue(`{kind="${kind}"}`);
    for (const { kind, peer, depth, oldestSeconds, blocked } of status.pending.queues) {
      const link = kind === "out" ? `,${this.#link(peer)}` : "";
      queue(`{kind="${kind}"${link}}`, depth, oldestSeconds, blocked !== undefined);
    }
    const feed = (kind: "listener" | "link", state: FeedState & { waiting: number }): string => {
      const labels = `{${label(kind, state.name)}}`;
      series.add(`${kind}_messages_total`, labels, state.total.messages);
      series.add(`${kind}_errors_total`, labels, state.total.errors);
      series.add(`${kind}_last_message_timestamp_seconds`, labels, (state.lastMessageAt ?? 0) / SECOND_MS);
      series.add(`${kind}_connections`, labels, state.connections);
      series.add(`${kind}_waiting`, labels, state.waiting);
      series.add(`${kind}_failing`, labels, +isFailing(state));
      return labels;
    };
    for (const listener of status.listeners.filter(({ addresses }) => addresses.length > 0)) {
      series.add("listener_silent", feed("listener", listener), +(listener.state === "silent"));
    }
    for (const link of status.links.filter(({ name }) => runtime.settings.links.has(name))) {
      series.add("link_up", feed("link", link), +(link.state === "ok"));
    }
    for (const code of ENGINE_PROBLEMS) {
      series.add("problems", `{code="${code}"}`, status.problemDetails.filter((each) => each.code === code).length);
    }
    series.add("errors_waiting", "", status.errorsWaiting);
    series.add("config_changed", "", +status.configChanged);
    series.add("store_bytes", "", status.store.sizeBytes);
    return series;
  }
}
