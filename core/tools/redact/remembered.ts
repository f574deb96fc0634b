// Remembers what was worked out from a value, since a feed repeats its codes, names and facilities in every message.
import { BoundedMap } from "../../base/bounded_map.ts";

const MOST_VALUES = 20_000;
const LONGEST_VALUE = 300;

/** The same function, which answers from a memory of bounded size where it can. */
export function remembered<T>(work: (text: string) => T): (text: string) => T {
  const known = new BoundedMap<string, T>(MOST_VALUES);
  return (text) => {
    if (text.length > LONGEST_VALUE) return work(text);
    let answer = known.get(text);
    if (answer !== undefined) return answer;
    // A slice of a message would keep the whole message in memory.
    const copy = ` ${text}`.slice(1);
    known.set(copy, answer = work(copy));
    return answer;
  };
}
