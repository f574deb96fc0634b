// Finds the segments that belong with a given one, such as an OBX's own OBR, PID and NTE, from their order alone. It
// serves a message of unknown structure, and a segment that has no place in its structure.
import type { Segment } from "../../codec/segment.ts";
import { isJoined } from "../walk.ts";

/** The segments of one name that belong with a segment of the message. */
export type Relatives = (segment: Segment, name: string) => readonly Segment[];

/** Where a segment stands: in which message of a batch, with which patient, and in which order. 0 is in none. */
type PlaceInOrder = [message: number, patient: number, order: number];

/** The segments that add to the one before them. */
export const NOTES = ["NTE", "PRT"];
/** What an order is for. One of these starts an order if no ORC has just done so. */
export const ORDER_DETAILS = ["OBR", "RXA", "RXO", "RXE"];
/** These speak for their whole message, patient or order, wherever in it they stand. */
const SHARED = ["MSH", "SFT", "EVN", "PID", "PD1", "NK1", "PV1", "PV2", "ORC", "TQ1", "TXA", "SPM", ...ORDER_DETAILS];

function placesOf(segments: readonly Segment[]): PlaceInOrder[] {
  let place: PlaceInOrder = [0, 0, 0];
  const seen = new Set<string>();
  const opensOrder = (name: string, at: number): boolean => {
    if (name !== "ORC") return ORDER_DETAILS.includes(name) && (place[2] === 0 || seen.has(name));
    // Messages about specimens put the ORC after its OBR.
    return seen.has("ORC") || segments[at - 1].name !== "OBR" || ORDER_DETAILS.includes(segments[at + 1]?.name);
  };
  return segments.map(({ name }, at) => {
    if (name === "MSH") place = [at + 1, 0, 0];
    else if (name === "PID") place = [place[0], at + 1, 0];
    else if (opensOrder(name, at)) {
      place = [place[0], place[1], at + 1];
      seen.clear();
    }
    seen.add(name);
    return place;
  });
}

/** How deep a place is: 1 in a message, 2 with a patient, 3 in an order. */
function depthOf(place: PlaceInOrder): number {
  return place.findLastIndex(Boolean) + 1;
}

/** How many of the sorted numbers are below a limit. */
function countBelow(sorted: readonly number[], limit: number): number {
  let low = 0;
  for (let high = sorted.length; low < high;) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

function lastBefore(sorted: readonly number[], limit: number): number[] {
  const count = countBelow(sorted, limit);
  return count > 0 ? [sorted[count - 1]] : [];
}

/** Reads the order of a message's segments once, to answer for any of them. */
export function relativesByOrder(segments: readonly Segment[]): Relatives {
  const places = placesOf(segments);
  const indexes = new Map(segments.map((segment, at) => [segment, at]));
  const byName = Map.groupBy(segments.keys(), (at) => segments[at].name);
  const spans = new Map<string, Map<string, number[]>>();

  /** The segments of a name in the same message, patient or order as a place. */
  const within = (name: string, place: PlaceInOrder, depth: number): number[] =>
    spans.getOrInsertComputed(
      `${depth}${name}`,
      () => Map.groupBy(byName.get(name) ?? [], (at) => places[at].slice(0, depth).join()),
    ).get(place.slice(0, depth).join()) ?? [];

  const deepest = new Map(
    [...byName].map(([name, all]) => [name, all.reduce((most, at) => Math.max(most, depthOf(places[at])), 0)]),
  );

  const specimensLead = (byName.get("SPM")?.[0] ?? Infinity) < (byName.get("OBR")?.[0] ?? 0);

  function notesAfter(at: number, name: string): number[] {
    const notes = [];
    const isAside = (segment: Segment): boolean =>
      NOTES.includes(segment.name) || isJoined(segment) ||
      (segment.name[0] === "Z" && segment.name !== segments[at].name);
    for (let next = at + 1; next < segments.length && isAside(segments[next]); next++) {
      if (segments[next].name === name) notes.push(next);
    }
    return notes;
  }

  function find(at: number, name: string): number[] {
    const own = segments[at].name;
    if (NOTES.includes(name) && !NOTES.includes(own)) return notesAfter(at, name);
    if (name === "SPM" && specimensLead) return lastBefore(within(name, places[at], 2), at);
    // A kind of segment that stands in some order is never taken from another order.
    const depth = Math.min(depthOf(places[at]), deepest.get(name) ?? 0);
    // An OBX that stands before all orders belongs to none of them, whereas a PID heads them all.
    if (depth < deepest.get(name)! && depth < deepest.get(own)!) return [];
    const found = within(name, places[at], depth);
    const namesakes = within(own, places[at], depth);
    if (SHARED.includes(name) || depth < depthOf(places[at]) || found.length === 0) return found;
    if (NOTES.includes(own)) return lastBefore(found, at);
    if (namesakes.length === 1) return found;
    // Two kinds that take turns, as IN1 and IN2 do: the one that comes first leads.
    if (found[0] < namesakes[0]) return lastBefore(found, at);
    return found.slice(countBelow(found, at), countBelow(found, namesakes[countBelow(namesakes, at) + 1] ?? Infinity));
  }

  return (segment, name) =>
    name === segment.name ? [segment] : find(indexes.get(segment)!, name).map((at) => segments[at]);
}
