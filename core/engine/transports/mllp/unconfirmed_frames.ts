// The frames of one connection that ask for no ack. Nothing says that the peer has read them, so if it ends the
// connection soon after they were written, they are possibly lost. A tunnel whose far end is down does just that.
import { sleep } from "../../../base/clock.ts";
import type { MllpConnection } from "../../../net/mllp/connection.ts";
import { SECOND_MS } from "../../config/settings.ts";
import type { ExpectedAcks } from "../../rules/expected_acks.ts";
import type { PossibleLoss } from "../../rules/delivery.ts";
import type { Environment } from "../../runtime/runtime.ts";

/** How long a peer is given to hang up unasked. Once we have closed our side, it may only be following us. */
export const HANG_UP_MS = 250;
const LEAST_ROUND_TRIP_MS = 5;

interface Written {
  id?: number;
  expectation: ExpectedAcks;
  at: number;
  /** Whether it was the first frame on its connection. */
  first: boolean;
}

export class UnconfirmedFrames {
  readonly #environment: Environment;
  readonly #lingerMs: number;
  readonly #roundTripMs: number;
  readonly #written = new Set<Written>();
  #count = 0;
  /** In real time. */
  #lastWrittenAt = -Infinity;

  /** `connectMs`, the time that it took to connect, stands for a round trip to the peer. */
  constructor(environment: Environment, connectMs: number) {
    this.#environment = environment;
    this.#lingerMs = environment.settings.timeouts.linger * SECOND_MS;
    this.#roundTripMs = Math.min(LEAST_ROUND_TRIP_MS + 2 * connectMs, HANG_UP_MS);
  }

  get areAny(): boolean {
    return this.#written.size > 0;
  }

  /** How much longer to listen, before we close our side, for a close by the peer that would leave any in doubt. */
  get hangUpWaitMs(): number {
    if (this.#recent().some(({ first }) => !first)) return Math.min(HANG_UP_MS, this.#lingerMs);
    return this.leftOf(this.#roundTripMs);
  }

  /** What is left of so long a time since the last of them was written. */
  leftOf(ms: number): number {
    if (!this.areAny) return 0;
    return Math.max(0, Math.ceil(this.#lastWrittenAt + ms - this.#environment.realTime.elapsed()));
  }

  /** Notes a frame that has been written whole. */
  add(id: number | undefined, expectation: ExpectedAcks): void {
    const first = this.#count++ === 0;
    if (expectation.ackWait !== "never") return;
    const at = this.#environment.clock.now();
    for (const old of this.#written) {
      if (old.at + this.#lingerMs >= at) break;
      this.#written.delete(old);
    }
    this.#written.add({ id, expectation, at, first });
    this.#lastWrittenAt = this.#environment.realTime.elapsed();
  }

  /** An answer to a frame shows that the peer has read it, and all before it. */
  confirm(answered: ExpectedAcks, isLatest: boolean): void {
    if (!isLatest && !this.#written.values().some(({ expectation }) => expectation === answered)) return;
    for (const frame of this.#written) if (this.#written.delete(frame) && frame.expectation === answered) break;
  }

  /** A close that crossed our last frame looks clean. The peer's system then answers that frame with a reset. */
  async awaitReset(connection: MllpConnection): Promise<boolean> {
    if (!this.areAny || connection.ended?.reason !== "peer") return false;
    const waitMs = this.leftOf(this.#roundTripMs);
    if (waitMs > 0) await sleep(this.#environment.realTime, waitMs);
    return await connection.wasReset();
  }

  /** What the end of the connection leaves in doubt. `asked` says that we had closed our side first. */
  lossesAt({ ended, peer }: MllpConnection, { asked, reset }: { asked: boolean; reset: boolean }): PossibleLoss[] {
    const clean = ended!.reason === "peer" && !reset;
    if (ended!.reason === "us" || (clean && asked)) return [];
    const reason = `${
      clean ? `${peer} closed the connection` : `the connection to ${peer} broke`
    } just after it was written, and no ack was due`;
    // A peer that takes one message on each connection closes cleanly behind the first.
    return this.#recent().filter(({ first, expectation }) => expectation.silent && !(clean && first))
      .map(({ id, expectation: { controlId } }) => ({ id, controlId, reason })).toArray();
  }

  #recent(): IteratorObject<Written> {
    const since = this.#environment.clock.now() - this.#lingerMs;
    return this.#written.values().filter(({ at }) => at >= since);
  }
}
