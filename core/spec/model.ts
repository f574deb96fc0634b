// The one model of a specification. The standard, a site's YAML, an IGAMT export and a static profile all load into it.
import type { Segment } from "../codec/segment.ts";
import type { StructureElement } from "../standard/dictionary.ts";
import type { Element } from "./validate/elements.ts";
import type { Severity } from "./validate/problem.ts";

/** R must be valued, X must be absent, O may be either, and C is left to a predicate. */
export type Usage = "R" | "O" | "C" | "X";

/** A field, a component or a subcomponent. */
export interface Part {
  name: string;
  usage: Usage;
  type: DataType;
  /** How many repetitions a valued field may have. */
  min: number;
  max: number;
  minLength?: number;
  maxLength?: number;
  constant?: string;
  /** The number of a table of the standard. 0 keeps a component from taking its field's table. */
  table?: number;
  binding?: Binding;
  /** The standard no longer has it. */
  withdrawn?: boolean;
  /** It is required if the field of this number is valued. */
  requiredWith?: number;
  /** Its values may have any form and any number of parts. */
  freeForm?: boolean;
}

/** A data type, or a guide's flavour of one. */
export interface DataType {
  /** The standard's name, which decides the form of a primitive's value. */
  name: string;
  components: Part[];
  /** It may have more parts than `components`. */
  open?: boolean;
  rules?: SpecRule[];
}

/** A segment, or a guide's flavour of one. */
export interface SegmentType {
  name: string;
  fields: Part[];
  /** The fields of one such segment, where a type depends on a value, as that of OBX-5 does. */
  fieldsOf?: (segment: Segment) => Part[];
  /** It may have more fields than `fields`. */
  open?: boolean;
  rules?: SpecRule[];
}

/** A place for a segment or a group. `min` and `max` guide the matching; the exact bounds are in `occurs`. */
export interface Slot extends StructureElement {
  children?: Slot[];
  occurs?: Occurrence;
  segment?: SegmentType;
  rules?: SpecRule[];
}

/** Whether something must be there, and how often it may be if it is. */
export type Occurrence = Pick<Part, "usage" | "min" | "max">;

/** All that one message is checked against. */
export interface MessageRules {
  /** The version of the standard, if the rules are its own or amend it. A guide that replaces it has none. */
  version?: string;
  /** "any" allows every order. Without one, the order is unknown. */
  structure?: { name: string; slots: Slot[] } | "any";
  /** Whether a segment must have a place in the structure. */
  isOrdered(id: string): boolean;
  /** What a segment is checked as, unless its slot says. */
  segment(id: string): SegmentType | undefined;
  /** How often segments may occur in the whole message, by id. */
  totals?: Map<string, Occurrence>;
  rules?: SpecRule[];
}

/** One of the messages that a guide defines. */
export interface GuideMessage extends MessageRules {
  /** What `--message-id` takes. The first is the one that is listed. */
  ids: string[];
  type: string;
  event: string;
  structure: { name: string; slots: Slot[] };
}

/** A step down from an element: the child's position, and which occurrence of it, or all if none is given. */
export interface Step {
  position: number;
  instance?: number;
}

/** Passes, fails or, with `undefined`, cannot tell. */
export type Test = (context: Element) => boolean | undefined;

interface RuleBase {
  id?: string;
  /** The guide's own words. */
  text: string;
  /** What the rule is about, from the element that it belongs to. */
  target: Step[];
  test: Test;
}

/** A conformance statement. */
export interface Statement extends RuleBase {
  kind: "statement";
  severity: Severity;
}

/** A condition that decides the usage of its target. */
export interface Predicate extends RuleBase {
  kind: "predicate";
  whenTrue: Usage;
  whenFalse: Usage;
}

/** Binds its target to value sets while its test passes. */
export interface BindingRule extends RuleBase {
  kind: "binding";
  binding: Binding;
}

/** A rule of a data type, a segment, a group or a message. */
export type SpecRule = Statement | Predicate | BindingRule;

/** A list of codes. */
export interface ValueSet {
  /** How a problem names it, as in "value set HL70001". */
  title: string;
  /** The coding systems of a code, none if any will do, or `undefined` if the set lacks the code. */
  systemsOf(code: string): string[] | undefined;
}

/** The code at one of the locations must be in one of the sets. */
export interface Binding {
  sets: ValueSet[];
  locations: { code: Step[]; system?: Step[] }[];
  severity: Severity;
}

/** A rule of a guide that is not checked. */
export interface UncheckedRule {
  /** Why not, as a label that many rules share. */
  reason: string;
  /** Its id or place, and its words if it has any. */
  rule: string;
}

/** What a guide's files load into. */
export interface Guide {
  messages: GuideMessage[];
  unchecked: UncheckedRule[];
  /** The ids of its rules. */
  ruleIds: string[];
}

/** A type of which nothing is known. */
export const ANY_TYPE: DataType = { name: "VARIES", components: [], open: true };

/** These segments have as many fields as their use calls for. */
export const OPEN_SEGMENTS: string[] = ["ADD", "QPD", "RDT"];

/** The most segments and groups in one structure. Preparing to match them takes the cube of this. */
export const MAX_SLOTS = 400;

const USAGES = new Map<string, Usage>(
  Object.entries({ R: "R", RE: "O", O: "O", B: "O", IX: "O", C: "C", CE: "C", CAB: "C", X: "X", W: "X" } as const),
);

/** What a usage code asks of a message, in either case. `C(R/O)` is conditional. */
export function usageOf(code: string): Usage | undefined {
  return USAGES.get(code.trim().toUpperCase().replace(/^C ?\(.*\)$/, "C"));
}

/** A slot with these bounds. */
export function slotOf(name: string, occurs: Occurrence, content: Pick<Slot, "children" | "segment">): Slot {
  const { usage, max } = occurs;
  const forbidden = usage === "X";
  return { name, min: usage === "R" ? 1 : 0, max: max === 1 && !forbidden ? 1 : 0, forbidden, occurs, ...content };
}

/** The slots at every depth, in order. */
export function allSlots(slots: Slot[]): Slot[] {
  return slots.flatMap((slot) => [slot, ...allSlots(slot.children ?? [])]);
}

/** A rule's id and words. */
export function describeRule({ id, text }: SpecRule): string {
  return id ? `${id}: ${text}` : text;
}
