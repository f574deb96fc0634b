// An ack repeats parts of its message's header, but has no PID to say whose name that is. So the identifiers of the
// recent messages on a wire are remembered for their acks.
import { BoundedMap } from "../../base/bounded_map.ts";
import type { Message } from "../../codec/message.ts";
import type { Identifiers } from "./identifiers.ts";

const MOST_AWAITING = 1000;
// An ack whose MSA-2 is wrong most likely answers one of the last few.
const LATEST = 4;

/** The identifiers of the messages that may still be answered. */
export class RecentMessages {
  readonly #byControlId = new BoundedMap<string, Identifiers>(MOST_AWAITING);
  #latest: Identifiers[] = [];

  /** Takes note of a message. If it is an answer, gives the identifiers of the messages that it may answer. */
  note(message: Message, identifiers: Identifiers): Identifiers[] {
    const isAnswer = message.raw("MSA") !== "";
    const answered = isAnswer && this.#byControlId.get(message.get("MSA-2"));
    const earlier = !isAnswer ? [] : answered ? [answered, ...this.#latest] : this.#latest;
    const controlId = message.get("MSH-10");
    // An ack may reuse its message's control id, and a second ack may follow it.
    if (!isAnswer || !this.#byControlId.has(controlId)) this.#byControlId.set(controlId, identifiers);
    this.#latest = [identifiers, ...this.#latest.slice(0, LATEST - 1)];
    return earlier;
  }
}
