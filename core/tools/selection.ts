// Matches values against the paths of `diff --ignore` and `redact --keep`. An index that is left out matches all:
// OBX-14 means that field of every OBX.
import { parsePath } from "../codec/path.ts";
import type { ValuePosition } from "./walk.ts";

/** Whether a value is selected; without a place, whether the whole segment is. */
export type Selection = (id: string, occurrence: number, place?: ValuePosition) => boolean;

function covers(wanted: number | "*" | undefined, index: number): boolean {
  return wanted === undefined || wanted === "*" || wanted === index;
}

/** Reads paths, each of which may be several with commas between. */
export function selection(texts: readonly string[]): Selection {
  const paths = Map.groupBy(texts.flatMap((text) => text.split(",")).map(parsePath), ({ segment }) => segment);
  return (id, occurrence, place) =>
    paths.get(id)?.some((path) => {
      if (!covers(path.occurrence, occurrence)) return false;
      if (path.field === 0) return true;
      return path.field === place?.field && covers(path.repetition, place.repetition) &&
        covers(path.component, place.component) && covers(path.subcomponent, place.subcomponent);
    }) ?? false;
}
