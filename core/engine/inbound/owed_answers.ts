// The answers that a connection owes while handlers run. They leave in the order of their messages, and each keeps its
// frame in memory, so they are bounded in number and count against the listener's buffer.
import { type Clock, within } from "../../base/clock.ts";

const MOST_OWED = 256;

export interface OwedOptions {
  clock: Clock;
  /** How long to wait for the next answer to leave. */
  patienceMs: number;
  /** The most that this connection's frames may take. */
  mostBytes: number;
  budget: { free: number };
  onFailure(error: unknown): void;
}

export class OwedAnswers {
  readonly #options: OwedOptions;
  #last: Promise<void> = Promise.resolve();
  #count = 0;
  #bytes = 0;
  #oneLeft: PromiseWithResolvers<true> | undefined;

  constructor(options: OwedOptions) {
    this.#options = options;
  }

  /** Resolves when all that is owed now has left. */
  get settled(): Promise<void> {
    return this.#last;
  }

  get isEmpty(): boolean {
    return this.#count === 0;
  }

  get areTooMany(): boolean {
    return this.#count >= MOST_OWED;
  }

  get areTooLarge(): boolean {
    return this.#count > 0 && (this.#bytes >= this.#options.mostBytes || this.#options.budget.free < this.#bytes);
  }

  /** Answers behind all that is owed. `bytes` is the size of the frame that is kept until then. */
  add(answer: () => Promise<unknown>, bytes: number): void {
    this.#book(1, bytes);
    this.#last = this.#last.then(answer).catch(this.#options.onFailure).then(() => {
      this.#book(-1, -bytes);
      this.#oneLeft?.resolve(true);
      this.#oneLeft = undefined;
    });
  }

  /** Answers now if nothing is owed, and else behind what is. */
  inTurn(answer: () => Promise<unknown>, bytes: number): Promise<unknown> | void {
    return this.isEmpty ? answer() : this.add(answer, bytes);
  }

  /** Waits as long as the test holds and answers keep leaving. Says whether the test has ceased to hold. */
  async waitWhile(test: () => boolean): Promise<boolean> {
    const { clock, patienceMs } = this.#options;
    while (test()) {
      if (!await within(clock, patienceMs, (this.#oneLeft ??= Promise.withResolvers()).promise)) return false;
    }
    return true;
  }

  #book(count: number, bytes: number): void {
    this.#count += count;
    this.#bytes += bytes;
    this.#options.budget.free -= bytes;
  }
}
