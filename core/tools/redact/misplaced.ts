// Finds the names, ids and addresses that stand where a code belongs, for tools that print codes and nothing else.
import type { Message } from "../../codec/message.ts";
import { Identifiers, searchable } from "./identifiers.ts";
import { linesOf, type Slot } from "./lines.ts";
import { Standard } from "./places.ts";

let standard: Promise<Standard> | undefined;

function isCoded({ place: { type, coded } }: Slot): boolean {
  return type === "ID" || type === "IS" || coded === "code";
}

/** The coded components, such as `PID-10.1`, that repeat an identifier of their message in any spelling. */
export async function misplacedIdentifiers(message: Message): Promise<string[]> {
  const lines = linesOf(await (standard ??= Standard.load()), message, message.toString());
  const slots = lines.flatMap(({ slots }) => slots);
  const identifiers = new Identifiers();
  for (const slot of slots) if (!isCoded(slot)) identifiers.add(slot);
  return slots
    .filter((slot) => isCoded(slot) && !slot.place.table?.has(slot.text) && identifiers.occurIn(searchable(slot.text)))
    .map(({ place }) => `${place.field}.${place.component}`);
}
