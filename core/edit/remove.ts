// Removes segments, with those that would then be read as another's, and repetitions of a field.
import type { Message } from "../codec/message.ts";
import { hasParts, parts as partsOfText } from "../codec/parts.ts";
import type { Path } from "../codec/path.ts";
import type { Segment } from "../codec/segment.ts";
import type { TextMessage } from "../codec/text_message.ts";
import { selectedAmong, type TextSegment } from "../codec/text_segment.ts";
import { DETAILS, lineageOf, nameOf, type Part, partsOf, segmentsOf } from "../standard/structure/owners.ts";
import { NOTES } from "../standard/structure/relatives_by_order.ts";

/** These describe whatever they follow, so without it they describe something else. */
const DESCRIBING = ["OBX", "ROL"];
/** Without its one patient or visit, a message is still about them. */
const IMPLIED = ["PID", "PV1"];

/** The segments of one name in one message. */
interface Namesakes {
  count: number;
  allGo: boolean;
  /** Whether each is followed by an order's detail. */
  allHaveDetail: boolean;
}

/** The nearest dependents that are segments. */
function directDependents({ dependents }: Part): Part[] {
  return dependents.flatMap((part) => part.segment ? part : directDependents(part));
}

/** Whether a dependent would be read as another's once its owner is gone. */
function strays(dependent: Part, owner: string, namesakes: Namesakes): boolean {
  const name = nameOf(dependent);
  if (NOTES.includes(name)) return true;
  if (dependent.isTrailing) return !namesakes.allGo;
  if (owner === "OBX" || DETAILS.includes(owner)) return true;
  // An order stands by itself, unless another's ORC, specimen or patient is left to take it.
  if (name === "ORC" || DETAILS.includes(name)) {
    return !namesakes.allGo && !(dependent.needsNoOrc && namesakes.allHaveDetail);
  }
  return namesakes.count > 1 || (DESCRIBING.includes(name) && !IMPLIED.includes(owner));
}

async function straysWithout(message: Message, removed: Set<Segment>): Promise<Segment[]> {
  const parts = await partsOf(message);
  const namesakes = new Map<Part, Map<string, Namesakes>>();
  const namesakesOf = (part: Part): Namesakes =>
    namesakes.getOrInsertComputed(lineageOf(part).at(-1)!, () => new Map())
      .getOrInsertComputed(nameOf(part), () => ({ count: 0, allGo: true, allHaveDetail: true }));
  for (const [segment, part] of parts) {
    const tally = namesakesOf(part);
    tally.count++;
    tally.allGo &&= removed.has(segment);
    tally.allHaveDetail &&= part.dependents.some((dependent) => DETAILS.includes(nameOf(dependent)));
  }
  const found: Segment[] = [];
  for (const segment of removed) {
    const part = parts.get(segment);
    if (!part) continue;
    for (const dependent of directDependents(part)) {
      if (strays(dependent, segment.name, namesakesOf(part))) segmentsOf(dependent, found);
      // What follows a detail that stays, such as a charge, is still read with it.
      else if (DETAILS.includes(nameOf(dependent))) break;
    }
    if (!part.needsNoOrc) continue;
    // The next order would take the ORC that is left.
    found.push(part.owner!.segment!);
    for (const dependent of part.owner!.dependents) if (dependent !== part) segmentsOf(dependent, found);
  }
  return [...new Set(found).difference(removed)];
}

/**
 * Removes the segments that the names select, as `removeSegments` reads them, and those that belong to one of these and
 * would otherwise be read as another's. It returns the latter.
 */
export async function removeWithDependents(message: Message, names: string[]): Promise<Segment[]> {
  const editable = message as TextMessage;
  const selected = new Set<Segment>(names.flatMap((name) => editable.removable(name)));
  const ownNothing = selected.values().every(({ name }) => name[0] === "Z" || NOTES.includes(name));
  const dependents = ownNothing ? [] : await straysWithout(message, selected);
  editable.remove([...selected, ...dependents] as TextSegment[]);
  return dependents;
}

/** Drops the repetitions that a path selects, or all if it names none. A field that loses one keeps no empty one. */
export function removeRepetitions(message: Message, path: Path): void {
  const { field, occurrence = "*", repetition = "*" } = path;
  const d = message.delimiters;
  for (const segment of selectedAmong(message.segments(path.segment) as TextSegment[], { ...path, occurrence })) {
    const selected = new Set(segment.repetitionsAt(path).filter((n) => repetition === "*" || n === repetition));
    if (selected.size === 0) continue;
    const kept = partsOfText(segment.rawAt({ field }), d.repetition)
      .filter((text, at) => !selected.has(at + 1) && ![...text].every((mark) => hasParts(mark, d)));
    segment.writeAt({ field }, kept.join(d.repetition));
  }
}
