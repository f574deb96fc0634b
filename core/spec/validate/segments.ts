// Validates the segments of one message: their order, how often each occurs, and then the fields of each.
import { undefinedSegment } from "../standard.ts";
import { counted } from "../../base/counted.ts";
import type { MessageRules, Occurrence, SegmentType, Slot } from "../model.ts";
import { type Grouping, matchGroups, type SegmentNode } from "../../standard/structure/groups.ts";
import { isJoined, isSegmentId, numberSegments, type Section } from "../../standard/walk.ts";
import { type Element, GroupElement, missingPlace, SegmentElement } from "./elements.ts";
import { checkEscapes, checkFields, type FieldContext } from "./fields.ts";
import { applyRules } from "./rules.ts";

function canBeEmpty({ children }: Slot): boolean {
  return children?.every((slot) => slot.min === 0 || canBeEmpty(slot)) ?? false;
}

function checkCount({ report }: FieldContext, found: Element[], { usage, min, max }: Occurrence, scope: string): void {
  const { length } = found;
  if (length === 0) return;
  if (usage === "X") {
    for (const element of found) report("error", "unexpected-segment", element.place(), `is not allowed in ${scope}`);
  } else if (length > max) {
    report("error", "repetition", found[max].place(), `may occur ${counted(max, "time")} in ${scope}, not ${length}`);
  } else if (length < min) {
    report("error", "repetition", found[0].place(), `must occur at least ${min} times in ${scope}, not ${length}`);
  }
}

/** Checks what the order of segments does not show: exact counts, forbidden slots, and the rules of groups. */
function checkGroup(context: FieldContext, group: GroupElement, scope: string): void {
  for (const [at, slot] of group.definitions.entries()) {
    const found = group.children(at + 1);
    if (found.length === 0 && slot.min > 0 && canBeEmpty(slot)) {
      context.report("error", "missing-segment", group.place(at + 1), `is required in ${scope}`);
    }
    checkCount(context, found, slot.occurs!, scope);
    for (const child of slot.forbidden ? [] : found) {
      if (!(child instanceof GroupElement)) continue;
      checkGroup(context, child, slot.name);
      applyRules(context, child, slot.rules ?? []);
    }
  }
}

function isForbidden(node: SegmentNode | SegmentNode["parent"] | undefined): boolean {
  return node !== undefined && (node.slot?.forbidden || isForbidden(node.parent));
}

/** A version newer than the dictionary may well have more places for a segment, but it still has those that it must. */
function isSurelyMissing(slots: Slot[], id: string, present: Set<string>): boolean {
  const requires = (slot: Slot): boolean => slot.min > 0 && (slot.children?.some(requires) ?? slot.name === id);
  return !present.has(id) && slots.some(requires);
}

/** Reports the problems of a message, or of a batch's own segments. */
export function checkSegments(context: FieldContext, rules: MessageRules, section: Section): void {
  const { report, isNewer } = context;
  const { segments, message, member } = section;
  const structure = member === 0 || rules.structure === "any" ? undefined : rules.structure;
  const grouping: Grouping | undefined = structure &&
    matchGroups(structure, segments, (segment) => !isJoined(segment) && rules.isOrdered(segment.name));
  const lines = numberSegments(segments);
  const typeAt = (at: number): SegmentType | undefined =>
    (grouping?.nodes[at].slot as Slot | undefined)?.segment ?? rules.segment(segments[at].name);
  const elementAt = (at: number): SegmentElement =>
    new SegmentElement(lines[at], at, typeAt(at) ?? undefinedSegment(segments[at].name));

  const present = new Set(isNewer ? segments.map(({ name }) => name) : []);
  for (const { kind, id, at, after } of grouping?.errors ?? []) {
    const where = `after ${lines[after]?.label} in ${structure!.name}${isNewer ? ` of ${rules.version}` : ""}`;
    if (kind === "unexpected") {
      report(isNewer ? "warning" : "error", "unexpected-segment", elementAt(at).place(), `is not allowed ${where}`);
      continue;
    }
    const severity = isNewer && !isSurelyMissing(structure!.slots, id, present) ? "warning" : "error";
    const place = missingPlace(id, (rules.segment(id) ?? undefinedSegment(id)).name, at);
    report(severity, "missing-segment", place, `is required ${where}`);
  }

  // Only a guide's rules look at several segments at once. Otherwise each segment's values can be dropped at once.
  const kept = grouping && !rules.version ? segments.map((_, at) => elementAt(at)) : undefined;
  const root = kept && new GroupElement(grouping!.root, structure!.name, structure!.slots, kept);
  for (const [at, segment] of segments.entries()) {
    const element = kept?.[at] ?? elementAt(at);
    const id = segment.name;
    if (!isSegmentId(id)) {
      report("error", "not-a-segment", element.place(), `line ${at + 1} starts with no segment's id`);
      continue;
    }
    if (isJoined(segment) || (kept && isForbidden(grouping!.nodes[at]))) continue;
    if (typeAt(at)) checkFields(context, element);
    else if (id[0] !== "Z" && rules.version) {
      report("warning", "unknown-segment", element.place(), `is not a segment of ${rules.version}`);
    }
    checkEscapes(context, element, message.delimiters);
  }

  if (root) {
    checkGroup(context, root, structure!.name);
    applyRules(context, root, rules.rules ?? []);
  }
  if (!rules.totals || member === 0) return;
  const indexes = Map.groupBy(segments.keys(), (at) => segments[at].name);
  const reported = new Set(grouping?.errors.map(({ id }) => id));
  for (const [id, occurs] of rules.totals) {
    if (reported.has(id)) continue;
    if (occurs.usage === "R" && !indexes.has(id)) {
      report("error", "missing-segment", missingPlace(id, rules.segment(id)!.name, segments.length), "is required");
    }
    checkCount(context, indexes.get(id)?.map(elementAt) ?? [], occurs, "the message");
  }
}
