// Matches a message's segments to the groups of its structure, as a tree.
import type { Message } from "../../codec/message.ts";
import type { Segment } from "../../codec/segment.ts";
import type { Dictionary, Structure, StructureElement } from "../dictionary.ts";
import { type OrderError, placeSegments } from "./segment_order.ts";

/** One occurrence of a group, or the whole message. */
export interface GroupNode {
  /** The message has neither a slot nor a parent. */
  slot?: StructureElement;
  parent?: GroupNode;
  /** In the order of the message. */
  children: (GroupNode | SegmentNode)[];
}

/** A segment in its group. One that found no place has no slot, and stands in the group of the segment before it. */
export interface SegmentNode {
  segment: Segment;
  /** Its index among the segments that were given. */
  at: number;
  slot?: StructureElement;
  parent: GroupNode;
}

/** A message's segments in their groups. */
export interface Grouping {
  root: GroupNode;
  /** One for each segment that was given, in order. */
  nodes: SegmentNode[];
  /** `at` is an index of `nodes`, or its length for what is missing at the end. `after` is the last that took part. */
  errors: (OrderError & { after: number })[];
}

const idsOfStructures = new WeakMap<Structure, Set<string>>();

function idsIn(slots: StructureElement[]): string[] {
  return slots.flatMap(({ name, children, compounds }) => children || compounds ? idsIn(children ?? compounds!) : name);
}

/** The ids of the segments that have a place somewhere in a structure. */
export function segmentIds(structure: Structure): Set<string> {
  return idsOfStructures.getOrInsertComputed(structure, ({ slots }) => new Set(idsIn(slots)));
}

/** The standard's structure for a message, if it has a fixed one. */
export function structureOf(dictionary: Dictionary, message: Message): Structure | undefined {
  const { type, event, structure } = message.header;
  return dictionary.structure(type, event, structure);
}

/** Puts segments into groups. Those that `takesPart` refuses get no place, and are no error. */
export function matchGroups(
  structure: Structure,
  segments: Segment[],
  takesPart: (segment: Segment) => boolean = ({ name }) => segmentIds(structure).has(name),
): Grouping {
  const taking: number[] = [];
  for (let at = 0; at < segments.length; at++) if (takesPart(segments[at])) taking.push(at);
  const { placements, errors } = placeSegments(structure, taking.map((at) => segments[at].name));
  const open: GroupNode[] = [{ children: [] }];
  let next = 0;
  const nodes = segments.map((segment, at) => {
    const placement = taking[next] === at ? placements[next++] : undefined;
    if (placement) open.length = placement.shared + 1;
    while (placement && open.length < placement.slots.length) {
      const parent = open.at(-1)!;
      const group = { slot: placement.slots[open.length - 1], parent, children: [] };
      parent.children.push(group);
      open.push(group);
    }
    const node = { segment, at, slot: placement?.slots.at(-1), parent: open.at(-1)! };
    node.parent.children.push(node);
    return node;
  });
  return {
    root: open[0],
    nodes,
    errors: errors.map((error) => ({ ...error, at: taking[error.at] ?? nodes.length, after: taking[error.at - 1] })),
  };
}
