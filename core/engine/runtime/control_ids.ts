// Control ids for the headers that we build, from the store's counters.
import type { Clock } from "../../clock.ts";
import type { Counters } from "../../store/counters.ts";

const LARGEST_BLOCK = 1024;
const COMMIT_ACK_OFFSET = 1e11;
const EPOCH_MS = Date.UTC(2026, 0, 1);
const MS_PER_ID = 10;

/** Numbers from one of the store's counters, taken in growing blocks so that most cost no commit. */
class Series {
  readonly #reserve: (count: number) => Promise<number>;
  #next = 0;
  #left = 0;
  #block = 1;
  #last: Promise<unknown> = Promise.resolve();

  constructor(reserve: (count: number) => Promise<number>) {
    this.#reserve = reserve;
  }

  /** Callers are answered in the order in which they ask. */
  next(): Promise<number> {
    const number = this.#last.then(async () => {
      if (this.#left === 0) {
        this.#next = await this.#reserve(this.#block);
        this.#left = this.#block;
        this.#block = Math.min(this.#block * 4, LARGEST_BLOCK);
      }
      this.#left--;
      return this.#next++;
    });
    this.#last = number.catch(() => {});
    return number;
  }
}

/** Control ids as HLO makes them: the station, a space and a counter. */
export class ControlIds {
  readonly #prefix: string;
  readonly #messages: Series;
  readonly #commitAcks: Series;

  constructor(counters: Counters, clock: Clock, station: string | undefined) {
    this.#prefix = station ? `${station} ` : "";
    // The counter never falls behind the clock. A new or restored store would otherwise give out old ids again, and a
    // peer would drop those messages as duplicates.
    const floor = (): number => Math.max(0, Math.floor((clock.now() - EPOCH_MS) / MS_PER_ID));
    this.#messages = new Series((count) => counters.reserve("message", count, floor()));
    this.#commitAcks = new Series((count) => counters.reserve("commit-ack", count, COMMIT_ACK_OFFSET));
  }

  async forMessage(): Promise<string> {
    return this.#prefix + await this.#messages.next();
  }

  async forCommitAck(): Promise<string> {
    return this.#prefix + await this.#commitAcks.next();
  }
}
