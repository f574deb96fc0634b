// Gives a page the names, values and meanings that `hlo show` prints, each with its place in the frame's text. The page
// therefore reads no HL7 itself.
import { orUndefined } from "../../core/base/or_undefined.ts";
import { type Delimiters, findDelimiters } from "../../core/codec/delimiters.ts";
import type { Spec } from "../../core/spec/spec.ts";
import { sections } from "../../core/standard/walk.ts";
import { outline } from "../../core/tools/outline.ts";
import type { Label, NamedValues } from "./report_data.ts";
import { messageIn } from "./row_search.ts";

/** Past this many, the rest of a frame is shown as plain text, which a browser lays out much faster. */
const MOST_VALUES = 10_000;

type OutlineRow = Awaited<ReturnType<typeof outline>>[number];
type Span = [start: number, end: number];

/** Where a segment's values stand: between its delimiters, but for a header's first two, which are the delimiters. */
function spansOf(line: string, { field, component, repetition, subcomponent }: Delimiters, isHeader: boolean): Span[] {
  const marks = [field, component, repetition, subcomponent];
  let start = `${line}${field}`.indexOf(field, isHeader ? 4 : 0);
  const spans: Span[] = isHeader ? [[3, 4], [4, start]] : [];
  for (let at = start; at <= line.length; at++) {
    if (at < line.length && !marks.includes(line[at])) continue;
    if (at > start) spans.push([start, at]);
    start = at + 1;
  }
  return spans;
}

/** Each segment's heading, with the rows that hold its values under all the names that lead to them. */
function bySegment(rows: OutlineRow[]): { heading: OutlineRow; values: OutlineRow[] }[] {
  const segments: { heading: OutlineRow; values: OutlineRow[] }[] = [];
  const names: string[] = [];
  for (const row of rows) {
    names.length = row.depth;
    names.push(row.name);
    if (row.depth === 0) segments.push({ heading: row, values: [] });
    else if (row.value !== undefined) {
      segments.at(-1)!.values.push({ ...row, name: names.slice(1).filter(Boolean).join(" / ") });
    }
  }
  return segments;
}

export class ValueNamer {
  /** Each is here once, however many values have it. */
  readonly labels: Label[] = [];
  readonly #indexes = new Map<string, number>();
  readonly #spec: Spec | undefined;

  /** A spec's names take the place of the standard's. */
  constructor(spec?: Spec) {
    this.#spec = spec;
  }

  /** `charset` is the one that the text was decoded from, which its hex escapes are in too. */
  async name(text: string, charset?: string): Promise<NamedValues> {
    const named: NamedValues = { values: [] };
    const message = messageIn(text, charset);
    const lines = message && orUndefined(() => [...sections(message)].flatMap(({ segments }) => segments.map(String)));
    if (!message || !lines) return named;
    const rows = await outline(message, { spec: this.#spec, meanings: true });
    let { delimiters } = message;
    let [lineEnd, placed] = [0, 0];
    const add = (row: OutlineRow, [start, end]: Span = [placed, placed]): void => {
      const { value } = row;
      if (value !== undefined && value !== text.slice(start, end)) {
        (named.decoded ??= {})[named.values.length / 3] = value;
      }
      named.values.push(start - placed, end - start, this.#indexOf(row));
      placed = end;
    };
    for (const [at, { heading, values }] of bySegment(rows).entries()) {
      const line = lines[at];
      const lineStart = text.indexOf(line, lineEnd);
      const own = findDelimiters(line);
      if (typeof own !== "string") delimiters = own;
      const spans = lineStart < 0 ? [] : spansOf(line, delimiters, typeof own !== "string");
      const inText = ([start, end]: Span): Span => [lineStart + start, lineStart + end];
      const idLength = heading.value?.length ?? line.split(delimiters.field, 1)[0].length;
      if (lineStart >= 0) lineEnd = lineStart + line.length;
      add(heading, lineStart < 0 ? undefined : inText([0, idLength]));
      // The values of a segment that ADD continues are named, but have no one place.
      for (const [index, row] of values.entries()) {
        if (named.values.length >= 3 * MOST_VALUES) return { ...named, hasMore: true };
        add(row, spans.length === values.length ? inText(spans[index]) : undefined);
      }
    }
    return named;
  }

  #indexOf({ depth, path, name, value, meaning }: OutlineRow): number {
    const isSegment = depth === 0 && value === undefined;
    return this.#indexes.getOrInsertComputed(
      `${path}\r${name}\r${meaning}`,
      () => this.labels.push({ path, name, meaning, isSegment: isSegment || undefined }) - 1,
    );
  }
}
