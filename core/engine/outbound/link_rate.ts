// Keeps a link to its `rate`. All the queues and senders of a process share one pace for it.
import { linkNameOf } from "../../store/record.ts";
import { sleep } from "../../base/clock.ts";
import type { Link } from "../config/links.ts";
import { SECOND_MS } from "../config/settings.ts";
import type { Events } from "../runtime/events.ts";
import type { Environment } from "../runtime/runtime.ts";

/** When a link's last frame left, and how many messages it held. */
interface LastFrame {
  at: number;
  messages: number;
}

/** Those of each engine or command, by link. Environments are copied, but their events are not. */
const LAST_FRAMES = new WeakMap<Events, Map<string, LastFrame>>();

/** Nothing is saved up while the link is idle, so no second ever holds more than the rate. */
export class LinkRate {
  readonly #clock: Environment["clock"];
  readonly #intervalMs: number;
  readonly #last: LastFrame;

  constructor({ clock, events }: Pick<Environment, "clock" | "events">, { name, rate }: Link) {
    this.#clock = clock;
    this.#intervalMs = SECOND_MS / rate!;
    this.#last = LAST_FRAMES.getOrInsertComputed(events, () => new Map())
      .getOrInsert(linkNameOf(name), { at: -Infinity, messages: 0 });
  }

  /** Resolves when the next frame may leave, or the signal aborts. */
  async allows(signal: AbortSignal): Promise<void> {
    while (!signal.aborted && this.#leftMs() > 0) await sleep(this.#clock, Math.ceil(this.#leftMs()), signal);
  }

  /** As `allows`, and keeps that turn from the link's other queues. */
  async take(messages: number, signal: AbortSignal): Promise<void> {
    while (!signal.aborted && this.#leftMs() > 0) await this.allows(signal);
    this.note(messages);
  }

  /** Notes that a frame leaves now. */
  note(messages: number): void {
    Object.assign(this.#last, { at: this.#clock.now(), messages });
  }

  #leftMs(): number {
    // A clock that was set back must not stop the link until it has caught up.
    const now = this.#clock.now();
    this.#last.at = Math.min(this.#last.at, now);
    return this.#last.at + this.#last.messages * this.#intervalMs - now;
  }
}
