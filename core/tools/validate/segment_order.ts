// Finds the fewest segments that must be added or dropped for a message to fit its structure, so that one misplaced
// segment is one problem and not the start of many. Time is linear in the number of segments.
import type { Structure, StructureElement } from "../dictionary.ts";

/** A segment that has no place where it stands, or one that is missing before position `at`. */
interface OrderError {
  kind: "unexpected" | "missing";
  id: string;
  at: number;
}

/** A state of the structure's automaton: one segment, with the states that may follow it. */
interface State {
  id: string;
  next: Set<State>;
  /** For each later state, the fewest segments that must come between. Filled at first use, and keyed by its id. */
  routes?: Map<string, { to: State; between: string[] }[]>;
}

interface Fragment {
  first: State[];
  last: State[];
  optional: boolean;
}

/** One way to read the segments so far. */
interface Parse {
  cost: number;
  orderError?: OrderError;
  earlier?: Parse;
}

const END = "";
// On a tie, blame the segment that is there rather than invent one that is not.
const COST = { unexpected: 10, missing: 11 };

function link(from: State[], to: State[]): void {
  for (const state of from) for (const next of to) state.next.add(next);
}

function sequence(slots: StructureElement[]): Fragment {
  return slots.map(fragment).reduce((before, after) => {
    link(before.last, after.first);
    return {
      first: before.optional ? [...before.first, ...after.first] : before.first,
      last: after.optional ? [...before.last, ...after.last] : after.last,
      optional: before.optional && after.optional,
    };
  }, { first: [], last: [], optional: true });
}

function fragment(slot: StructureElement): Fragment {
  const states = (slot.compounds ?? [slot]).map(({ name }) => ({ id: name, next: new Set<State>() }));
  const inner = slot.children ? sequence(slot.children) : { first: states, last: states, optional: false };
  if (slot.max !== 1) link(inner.last, inner.first);
  return { ...inner, optional: inner.optional || slot.min === 0 };
}

function routesFrom(start: State): NonNullable<State["routes"]> {
  const between = new Map([...start.next].map((state) => [state, [] as string[]]));
  // A map's iterator also visits what is added on the way, which makes this a breadth-first search.
  for (const [state, ids] of between) {
    for (const next of state.next) if (!between.has(next)) between.set(next, [...ids, state.id]);
  }
  return Map.groupBy([...between].map(([to, between]) => ({ to, between })), ({ to }) => to.id);
}

function withError(earlier: Parse, orderError: OrderError): Parse {
  return { cost: earlier.cost + COST[orderError.kind], orderError, earlier };
}

function advance(parses: Map<State, Parse>, id: string, at: number): Map<State, Parse> {
  const best = new Map<State, Parse>();
  const offer = (state: State, parse: Parse): void => {
    if (parse.cost < (best.get(state)?.cost ?? Infinity)) best.set(state, parse);
  };
  // Offered first, so that of two equal segments the later one is blamed.
  if (id !== END) {
    for (const [state, parse] of parses) offer(state, withError(parse, { kind: "unexpected", id, at }));
  }
  for (const [state, parse] of parses) {
    for (const { to, between } of (state.routes ??= routesFrom(state)).get(id) ?? []) {
      offer(to, between.reduce((earlier, id) => withError(earlier, { kind: "missing", id, at }), parse));
    }
  }
  return best;
}

const starts = new WeakMap<Structure, State>();

function startOf({ slots }: Structure): State {
  return { id: END, next: new Set(sequence([...slots, { name: END, min: 1, max: 1 }]).first) };
}

/** How the segments, given by their ids, depart from the structure. */
export function orderErrors(structure: Structure, ids: string[]): OrderError[] {
  const start = new Map<State, Parse>([[starts.getOrInsertComputed(structure, startOf), { cost: 0 }]]);
  const found: OrderError[] = [];
  let [parse]: Iterable<Parse | undefined> = [...ids, END].reduce(advance, start).values();
  for (; parse?.orderError; parse = parse.earlier) found.push(parse.orderError);
  return found.reverse();
}
