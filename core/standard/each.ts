// Gives a view of a message from each segment of one kind, in which a path reads the segment that it belongs with.
import { parseCondition, rawValues, type Scope } from "../codec/condition.ts";
import { PathError } from "../base/errors.ts";
import type { Message } from "../codec/message.ts";
import { parsePath } from "../codec/path.ts";
import { firstValues, type Segment } from "../codec/segment.ts";
import { isEnvelope } from "../codec/segment_list.ts";
import { relativesIn } from "./structure/relatives.ts";

/** A message as seen from one segment: for an OBX, `OBR-4` is that of its own order, and `NTE[*]-3` its own notes. */
export interface SegmentView {
  /** The segment itself. */
  readonly segment: Segment;
  /** One unescaped value, "" if absent. */
  get(path: string): string;
  /** One unescaped value for each match of `*` or a selector. */
  getAll(path: string): string[];
  /** Whether a condition of `hlo filter` holds, such as `OBX-5>145`. */
  matches(condition: string): boolean;
}

/** Refuses what does not name segments. Without an index, a name stands for every segment that has it. */
export function everySegment(text: string): string {
  const { segment, field, occurrence } = parsePath(text);
  if (field === 0) return occurrence ? text.trim() : `${segment}[*]`;
  throw new PathError(`cannot use ${text} here: name a segment, as in ${segment} or ${segment}[1=A]`);
}

/** Each segment that `name` selects, with the scope in which paths are read for it. */
export async function scopesOf(message: Message, name: string): Promise<{ segment: Segment; scope: Scope }[]> {
  const segments = message.segments(everySegment(name));
  if (segments.length === 0) return [];
  const relatives = await relativesIn(message);
  return segments.map((segment) => ({
    segment,
    scope: (name) => isEnvelope(name) ? message.segments(name) : relatives(segment, name),
  }));
}

/** A view from each segment of that name, such as `"OBX"`, or from those that a selector such as `"OBX[8=H]"` matches. */
export async function each(message: Message, name: string): Promise<SegmentView[]> {
  return (await scopesOf(message, name)).map(({ segment, scope }) => {
    const getAll = (path: string): string[] => firstValues(rawValues(message, path, scope), parsePath(path), message);
    return {
      segment,
      get: (path) => getAll(path)[0] ?? "",
      getAll,
      matches: (condition) => parseCondition(condition)(message, undefined, scope),
    };
  });
}

/** Whether a message meets a condition of `hlo filter`, such as `OBX[3.1=2951-2]-5>145`. */
export function matches(message: Message, condition: string): boolean {
  return parseCondition(condition)(message);
}
