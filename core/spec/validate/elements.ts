// A message as a tree of the groups, segments, fields and components that are there, each beside its definition. A
// level is taken apart only when it is asked for.
import { NULL } from "../../codec/data_types.ts";
import type { Segment } from "../../codec/segment.ts";
import { allSlots, type Part, type SegmentType, type Slot, type Step } from "../model.ts";
import type { GroupNode } from "../../standard/structure/groups.ts";
import { deepestLevel, type NumberedSegment, pathLevelsAmong, type Value, valuesOf } from "../../standard/walk.ts";
import type { ProblemPlace } from "./problem.ts";

/** Something that a message has. */
export interface Element {
  /** Which occurrence it is among those at its position, from 1. */
  readonly instance: number;
  /** What is defined at each position below it. */
  readonly definitions: (Part | Slot)[];
  /** The occurrences of what is at a position below it. */
  children(position: number): Element[];
  /** Where it is or, with a position, where that child is or would be. */
  place(position?: number): ProblemPlace;
}

const NONE: never[] = [];

/** One repetition of a field, a component or a subcomponent. */
export class PartElement implements Element {
  readonly instance: number;
  readonly part: Part;
  /** Its values that are not empty, of which there is at least one. */
  readonly values: Value[] = [];
  /** 1 for a field, 2 for a component, and 3 for a subcomponent. */
  readonly depth: number;
  readonly parent: SegmentElement | PartElement;
  readonly position: number;
  #children: PartElement[][] | undefined;

  constructor(parent: SegmentElement | PartElement, position: number, instance: number) {
    this.parent = parent;
    this.position = position;
    this.instance = instance;
    this.part = parent.definitions[position - 1];
    this.depth = parent instanceof PartElement ? parent.depth + 1 : 1;
  }

  get definitions(): Part[] {
    return this.depth < 3 ? this.part.type.components : NONE;
  }

  /** Its first value: "" if only later parts are valued. */
  get text(): string {
    const [{ text, component, subcomponent }] = this.values;
    return (this.depth > 1 || component === 1) && (this.depth > 2 || subcomponent === 1) ? text : "";
  }

  /** Whether it holds nothing but the null `""`. */
  get isNull(): boolean {
    return this.values.every(({ text }) => text === NULL);
  }

  /** Its unescaped values, with the usual separators between them. */
  joined(): string {
    const [first] = this.values;
    let component = this.depth > 1 ? first.component : 1, subcomponent = this.depth > 2 ? first.subcomponent : 1;
    let text = "";
    for (const value of this.values) {
      if (value.component > component) subcomponent = 1;
      text += "^".repeat(value.component - component) + "&".repeat(value.subcomponent - subcomponent) + value.text;
      ({ component, subcomponent } = value);
    }
    return text;
  }

  children(position: number): PartElement[] {
    // A primitive is its own first component.
    if (this.definitions.length === 0) return position === 1 ? [this] : NONE;
    if (!this.#children) {
      this.#children = [];
      for (const value of this.values) {
        const at = this.depth === 1 ? value.component : value.subcomponent;
        if (at <= this.definitions.length) {
          (this.#children[at] ??= [new PartElement(this, at, 1)])[0].values.push(value);
        }
      }
    }
    return this.#children[position] ?? NONE;
  }

  place(position?: number): ProblemPlace {
    const own = this.parent.place(this.position);
    if (this.depth === 1) {
      own.location.repetition = this.instance;
      if (this.parent.children(this.position).at(-1)!.instance > 1) own.path += `[${this.instance}]`;
    }
    const below = position && this.definitions[position - 1];
    if (!below) return own;
    own.location[this.depth === 1 ? "component" : "subcomponent"] = position;
    return { ...own, path: `${own.path}.${position}`, name: [own.name, below.name].filter(Boolean).join(" / ") };
  }

  /** The place of one of its values, by a path no longer than the field calls for: `PID-7`, and not `PID-7.1`. */
  placeOfValue(value: Value = this.values[0]): ProblemPlace {
    return this.parent.placeOfValue(value);
  }
}

/** A segment. */
export class SegmentElement implements Element {
  instance = 1;
  readonly segment: Segment;
  readonly type: SegmentType;
  readonly definitions: Part[];
  readonly #line: NumberedSegment;
  readonly #at: number;
  #values: Value[] | undefined;
  #children: PartElement[][] | undefined;
  #stepsTo: ReturnType<typeof pathLevelsAmong> | undefined;

  constructor(line: NumberedSegment, at: number, type: SegmentType) {
    this.#line = line;
    this.#at = at;
    this.segment = line.segment;
    this.type = type;
    this.definitions = type.fieldsOf?.(line.segment) ?? type.fields;
  }

  get values(): Value[] {
    return this.#values ??= valuesOf(this.segment);
  }

  children(position: number): PartElement[] {
    if (!this.#children) {
      this.#children = [];
      for (const value of this.values) {
        const { field, repetition } = value;
        if (field > this.definitions.length) break;
        const repetitions = this.#children[field] ??= [];
        if (repetitions.at(-1)?.instance !== repetition) repetitions.push(new PartElement(this, field, repetition));
        repetitions.at(-1)!.values.push(value);
      }
    }
    return this.#children[position] ?? NONE;
  }

  place(field?: number): ProblemPlace {
    const { label, occurrence: sequence } = this.#line;
    const location = { segment: label === "?" ? "" : this.segment.name, sequence };
    if (!field) return { at: this.#at, path: label, name: this.type.name, location };
    const name = this.definitions[field - 1]?.name || "Unknown field";
    return { at: this.#at, path: `${label}-${field}`, name, location: { ...location, field } };
  }

  /** The definitions of a value's field, component and subcomponent, as far as there are any. */
  partsAt({ field, component, subcomponent }: Value): Part[] {
    const first = this.definitions[field - 1];
    const second = first.type.components[component - 1];
    const third = second?.type.components[subcomponent - 1];
    return third ? [first, second, third] : second ? [first, second] : [first];
  }

  placeOfValue(value: Value): ProblemPlace {
    const parts = this.partsAt(value);
    const { at, location, name: fieldName } = this.place(value.field);
    const { path, name } = deepestLevel(
      (this.#stepsTo ??= pathLevelsAmong(this.values))(this.#line.label, value, parts),
    );
    location.repetition = value.repetition;
    if (parts.length > 1 || path.includes(".")) location.component = value.component;
    if (parts.length > 2 || value.subcomponent > 1) location.subcomponent = value.subcomponent;
    return { at, path, name: name || fieldName, location };
  }
}

/** The place of a segment that is missing before the one at `at`. Its sequence is counted later. */
export function missingPlace(id: string, name: string, at: number): ProblemPlace {
  return { at, path: id, name, location: { segment: id, sequence: 0 } };
}

/** One occurrence of a group, or the message. */
export class GroupElement implements Element {
  instance = 1;
  readonly definitions: Slot[];
  readonly #name: string;
  readonly #children = new Map<Slot, (GroupElement | SegmentElement)[]>();

  /** `segments` has an element for each segment of the message. */
  constructor(node: GroupNode, name: string, slots: Slot[], segments: SegmentElement[]) {
    this.definitions = slots;
    this.#name = name;
    for (const child of node.children) {
      const slot: Slot | undefined = child.slot;
      if (!slot) continue;
      const element = "segment" in child
        ? segments[child.at]
        : new GroupElement(child, slot.name, slot.children!, segments);
      element.instance = this.#children.getOrInsert(slot, []).push(element);
    }
  }

  children(position: number): (GroupElement | SegmentElement)[] {
    return this.#children.get(this.definitions[position - 1]) ?? NONE;
  }

  place(position?: number): ProblemPlace {
    const slot = position && this.definitions[position - 1];
    if (!slot) return { ...this.#children.values().next().value![0].place(), name: this.#name };
    const [present] = this.children(position);
    if (present) return present.place();
    const segments = allSlots([slot]).filter(({ children }) => !children);
    const head = segments.find(({ min }) => min > 0) ?? segments[0] ?? slot;
    const before = this.definitions.slice(0, position).findLast((earlier) => this.#children.has(earlier));
    const at = before ? this.#children.get(before)!.at(-1)!.place().at + 1 : this.place().at;
    return missingPlace(head.name, slot.segment?.name ?? slot.name, at);
  }
}

/** The elements at a path below an element. */
export function elementsAt(context: Element, path: Step[]): Element[] {
  let found = [context];
  for (const { position, instance } of path) {
    const next: Element[] = [];
    for (const element of found) {
      for (const child of element.children(position)) {
        if (!instance || child.instance === instance) next.push(child);
        if (instance && child.instance >= instance) break;
      }
    }
    found = next;
  }
  return found;
}

/** The place of the first element at a path, or else of the first step that is absent. */
export function placeAt(context: Element, path: Step[]): ProblemPlace {
  for (const step of path) {
    const [child] = elementsAt(context, [step]);
    if (!child) return context.place(step.position);
    context = child;
  }
  return context.place();
}
