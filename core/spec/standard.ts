// Loads a version of the standard into the model of a specification, each segment at its first use.
import { segmentName } from "../standard/walk.ts";
import type { Message } from "../codec/message.ts";
import type { Segment } from "../codec/segment.ts";
import type { Definition, Dictionary } from "../standard/dictionary.ts";
import { structureOf } from "../standard/structure/groups.ts";
import { ANY_TYPE, type DataType, type MessageRules, OPEN_SEGMENTS, type Part, type SegmentType } from "./model.ts";

/** They carry on a segment or a message, so they may stand anywhere. */
const CONTINUATIONS = ["ADD", "DSC"];

/** 1 is a field, 2 a component, and 3 a subcomponent. */
export type Depth = 1 | 2 | 3;

/** One version's segments and data types. */
export class Standard {
  readonly #dictionary: Dictionary;
  readonly #segments = new Map<string, SegmentType>();
  readonly #types = new Map<string, DataType>();

  constructor(dictionary: Dictionary) {
    this.#dictionary = dictionary;
  }

  /** The type of a field, a component or a subcomponent. */
  type(name: string, depth: Depth = 1): DataType {
    const components = this.#dictionary.components(name);
    // Where the type is given by another field, or is the bare CM of 2.1, nothing is known of the parts.
    if (depth === 1 && (!components || name === "VARIES" || name === "CM")) return ANY_TYPE;
    return this.#types.getOrInsertComputed(`${depth}${name}`, () => ({
      name,
      components: depth === 3 ? [] : (components ?? []).map((it) => this.#part(it, depth === 1 ? 2 : 3)),
    }));
  }

  #part({ name, type, required, repeats, table, withdrawn }: Definition, depth: Depth): Part {
    const usage = required && depth < 3 ? "R" : "O";
    return {
      name,
      usage,
      type: this.type(type, depth),
      min: 1,
      max: repeats,
      table,
      withdrawn: withdrawn && depth < 2,
    };
  }

  segment(id: string): SegmentType | undefined {
    const definition = this.#dictionary.segment(id);
    return definition && this.#segments.getOrInsertComputed(id, () => {
      const fields = definition.fields.map((field) => this.#part(field, 1));
      const segment = { name: definition.name, fields, open: OPEN_SEGMENTS.includes(id) };
      if (id !== "OBX") return segment;
      fields[1].requiredWith = 5;
      return { ...segment, fieldsOf: retyping(fields, 5, (obx) => this.type(obx.get(2))) };
    });
  }

  /** What the standard asks of a message. */
  rulesFor(message: Message): MessageRules {
    const dictionary = this.#dictionary;
    return {
      version: dictionary.version,
      structure: structureOf(dictionary, message),
      isOrdered: (id) => id[0] !== "Z" && !CONTINUATIONS.includes(id) && dictionary.segment(id) !== undefined,
      segment: (id) => this.segment(id),
    };
  }
}

/** Gives a segment's fields with the type of one of them taken from the segment's values. */
export function retyping(
  fields: Part[],
  field: number,
  typeIn: (segment: Segment) => DataType | undefined,
): (segment: Segment) => Part[] {
  const known = new Map<DataType, Part[]>();
  return (segment) => {
    const type = typeIn(segment);
    if (!type) return fields;
    return known.getOrInsertComputed(type, () => fields.with(field - 1, { ...fields[field - 1], type }));
  };
}

/** A segment of which only the id is known. */
export function undefinedSegment(id: string): SegmentType {
  return { name: segmentName(undefined, id), fields: [], open: true };
}

const standards = new WeakMap<Dictionary, Standard>();

/** The model of a dictionary's version. */
export function standardOf(dictionary: Dictionary): Standard {
  return standards.getOrInsertComputed(dictionary, () => new Standard(dictionary));
}
