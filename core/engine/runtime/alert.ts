// What the function that `onAlert` names is given.

/** The start or the end of a problem. It holds no patient data. */
export interface Alert {
  /** The kind of problem, such as `listener-silent` or `queue-stuck`. A later release may add kinds. */
  code: string;
  /** The listener, link, queue, handler or engine that has it. */
  subject: string;
  /** The problem in a sentence, as it was when it started. */
  text: string;
  /** Whether it is over. */
  ended: boolean;
}
