// What has arrived for a scenario or a replay, and waits for its turn.
import { type Clock, sleep } from "../core/base/clock.ts";

export class Inbox<T> {
  readonly #items: T[] = [];
  #arrived = new AbortController();

  get size(): number {
    return this.#items.length;
  }

  put(item: T): void {
    this.#items.push(item);
    this.#arrived.abort();
  }

  /** The oldest item, or nothing if none comes in time. */
  async take(clock: Clock, ms: number, stopping: AbortSignal): Promise<T | undefined> {
    if (this.#items.length === 0) {
      this.#arrived = new AbortController();
      await sleep(clock, ms, AbortSignal.any([stopping, this.#arrived.signal]));
    }
    return this.#items.shift();
  }
}
