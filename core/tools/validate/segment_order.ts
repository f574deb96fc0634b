// Finds the fewest segments that must be added or dropped for a message to fit its structure, so that one misplaced
// segment is one problem and not the start of many. Time is linear in the number of segments.
import type { Slot, Structure } from "../dictionary.ts";

/** A segment that has no place where it stands, or one that is missing before position `at`. */
interface Misfit {
  kind: "unexpected" | "missing";
  id: string;
  at: number;
}

/** A place for one segment, with the places that may follow it. */
interface Place {
  id: string;
  next: Set<Place>;
  /** For each later place, the fewest segments that must come between. Filled at first use, and keyed by its id. */
  routes?: Map<string, { to: Place; between: string[] }[]>;
}

interface Fragment {
  first: Place[];
  last: Place[];
  optional: boolean;
}

/** One way to read the segments so far. */
interface Reading {
  cost: number;
  misfit?: Misfit;
  earlier?: Reading;
}

const END = "";
// On a tie, blame the segment that is there rather than invent one that is not.
const COST = { unexpected: 10, missing: 11 };

function link(from: Place[], to: Place[]): void {
  for (const place of from) for (const next of to) place.next.add(next);
}

function sequence(slots: Slot[]): Fragment {
  return slots.map(fragment).reduce((before, after) => {
    link(before.last, after.first);
    return {
      first: before.optional ? [...before.first, ...after.first] : before.first,
      last: after.optional ? [...before.last, ...after.last] : after.last,
      optional: before.optional && after.optional,
    };
  }, { first: [], last: [], optional: true });
}

function fragment(slot: Slot): Fragment {
  const places = (slot.compounds ?? [slot]).map(({ name }) => ({ id: name, next: new Set<Place>() }));
  const inner = slot.children ? sequence(slot.children) : { first: places, last: places, optional: false };
  if (slot.max !== 1) link(inner.last, inner.first);
  return { ...inner, optional: inner.optional || slot.min === 0 };
}

function routesFrom(start: Place): NonNullable<Place["routes"]> {
  const between = new Map([...start.next].map((place) => [place, [] as string[]]));
  // A map's iterator also visits what is added on the way, which makes this a breadth-first search.
  for (const [place, ids] of between) {
    for (const next of place.next) if (!between.has(next)) between.set(next, [...ids, place.id]);
  }
  return Map.groupBy([...between].map(([to, between]) => ({ to, between })), ({ to }) => to.id);
}

function blame(earlier: Reading, misfit: Misfit): Reading {
  return { cost: earlier.cost + COST[misfit.kind], misfit, earlier };
}

function advance(readings: Map<Place, Reading>, id: string, at: number): Map<Place, Reading> {
  const best = new Map<Place, Reading>();
  const offer = (place: Place, reading: Reading): void => {
    if (reading.cost < (best.get(place)?.cost ?? Infinity)) best.set(place, reading);
  };
  // Offered first, so that of two equal segments the later one is blamed.
  if (id !== END) {
    for (const [place, reading] of readings) offer(place, blame(reading, { kind: "unexpected", id, at }));
  }
  for (const [place, reading] of readings) {
    for (const { to, between } of (place.routes ??= routesFrom(place)).get(id) ?? []) {
      offer(to, between.reduce((earlier, id) => blame(earlier, { kind: "missing", id, at }), reading));
    }
  }
  return best;
}

const starts = new WeakMap<Structure, Place>();

function startOf({ slots }: Structure): Place {
  return { id: END, next: new Set(sequence([...slots, { name: END, min: 1, max: 1 }]).first) };
}

/** How the segments, given by their ids, depart from the structure. */
export function misfits(structure: Structure, ids: string[]): Misfit[] {
  const start = new Map<Place, Reading>([[starts.getOrInsertComputed(structure, startOf), { cost: 0 }]]);
  const found: Misfit[] = [];
  let [reading]: Iterable<Reading | undefined> = [...ids, END].reduce(advance, start).values();
  for (; reading?.misfit; reading = reading.earlier) found.push(reading.misfit);
  return found.reverse();
}
