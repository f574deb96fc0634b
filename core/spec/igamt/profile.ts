// Loads the profile of an IGAMT export: its data types, segments and messages, to which rules are attached later.
import { CODED_TYPES } from "../../standard/dictionary.ts";
import {
  ANY_TYPE,
  type DataType,
  type GuideMessage,
  OPEN_SEGMENTS,
  type Part,
  type SegmentType,
  type Slot,
  slotOf,
  type SpecRule,
} from "../model.ts";
import { retyping } from "../standard.ts";
import { guideMessage, type Tag } from "../xml.ts";
import { numberedLocations, type ValueSets } from "./value_sets.ts";

/** A data type, segment, group or message, as rules find it. */
export interface Owner {
  holder: { rules?: SpecRule[] };
  /** What is at each position below it. */
  definitions: (Part | Slot)[];
}

/** What the profiles of an export define. */
export class Profiles {
  readonly messages: GuideMessage[] = [];
  /** Each conditional part or slot, with its place. Those that a predicate decides are taken out later. */
  readonly conditional: Map<Part | Slot, string> = new Map();
  readonly #owners = new Map<string, Owner[]>();
  readonly #valueSets: ValueSets;
  readonly #types = new Map<string, DataType>();
  readonly #segments = new Map<string, { id: string; segment: SegmentType }>();

  constructor(valueSets: ValueSets) {
    this.#valueSets = valueSets;
  }

  /** What a `ByID` or a `ByName` names, where `kind` is Datatype, Segment, Group or Message. */
  owners(kind: string, by: Tag): Owner[] {
    const attribute = by.name === "ByID" ? "ID" : "Name";
    return this.#owners.get(`${kind} ${attribute} ${by.required(attribute)}`) ?? [];
  }

  #register(tag: Tag, holder: Owner["holder"], definitions: Owner["definitions"]): void {
    const names = new Set([tag.get("Name"), tag.get("StructID")]);
    for (const key of [`ID ${tag.get("ID")}`, ...[...names].filter(Boolean).map((name) => `Name ${name}`)]) {
      this.#owners.getOrInsert(`${tag.name} ${key}`, []).push({ holder, definitions });
    }
  }

  #type(tag: Tag): DataType {
    const id = tag.required("Datatype");
    const type = this.#types.get(id);
    if (!type) throw tag.error(`names the data type ${id}, which the profile does not define`);
    return type;
  }

  #part(tag: Tag, path: string, composites: Set<DataType>): Part {
    const type = this.#type(tag);
    const isPrimitive = !composites.has(type);
    // Early exports call a binding a table.
    const ids = tag.get("Binding") ?? tag.get("Table");
    const locations = isPrimitive ? [{ code: [] }] : numberedLocations(tag, CODED_TYPES.includes(type.name));
    const part: Part = {
      name: tag.get("Name") ?? "",
      ...tag.occurrence(),
      type,
      // Exports give lengths to composites too, but only those of primitives are normative.
      ...isPrimitive && { minLength: tag.number("MinLength"), maxLength: tag.number("MaxLength") || undefined },
      constant: tag.get("ConstantValue"),
      binding: ids ? this.#valueSets.binding(tag, this.#valueSets.idsIn(ids), locations) : undefined,
    };
    if (part.usage === "C") this.conditional.set(part, path);
    return part;
  }

  #mapping(tag: Tag, fields: Part[]): SegmentType["fieldsOf"] {
    const [position, reference] = ["Position", "Reference"].map((name) => tag.number(name) ?? 0);
    const second = tag.get("SecondReference");
    if (!fields[position - 1] || !fields[reference - 1] || !/^[1-9]\d?(?:\.[1-9]\d?){0,2}$/.test(second ?? "1")) {
      throw tag.error("names a field that its segment does not have");
    }
    const cases = new Map(
      tag.children("Case").map((it) => [`${it.required("Value")}\n${it.get("SecondValue") ?? ""}`, this.#type(it)]),
    );
    return retyping(fields, position, (segment) => {
      const value = segment.get(reference);
      return cases.get(`${value}\n${second ? segment.get(second) : ""}`) ?? cases.get(`${value}\n`);
    });
  }

  #slots(parent: Tag): Slot[] {
    return parent.children("Segment", "Group").map((tag) => {
      let slot: Slot;
      if (tag.name === "Group") {
        slot = slotOf(tag.required("Name"), tag.occurrence(), { children: this.#slots(tag) });
        this.#register(tag, slot, slot.children!);
      } else {
        const found = this.#segments.get(tag.required("Ref"));
        if (!found) throw tag.error(`names the segment ${tag.get("Ref")}, which the profile does not define`);
        slot = slotOf(found.id, tag.occurrence(), { segment: found.segment });
      }
      if (slot.occurs!.usage === "C") this.conditional.set(slot, `${slot.name} in ${parent.get("ID") ?? parent.name}`);
      return slot;
    });
  }

  /** Adds a `ConformanceProfile`. */
  add(root: Tag): void {
    this.#types.clear();
    this.#segments.clear();
    const typeTags = root.below("Datatypes", "Datatype");
    const composites = new Set<DataType>();
    const types = typeTags.map((tag) => {
      const name = tag.required("Name");
      const type = /^(?:var|varies|-)$/i.test(name) ? { ...ANY_TYPE, components: [] } : { name, components: [] };
      this.#types.set(tag.required("ID"), type);
      if (tag.children("Component").length > 0) composites.add(type);
      return type as DataType;
    });
    for (const [at, tag] of typeTags.entries()) {
      types[at].components = tag.children("Component")
        .map((component, at) => this.#part(component, `${tag.get("ID")}.${at + 1}`, composites));
      this.#register(tag, types[at], types[at].components);
    }
    for (const tag of root.below("Segments", "Segment")) {
      const [id, flavour] = [tag.required("Name"), tag.required("ID")];
      const fields = tag.children("Field").map((field, at) => this.#part(field, `${flavour}-${at + 1}`, composites));
      const mappings = tag.below("DynamicMapping", "Mapping").map((it) => this.#mapping(it, fields)!);
      const open = OPEN_SEGMENTS.includes(id) && fields.at(-1)?.type.open;
      const segment: SegmentType = {
        name: tag.get("Description") ?? id,
        fields,
        open,
        fieldsOf: together(fields, mappings),
      };
      this.#segments.set(flavour, { id, segment });
      this.#register(tag, segment, fields);
    }
    const tags = root.below("Messages", "Message");
    if (tags.length === 0) throw root.error("has no <Message>");
    for (const tag of tags) {
      const [type, event] = [tag.required("Type"), tag.get("Event")];
      const ids = [tag.required("ID"), tag.get("Identifier"), tag.get("Name")];
      const message = guideMessage(tag, { ids, type, event, name: tag.get("StructID") ?? type }, this.#slots(tag));
      this.messages.push(message);
      this.#register(tag, message, message.structure.slots);
    }
  }
}

/** Applies several mappings, each of which changes a field of its own. */
function together(fields: Part[], mappings: NonNullable<SegmentType["fieldsOf"]>[]): SegmentType["fieldsOf"] {
  if (mappings.length < 2) return mappings[0];
  return (segment) => {
    const mapped = mappings.map((fieldsOf) => fieldsOf(segment));
    return fields.map((field, at) => mapped.find((list) => list[at] !== field)?.[at] ?? field);
  };
}
