// A search runs in the process that serves the page, which with `--ui` also relays the exchange. So a pattern that
// backtracks without end must be ended from outside.
import { HloError } from "../../../core/base/errors.ts";
import { interruptibleCaller, wasInterrupted } from "../../../core/base/interruptible.ts";

/** A search gives the event loop back after this long. */
export const TURN_MS = 25;
const MOST_MS = 1000;
/** Watching a test costs as much as making it, so only a pattern that repeats something is watched. */
const REPEATS = /~.*[*+{]/s;

/** The test of one message against what was typed, which fails the search if it takes too long. */
export function bounded<T>(typed: string, test: (subject: T) => boolean): (subject: T) => boolean {
  if (!REPEATS.test(typed)) return test;
  return (subject) => {
    try {
      return interruptibleCaller()(() => test(subject), MOST_MS) as boolean;
    } catch (error) {
      if (!wasInterrupted(error)) throw error;
      throw new HloError("the pattern took over a second on one message", {
        hint: "Simplify it: a repeat inside a repeat, as in (a+)+, may never end.",
      });
    }
  };
}
