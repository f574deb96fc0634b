// The connections of the outgoing queues, which stay open between turns.
import type { QueueKey } from "../../store/changes.ts";
import type { Client } from "./client.ts";
import type { Link } from "../config/links.ts";
import type { StoringEnvironment } from "../runtime/runtime.ts";
import { SECOND_MS } from "../config/settings.ts";
import { storingClient } from "./send_queue.ts";

interface Slot {
  client: Client;
  cancelIdle?: () => void;
  closing?: Promise<void>;
}

/** What may be worked by only one worker at a time: a queue, or all of a link that allows one connection. */
export function laneOf(queue: QueueKey, link?: Link): string {
  return JSON.stringify([queue.kind, queue.peer, link?.singleConnection ? "" : queue.name]);
}

/** Keeps each lane's connection open between turns, until it has been idle for a moment. */
export class ClientPool {
  readonly #runtime: StoringEnvironment;
  readonly #slots = new Map<string, Slot>();

  constructor(runtime: StoringEnvironment) {
    this.#runtime = runtime;
  }

  /** Lends the lane's client for the length of `use`. */
  async lend(lane: string, link: Link, use: (client: Client) => Promise<unknown>): Promise<void> {
    const { clock, settings } = this.#runtime;
    const slot = this.#slots.getOrInsertComputed(lane, () => ({ client: storingClient(this.#runtime, link) }));
    slot.cancelIdle?.();
    // What was written without an ack must be read before a new connection can overtake it.
    await slot.closing;
    try {
      await use(slot.client);
    } finally {
      slot.cancelIdle = clock.after(settings.timeouts.linger * SECOND_MS, () => slot.closing = slot.client.close());
    }
  }

  /** Closes the lane's connection now, and not when it has been idle. */
  async closeLane(lane: string): Promise<void> {
    const slot = this.#slots.get(lane);
    slot?.cancelIdle?.();
    await slot?.closing;
    await slot?.client.close();
  }

  async close(): Promise<void> {
    await Promise.all([...this.#slots.values()].map((slot) => (slot.cancelIdle?.(), slot.client.close())));
  }

  abort(): void {
    for (const slot of this.#slots.values()) {
      slot.cancelIdle?.();
      slot.client.abort();
    }
  }
}
