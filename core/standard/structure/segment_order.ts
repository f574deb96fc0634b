// Gives each segment its place in a structure, adding or dropping the fewest segments to make them fit, so that one
// misplaced segment is one problem and not the start of many. Time is linear in the number of segments.
import type { Structure, StructureElement } from "../dictionary.ts";

/** A segment that has no place where it stands, or one that is missing before position `at`. */
export interface OrderError {
  kind: "unexpected" | "missing";
  id: string;
  at: number;
}

/** Where a segment stands in a structure. */
export interface Placement {
  /** The groups around it, outermost first, and then its own slot. */
  slots: StructureElement[];
  /** How many of those groups it shares with the placed segment before it. It opens the others. */
  shared: number;
}

/** A state of the structure's automaton: one segment, with the states that may follow it. */
interface State {
  id: string;
  slots: StructureElement[];
  /** With each, the number of groups that stay open. */
  next: Map<State, number>;
  /** The shortest way to each later state. Filled at first use, and keyed by that state's id. */
  routes?: Map<string, Route[]>;
}

interface Route extends Placement {
  to: State;
  /** The segments that must come between. */
  between: string[];
  oddness: number;
}

interface Fragment {
  first: State[];
  last: State[];
  optional: boolean;
}

/** A list that grows at its end and shares its start with others. */
interface Chain<T> {
  item: T;
  earlier?: Chain<T>;
}

/** One way to read the segments so far. */
interface Parse {
  cost: number;
  /** Decides between readings that have the same errors. */
  oddness: number;
  errors?: Chain<OrderError>;
  placements?: Chain<Placement | undefined>;
}

const END = "";
// On a tie, blame the segment that is there rather than invent one that is not.
const COST = { unexpected: 10, missing: 11 };
const ODDNESS_OF_FORBIDDEN = 1000;

// Inner links are made first and stay, so a repeated segment opens as few groups as it can.
function link(from: State[], to: State[], shared: number): void {
  for (const state of from) for (const next of to) state.next.getOrInsert(next, shared);
}

function sequence(slots: StructureElement[], groups: StructureElement[]): Fragment {
  return slots.map((slot) => fragment(slot, groups)).reduce((before, after) => {
    link(before.last, after.first, groups.length);
    return {
      first: before.optional ? [...before.first, ...after.first] : before.first,
      last: after.optional ? [...before.last, ...after.last] : after.last,
      optional: before.optional && after.optional,
    };
  }, { first: [], last: [], optional: true });
}

function fragment(slot: StructureElement, groups: StructureElement[]): Fragment {
  const slots = [...groups, slot];
  const states = (slot.compounds ?? [slot]).map(({ name }): State => ({ id: name, slots, next: new Map() }));
  const inner = slot.children ? sequence(slot.children, slots) : { first: states, last: states, optional: false };
  if (slot.max !== 1) link(inner.last, inner.first, groups.length);
  return { ...inner, optional: inner.optional || slot.min === 0 };
}

// Opening a deep group is odder than opening a shallow one: a second ORC is a new order, not the first's prior result.
function route(to: State, shared: number, between: string[]): Route {
  const { slots } = to;
  let oddness = slots.some((slot) => slot.forbidden) ? ODDNESS_OF_FORBIDDEN : 0;
  for (let depth = shared + 1; depth < slots.length; depth++) oddness += depth;
  return { to, slots, shared, between, oddness };
}

function routesFrom(start: State): Map<string, Route[]> {
  const routes = new Map([...start.next].map(([to, shared]) => [to, route(to, shared, [])]));
  // A map's iterator also visits what is added on the way, which makes this a breadth-first search.
  for (const [state, { shared, between }] of routes) {
    for (const [to, stillShared] of state.next) {
      if (!routes.has(to)) routes.set(to, route(to, Math.min(shared, stillShared), [...between, state.id]));
    }
  }
  return Map.groupBy(routes.values(), ({ to }) => to.id);
}

function advance(
  parses: Map<State, Parse>,
  id: string,
  at: number,
  mending: boolean,
  mustFit = id === END,
): Map<State, Parse> {
  const best = new Map<State, Parse>();
  // Offered first, so that of two equal segments the later one is blamed.
  if (mending && !mustFit) {
    for (const [state, { cost, oddness, errors, placements }] of parses) {
      best.set(state, {
        cost: cost + COST.unexpected,
        oddness,
        errors: { item: { kind: "unexpected", id, at }, earlier: errors },
        placements: { item: undefined, earlier: placements },
      });
    }
  }
  for (const [state, parse] of parses) {
    for (const route of (state.routes ??= routesFrom(state)).get(id) ?? []) {
      if (route.between.length > 0 && !mending) continue;
      const cost = parse.cost + route.between.length * COST.missing;
      const oddness = parse.oddness + route.oddness;
      const rival = best.get(route.to);
      const isPlainer = rival?.cost === cost && rival.errors === parse.errors && oddness < rival.oddness;
      if (rival && cost >= rival.cost && !isPlainer) continue;
      let { errors } = parse;
      for (const id of route.between) errors = { item: { kind: "missing", id, at }, earlier: errors };
      best.set(route.to, { cost, oddness, errors, placements: { item: route, earlier: parse.placements } });
    }
  }
  return best;
}

const starts = new WeakMap<Structure, State>();

function startOf({ slots }: Structure): State {
  const { first } = sequence([...slots, { name: END, min: 1, max: 1 }], []);
  return { id: END, slots: [], next: new Map(first.map((state) => [state, 0])) };
}

function bestParse(start: State, ids: string[], mending: boolean): Parse | undefined {
  let parses = new Map<State, Parse>([[start, { cost: 0, oddness: 0 }]]);
  for (let at = 0; at <= ids.length && parses.size > 0; at++) parses = advance(parses, ids[at] ?? END, at, mending);
  return parses.values().next().value;
}

function listOf<T>(chain: Chain<T> | undefined): T[] {
  const items: T[] = [];
  for (; chain; chain = chain.earlier) items.push(chain.item);
  return items.reverse();
}

/** The place of each segment, given by its id, and how the segments depart from the structure. */
export function placeSegments(
  structure: Structure,
  ids: string[],
): { placements: (Placement | undefined)[]; errors: OrderError[] } {
  const start = starts.getOrInsertComputed(structure, startOf);
  // Most messages fit, and finding that out is much quicker than mending.
  const parse = bestParse(start, ids, false) ?? bestParse(start, ids, true)!;
  return { placements: listOf(parse.placements?.earlier), errors: listOf(parse.errors) };
}

// An insertion adds less than 1 to a parse's cost, so it decides only between parses with equal errors: half if the
// segment takes over what follows it, and a step for each place from the start. So the cost also tells the place.
const TAKEOVER = 0.5;
const PLACE_STEP = 2 ** -24;

/**
 * The index at which one more segment fits best, after those of its own name: the end if no place is better, and
 * otherwise the first of the best. The structure must have a slot for it.
 */
export function placeToInsert(structure: Structure, ids: string[], id: string): number {
  let without = new Map<State, Parse>([[starts.getOrInsertComputed(structure, startOf), { cost: 0, oddness: 0 }]]);
  let within = new Map<State, Parse>();
  const first = ids.lastIndexOf(id) + 1;
  for (let at = 0; at <= ids.length; at++) {
    const next = ids[at] ?? END;
    within = advance(within, next, at, true);
    for (const [state, parse] of at >= first ? advance(advance(without, id, at, true, true), next, at, true) : []) {
      const { item: follower, earlier } = parse.placements!;
      const takesOver = follower && follower.shared > earlier!.item!.shared;
      const cost = parse.cost + (next === END ? 0 : (takesOver ? TAKEOVER : 0) + (at + 1) * PLACE_STEP);
      if (cost < (within.get(state)?.cost ?? Infinity)) within.set(state, { ...parse, cost });
    }
    without = advance(without, next, at, true);
  }
  const steps = ((within.values().next().value?.cost ?? 0) % TAKEOVER) / PLACE_STEP;
  return steps === 0 ? ids.length : steps - 1;
}
