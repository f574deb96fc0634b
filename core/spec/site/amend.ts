// Applies a site's amendments to the standard, for each version and message type at its first use.
import { MOST_CODES_LISTED } from "../../standard/values.ts";
import type { Message } from "../../codec/message.ts";
import { type Dictionary, dictionaryOf } from "../../standard/dictionary.ts";
import { segmentIds } from "../../standard/structure/groups.ts";
import { typeOf } from "../../standard/walk.ts";
import { unknownMessage } from "../choose.ts";
import {
  ANY_TYPE,
  type Binding,
  type MessageRules,
  type Occurrence,
  type Part,
  type SegmentType,
  type Slot,
} from "../model.ts";
import type { SpecContent } from "../spec.ts";
import { type Depth, type Standard, standardOf, undefinedSegment } from "../standard.ts";
import type { Amendment, Amendments, SiteSpec } from "./form.ts";

/** The amendment at one path, and those below it by their numbers. */
interface Branch {
  own: Amendment;
  below: Map<number, Branch>;
}

const UNKNOWN_PART: Part = { name: "", usage: "O", type: ANY_TYPE, min: 0, max: Infinity };

function newBranch(): Branch {
  return { own: {}, below: new Map() };
}

/** The amendments by segment. A later list's keys replace those of an earlier one. */
function branchesOf(...lists: (Amendments | undefined)[]): Map<string, Branch> {
  const segments = new Map<string, Branch>();
  for (const [path, amendment] of lists.flatMap((list) => [...list?.paths ?? []])) {
    const [id, ...numbers] = path.split(/[-.]/);
    let branch = segments.getOrInsertComputed(id, newBranch);
    for (const number of numbers) branch = branch.below.getOrInsertComputed(+number, newBranch);
    Object.assign(branch.own, amendment);
  }
  return segments;
}

function bindingTo(list: string[]): Binding {
  const codes = new Set(list);
  const title = `the spec's list${codes.size > MOST_CODES_LISTED ? "" : ` (${[...codes].join(", ")})`}`;
  const set = { title, systemsOf: (code: string) => codes.has(code) ? [] : undefined };
  return { sets: [set], locations: [{ code: [] }], severity: "error" };
}

/** The part without the standard's table for its first value. */
function withoutTable(part: Part): Part {
  const { type, type: { components } } = part;
  if (components.length === 0) return { ...part, table: 0 };
  return { ...part, table: 0, type: { ...type, components: components.with(0, withoutTable(components[0])) } };
}

function amendParts(standard: Standard, parts: Part[], branches: Map<number, Branch>, depth: Depth): Part[] {
  const length = Math.max(parts.length, ...branches.keys());
  return Array.from({ length }, (_, at) => {
    const [part = UNKNOWN_PART, branch] = [parts[at], branches.get(at + 1)];
    return branch ? amendPart(standard, part, branch, depth) : part;
  });
}

function amendPart(standard: Standard, usual: Part, { own, below }: Branch, depth: Depth): Part {
  let part = { ...usual, name: own.name ?? usual.name };
  if (own.usage) part = { ...part, usage: own.usage, withdrawn: false, requiredWith: undefined };
  if (own.repeats) [part.min, part.max] = own.repeats;
  if (own.length) [part.minLength, part.maxLength] = own.length;
  if (own.type === "any") part.freeForm = true;
  else if (own.type) part = { ...part, type: standard.type(own.type, depth), table: undefined };
  if (own.codes) part = { ...withoutTable(part), binding: own.codes === "any" ? undefined : bindingTo(own.codes) };
  if (below.size === 0) return part;
  const { type, table } = part;
  // A primitive that is given components becomes the first of them.
  const components = type.components.length > 0 ? type.components : [{ ...UNKNOWN_PART, type, table }];
  return { ...part, type: { ...type, components: amendParts(standard, components, below, depth === 1 ? 2 : 3) } };
}

function amendSegment(standard: Standard, id: string, { own, below }: Branch): SegmentType {
  const usual = standard.segment(id) ?? undefinedSegment(id);
  const known = new Map<Part[], Part[]>();
  const amended = (fields: Part[]): Part[] =>
    known.getOrInsertComputed(fields, () => amendParts(standard, fields, below, 1));
  const { fieldsOf } = usual;
  return {
    ...usual,
    name: own.name ?? usual.name,
    fields: amended(usual.fields),
    fieldsOf: fieldsOf && ((segment) => amended(fieldsOf(segment))),
  };
}

/** Loosens the slots of segments that the site leaves out or repeats. What it tightens is checked by `totals`. */
function amendSlots(slots: Slot[], branches: Map<string, Branch>, repeats = false): Slot[] {
  return slots.map((slot) => {
    if (slot.children) return { ...slot, children: amendSlots(slot.children, branches, repeats || slot.max !== 1) };
    const amendments = (slot.compounds ?? [slot]).map(({ name }) => branches.get(name)?.own ?? {});
    const isOptional = amendments.some(({ usage }) => usage === "O" || usage === "X");
    const mayRepeat = !repeats && amendments.some((own) => own.repeats && own.repeats[1] > 1);
    return { ...slot, ...isOptional && { min: 0 }, ...mayRepeat && { max: 0 } };
  });
}

/** The standard of one version, as the site amends it for one message type. */
class AmendedStandard {
  /** The segments that are amended. */
  readonly ids: string[];
  readonly #standard: Standard;
  readonly #branches: Map<string, Branch>;
  readonly #order: MessageRules["structure"];
  readonly #totals = new Map<string, Occurrence>();
  readonly #segments = new Map<string, SegmentType>();
  readonly #structures = new Map<object, MessageRules["structure"]>();

  constructor(standard: Standard, all: Amendments, own: Amendments | undefined) {
    this.#standard = standard;
    this.#branches = branchesOf(all, own);
    this.ids = [...this.#branches.keys()];
    const order = own?.order ?? all.order;
    this.#order = Array.isArray(order) ? { name: "the spec's order", slots: order } : order;
    for (const [id, { own }] of this.#branches) {
      const { usage = "O", repeats: [min, max] = [0, Infinity] } = own;
      // A segment that is named only by its fields is not thereby allowed in every message.
      if (own.usage || own.repeats) this.#totals.set(id, { usage, min, max });
    }
  }

  #structure(usual: MessageRules["structure"]): MessageRules["structure"] {
    if (this.#order || typeof usual !== "object") return this.#order ?? usual;
    return this.#structures.getOrInsertComputed(
      usual,
      () => ({ ...usual, slots: amendSlots(usual.slots, this.#branches) }),
    );
  }

  rulesFor(message: Message): MessageRules {
    const usual = this.#standard.rulesFor(message);
    const structure = this.#structure(usual.structure);
    const placed = typeof structure === "object" ? segmentIds(structure) : new Set();
    return {
      version: usual.version,
      structure,
      totals: this.#totals,
      // A segment that the site uses, and for which the structure has no place, may stand anywhere.
      isOrdered: (id) =>
        placed.has(id)
          ? this.#order !== undefined || usual.isOrdered(id)
          : usual.isOrdered(id) && !this.#totals.has(id),
      segment: (id) => {
        const branch = this.#branches.get(id);
        if (!branch) {
          return usual.segment(id) ?? (placed.has(id) ? amendSegment(this.#standard, id, newBranch()) : undefined);
        }
        return this.#segments.getOrInsertComputed(id, () => amendSegment(this.#standard, id, branch));
      },
    };
  }
}

/** The rules and names of a YAML spec. */
export function siteContent(site: SiteSpec): SpecContent {
  const known = new Map<Dictionary, Map<Amendments | undefined, AmendedStandard>>();
  const ownOf = (message: Message): Amendments | undefined => {
    const type = typeOf(message);
    return site.messages.get(type) ?? site.messages.get(type.slice(0, 3));
  };
  const amendedFor = async (message: Message): Promise<AmendedStandard> => {
    const dictionary = await dictionaryOf(message);
    return known.getOrInsertComputed(dictionary, () => new Map())
      .getOrInsertComputed(ownOf(message), (own) => new AmendedStandard(standardOf(dictionary), site.all, own));
  };
  return {
    severity: site.severity,
    unchecked: [],
    ruleIds: [],
    async rulesFor(message) {
      const refusal = site.refusesOthers && !ownOf(message) ? unknownMessage([...site.messages.keys()]) : undefined;
      return { rules: (await amendedFor(message)).rulesFor(message), refusal };
    },
    async namesFor(message) {
      const amended = await amendedFor(message);
      return { rules: amended.rulesFor(message), ids: amended.ids };
    },
  };
}
