// The edits of `hlo set` that read the message: copying a value, and translating values through a table.
import { shown } from "../codec/comparison.ts";
import { isStructured, rawValues, segmentAddedBy } from "../codec/condition.ts";
import { NULL } from "../codec/data_types.ts";
import { ParseError, PathError } from "../base/errors.ts";
import type { Message } from "../codec/message.ts";
import { parsePath, type Path } from "../codec/path.ts";
import { checkContained, checkWritable, isLiteral } from "../codec/segment.ts";
import { selectedAmong, type TextSegment } from "../codec/text_segment.ts";
import { scopesOf } from "../standard/each.ts";
import { place } from "../standard/structure/placing.ts";

/** The most rows in a table for `--map`. */
const MAX_TABLE_ROWS = 200_000;

/** A path that can be written to. */
export function writablePath(text: string): Path {
  const path = parsePath(text);
  checkWritable(path.segment, path);
  return path;
}

/** A path that a value can be copied from. */
export function sourcePath(text: string): Path {
  const path = parsePath(text);
  if (path.field > 0) return path;
  throw new PathError(`cannot copy ${text}: name a field, as in ${path.segment}-3`);
}

/** A value's parts move up or down a level with it: `A&B` in a component is `A^B` in a field. */
function moved(raw: string, from: Path, to: Path, message: Message): string {
  const { component, subcomponent } = message.delimiters;
  if (isLiteral(from.segment, from.field)) return message.escape(raw);
  if (!subcomponent || Boolean(from.component) === Boolean(to.component)) return raw;
  if (from.component) return raw.replaceAll(subcomponent, () => component);
  return raw.includes(subcomponent) ? raw : raw.replaceAll(component, () => subcomponent);
}

/** The values at `from`. Where the first of each path would be of two patients, they are those of the one at `to`. */
async function sourceValues(message: Message, to: string, from: string): Promise<string[]> {
  const [target, source] = [parsePath(to), parsePath(from)];
  const meansFirst = target.occurrence === undefined && source.occurrence === undefined;
  // A local segment may be about the whole message.
  if (!meansFirst || target.segment[0] === "Z" || message.isBatch || message.segments("PID").length < 2) {
    return rawValues(message, from);
  }
  // Only adding a missing segment shows whose it will be.
  const trial = message.clone();
  await place(trial, segmentAddedBy(trial, target.segment, () => trial.set(to, "?")));
  const names = trial.segments().map(({ name }) => name);
  const [taker, giver] = [target, source].map(({ segment }) => {
    const at = names.indexOf(segment);
    return at < 0 ? at : names.lastIndexOf("PID", at);
  });
  if (taker < 0 || giver < 0 || taker === giver) return rawValues(message, from);
  return rawValues(trial, from, (await scopesOf(trial, target.segment))[0].scope);
}

/**
 * Copies the value at `from`, with its parts, to `to`. If `to` selects several segments, each gets the value that belongs
 * with it: `OBX[*]-14` from `OBR-7` takes the time of each result's own order. A missing segment is added where
 * the structure has it.
 */
export async function copyValue(message: Message, to: string, from: string): Promise<void> {
  const [target, source] = [writablePath(to), sourcePath(from)];
  const valueOf = ([raw = ""]: string[]): string =>
    checkContained(moved(raw, source, target, message), message.delimiters, target);
  const isFixed = typeof source.occurrence === "number" ||
    (source.occurrenceSelector && source.segment === target.segment);
  if (target.occurrence !== "*" || isFixed) {
    const value = valueOf(await sourceValues(message, to, from));
    // Copying nothing onto nothing must not add a segment.
    if (!value && !message.rawAll(to).some(Boolean)) return;
    return await place(message, segmentAddedBy(message, target.segment, () => message.setRaw(to, value)));
  }
  const selected = new Set(selectedAmong(message.segments(target.segment) as TextSegment[], target));
  const copies = (await scopesOf(message, target.segment)).flatMap(({ segment, scope }) =>
    selected.has(segment as TextSegment)
      ? [[segment as TextSegment, valueOf(rawValues(message, from, scope))] as const]
      : []
  );
  for (const [segment, value] of copies) {
    if (value || segment.allRawAt(target).some(Boolean)) segment.writeAt(target, value);
  }
}

/**
 * Translates the values at a path, in every segment and repetition unless the path names one. A value that the table
 * lacks stays as it is; the result counts those, apart from empty ones.
 */
export function mapValues(message: Message, path: string, table: ReadonlyMap<string, string>): number {
  const typed = writablePath(path);
  const at: Path = { ...typed, occurrence: typed.occurrence ?? "*", repetition: typed.repetition ?? "*" };
  let missing = 0;
  const translated = (raw: string): string => {
    const value = table.get(shown(raw, message));
    if (value === undefined) return raw;
    return isStructured(value, at, message.delimiters) ? value : message.escape(value);
  };
  for (const segment of selectedAmong(message.segments(at.segment) as TextSegment[], at)) {
    // An empty field has no repetition for `*` to match, but the table may have a row for it.
    const where = segment.rawAt({ field: at.field }) === "" ? typed : at;
    const values = segment.allRawAt(where);
    missing += values.filter((raw) => raw !== "" && raw !== NULL && !table.has(shown(raw, message))).length;
    if (values.some((raw) => translated(raw) !== raw)) segment.writeAt(where, translated);
  }
  return missing;
}

/** The table of the records of a CSV file: the first column is the old value, and the second the new. */
export async function readTable(
  records: AsyncIterable<{ cells: string[]; line: number }>,
): Promise<Map<string, string>> {
  const table = new Map<string, string>();
  for await (const { cells: [from, to], line } of records) {
    if (to === undefined) throw new ParseError(`line ${line} does not have two columns, the old value and the new`);
    if ((table.get(from) ?? to) !== to) {
      throw new ParseError(`line ${line} translates a value that an earlier line translates differently`);
    }
    if (table.set(from, to).size > MAX_TABLE_ROWS) throw new ParseError(`it has more than ${MAX_TABLE_ROWS} rows`);
  }
  if (table.size === 0) throw new ParseError("it is empty");
  return table;
}
