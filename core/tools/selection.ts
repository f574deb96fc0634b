// Matches values against the paths of `diff --ignore` and `redact --keep`. An index that is left out matches all:
// OBX-14 means that field of every OBX.
import { parsePath, type Path, splitPaths } from "../codec/path.ts";
import type { Segment } from "../codec/segment.ts";
import type { TextSegment } from "../codec/text_segment.ts";
import type { ValuePosition } from "../standard/walk.ts";

/**
 * Whether a value is selected; without a place, whether the whole segment is. A path with a selector needs the segment
 * itself, and never matches its name alone.
 */
export type Selection = (segment: Segment | string, occurrence: number, place?: ValuePosition) => boolean;

function covers(wanted: number | "*" | undefined, index: number): boolean {
  return wanted === undefined || wanted === "*" || wanted === index;
}

/** A segment is judged once, so that the answer holds while its values are being replaced. */
function selectorsOf(path: Path): (segment: Segment | string, repetition: number) => boolean {
  const { occurrenceSelector: selector, repetitionSelector } = path;
  if (!selector && !repetitionSelector) return () => true;
  const judged = new WeakMap<TextSegment, boolean | Set<number>>();
  const judge = (segment: TextSegment): boolean | Set<number> =>
    (!selector || segment.meets(selector.at, selector.comparison)) &&
    (!repetitionSelector || new Set(segment.repetitionsAt(path)));
  return (segment, repetition) => {
    const found = typeof segment !== "string" && judged.getOrInsertComputed(segment as TextSegment, judge);
    return typeof found === "boolean" ? found : found.has(repetition);
  };
}

/** Reads paths, each of which may be several with commas between. */
export function selection(texts: readonly string[]): Selection {
  const all = texts.flatMap(splitPaths).map(parsePath).map((path) => ({ path, selects: selectorsOf(path) }));
  const bySegment = Map.groupBy(all, ({ path }) => path.segment);
  return (segment, occurrence, place) =>
    bySegment.get(typeof segment === "string" ? segment : segment.name)?.some(({ path, selects }) => {
      if (!covers(path.occurrence, occurrence) || !selects(segment, place?.repetition ?? 1)) return false;
      if (path.field === 0) return true;
      return path.field === place?.field && covers(path.repetition, place.repetition) &&
        covers(path.component, place.component) && covers(path.subcomponent, place.subcomponent);
    }) ?? false;
}
