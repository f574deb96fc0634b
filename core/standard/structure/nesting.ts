// Adds the groups that the standard leaves unwritten. It lists the two patients of a bed swap one after the other in
// one flat row, where nothing says which visit is whose.
import type { Segment } from "../../codec/segment.ts";
import type { Dictionary, Structure, StructureElement } from "../dictionary.ts";

const nestedStructures = new WeakMap<Structure, Structure>();

function repeating(name: string, children: StructureElement[]): StructureElement {
  return { name, min: 1, max: 0, children };
}

function nested(slots: StructureElement[]): StructureElement[] {
  const names = slots.map(({ name }) => name);
  const [first, second] = [names.indexOf("PID"), names.lastIndexOf("PID")];
  if (first !== second) {
    // The first patient has every slot that the second has.
    const details = slots.slice(first + 1, second).map((slot) => ({ ...slot, min: 0 }));
    return [...slots.slice(0, first), repeating("PATIENT", [slots[first], ...details])];
  }
  // A location's departments have characteristics of their own.
  const department = names.indexOf("LDP");
  if (department > 0 && names.includes("LCH", department)) {
    const children = [{ ...slots[department], max: 1 }, ...slots.slice(department + 1)];
    return [...slots.slice(0, department), repeating("DEPARTMENT", children)];
  }
  return slots.map((slot) => slot.children ? { ...slot, children: nested(slot.children) } : slot);
}

/** The structure that an MSH names, with its unwritten groups. It is for telling what belongs together, not for names. */
export function nestedStructureOf(dictionary: Dictionary, header: Segment): Structure | undefined {
  const structure = dictionary.structure(header.get(9, 1), header.get(9, 2), header.get(9, 3));
  return structure &&
    nestedStructures.getOrInsertComputed(structure, ({ name, slots }) => ({ name, slots: nested(slots) }));
}
