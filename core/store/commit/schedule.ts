// Which writes share a commit, and when it starts.
import { type RealTime, within } from "../../base/clock.ts";
import { MOST_LOCKS, type Needs } from "./locks.ts";

// Keeps one transaction short, so that other processes get their turn within a lease.
const MOST_IN_A_GROUP = 500;
// A quicker commit is not worth the risk of waiting a millisecond for nobody.
const LEAST_GATHERED_MS = 0.25;
const MOST_GATHERING_MS = 3;
const LONGEST_RUN_MS = 10;

/** A write that has been asked for. */
export interface Scheduled {
  /** Set where writers run side by side, unless this one must run alone. */
  needs?: Needs;
  /** Set if a peer has brought it about: with a message, or with its answer to one of ours. */
  cause?: "arrival" | "delivery";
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
  readonly #commit: (group: Write[]) => Promise<number | void>;
  #isDue = false;
  #waitedAt = -Infinity;
  /** How many peers the last commit gave their turn, senders and receivers, and how long it took. */
  #last = { peers: 0, ms: 0 };
  #endGathering: (() => void) | undefined;
  #idle: PromiseWithResolvers<void> | undefined;

  /** `commit` says how many messages it has handed out to be sent. */
  constructor(realTime: RealTime, mostRunning: number, commit: (group: Write[]) => Promise<number | void>) {
    this.#realTime = realTime;
    this.#mostRunning = mostRunning;
    this.#commit = commit;
  }

  add(write: Write): void {
    let at = this.waiting.length;
    // An arrival may add to the queue of a delivery, which then goes on to that message and need not let the queue go.
    if (write.cause === "arrival") { while (this.waiting[at - 1]?.cause === "delivery") at--; }
    if (at === this.waiting.length) this.waiting.push(write);
    else this.waiting.splice(at, 0, write);
    if (!write.cause || this.waiting.length >= this.#last.peers) this.#endGathering?.();
    const { peers } = this.#last;
    this.#startSoon(write.cause !== undefined && (peers === 1 || (peers === 2 && this.#shouldGather())));
  }

  /** Resolves when nothing waits or runs. */
  async drained(): Promise<void> {
    if (this.waiting.length + this.#running.size > 0) await (this.#idle ??= Promise.withResolvers()).promise;
  }

  /** With one peer or two, it is known who can share a commit. So only now and then does it wait for the next turn. */
  #startSoon(areKnown = false): void {
    if (this.#isDue || this.#running.size >= this.#mostRunning) return;
    this.#isDue = true;
    const now = this.#realTime.elapsed();
    const waits = !areKnown || now > this.#waitedAt + LONGEST_RUN_MS;
    if (waits) this.#waitedAt = now;
    (waits ? this.#realTime.nextTurn() : Promise.resolve()).then(async () => {
      if (this.#shouldGather()) await this.#gather();
      this.#isDue = false;
      for (let group; this.#running.size < this.#mostRunning && (group = this.#nextGroup()).length > 0;) {
        void this.#run(group);
      }
    });
  }

  /** Peers that were written to together come back one by one. A moment's wait spares them a second commit. */
  #shouldGather(): boolean {
    const { peers, ms } = this.#last;
    return this.waiting.length < peers && ms >= LEAST_GATHERED_MS && this.waiting.every(({ cause }) => cause);
  }

  /** It takes no longer than the commit that it may save, rounded up to what a timer can measure. */
  async #gather(): Promise<void> {
    const ms = Math.min(Math.ceil(this.#last.ms), MOST_GATHERING_MS);
    await within(this.#realTime, ms, new Promise<void>((resolve) => this.#endGathering = resolve));
    this.#endGathering = undefined;
  }

  async #run(group: Write[]): Promise<void> {
    const start = this.#realTime.elapsed();
    this.#running.add(group);
    const deliveries = await this.#commit(group) ?? 0;
    this.#running.delete(group);
    const arrivals = group.filter(({ cause }) => cause === "arrival").length;
    this.#last = { peers: arrivals + deliveries, ms: this.#realTime.elapsed() - start };
    if (this.waiting.length > 0) this.#startSoon();
    else if (this.#running.size === 0) this.#idle = void this.#idle?.resolve();
  }

  #nextGroup(): Write[] {
    const next = this.waiting.slice(0, MOST_IN_A_GROUP);
    if (this.#running.size === 0 && next.some(({ needs }) => !needs)) return this.waiting.splice(0, next.length);
    const ahead = [...this.#running].flat();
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
