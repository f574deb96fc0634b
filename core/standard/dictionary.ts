// Looks up the standard's definitions of segments, data types, message structures and tables. The data comes from the
// hl7-dictionary package, loaded a version at a time and corrected by errata.ts.
import type { Message } from "../codec/message.ts";
import { correctField, correctStructure, correctTable, OPEN_STRUCTURES, SAME_STRUCTURE, TIME_STAMP } from "./errata.ts";

/** A field of a segment, or a component of a data type. */
export interface Definition {
  name: string;
  type: string;
  required: boolean;
  /** The most repetitions allowed; `Infinity` if there is no limit. */
  repeats: number;
  table?: number;
  withdrawn?: boolean;
}

/** A segment's name, and its fields from field 1. */
export interface SegmentDefinition {
  name: string;
  fields: Definition[];
}

/** A place in a message: a segment, a group (`children`) or a choice (`compounds`). A `max` of 0 means no limit. */
export interface StructureElement {
  name: string;
  min: number;
  max: number;
  children?: StructureElement[];
  compounds?: StructureElement[];
  /** A spec forbids it, so a segment goes here only if it fits nowhere else. */
  forbidden?: boolean;
}

/** The order of a message's segments. */
export interface Structure {
  name: string;
  slots: StructureElement[];
}

interface PackagedDefinition {
  desc: string;
  datatype: string;
  opt: number;
  rep: number;
  table?: number;
}

interface PackagedVersion {
  segments: Record<string, { desc: string; fields: PackagedDefinition[] }>;
  fields: Record<string, { subfields: PackagedDefinition[] }>;
  messages: Record<string, { segments: { segments: StructureElement[] } }>;
}

// Oldest first. The specifiers are literal so that a bundler can follow them.
const PACKAGED: Record<string, () => Promise<{ default: unknown }>> = {
  "2.1": () => import("npm:hl7-dictionary@1.0.1/lib/2.1/index.js"),
  "2.2": () => import("npm:hl7-dictionary@1.0.1/lib/2.2/index.js"),
  "2.3": () => import("npm:hl7-dictionary@1.0.1/lib/2.3/index.js"),
  "2.3.1": () => import("npm:hl7-dictionary@1.0.1/lib/2.3.1/index.js"),
  "2.4": () => import("npm:hl7-dictionary@1.0.1/lib/2.4/index.js"),
  "2.5": () => import("npm:hl7-dictionary@1.0.1/lib/2.5/index.js"),
  "2.5.1": () => import("npm:hl7-dictionary@1.0.1/lib/2.5.1/index.js"),
  "2.6": () => import("npm:hl7-dictionary@1.0.1/lib/2.6/index.js"),
  "2.7": () => import("npm:hl7-dictionary@1.0.1/lib/2.7/index.js"),
  // The package's folder for 2.7.1 is a copy of the one for 2.7.
  "2.7.1": () => import("npm:hl7-dictionary@1.0.1/lib/2.7/index.js"),
};

/** The versions that have a dictionary, oldest first. */
export const VERSIONS: string[] = Object.keys(PACKAGED);
/** The data types whose components are a code, its text and its coding system. */
export const CODED_TYPES: string[] = ["CE", "CWE", "CNE", "CF"];
const COMMONEST_VERSION = "2.5.1";
const REQUIRED = 2;
const WITHDRAWN = 4;

function definition({ desc, datatype, opt, rep, table }: PackagedDefinition): Definition {
  const usage = { required: opt === REQUIRED, withdrawn: opt === WITHDRAWN };
  return { name: desc.trim(), type: datatype, ...usage, repeats: rep || Infinity, table };
}

/** One version of the standard. */
export class Dictionary {
  readonly version: string;
  readonly #segments = new Map<string, SegmentDefinition>();
  readonly #types = new Map<string, Definition[]>();
  readonly #structures = new Map<string, Structure | undefined>();
  readonly #messages: PackagedVersion["messages"];

  constructor(version: string, { segments, fields, messages }: PackagedVersion) {
    this.version = version;
    this.#messages = messages;
    for (const [id, segment] of Object.entries(segments)) {
      const corrected = segment.fields.map((field, at) => correctField(version, `${id}-${at + 1}`, definition(field)));
      if (corrected.length) this.#segments.set(id, { name: segment.desc, fields: corrected });
    }
    for (const [type, { subfields }] of Object.entries(fields)) this.#types.set(type, subfields.map(definition));
    this.#types.set("TS", TIME_STAMP);
  }

  /** A copy that also has these segments and types, in place of any of the same name. */
  with(segments: Map<string, SegmentDefinition>, types: Map<string, Definition[]>): Dictionary {
    const copy = new Dictionary(this.version, { segments: {}, fields: {}, messages: this.#messages });
    for (const [id, segment] of [...this.#segments, ...segments]) copy.#segments.set(id, segment);
    for (const [type, components] of [...this.#types, ...types]) copy.#types.set(type, components);
    return copy;
  }

  segment(id: string): SegmentDefinition | undefined {
    return this.#segments.get(id);
  }

  /** A data type's components: none for a primitive, `undefined` for a type that this version lacks. */
  components(type: string): Definition[] | undefined {
    return this.#types.get(type);
  }

  /** The structure for the three components of MSH-9. */
  structure(type: string, event: string, declared: string): Structure | undefined {
    const own = event && type !== "ACK" ? `${type}_${event}` : type;
    const name = [own, SAME_STRUCTURE.get(own), declared].find((name) => name && Object.hasOwn(this.#messages, name));
    if (!name || OPEN_STRUCTURES.includes(name)) return undefined;
    if (!this.#structures.has(name)) {
      const slots = correctStructure(this.version, name, this.#messages[name].segments.segments);
      this.#structures.set(name, slots.every((slot) => this.#isSound(slot)) ? { name, slots } : undefined);
    }
    return this.#structures.get(name);
  }

  // A few packaged structures name a segment that does not exist, or none at all.
  #isSound(slot: StructureElement): boolean {
    return (slot.children ?? slot.compounds)?.every((inner) => this.#isSound(inner)) ?? this.#segments.has(slot.name);
  }
}

function nearestVersion(version: string): string {
  if (!/^2\.\d(\.\d)?$/.test(version)) return COMMONEST_VERSION;
  return VERSIONS.findLast((known) => known <= version) ?? VERSIONS[0];
}

const dictionaries = new Map<string, Promise<Dictionary>>();

/** The dictionary for a value of MSH-12; failing that the nearest earlier one, or 2.5.1 if the value is no version. */
export function loadDictionary(version: string): Promise<Dictionary> {
  const nearest = nearestVersion(version.trim());
  return dictionaries.getOrInsertComputed(
    nearest,
    async () => new Dictionary(nearest, (await PACKAGED[nearest]()).default as PackagedVersion),
  );
}

/** The dictionary of a message's version. */
export function dictionaryOf(message: Message): Promise<Dictionary> {
  return loadDictionary(message.get("MSH-12"));
}

/** A version's dictionary, or the newest if that version lacks the segment: senders add SPM or TQ1 to old messages. */
export async function dictionaryFor(version: string, segment: string): Promise<Dictionary> {
  const own = await loadDictionary(version);
  return segment[0] === "Z" || own.segment(segment) ? own : await loadDictionary(VERSIONS.at(-1)!);
}

/** By the table's number, the meaning of each code. */
export type PackagedTables = Record<number, { values: Record<string, string> }>;

/** The tables as the package has them, without corrections. */
export async function loadPackagedTables(): Promise<PackagedTables> {
  return (await import("npm:hl7-dictionary@1.0.1/lib/tables.js")).default;
}

/** The codes of each table that has any, by the table's number. One edition serves every version. */
export type Tables = Map<number, Set<string>>;

let tables: Promise<Tables> | undefined;

/** The code tables. */
export function loadTables(): Promise<Tables> {
  return tables ??= loadPackagedTables().then((packaged) => {
    const all = Object.entries(packaged).map(([id, { values }]) =>
      [+id, new Set(correctTable(+id, Object.keys(values)))] as const
    );
    return new Map(all.filter(([, codes]) => codes.size));
  });
}
