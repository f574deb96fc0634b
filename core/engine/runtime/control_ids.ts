// Control ids for the headers that we build, from the store's counters.
import type { Clock } from "../../base/clock.ts";
import type { Counters } from "../../store/counters.ts";

const LARGEST_BLOCK = 1024;
const COMMIT_ACK_OFFSET = 1e11;
const EPOCH_MS = Date.UTC(2026, 0, 1);
const MS_PER_ID = 10;
// The length of MSH-10 up to version 2.6, and in HLO.
const MOST_ID_CHARS = 20;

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
  #warn: ((reason: string) => void) | undefined;

  /** `warn` is called once, for the first id that is too long for MSH-10. */
  constructor(counters: Counters, clock: Clock, station: string | undefined, warn?: (reason: string) => void) {
    this.#warn = warn;
    this.#prefix = station ? `${station} ` : "";
    // The counter never falls behind the clock. A new or restored store would otherwise give out old ids again, and a
    // peer would drop those messages as duplicates.
    const floor = (): number => Math.max(0, Math.floor((clock.now() - EPOCH_MS) / MS_PER_ID));
    this.#messages = new Series((count) => counters.reserve("message", count, floor()));
    this.#commitAcks = new Series((count) => counters.reserve("commit-ack", count, COMMIT_ACK_OFFSET));
  }

  async forMessage(): Promise<string> {
    return this.#idOf(await this.#messages.next());
  }

  async forCommitAck(): Promise<string> {
    return this.#idOf(await this.#commitAcks.next());
  }

  #idOf(number: number): string {
    const id = this.#prefix + number;
    if (id.length > MOST_ID_CHARS) {
      this.#warn?.(
        `site.station makes control ids of ${id.length} characters, and a peer may cut or refuse an MSH-10 of more ` +
          `than ${MOST_ID_CHARS}: use a station of up to 7 characters`,
      );
      this.#warn = undefined;
    }
    return id;
  }
}
