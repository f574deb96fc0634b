// Moves a segment that an edit has added at the end of a message to where the message's structure has it.
import { BoundedMap } from "../../base/bounded_map.ts";
import type { Message } from "../../codec/message.ts";
import type { Segment } from "../../codec/segment.ts";
import type { TextMessage } from "../../codec/text_message.ts";
import type { TextSegment } from "../../codec/text_segment.ts";
import { type Dictionary, loadDictionary, type Structure } from "../dictionary.ts";
import { segmentIds } from "./groups.ts";
import { nestedStructureOf } from "./nesting.ts";
import { membersOf } from "./owners.ts";
import { placeToInsert } from "./segment_order.ts";

const REMEMBERED_SHAPES = 500;
const LONGEST_REMEMBERED = 200;
/** A feed has few shapes of message, and finding a place takes far longer than the rest of an edit. */
const places = new WeakMap<Structure, Map<string, number>>();

function placeAmong(structure: Structure, ids: string[], id: string): number {
  if (ids.length > LONGEST_REMEMBERED) return placeToInsert(structure, ids, id);
  const known = places.getOrInsertComputed(structure, () => new BoundedMap(REMEMBERED_SHAPES));
  const shape = id + ids.join("");
  if (!known.has(shape)) known.set(shape, placeToInsert(structure, ids, id));
  return known.get(shape)!;
}

/** `added` stays last if the structure allows it there, has no place for it, or is unknown. */
export function placeWith(dictionary: Dictionary, message: Message, added: Segment): void {
  const segments = membersOf(message).at(-1);
  const structure = segments && nestedStructureOf(dictionary, segments[0]);
  if (!structure || !segmentIds(structure).has(added.name)) return;
  const others = segments.filter((segment) => segment !== added && segmentIds(structure).has(segment.name));
  const next = others[placeAmong(structure, others.map(({ name }) => name), added.name)];
  if (next) (message as TextMessage).moveBefore(added as TextSegment, next as TextSegment);
}

/** The same, with the dictionary of the message's version, if a segment was added. */
export async function place(message: Message, added: Segment | undefined): Promise<void> {
  if (added) placeWith(await loadDictionary(message.segments("MSH").at(-1)?.get(12) ?? ""), message, added);
}
