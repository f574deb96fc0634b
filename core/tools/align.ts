// Pairs the items of two lists, keeping their order.

/** Two items that belong together, or one that has no partner. */
export type Pair<T> = [T, T] | [T, undefined] | [undefined, T];

// The search costs the square of the number of edits, so past this many it gives way to the next key.
const MOST_EDITS = 1000;

/**
 * Pairs the items that agree in the first key; then, in each gap, those that agree in the second; and so on. Where
 * even the last key leaves too many edits, each item takes the next one that agrees in it.
 */
export async function align<T>(left: T[], right: T[], keys: ((item: T) => string)[]): Promise<Pair<T>[]> {
  const { diffArrays } = await import("npm:diff@9.0.0/lib/diff/array.js");
  const pairs: Pair<T>[] = [];

  function pairUp(a: T[], b: T[], depth: number): void {
    if (depth === keys.length || a.length === 0 || b.length === 0) {
      for (const item of a) pairs.push([item, undefined]);
      for (const item of b) pairs.push([undefined, item]);
      return;
    }
    const changes = diffArrays(a.map(keys[depth]), b.map(keys[depth]), { maxEditLength: MOST_EDITS });
    if (!changes) return depth + 1 < keys.length ? pairUp(a, b, depth + 1) : pairInTurn(a, b, keys[depth]);
    let inA = 0, inB = 0, doneA = 0, doneB = 0;
    for (const { added, removed, count } of changes) {
      if (added) inB += count;
      else if (removed) inA += count;
      else {
        pairUp(a.slice(doneA, inA), b.slice(doneB, inB), depth + 1);
        for (let n = 0; n < count; n++) pairs.push([a[inA++], b[inB++]]);
        [doneA, doneB] = [inA, inB];
      }
    }
    pairUp(a.slice(doneA), b.slice(doneB), depth + 1);
  }

  function pairInTurn(a: T[], b: T[], key: (item: T) => string): void {
    const waiting = Map.groupBy([...b.keys()].reverse(), (at) => key(b[at]));
    let next = 0;
    for (const item of a) {
      const places = waiting.get(key(item)) ?? [];
      let at = places.pop();
      while (at !== undefined && at < next) at = places.pop();
      if (at === undefined) pairs.push([item, undefined]);
      else {
        while (next < at) pairs.push([undefined, b[next++]]);
        pairs.push([item, b[next++]]);
      }
    }
    pairUp([], b.slice(next), keys.length);
  }

  pairUp(left, right, 0);
  return pairs;
}
