// The connections of the outgoing queues, which stay open between turns.
import { linkNameOf } from "../../store/record.ts";
import type { QueueKey } from "../../store/changes.ts";
import type { Client } from "./client.ts";
import type { Link } from "../config/links.ts";
import type { StoringEnvironment } from "../runtime/runtime.ts";
import { SECOND_MS } from "../config/settings.ts";
import { sequenceTimeoutMs } from "../rules/sequence_queue.ts";
import { storingClient, type TransmitOptions } from "./send_queue.ts";

// A queue is taken up only while its peer is connected. If the peer has just gone, it may come back to another node.
const ACCEPT_SECONDS = 1;

interface Slot {
  client: Client;
  cancelIdle?: () => void;
  closing?: Promise<void>;
}

/** What may be worked by only one worker at a time: a queue, or all of a link that allows one connection. */
export function laneOf(queue: QueueKey, link?: Link): string {
  return `${queue.kind} ${queue.peer.length} ${queue.peer}${link?.singleConnection ? "" : queue.name}`;
}

/** Keeps each lane's connection open between turns, until it has been idle for a moment and no ack is due on it. */
export class ClientPool {
  readonly #runtime: StoringEnvironment;
  readonly #slots = new Map<string, Slot>();

  constructor(runtime: StoringEnvironment) {
    this.#runtime = runtime;
  }

  /** Lends the lane's client for the length of `use`. `onLink` also hears of a loss that shows only afterwards. */
  async lend(
    lane: string,
    link: Link,
    onLink: TransmitOptions["onLink"],
    use: (client: Client) => Promise<unknown>,
  ): Promise<void> {
    const slot = this.#slots.getOrInsertComputed(
      lane,
      () => ({ client: storingClient(this.#runtime, { ...link, acceptSeconds: ACCEPT_SECONDS }, { onLink }) }),
    );
    slot.cancelIdle?.();
    // What was written without an ack must be read before a new connection can overtake it.
    await slot.closing;
    try {
      await use(slot.client);
    } finally {
      this.#closeWhenIdle(lane, slot);
    }
  }

  /** Whether the application ack of this message may still come on one of the connections. */
  awaitsAckOf(id: number): boolean {
    return this.#slots.values().some(({ client }) => client.destination.awaitedIds?.includes(id));
  }

  /** Closes the lane's connection now, and not when it has been idle. */
  async closeLane(lane: string): Promise<void> {
    const slot = this.#slots.get(lane);
    slot?.cancelIdle?.();
    await slot?.closing;
    await slot?.client.close();
    this.#slots.delete(lane);
  }

  /** Closes the connections of a link, none of which may be lent. */
  async closeLink(name: string): Promise<void> {
    const lanes = [...this.#slots].filter(([, { client }]) => linkNameOf(client.link.name) === name);
    await Promise.all(lanes.map(([lane]) => this.closeLane(lane)));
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

  #closeWhenIdle(lane: string, slot: Slot): void {
    const { clock, settings } = this.#runtime;
    const { link: { connection }, destination } = slot.client;
    if (connection === "keep") return;
    let cancelled = false;
    const atOnce = connection === "per-message" && !destination.awaitedIds?.length;
    const cancel = clock.after(atOnce ? 0 : settings.timeouts.linger * SECOND_MS, async () => {
      const ids = destination.awaitedIds ?? [];
      const stays = ids.length > 0 && await this.#isAnyAckDue(ids);
      if (cancelled) return;
      if (stays) return this.#closeWhenIdle(lane, slot);
      await (slot.closing = slot.client.close());
      if (!cancelled) this.#slots.delete(lane);
    });
    slot.cancelIdle = () => (cancelled = true, cancel());
  }

  /** A peer without a return link can send an application ack only on its message's own connection. */
  async #isAnyAckDue(ids: number[]): Promise<boolean> {
    const { store, clock, settings } = this.#runtime;
    for (const id of ids) {
      const record = await store.messages.record(id).catch(() => null);
      if (record === null) return true;
      if (record?.outcome !== "awaiting-ack") continue;
      if (clock.now() < record.sentAt! + sequenceTimeoutMs(record, settings)) return true;
    }
    return false;
  }
}
