// Compares two streams of messages, and counts their differences by path.
import type { Message } from "../codec/message.ts";
import { alignMessages, checkDiffOptions, diff, type Difference, isCopy, type PairOptions } from "./diff.ts";

/** Two messages that differ, or one that has no partner. */
export interface MessageDifferences<T> {
  /** The item of the first stream, unless the message was added. */
  left: T | undefined;
  /** The item of the second stream, unless the message was removed. */
  right: T | undefined;
  /** A message without a partner has one, whose path is "". */
  differences: Difference[];
}

/** How often one path differs in one way. */
export interface DifferenceCount extends Pick<Difference, "kind" | "path" | "name"> {
  /** The differences, over all messages, segments and repetitions. */
  count: number;
  /** The messages that have one. */
  messages: number;
}

function wholeMessage(left: Message | undefined, right: Message | undefined): Difference {
  const header = (message?: Message): string => message?.segments()[0].toString() ?? "";
  return {
    kind: left ? "removed" : "added",
    path: "",
    name: "Whole message",
    left: header(left),
    right: header(right),
  };
}

async function* streamOf<T>(items: AsyncIterable<T> | Iterable<T>): AsyncGenerator<T> {
  yield* items;
}

/** What is left of two streams after the messages with which both begin. Those are never held in memory. */
async function afterCommonStart<T extends { message: Message }>(
  left: AsyncIterator<T>,
  right: AsyncIterator<T>,
): Promise<T[][]> {
  for (;;) {
    const a = await left.next(), b = await right.next();
    if (!a.done && !b.done && isCopy(a.value.message, b.value.message)) continue;
    const rest = async (next: IteratorResult<T>, stream: AsyncIterator<T>): Promise<T[]> => {
      const items = [];
      for (; !next.done; next = await stream.next()) items.push(next.value);
      return items;
    };
    return [await rest(a, left), await rest(b, right)];
  }
}

/** Pairs the messages of two files, as `readMessages` gives them, and gives each pair that differs. */
export async function* diffFiles<T extends { message: Message }>(
  left: AsyncIterable<T> | Iterable<T>,
  right: AsyncIterable<T> | Iterable<T>,
  options: PairOptions = {},
): AsyncIterable<MessageDifferences<T>> {
  checkDiffOptions(options);
  const [a, b] = [left, right].map((items) =>
    Symbol.asyncIterator in items ? items[Symbol.asyncIterator]() : streamOf(items)
  );
  const [ours, theirs] = await afterCommonStart(a, b);
  if (ours.length + theirs.length === 0) return;
  for (const [left, right] of await alignMessages(ours, theirs, options)) {
    // Copies are taken apart, so that the files are not held as segments.
    const differences = !left || !right
      ? [wholeMessage(left?.message, right?.message)]
      : isCopy(left.message, right.message)
      ? []
      : await diff(left.message.clone(), right.message.clone(), options);
    if (differences.length > 0) yield { left, right, differences };
  }
}

/** Counts differences by their path without its indexes, the commonest first. The counts hold no values. */
export async function summarizeDifferences(
  pairs: AsyncIterable<{ differences: Difference[] }> | Iterable<{ differences: Difference[] }>,
): Promise<DifferenceCount[]> {
  const counts = new Map<string, DifferenceCount>();
  for await (const { differences } of pairs) {
    const seen = new Set<DifferenceCount>();
    for (const { kind, path: indexed, name } of differences) {
      const path = indexed.replace(/\[\d+\]/g, "");
      const row = counts.getOrInsertComputed(`${kind} ${path}`, () => ({ kind, path, name, count: 0, messages: 0 }));
      row.count++;
      seen.add(row);
    }
    for (const row of seen) row.messages++;
  }
  return [...counts.values()].sort((a, b) => b.count - a.count);
}
