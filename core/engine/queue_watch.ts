import type { QueueKey } from "../store/changes.ts";
import { queueCounts } from "./queue_counts.ts";
import type { Runtime } from "./runtime.ts";

/** Says once when a queue is stuck, and once when it moves again. */
export class QueueWatch {
  readonly #runtime: Runtime;
  readonly #stuck = new Map<string, { queue: QueueKey; headId?: number }>();

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  async look(): Promise<void> {
    const { events } = this.#runtime;
    const still = new Set<string>();
    for (const { kind, peer, name, headId, blocked } of (await queueCounts(this.#runtime)).queues) {
      const queue = { kind, peer, name };
      const key = JSON.stringify(queue);
      const known = this.#stuck.get(key);
      // Trying the same head again is not yet recovery.
      if (blocked !== undefined || (known && known.headId === headId)) still.add(key);
      if (blocked === undefined) continue;
      if (!known) events.emit({ event: "queue-stuck", queue, reason: blocked });
      this.#stuck.set(key, { queue, headId });
    }
    for (const [key, { queue }] of this.#stuck) {
      if (!still.has(key) && this.#stuck.delete(key)) events.emit({ event: "queue-recovered", queue });
    }
  }
}
