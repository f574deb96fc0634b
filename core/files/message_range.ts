// Which of a file's messages to read, by their numbers in it.
import { HloError } from "../base/errors.ts";

/** The code of the error for a range that cannot be read. */
export const BAD_RANGE = "bad-range";

/** Counted from 1, and with both ends. */
export interface MessageRange {
  first: number;
  last: number;
}

/** Reads `3`, `3-7` or `3-`. */
export function parseRange(text: string): MessageRange {
  const [, from, dash, to] = /^\s*(\d+)(?:(-)(\d*))?\s*$/.exec(text) ?? [];
  const first = Number(from);
  const last = !dash ? first : to ? Number(to) : Infinity;
  if (first >= 1 && last >= first) return { first, last };
  throw new HloError(`cannot pick the messages "${text}": that is no number from 1, and no range`, {
    code: BAD_RANGE,
    hint: "Give --nth 3 for the third message, --nth 3-7 for five, or --nth 3- for the third and all after it.",
  });
}
