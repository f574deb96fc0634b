// Over HTTP a status may stand in place of an ack. A trace sees only HL7, so it takes our client's word for what that meant.
import type { Observation, Timed } from "../steps.ts";
import { type Finding, finding } from "./findings.ts";
import { own } from "./phrase.ts";
import type { Statistics } from "./statistics.ts";

export class HttpDeliveries {
  /** Whether the last attempt to connect reached an HTTP server. */
  #isHttp = false;
  #postedAt = 0;

  /** Counts a message that a status has answered, and gives the finding of one that failed. */
  see(seen: Timed<Observation>, statistics: Statistics): Finding | undefined {
    if (seen.event === "connected") this.#isHttp = seen.http === true;
    if (seen.event === "connect-failed") this.#isHttp = false;
    if (seen.event === "bytes" && seen.from === "client") this.#postedAt = seen.time;
    if (seen.event !== "delivery" || !this.#isHttp || seen.code !== undefined) return undefined;
    const { result, error, time } = seen;
    if (result === "accepted" || result === "refused") {
      statistics.answered({ time: this.#postedAt, isAck: false }, result === "accepted", time);
    }
    return error === undefined ? undefined : finding("httpFailure", own(`the exchange failed: ${error}`));
  }
}
