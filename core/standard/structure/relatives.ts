// Finds the segments that belong with a given one, such as an OBX's own OBR, PID and NTE, from the groups that they share.
import type { Message } from "../../codec/message.ts";
import type { Segment } from "../../codec/segment.ts";
import { dictionaryOf, type Structure, type StructureElement } from "../dictionary.ts";
import { type Grouping, type GroupNode, matchGroups, segmentIds, type SegmentNode } from "./groups.ts";
import { nestedStructureOf } from "./nesting.ts";
import { DETAILS, nameOf, ORDER, type Part, type Parts, partsAmong, partsOf } from "./owners.ts";
import { NOTES, type Relatives, relativesByOrder } from "./relatives_by_order.ts";

const ORDER_HEADS = ["ORC", "OBR"];

/** An order may carry earlier results, with a PID and an OBR of their own. Those are not the order's. */
function isPriorResult({ name }: StructureElement): boolean {
  return name.includes("PRIOR_RESULT");
}

function holds(slot: StructureElement, name: string): boolean {
  return (slot.children ?? slot.compounds)?.some((inner) => !isPriorResult(inner) && holds(inner, name)) ??
    slot.name === name;
}

function gather(node: GroupNode | SegmentNode, name: string, found: Segment[]): void {
  if ("segment" in node) {
    if (node.segment.name === name) found.push(node.segment);
  } else if (!isPriorResult(node.slot!)) {
    for (const child of node.children) gather(child, name, found);
  }
}

const placesOfSlots = new WeakMap<StructureElement[], Map<string, StructureElement[]>>();

/** Those of a group's slots in which a segment of that name can stand. */
function placesFor(slots: StructureElement[], name: string): StructureElement[] {
  const known = placesOfSlots.getOrInsertComputed(slots, () => new Map());
  return known.getOrInsertComputed(name, () => slots.filter((slot) => !isPriorResult(slot) && holds(slot, name)));
}

/**
 * The segments of a name in a group, given its places for them: its own if it has one, or else those of its inner
 * groups, leaving out the branch from which we came.
 */
function inGroup(group: GroupNode, places: StructureElement[], name: string, branch?: StructureElement): Segment[] {
  const isOwn = places.some((slot) => slot !== branch && !slot.children);
  const children = group.children.filter(({ slot }) => slot !== branch && !(isOwn && slot?.children));
  const found: Segment[] = [];
  for (const child of children) gather(child, name, found);
  return found;
}

function relativesByGroup(structure: Structure, { nodes }: Grouping, byOrder: Relatives): Relatives {
  const nodeOf = new Map(nodes.map((node) => [node.segment, node]));
  const answers = new Map<GroupNode, Map<string, Segment[]>>();

  return (segment, name) => {
    if (name === segment.name) return [segment];
    const node = nodeOf.get(segment)!;
    // A note follows what it is about, which its group does not always show.
    const isNote = NOTES.includes(name) || NOTES.includes(segment.name);
    if (!node.slot || isNote || !segmentIds(structure).has(name)) return byOrder(segment, name);
    for (let from: GroupNode | SegmentNode = node; from.parent; from = from.parent) {
      const { parent: group, slot: branch } = from;
      const places = placesFor(group.slot ? group.slot.children ?? group.slot.compounds! : structure.slots, name);
      if (places.every((slot) => slot === branch)) continue;
      const found = answers.getOrInsertComputed(group, () => new Map<string, Segment[]>())
        .getOrInsertComputed(`${name} ${branch?.name}`, () => inGroup(group, places, name, branch));
      // An observation of the patient or a specimen is no result of the orders that follow it.
      if (found[0] && segment.name === "OBX" && ORDER_HEADS.includes(name) && nodeOf.get(found[0])!.at > node.at) {
        return [];
      }
      // From 2.6 a patient may have observations of their own, which must not hide those of the orders.
      if (found.length > 0 || segment.name !== "PID") return found;
    }
    return [];
  };
}

/** The nearest patient, order, result or other part of each kind that a segment belongs to, or is. */
function contextOf(part: Part | undefined): Map<Part["kind"], Part> {
  const context = new Map<Part["kind"], Part>();
  for (; part; part = part.owner) {
    // A prior order stands within another, whose OBR is not its own.
    if (!context.has(ORDER) || !DETAILS.includes(nameOf(part))) context.getOrInsert(part.kind, part);
  }
  return context;
}

/**
 * Drops those that belong to another patient, order or result than the segment does. Groups alone cannot tell: the OBX
 * nearest to a tray's order is that of a diet's.
 */
function withoutRivals(relatives: Relatives, parts: Parts): Relatives {
  const contexts = new Map<Segment, Map<Part["kind"], Part>>();
  const context = (segment: Segment): Map<Part["kind"], Part> =>
    contexts.getOrInsertComputed(segment, () => contextOf(parts.get(segment)));
  /** Many segments get one list, so it is gone through once: for each kind, the one part of it there, or "several". */
  const summaries = new WeakMap<readonly Segment[], Map<Part["kind"], Part | "several">>();
  const summarize = (found: readonly Segment[]): Map<Part["kind"], Part | "several"> => {
    const summary = new Map<Part["kind"], Part | "several">();
    for (const relative of found) {
      for (const [kind, part] of context(relative)) {
        if (summary.getOrInsert(kind, part) !== part) summary.set(kind, "several");
      }
    }
    return summary;
  };
  return (segment, name) => {
    const part = parts.get(segment);
    if (name === segment.name || name === "MSH" || !part) return relatives(segment, name);
    // A note is its owner's even if a segment such as PD1 stands between them, and it is no other result's.
    const notes = NOTES.includes(name) ? part.dependents.filter((it) => nameOf(it) === name) : [];
    if (notes.length > 0) return notes.map((note) => note.segment!);
    if (NOTES.includes(segment.name) && name === "OBX") {
      return nameOf(part.owner) === name ? [part.owner!.segment!] : [];
    }
    const found = relatives(segment, name), own = [...context(segment)];
    const agrees = (other: ReadonlyMap<Part["kind"], unknown>): boolean =>
      own.every(([kind, owner]) => (other.get(kind) ?? owner) === owner);
    if (found.length === 0 || agrees(summaries.getOrInsertComputed(found, summarize))) return found;
    return found.filter((relative) => own.some(([, owner]) => owner.segment === relative) || agrees(context(relative)));
  };
}

/** Matches a message to its structure once, to answer for any segment. Where that fails, the order alone decides. */
export async function relativesIn(message: Message): Promise<Relatives> {
  const segments = message.segments();
  let ordered: Relatives | undefined;
  const byOrder: Relatives = (segment, name) => (ordered ??= relativesByOrder(segments))(segment, name);
  if (message.isBatch) return withoutRivals(byOrder, await partsOf(message));
  const structure = nestedStructureOf(await dictionaryOf(message), segments[0]);
  const grouping = structure && matchGroups(structure, segments);
  const fits = grouping?.errors.every(({ at }) => at >= segments.length);
  return withoutRivals(
    fits ? relativesByGroup(structure!, grouping!, byOrder) : byOrder,
    partsAmong(segments, grouping),
  );
}
