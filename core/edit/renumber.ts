// Numbers a message's set ids from 1 within each group.
import type { Message } from "../codec/message.ts";
import { dictionaryFor } from "../standard/dictionary.ts";
import { DETAILS, lineageOf, nameOf, ORDER, type Part, partsOf } from "../standard/structure/owners.ts";

/** What a segment is counted within. An OBR has an ORC to itself, as a visit has its MRG, so they count beyond it. */
function scopeOf(part: Part): Part {
  const isOwnHead = (owner: Part): boolean =>
    nameOf(owner) === "MRG" || (owner === part.owner && owner.kind === ORDER && DETAILS.includes(nameOf(part)));
  return lineageOf(part.owner).find((owner) => owner.segment && !isOwnHead(owner))!;
}

/** Writes field 1 of each segment in which it has the type SI. */
export async function renumber(message: Message): Promise<void> {
  const counts = new Map<Part, Map<string, number>>();
  let version = "";
  for (const [segment, part] of await partsOf(message)) {
    const { name } = segment;
    if (!part.owner) version = segment.get(12);
    else if ((await dictionaryFor(version, name)).segment(name)?.fields[0].type === "SI") {
      const counted = counts.getOrInsertComputed(scopeOf(part), () => new Map());
      const number = (counted.get(name) ?? 0) + 1;
      counted.set(name, number);
      if (segment.raw(1) !== `${number}`) segment.set(1, number);
    }
  }
}
