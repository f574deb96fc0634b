// Says which segment each one belongs to, as a tree: a note to its result, the result to its order, the order to its
// patient. The structure decides where the message follows it, and the order of the segments where it does not.
import type { Message } from "../../codec/message.ts";
import type { Segment } from "../../codec/segment.ts";
import { isEnvelope } from "../../codec/segment_list.ts";
import { loadDictionary, type StructureElement } from "../dictionary.ts";
import { isJoined } from "../walk.ts";
import { type Grouping, type GroupNode, matchGroups, type SegmentNode } from "./groups.ts";
import { nestedStructureOf } from "./nesting.ts";
import { NOTES, ORDER_DETAILS } from "./relatives_by_order.ts";

/** A segment, or a group that no segment heads, with what belongs to it. */
export interface Part {
  segment?: Segment;
  /** Two parts of one kind are rivals, as two patients are. It is `ORDER`, a segment's name or a group's slot. */
  kind: string | StructureElement;
  /** Only the header has none. */
  owner?: Part;
  dependents: Part[];
  /** For an order's detail: its ORC is a mere preface, as in a result, which has no meaning without the detail. */
  needsNoOrc?: boolean;
  /** For a local segment that ends the message: its owner is a guess. */
  isTrailing?: boolean;
}

/** The part of each segment, in the order of the message. An envelope and an ADD that continues a segment have none. */
export type Parts = Map<Segment, Part>;

/** The kind of the segment that opens an order, which may be an ORC or a detail. */
export const ORDER = "order";

/** What an order is for, or what was done about it. */
export const DETAILS: string[] = [...ORDER_DETAILS, "RXD", "RXG"];
/** If one of these is out of place, the structure cannot say whose the others are. */
const PILLARS = ["PID", "ORC", "OBX", "SPM", ...DETAILS];
/** Segments that add to an earlier one, if nothing else has begun since. */
const FOLLOWS: Record<string, string[] | undefined> = {
  PD1: ["PID"],
  PV2: ["PV1"],
  IN2: ["IN1"],
  IN3: ["IN1"],
  ROL: ["PR1", "IN1"],
  TQ2: ["TQ1"],
  TCD: ["OBX"],
  SID: ["OBX"],
  SAC: ["SPM"],
  INV: ["SAC"],
  ...Object.fromEntries(["AIS", "AIG", "AIL", "AIP"].map((name) => [name, ["RGS"]])),
};
/** A note after one of these is about the segment that it adds to. */
const SUPPLEMENTS = ["PD1", "PV2", "TCD", "SID"];
const OF_MESSAGE = ["SFT", "UAC", "EVN", "MSA", "DSC"];
const OF_PATIENT = ["PD1", "NK1", "PV1", "PV2", "MRG", "AL1", "GT1", "IN1", "TXA"];

/** A part and those that it belongs to, from the nearest. */
export function lineageOf(part: Part | undefined): Part[] {
  const lineage = [];
  for (; part; part = part.owner) lineage.push(part);
  return lineage;
}

/** The segments of a part, and of all that belongs to it. */
export function segmentsOf(part: Part, found: Segment[] = []): Segment[] {
  if (part.segment) found.push(part.segment);
  for (const dependent of part.dependents) segmentsOf(dependent, found);
  return found;
}

/** The name of a part's segment, or "" for a group. */
export function nameOf(part: Part | undefined): string {
  return part?.segment?.name ?? "";
}

function nearest(from: Part | undefined, names: readonly string[]): Part | undefined {
  while (from && !names.includes(nameOf(from))) from = from.owner;
  return from;
}

function add(owner: Part, kind: Part["kind"], segment?: Segment): Part {
  const part = { segment, kind, owner, dependents: [] };
  owner.dependents.push(part);
  return part;
}

/** Whether a group starts with a segment that it cannot do without. */
function hasHead({ children: [first] = [] }: StructureElement): boolean {
  return first !== undefined && first.min > 0 && first.max === 1 && !first.children;
}

/** Reads one message's segments in order, and gives each its part. */
class PartReader {
  readonly #header: Part;
  /** In each open group, what the next segment belongs to. */
  readonly #leaders = new Map<GroupNode, Part>();
  readonly #orcGroups = new Map<Part, GroupNode>();
  readonly #specimensLead: boolean;
  /** The latest segment that is neither a note nor local, and the latest of the `PILLARS`. */
  #previous: Part;
  #pillar: Part;

  constructor(header: Part, names: string[]) {
    this.#header = this.#previous = this.#pillar = header;
    this.#specimensLead = names.includes("SPM") && names.indexOf("SPM") < names.indexOf("OBR");
  }

  read(segment: Segment, node: SegmentNode | undefined, next: string | undefined): Part {
    const { name } = segment;
    const part = node?.slot ? this.#byStructure(node) : this.#byOrder(segment, next);
    if (!NOTES.includes(name) && name[0] !== "Z") this.#previous = part;
    if (PILLARS.includes(name)) this.#pillar = part;
    return part;
  }

  /** A local segment that ends the message may be about all of it, so it is not given to the last result. */
  readTrailing(segment: Segment): Part {
    const owner = nearest(this.#pillar, ["PID", "ORC", ...DETAILS]) ?? this.#header;
    return Object.assign(add(owner, segment.name, segment), { isTrailing: true });
  }

  #leaderIn(group: GroupNode): Part {
    if (!group.parent) return this.#leaders.get(group) ?? this.#header;
    return this.#leaders.getOrInsertComputed(group, () => {
      const outer = this.#leaderIn(group.parent!);
      return hasHead(group.slot!) ? outer : add(outer, group.slot!);
    });
  }

  #byStructure({ segment, slot, parent: group }: SegmentNode): Part {
    const { name } = segment;
    let owner = this.#leaderIn(group);
    if (NOTES.includes(name)) {
      return add(["OBX", "PID"].includes(nameOf(this.#previous)) ? this.#previous : owner, name, segment);
    }
    const isFirst = slot === group.slot?.children?.[0];
    const isDetail = DETAILS.includes(name);
    // A choice may hold one detail after another.
    if (isDetail && nameOf(owner) === name && slot!.compounds) owner = owner.owner!;
    const isLateOrc = name === "ORC" && !isFirst && nameOf(owner) === "OBR";
    const order = nearest(owner, ["ORC", "PID", ...DETAILS]);
    const opensOrder = name === "ORC" ? !isLateOrc : isDetail && ["", "PID", name].includes(nameOf(order));
    const part = add(owner, opensOrder ? ORDER : name, segment);
    if (name === "ORC" && !isLateOrc && slot!.min === 0) this.#orcGroups.set(part, group);
    if (isDetail) part.needsNoOrc = this.#orcGroups.has(owner);
    // What follows several RXA in a row is about them all.
    const isSingle = slot!.max === 1 || (slot!.compounds && isDetail);
    if (isSingle && (isFirst || isDetail || opensOrder || name === "PID")) this.#leaders.set(group, part);
    if (this.#leadsOuterGroup(name, group)) this.#leaders.set(group.parent!, part);
    return part;
  }

  /** Orders stand beside their patient's group, and in some structures results stand beside their OBR's. */
  #leadsOuterGroup(name: string, { slot, parent }: GroupNode): boolean {
    if (!slot || !parent) return false;
    if (name === "OBR") return slot.max === 1 && slot.children!.every((it) => !it.children && !it.compounds);
    if (name !== "PID") return false;
    const hasOwnPid = (other: StructureElement): boolean =>
      other !== slot && !!other.children?.some((it) => it.name === name);
    if (parent.slot?.children?.some(hasOwnPid)) return false;
    // What follows several patients, as the resources of an appointment do, is about them all.
    return slot.max === 1 || !parent.children.some((it, at, all) => it.slot === slot && all[at + 1]?.slot === slot);
  }

  #byOrder(segment: Segment, next = ""): Part {
    const { name } = segment, previous = this.#previous;
    const patient = nearest(this.#pillar, ["PID"]) ?? this.#header;
    if (NOTES.includes(name)) {
      const addsToOwner = SUPPLEMENTS.includes(nameOf(previous)) ||
        (nameOf(previous) === "ORC" && previous.kind !== ORDER);
      return add(addsToOwner ? previous.owner! : previous, name, segment);
    }
    if (name[0] === "Z") return add(previous, name, segment);
    if (name === "PID" || OF_MESSAGE.includes(name)) return add(this.#header, name, segment);
    const followed = FOLLOWS[name] && nearest(previous, FOLLOWS[name]);
    if (followed) return add(followed, name, segment);
    if (OF_PATIENT.includes(name) || (name === "SPM" && this.#specimensLead)) return add(patient, name, segment);
    const outer = (this.#specimensLead && nearest(this.#pillar, ["SPM"])) || patient;
    const order = lineageOf(this.#pillar).find(({ kind }) => kind === ORDER);
    if (name === "ORC") {
      // Messages about specimens put the ORC after its OBR.
      const isLate = previous === order && nameOf(order) === "OBR" && !DETAILS.includes(next);
      return isLate ? add(order, name, segment) : add(outer, ORDER, segment);
    }
    if (!DETAILS.includes(name)) {
      const entry = name === "MFE" ? undefined : nearest(previous, ["MFE"]);
      if (entry) return add(entry, name, segment);
      const heads = [...name === "OBX" ? ["SPM"] : [], ...DETAILS];
      const head = lineageOf(this.#pillar).find((it) => it.kind === ORDER || heads.includes(nameOf(it)));
      return add(head ?? patient, name, segment);
    }
    const joins = order && nameOf(order) !== name && !nearest(this.#pillar, [name]);
    if (!joins) return add(outer, ORDER, segment);
    return Object.assign(add(order, name, segment), { needsNoOrc: name === "OBR" && nameOf(order) === "ORC" });
  }
}

/** The parts of one message, which starts with its header. */
export function partsAmong(segments: Segment[], grouping: Grouping | undefined): Parts {
  const isTrusted = !grouping?.errors.some(({ id, at }) => at < segments.length && PILLARS.includes(id));
  const names = segments.map(({ name }) => name);
  const header: Part = { segment: segments[0], kind: names[0], dependents: [] };
  const reader = new PartReader(header, names);
  const parts: Parts = new Map([[segments[0], header]]);
  const lastStandard = segments.findLastIndex((segment) => segment.name[0] !== "Z" && !isJoined(segment));
  const earlier = new Set(names.slice(0, lastStandard));
  for (const [at, segment] of segments.entries()) {
    if (at === 0 || isJoined(segment)) continue;
    const isTrailing = at > lastStandard && !earlier.has(segment.name);
    const node = isTrusted ? grouping?.nodes[at] : undefined;
    parts.set(segment, isTrailing ? reader.readTrailing(segment) : reader.read(segment, node, names[at + 1]));
  }
  return parts;
}

/** The segments of a message, or those of each message of a batch. */
export function membersOf(message: Message): Segment[][] {
  if (!message.isBatch) return [message.segments()];
  const members: Segment[][] = [];
  for (const segment of message.segments()) {
    if (segment.name === "MSH") members.push([]);
    if (!isEnvelope(segment.name)) members.at(-1)?.push(segment);
  }
  return members;
}

/** The parts of a message, or of all the messages of a batch. */
export async function partsOf(message: Message): Promise<Parts> {
  const parts: Parts = new Map();
  for (const segments of membersOf(message)) {
    const structure = nestedStructureOf(await loadDictionary(segments[0].get(12)), segments[0]);
    const grouping = structure && matchGroups(structure, segments);
    for (const [segment, part] of partsAmong(segments, grouping)) parts.set(segment, part);
  }
  return parts;
}
