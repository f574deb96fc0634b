// Lists the tallies of a survey as rows: each segment, then its fields, each followed by its components.
import type { Message } from "../../codec/message.ts";
import { Survey, type SurveyOptions, type Tally } from "./tallies.ts";

/** How a segment, a field or a component was filled. */
export interface SurveyRow {
  /** The message type, with `byType`. */
  type?: string;
  /** Such as `PID`, `PID-3` or `PID-3.5`. */
  path: string;
  /** "" if the dictionary has none. */
  name: string;
  /** How many of `total` have it. */
  filled: number;
  /** For a segment, the messages. For a field, its segments. For a component, its field's filled repetitions. */
  total: number;
  /** The length of the shortest value as it is written. A segment has none. */
  minLength?: number;
  /** The length of the longest. */
  maxLength?: number;
  /** The most of a segment in one message, or the most repetitions of a field. */
  maxRepeats?: number;
  /** For a coded place, or one named in `values`: each value, the commonest first. */
  values?: { value: string; count: number }[];
  /** The values that are not listed, because they were too many or did not look like codes. */
  unlisted?: number;
}

function rowOf(
  path: string,
  { name, filled, minLength, maxLength, values, unlisted }: Tally,
  total: number,
): SurveyRow {
  const row = { path, name, filled, total, minLength, maxLength };
  if (!values) return row;
  const counts = [...values].map(([value, count]) => ({ value, count }));
  return { ...row, values: counts.sort((a, b) => b.count - a.count), unlisted };
}

function byNumber<T>(tallies: Map<number, T>): [number, T][] {
  return [...tallies].sort(([a], [b]) => a - b);
}

/** The rows of a survey. A field that never has a second component has no row for its first, unless that is a code. */
export function surveyRows({ types }: Survey): SurveyRow[] {
  return [...types].flatMap(([type, { messages, segments }]) => {
    const rows: SurveyRow[] = [];
    for (const [id, { name, count, messages: filled, maxRepeats, fields }] of segments) {
      rows.push({ path: id, name, filled, total: messages, maxRepeats });
      for (const [number, field] of byNumber(fields)) {
        rows.push({ ...rowOf(`${id}-${number}`, field, count), maxRepeats: field.maxRepeats });
        for (const [at, component] of byNumber(field.components)) {
          if (at === 1 && field.components.size === 1 && !component.values) continue;
          rows.push(rowOf(`${id}-${number}.${at}`, component, field.repetitions));
        }
      }
    }
    return type ? rows.map((row) => ({ type, ...row })) : rows;
  });
}

/** How often the messages fill each field and component, with its lengths, its repeats and, if it is coded, its values. */
export async function survey(
  messages: AsyncIterable<Message | { message: Message }> | Iterable<Message | { message: Message }>,
  options: SurveyOptions = {},
): Promise<SurveyRow[]> {
  const tallies = new Survey(options);
  for await (const item of messages) await tallies.add("message" in item ? item.message : item);
  return surveyRows(tallies);
}
