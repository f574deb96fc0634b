// Which writes share a commit, and when it starts.
import { type RealTime, within } from "../../base/clock.ts";
import { MOST_LOCKS, type Needs } from "./locks.ts";

// Keeps one transaction short, so that other processes get their turn within a lease.
const MOST_IN_A_GROUP = 500;
const MOST_GATHERING_MS = 3;

/** A write that has been asked for. */
export interface Scheduled {
  /** Set where writers run side by side, unless this one must run alone. */
  needs?: Needs;
  /** It stores a message whose sender may send another as soon as this is answered. */
  isArrival: boolean;
}

function claimsOf({ locks, lane }: Needs): string[] {
  return lane === undefined ? locks : [...locks, lane];
}

/** Starts all that was asked for in one turn of the event loop together. A write passes no earlier one that it could affect. */
export class Schedule<Write extends Scheduled> {
  /** In the order of asking. */
  readonly waiting: Write[] = [];
  readonly #running = new Set<Write[]>();
  readonly #realTime: RealTime;
  readonly #mostRunning: number;
  readonly #commit: (group: Write[]) => Promise<void>;
  #isDue = false;
  /** How many arrivals the last commit held, and how long it took. */
  #last = { arrivals: 0, ms: 0 };
  #endGathering: (() => void) | undefined;
  #idle: PromiseWithResolvers<void> | undefined;

  constructor(realTime: RealTime, mostRunning: number, commit: (group: Write[]) => Promise<void>) {
    this.#realTime = realTime;
    this.#mostRunning = mostRunning;
    this.#commit = commit;
  }

  add(write: Write): void {
    this.waiting.push(write);
    if (!write.isArrival || this.waiting.length >= this.#last.arrivals) this.#endGathering?.();
    this.#startSoon();
  }

  /** Resolves when nothing waits or runs. */
  async drained(): Promise<void> {
    if (this.waiting.length + this.#running.size > 0) await (this.#idle ??= Promise.withResolvers()).promise;
  }

  #startSoon(): void {
    if (this.#isDue || this.#running.size >= this.#mostRunning) return;
    this.#isDue = true;
    this.#realTime.nextTurn().then(async () => {
      if (this.#shouldGather()) await this.#gather();
      this.#isDue = false;
      for (let group; this.#running.size < this.#mostRunning && (group = this.#nextGroup()).length > 0;) {
        void this.#run(group);
      }
    });
  }

  /** Senders that were answered together come back one by one. A moment's wait spares them a second commit. */
  #shouldGather(): boolean {
    const { arrivals, ms } = this.#last;
    return this.waiting.length < arrivals && ms >= 1 && this.waiting.every(({ isArrival }) => isArrival);
  }

  /** It never takes longer than the commit that it may save. */
  async #gather(): Promise<void> {
    const ms = Math.min(Math.floor(this.#last.ms), MOST_GATHERING_MS);
    await within(this.#realTime, ms, new Promise<void>((resolve) => this.#endGathering = resolve));
    this.#endGathering = undefined;
  }

  async #run(group: Write[]): Promise<void> {
    const start = this.#realTime.elapsed();
    this.#running.add(group);
    await this.#commit(group);
    this.#running.delete(group);
    this.#last = { arrivals: group.filter(({ isArrival }) => isArrival).length, ms: this.#realTime.elapsed() - start };
    if (this.waiting.length > 0) this.#startSoon();
    else if (this.#running.size === 0) this.#idle = void this.#idle?.resolve();
  }

  #nextGroup(): Write[] {
    const ahead = [...this.#running].flat();
    const next = this.waiting.slice(0, MOST_IN_A_GROUP);
    if (ahead.length === 0 && next.some(({ needs }) => !needs)) return this.waiting.splice(0, next.length);
    if (ahead.some(({ needs }) => !needs)) return [];
    const claimed = new Set(ahead.flatMap(({ needs }) => claimsOf(needs!)));
    const locks = new Set<string>();
    const group = new Set<Write>();
    for (const write of next) {
      if (!write.needs || locks.size >= MOST_LOCKS) break;
      const claims = claimsOf(write.needs);
      if (claims.some((claim) => claimed.has(claim))) {
        for (const claim of claims) claimed.add(claim);
      } else {
        for (const lock of write.needs.locks) locks.add(lock);
        group.add(write);
      }
    }
    this.waiting.splice(0, next.length, ...next.filter((write) => !group.has(write)));
    return [...group];
  }
}
