// Says what the standard has in each place of a segment, and so what kind of value to expect there. Each answer is
// worked out once, since a feed asks about the same few places in every message.
import {
  CODED_TYPES,
  type Definition,
  type Dictionary,
  loadDictionary,
  loadTables,
  type Tables,
} from "../../standard/dictionary.ts";
import { definitionsAt, isDefined } from "../../standard/walk.ts";

/** What a value is, as far as its place tells. */
export type Kind =
  | "date"
  | "name"
  | "id"
  | "label"
  | "street"
  | "town"
  | "phone"
  | "mail"
  | "document"
  | "text"
  | "other";

/** A field, a component or a subcomponent. */
export interface FieldPlace {
  /** Its field, such as `OBX-3`. */
  field: string;
  component: number;
  /** From the field's definition down to its own; none where the standard has no such place. */
  definitions: Definition[];
  /** Its own data type and its field's; "" if unknown. */
  type: string;
  fieldType: string;
  /** The data type of which it is a part, and the number of that part. */
  parentType: string;
  index: number;
  kind: Kind;
  /** Which part of a coded element it is. */
  coded: "code" | "text" | "system" | undefined;
  /** The codes of its HL7 table. */
  table: Set<string> | undefined;
  /** Whether the standard's name for it speaks of a birth or a death. */
  isLifeEvent: boolean;
}

/** A value in its place. */
export interface Candidate {
  place: FieldPlace;
  /** The value, unescaped. */
  text: string;
  /** Another part of the same composite value as it is written, by its number. */
  sibling(index: number): string;
}

// Fields keep their positions from version to version, so one dictionary serves all and a wrong MSH-12 changes nothing.
// It is the last in which no field is withdrawn; the newest adds the segments and fields that came later.
const BASE_VERSION = "2.5.1";
const NEWEST_VERSION = "2.7";
// Types that OBX-2 may name and the base version has dropped.
const SUCCESSORS = new Map(Object.entries({ PN: "XPN", CN: "XCN", CK: "CX", TN: "XTN" }));
// No data type has as many components, or a component as many subcomponents.
const MOST_PARTS = 32;

// By data type and the number of the part.
const PARTS: Record<string, Record<number, Kind>> = {
  XPN: { 1: "name", 2: "name", 3: "name" },
  XCN: { 1: "id", 2: "name", 3: "name", 4: "name" },
  PPN: { 1: "id", 2: "name", 3: "name", 4: "name" },
  CNN: { 1: "id", 2: "name", 3: "name", 4: "name" },
  FN: { 1: "name", 2: "name", 3: "name", 4: "name", 5: "name" },
  CX: { 1: "id" },
  DLN: { 1: "id" },
  EI: { 1: "id", 2: "label" },
  HD: { 1: "label" },
  PL: { 1: "label", 2: "label", 3: "label" },
  XON: { 1: "label" },
  SAD: { 1: "street" },
  XAD: { 3: "town" },
  XTN: { 1: "phone", 4: "mail", 7: "phone", 12: "phone" },
  ED: { 5: "document" },
};
// Ids that the standard types as plain text.
const ID_FIELDS = ["MSH-10", "MSA-2", "BHS-11", "BHS-12", "PID-19", "NK1-37", "GT1-12", "IN1-36", "IN2-2", "IN2-6"];

function kindOf({ field, type, fieldType, parentType, index, coded }: Omit<FieldPlace, "kind">): Kind {
  if (type === "DT" || type === "DTM" || type === "TS") return "date";
  if (ID_FIELDS.includes(field)) return "id";
  const free = type === "TX" || type === "FT" || (field === "OBX-5" && fieldType === "ST");
  return PARTS[parentType]?.[index] ?? (free || coded === "text" ? "text" : "other");
}

function codedPart(index: number): FieldPlace["coded"] {
  return index <= 6 ? (["code", "text", "system"] as const)[(index - 1) % 3] : index === 9 ? "text" : undefined;
}

/** Finds the places of one kind of segment. */
export type PlaceFinder = (field: number, component: number, subcomponent: number) => FieldPlace;

/** The standard, as redaction reads it. */
export class Standard {
  readonly tables: Tables;
  readonly #base: Dictionary;
  readonly #newest: Dictionary;
  readonly #finders = new Map<string, PlaceFinder>();

  private constructor(base: Dictionary, newest: Dictionary, tables: Tables) {
    this.#base = base;
    this.#newest = newest;
    this.tables = tables;
  }

  static async load(): Promise<Standard> {
    return new Standard(await loadDictionary(BASE_VERSION), await loadDictionary(NEWEST_VERSION), await loadTables());
  }

  hasSegment(id: string): boolean {
    return Boolean(this.#base.segment(id) ?? this.#newest.segment(id));
  }

  /** The places of a segment. `valueType` is OBX-2, which gives OBX-5 its type. */
  placesOf(id: string, valueType = ""): PlaceFinder {
    const known = this.#finders.get(id + valueType);
    if (known && (id.length === 3 || !valueType)) return known;
    if (id && !this.hasSegment(id)) return this.placesOf("");
    const type = SUCCESSORS.get(valueType) ?? valueType;
    if (type && !this.#base.components(type) && !this.#newest.components(type) && type !== "DTM") {
      return this.placesOf(id);
    }
    const early = this.#base.segment(id)?.fields ?? [];
    const fields = [...early, ...this.#newest.segment(id)?.fields.slice(early.length) ?? []]
      .map((field) => ({ ...field, type: SUCCESSORS.get(field.type) ?? field.type }));
    if (id === "OBX") fields[4].type = type;
    const places = new Map<number, FieldPlace>();
    const finder: PlaceFinder = (field, component, subcomponent) => {
      // All that lies past the end is one unknown place, so that no input can fill the map.
      field = Math.min(field, fields.length + 1);
      component = Math.min(component, MOST_PARTS - 1);
      subcomponent = Math.min(subcomponent, MOST_PARTS - 1);
      const key = (field * MOST_PARTS + component) * MOST_PARTS + subcomponent;
      let place = places.get(key);
      if (!place) places.set(key, place = this.#place(id, fields, field, component, subcomponent));
      return place;
    };
    this.#finders.set(id + valueType, finder);
    return finder;
  }

  #place(id: string, fields: Definition[], field: number, component: number, subcomponent: number): FieldPlace {
    const position = { field, repetition: 1, component, subcomponent };
    const definitions = [this.#base, this.#newest].map((dictionary) => definitionsAt(dictionary, fields, position))
      .find((found) => isDefined(found, position)) ?? [];
    const [parent, own] = [definitions.at(-2), definitions.at(-1)];
    const index = definitions.length > 2 ? subcomponent : component;
    const coded = CODED_TYPES.includes(parent?.type ?? "") ? codedPart(index) : undefined;
    const place = {
      field: `${id}-${field}`,
      component,
      definitions,
      type: own?.type ?? "",
      fieldType: definitions[0]?.type ?? "",
      parentType: parent?.type ?? "",
      index,
      coded,
      table: this.tables.get((coded === "code" ? parent : own)?.table ?? 0),
      isLifeEvent: /birth|death/i.test(definitions[0]?.name ?? ""),
    };
    return { ...place, kind: kindOf(place) };
  }
}
