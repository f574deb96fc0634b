// Lists a message as a tree of named values, for people to read.
import type { Message } from "../codec/message.ts";
import { visible } from "../base/visible.ts";
import { loadMeanings, type Meanings } from "../standard/code_meanings.ts";
import { type Dictionary, loadDictionary } from "../standard/dictionary.ts";
import type { Spec } from "../spec/spec.ts";
import {
  definitionsAt,
  fieldsOf,
  isJoined,
  isSegmentId,
  type NumberedSegment,
  numberSegments,
  pathLevelsAmong,
  sections,
  segmentName,
  valuesOf,
  versionOf,
} from "../standard/walk.ts";

/** A segment (depth 0), or a valued field, repetition, component or subcomponent below it. */
interface OutlineRow {
  depth: number;
  /** In a batch, the path within the row's own message. */
  path: string;
  /** "" for a repetition, and where the dictionary has none. */
  name: string;
  /** Unescaped. A row that has rows below it has none. */
  value?: string;
  /** What the value means in the standard's table of codes. */
  meaning?: string;
}

/** How to outline a message. */
interface OutlineOptions {
  /** Gives its own names to segments and fields. */
  spec?: Spec;
  /** Gives each code its meaning. */
  meanings?: boolean;
}

function* segmentRows(
  dictionary: Dictionary,
  line: NumberedSegment,
  meanings?: Meanings,
): Iterable<OutlineRow> {
  const { segment, label } = line;
  const heading = { depth: 0, path: label, name: segmentName(dictionary, segment.name) };
  if (!isSegmentId(segment.name)) return yield { ...heading, value: segment.toString() };
  if (isJoined(segment)) return yield { ...heading, name: `${heading.name} (joined to the segment above)` };
  yield heading;
  const fields = fieldsOf(segment, dictionary.segment(segment.name));
  const values = valuesOf(segment);
  const stepsTo = pathLevelsAmong(values);
  const open: string[] = [];
  for (const value of values) {
    const definitions = definitionsAt(dictionary, fields, value);
    const steps = stepsTo(label, value, definitions);
    const last = steps.pop()!;
    for (const [at, step] of steps.entries()) {
      if (open[at] !== step.path) yield { depth: at + 1, ...step };
      open[at] = step.path;
    }
    const meaning = meanings?.(segment, value, definitions);
    yield { depth: steps.length + 1, ...last, value: value.text, ...meaning && { meaning } };
  }
}

/** The segments and values of a message or a batch, named by the dictionary of each message's version. */
export async function outline(message: Message, options: OutlineOptions = {}): Promise<OutlineRow[]> {
  const rows: OutlineRow[] = [];
  const meanings = options.meanings ? await loadMeanings() : undefined;
  for (const section of sections(message)) {
    const dictionary = await (options.spec?.dictionaryFor(section.message) ?? loadDictionary(versionOf(section)));
    const first = rows.length;
    for (const line of numberSegments(section.segments)) {
      for (const row of segmentRows(dictionary, line, meanings)) rows.push(row);
    }
    if (section.member) rows[first].name += ` (message ${section.member})`;
  }
  return rows;
}

/** Colours a piece of a line. */
type Painter = (style: "bold" | "cyan" | "dim", text: string) => string;

// Values start no further right than this, which leaves them 30 of 80 columns. A longer name pushes out its own value.
const WIDEST_PATH = 20;
const LAST_VALUE_COLUMN = 50;
const GAP = 2;

/** Lays rows out in columns, one line a row, with control characters made visible. */
export function outlineLines(rows: OutlineRow[], paint: Painter = (_, text) => text): string[] {
  const indented = ({ depth, path }: OutlineRow): string => "  ".repeat(depth) + path;
  const widest = (width: (row: OutlineRow) => number): number =>
    rows.reduce((most, row) => row.value === undefined ? most : Math.max(most, width(row)), 0);
  const nameColumn = Math.min(widest((row) => indented(row).length), WIDEST_PATH) + GAP;
  const valueColumn = Math.min(nameColumn + widest(({ name }) => name.length) + GAP, LAST_VALUE_COLUMN);
  return rows.map((row) => {
    const { depth, name, value, meaning } = row;
    const path = indented(row);
    if (depth === 0 && value === undefined) return paint("bold", `${paint("cyan", path)}  ${name}`);
    const toName = " ".repeat(Math.max(nameColumn - path.length, GAP));
    const start = paint("cyan", path) + (name || value !== undefined ? toName : "") + (name && paint("dim", name));
    if (value === undefined) return start;
    return start + " ".repeat(Math.max(valueColumn - (path + toName + name).length, GAP)) + visible(value) +
      (meaning ? `  ${paint("dim", meaning)}` : "");
  });
}
