// Notices a message that is upside down, as when its segments were exported one at a time, newest first.
import { ParseError } from "../../base/errors.ts";

/** For a segment that opens a message, those that never come before the first of it. */
const NEVER_BEFORE: Record<string, string[]> = {
  EVN: ["PID", "PV1"],
  MSA: ["ERR", "QAK", "PID"],
  PID: ["AL1", "DG1", "GT1", "IN1", "MRG", "NK1", "OBR", "OBX", "PD1", "PV1", "RXA"],
};

/** The code of the error below. */
export const OUT_OF_ORDER = "out-of-order";

/** The error for segments that come one at a time, and not in the order of their messages. */
export function outOfOrder(evidence: string): ParseError {
  return new ParseError(`its segments stand one in each row, and the rows seem to be out of order: ${evidence}`, {
    code: OUT_OF_ORDER,
    hint: "Export the rows oldest first, starting at an MSH, with those of each message together.",
  });
}

/** Follows the segments of one message. */
export class SegmentOrder {
  readonly #seen = new Set<string>();

  /** Throws if the segment at this line comes too late. */
  add(name: string, line: number): void {
    const early = !this.#seen.has(name) && NEVER_BEFORE[name]?.find((other) => this.#seen.has(other));
    if (early) throw outOfOrder(`${early} comes before the ${name} at line ${line}`);
    this.#seen.add(name);
  }
}
