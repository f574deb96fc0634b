// Notices a sender that hung up before its ack. One that closes only its own side looks the same at first, but it reads
// on, while one that has gone answers our ack with a reset.
import { sleep } from "../../../base/clock.ts";
import type { MllpConnection } from "../../../net/mllp/connection.ts";
import { gaveUpText } from "../../rules/peer_advice.ts";
import { note } from "../../rules/record_state.ts";
import { reportFailure, type Runtime } from "../../runtime/runtime.ts";

/** The reset is awaited for as long as the sender had waited, within these bounds. One that half-closes does so at once. */
const RESET_WAIT_MS = { least: 10, most: 250 };

/** A message that may be answered. */
export interface Arrival {
  id?: number;
  controlId: string;
  arrivedAt: number;
  isAnswered: boolean;
}

export class HangUpWatch {
  readonly #runtime: Runtime;
  readonly #connection: MllpConnection;
  /** The messages whose first answer came after the sender's close, or could not be written. */
  readonly #late: Arrival[] = [];
  #endedAt: number | undefined;
  #writeFailed = false;

  constructor(runtime: Runtime, connection: MllpConnection) {
    this.#runtime = runtime;
    this.#connection = connection;
    connection.onEnd = () => this.#endedAt = runtime.realTime.elapsed();
  }

  /** Follows the writing of an answer. Only a message's first counts: many senders never wait for a second. */
  answering(arrival: Arrival, written: Promise<boolean>): Promise<boolean> {
    if (arrival.isAnswered) return written;
    arrival.isAnswered = true;
    const startedLate = this.#endedAt !== undefined;
    // A trace may hold the answer back, so the close may come while it is under way.
    return written.then((whole) => {
      if (whole && !startedLate && this.#endedAt === undefined) return whole;
      this.#late.push(arrival);
      this.#writeFailed ||= !whole && !this.#connection.framing.commits;
      return whole;
    });
  }

  /** To be called once the connection has ended and all answers are written. */
  async judge(aborted: AbortSignal): Promise<void> {
    const { realTime, events, store } = this.#runtime;
    const { id: connection, peer, ended } = this.#connection;
    if (this.#late.length === 0 || (ended?.reason !== "peer" && ended?.reason !== "error")) return;
    const waited = ({ arrivedAt }: Arrival): number => Math.max(0, Math.round(this.#endedAt! - arrivedAt));
    if (ended.reason === "peer" && !this.#writeFailed) {
      const { least, most } = RESET_WAIT_MS;
      await sleep(realTime, Math.min(Math.max(waited(this.#late[0]), least), most), aborted);
      if (!await this.#connection.wasReset()) return;
    }
    await Promise.all(this.#late.map(async (message) => {
      const { id, controlId } = message;
      const waitedMs = waited(message);
      events.emit({ event: "sender-gave-up", connection, peer, id, controlId, waitedMs });
      if (id === undefined) return;
      await store.messages.update(id, (record, changes) => {
        note(record, gaveUpText(waitedMs), changes.now);
        changes.save(record);
      });
    })).catch((error) => reportFailure(this.#runtime, `note that ${peer} hung up`, error));
  }
}
