// Watching the queues, to say when one is stuck and when it moves again.
import type { QueueKey } from "../../store/changes.ts";
import type { Problem } from "../../store/nodes.ts";
import { stuckQueue } from "../admin/health/problems.ts";
import { queueCounts, queueLabel, whyUnworked } from "../admin/queue_counts.ts";
import type { Runtime } from "../runtime/runtime.ts";

/** A queue that nobody takes up in this many looks, some ten seconds, is stuck too. */
export const PATIENT_LOOKS = 40;

/** Says once when a queue is stuck, and once when it moves again. */
export class StuckQueues {
  readonly #runtime: Pick<Runtime, "store" | "clock" | "events">;
  readonly #stuck = new Map<string, { queue: QueueKey; headId?: number; reason: string }>();
  /** For each head that nobody works, how many looks have found it so. */
  #unworked = new Map<string, number>();
  /** The labels of the queues that nobody works, and that it is too early to call stuck. */
  doubtful: Set<string> = new Set();

  constructor(runtime: Pick<Runtime, "store" | "clock" | "events">) {
    this.#runtime = runtime;
  }

  get problems(): Problem[] {
    return [...this.#stuck.values()].map(({ queue, reason }) => stuckQueue(queue, reason));
  }

  /** Begins to be patient anew. No queue can be taken up while the store fails, and that is no fault of a queue's. */
  excuse(): void {
    this.#unworked.clear();
  }

  async look(): Promise<void> {
    const doubtful = new Set<string>();
    const { events } = this.#runtime;
    const still = new Set<string>();
    const unworked = new Map<string, number>();
    for (const count of (await queueCounts(this.#runtime)).queues) {
      const { kind, peer, name, headId, working } = count;
      const queue = { kind, peer, name };
      const key = JSON.stringify(queue);
      const looks = working || kind === "seq" ? 0 : (this.#unworked.get(key + headId) ?? 0) + 1;
      unworked.set(key + headId, looks);
      const blocked = count.blocked ?? (looks > PATIENT_LOOKS ? whyUnworked(count) : undefined);
      const known = this.#stuck.get(key);
      // Trying the same head again is not yet recovery.
      if (blocked !== undefined || (known && known.headId === headId)) still.add(key);
      if (blocked === undefined && looks > 0) doubtful.add(queueLabel(queue));
      if (blocked === undefined) continue;
      if (!known) events.emit({ event: "queue-stuck", queue, reason: blocked });
      this.#stuck.set(key, { queue, headId, reason: blocked });
    }
    this.#unworked = unworked;
    this.doubtful = doubtful;
    for (const [key, { queue }] of this.#stuck) {
      if (!still.has(key) && this.#stuck.delete(key)) events.emit({ event: "queue-recovered", queue });
    }
  }
}
