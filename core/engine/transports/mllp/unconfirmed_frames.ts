// The frames of one connection that ask for no ack. Nothing says that the peer has read them, so if it ends the
// connection soon after they were written, they are possibly lost.
import type { Clock } from "../../../base/clock.ts";
import type { MllpConnection } from "../../../net/mllp/connection.ts";
import type { ExpectedAcks } from "../../rules/expected_acks.ts";
import type { PossibleLoss } from "../../rules/delivery.ts";

interface Written {
  id?: number;
  expectation: ExpectedAcks;
  at: number;
  /** Whether it was the first frame on its connection. */
  first: boolean;
}

export class UnconfirmedFrames {
  readonly #clock: Clock;
  readonly #lingerMs: number;
  readonly #written = new Set<Written>();
  #count = 0;

  constructor(clock: Clock, lingerMs: number) {
    this.#clock = clock;
    this.#lingerMs = lingerMs;
  }

  /** Whether a clean close by the peer would now leave any in doubt. */
  get areAtRisk(): boolean {
    return this.#recent().some(({ first }) => !first);
  }

  /** Notes a frame that has been written whole. */
  add(id: number | undefined, expectation: ExpectedAcks): void {
    const first = this.#count++ === 0;
    if (expectation.ackWait !== "never") return;
    const at = this.#clock.now();
    for (const old of this.#written) {
      if (old.at + this.#lingerMs >= at) break;
      this.#written.delete(old);
    }
    this.#written.add({ id, expectation, at, first });
  }

  /** An answer to a frame shows that the peer has read it, and all before it. */
  confirm(answered: ExpectedAcks, isLatest: boolean): void {
    if (!isLatest && !this.#written.values().some(({ expectation }) => expectation === answered)) return;
    for (const frame of this.#written) if (this.#written.delete(frame) && frame.expectation === answered) break;
  }

  /** What the end of the connection leaves in doubt. `asked` says that we had closed our side first. */
  lossesAt({ ended, peer }: MllpConnection, asked: boolean): PossibleLoss[] {
    const clean = ended!.reason === "peer";
    if (ended!.reason === "us" || (clean && asked)) return [];
    const reason = `${
      clean ? `${peer} closed the connection` : `the connection to ${peer} broke`
    } just after it was written, and no ack was due`;
    // A peer that takes one message on each connection closes cleanly behind the first.
    return this.#recent().filter(({ first, expectation }) => expectation.silent && !(clean && first))
      .map(({ id, expectation: { controlId } }) => ({ id, controlId, reason })).toArray();
  }

  #recent(): IteratorObject<Written> {
    const since = this.#clock.now() - this.#lingerMs;
    return this.#written.values().filter(({ at }) => at >= since);
  }
}
