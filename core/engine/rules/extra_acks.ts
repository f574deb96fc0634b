// Notices a sender that reads one answer for each message while it is given two, as Mirth's queue does. It takes one
// message's second ack for the next one's first, so it runs ever further ahead of its acks, but never by more than the
// answers that it has had. A sender that pipelines on purpose ignores that bound, or keeps to a window of its own.

/** A lead that grows right up to the bound counts for more than one that only comes near it, as under network delay. */
const POINTS = { atBound: 3, nearBound: 2, needed: 6 };
const NEAR_MESSAGES = 2;

/** What suggests that a sender leaves acks unread. */
export interface UnreadAcks {
  evidence: string;
  /** Without a lead there is only a reset, which has other causes too. */
  ranAhead: boolean;
}

/** For the log. */
export function extraAckText(peer: string, { evidence, ranAhead }: UnreadAcks): string {
  const advice = 'set ackMode to "commit" (--ack-mode commit)';
  return `the sender at ${peer} ${evidence} [extra-ack-unread]; ` +
    (ranAhead
      ? `it probably reads one answer for each message, and may mark good messages as errors: ${advice}`
      : `it may read one answer for each message: if it marks good messages as errors, ${advice}`);
}

/** Watches one connection. */
export class ExtraAckWatch {
  #answers = 0;
  #answered = 0;
  #longestLead = 1;
  #points = 0;
  #over = false;

  /** Whether there is no more to learn. */
  get isOver(): boolean {
    return this.#over;
  }

  /**
   * Takes each answer as it is given: how many messages have come by then, and which of them it answers, counted from 1.
   * Gives the evidence, once, when there is enough.
   */
  answering(arrived: number, ordinal: number): UnreadAcks | undefined {
    const spare = this.#answers++ + 1 - arrived;
    const lead = arrived - this.#answered;
    // A message that gets no answer would look like a lead.
    this.#over ||= spare < 0 || ordinal > this.#answered + 1;
    this.#answered = Math.max(this.#answered, ordinal);
    if (this.#over || lead <= this.#longestLead) return undefined;
    this.#longestLead = lead;
    this.#points += spare === 0 ? POINTS.atBound : spare <= NEAR_MESSAGES ? POINTS.nearBound : 0;
    if (this.#points < POINTS.needed) return undefined;
    this.#over = true;
    const evidence =
      `got two acks for a message, sent a new message for each ack, and ran ${lead} messages ahead of its acks`;
    return { evidence, ranAhead: true };
  }

  /**
   * The sender has reset the connection, as a close with unread bytes does. That is the only sign of one whose messages
   * are so far apart that each is answered before the next.
   */
  reset(): UnreadAcks | undefined {
    const wasOver = this.#over;
    this.#over = true;
    if (wasOver || this.#answers <= this.#answered) return undefined;
    if (this.#longestLead > 1) {
      return {
        evidence: "got two acks for a message, ran ahead of its acks, and then reset the connection",
        ranAhead: true,
      };
    }
    if (this.#answered < 2) return undefined;
    return {
      evidence: "got two acks for a message, and reset the connection, as a close with unread bytes does",
      ranAhead: false,
    };
  }
}
