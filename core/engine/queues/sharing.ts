// How queues spread over the nodes. Nothing is assigned: a node that has its share waits a moment before it takes more.
import type { QueueState } from "../../store/queues.ts";
import { laneOf } from "../outbound/client_pool.ts";
import type { Runtime } from "../runtime/runtime.ts";

const LOOK_FOR_COMPANY_MS = 250;
const OFFER_MS = 400;
// The others may lack a queue's link or handler. Then it is not held up for them again so soon.
const DECLINED_MS = 60_000;

/** This node's share of the queues. It goes by real time, as leases do. */
export class Sharing {
  readonly #runtime: Pick<Runtime, "store" | "heartbeat">;
  /** How many queues each other node has. */
  #loads: number[] = [];
  #lookedAt = -Infinity;
  /** Until when each of the queues that this node has worked is kept for it. */
  readonly #keptUntil = new Map<string, number>();
  readonly #offeredAt = new Map<string, number>();
  readonly #declinedUntil = new Map<string, number>();

  constructor(runtime: Pick<Runtime, "store" | "heartbeat">) {
    this.#runtime = runtime;
  }

  /** Whether no other node takes a share, as far as is known. */
  get isAlone(): boolean {
    return this.#loads.length === 0;
  }

  /** Learns what the other nodes hold. A lone node seldom asks. */
  async refresh(): Promise<void> {
    const { store, heartbeat } = this.#runtime;
    const now = this.#runtime.store.realTime.elapsed();
    if (this.isAlone && now < this.#lookedAt + LOOK_FOR_COMPANY_MS) return;
    this.#lookedAt = now;
    for (const times of [this.#keptUntil, this.#declinedUntil]) {
      for (const [lane, until] of times) if (until <= now) times.delete(lane);
    }
    this.#loads = await store.nodes.loadsBeside(heartbeat.id);
  }

  /** Notes that a queue stays this node's for so long after its turn. */
  keep(lane: string, ms: number): void {
    this.#keptUntil.set(lane, this.#runtime.store.realTime.elapsed() + ms);
  }

  /** Of the queues that this node could start on, those that it leaves to the others for now. */
  surplus(ready: QueueState[], working: Iterable<string>): Set<QueueState> {
    const surplus = new Set<QueueState>();
    if (this.isAlone) return surplus;
    const now = this.#runtime.store.realTime.elapsed();
    const lanes = new Map(ready.map((queue) => [laneOf(queue), queue]));
    const mine = new Set([...working, ...this.#keptUntil.keys()].filter((lane) => !lanes.has(lane)));
    const total = this.#loads.reduce((sum, load) => sum + load, mine.size + ready.length);
    let room = Math.ceil(total / (this.#loads.length + 1)) - mine.size;
    for (const lane of this.#offeredAt.keys()) if (!lanes.has(lane)) this.#offeredAt.delete(lane);
    // What it has a connection for comes first.
    for (const [lane, queue] of [...lanes].sort(([, a], [, b]) => +!a.keeper - +!b.keeper)) {
      if (room-- <= 0 && !this.#declinedUntil.has(lane)) {
        // The offer starts once the queue is no longer kept.
        if (queue.keeper || now < this.#offeredAt.getOrInsert(lane, now) + OFFER_MS) {
          this.#keptUntil.delete(lane);
          surplus.add(queue);
          continue;
        }
        this.#declinedUntil.set(lane, now + DECLINED_MS);
      }
      this.#offeredAt.delete(lane);
    }
    return surplus;
  }
}
