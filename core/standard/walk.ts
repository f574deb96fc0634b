// Walks a message for the tools, giving each value its path, its name and its definition in the standard.
import { isSegmentName } from "../codec/boundaries.ts";
import type { Message } from "../codec/message.ts";
import type { Segment } from "../codec/segment.ts";
import { isEnvelope } from "../codec/segment_list.ts";
import type { TextSegment } from "../codec/text_segment.ts";
import type { Definition, Dictionary, SegmentDefinition } from "./dictionary.ts";

/** One message, or one header or trailer of a batch. */
export interface Section {
  /** The message whose delimiters and version the segments follow. */
  message: Message;
  segments: Segment[];
  /** In a batch, the message's number from 1; 0 for what stands around the messages. */
  member?: number;
}

/** A message as one section; a batch as its messages and what stands around them, in order. */
export function* sections(message: Message): Iterable<Section> {
  if (!message.isBatch) return yield { message, segments: message.segments() };
  const members = [...message.messages()];
  let member = 0;
  let inside = false;
  for (const segment of message.segments()) {
    if (segment.name === "MSH" && member < members.length) {
      inside = true;
      yield { message: members[member], segments: members[member].segments(), member: ++member };
    } else if (!inside || isEnvelope(segment.name)) {
      inside = false;
      yield { message, segments: [segment], member: 0 };
    }
  }
}

/** The version of a section: for a batch's own segments, that of its first message. */
export function versionOf({ message }: Section): string {
  return message.get("MSH-12");
}

/** Whether a line starts as a segment does. The start of any other line may be patient data. */
export function isSegmentId(name: string): boolean {
  return isSegmentName(name) || /^Z[A-Z0-9]{1,3}$/.test(name);
}

/** Whether a segment is an ADD whose values are read as a part of the segment before it. */
export function isJoined(segment: Segment): boolean {
  return (segment as TextSegment).continued !== undefined;
}

/** A segment with its number among the segments of the same name. */
export interface NumberedSegment {
  segment: Segment;
  occurrence: number;
  /** Its path: `PID`, or `OBX[2]` where there are several. A line that is no segment is `?`. */
  label: string;
}

/** Numbers the segments. */
export function numberSegments(segments: Segment[]): NumberedSegment[] {
  const namesakes = Map.groupBy(segments, ({ name }) => name);
  const seen = new Map<string, number>();
  return segments.map((segment) => {
    const { name } = segment;
    const occurrence = (seen.get(name) ?? 0) + 1;
    seen.set(name, occurrence);
    const label = namesakes.get(name)!.length > 1 ? `${name}[${occurrence}]` : name;
    return { segment, occurrence, label: isSegmentId(name) ? label : "?" };
  });
}

/** A place in a segment, each index counted from 1. */
export interface ValuePosition {
  field: number;
  repetition: number;
  component: number;
  subcomponent: number;
}

/** An unescaped value that is not empty. */
export interface Value extends ValuePosition {
  text: string;
}

/** A segment's values, in order. */
export function valuesOf(segment: Segment): Value[] {
  const values: Value[] = [];
  segment.forEachValue((text, field, repetition, component, subcomponent) => {
    values.push({ text, field, repetition, component, subcomponent });
  });
  return values;
}

/** What a segment is called. */
export function segmentName(dictionary: Dictionary | undefined, id: string): string {
  if (!isSegmentId(id)) return "Not a segment";
  return dictionary?.segment(id)?.name ?? (id[0] === "Z" ? "Local segment" : "Unknown segment");
}

/** A segment's fields as the dictionary defines them, with the type of OBX-5 taken from OBX-2. */
export function fieldsOf(segment: Segment, definition: SegmentDefinition | undefined): Definition[] {
  const fields = definition?.fields ?? [];
  return segment.name === "OBX" && fields[4] ? fields.with(4, { ...fields[4], type: segment.get(2) }) : fields;
}

/** The definitions of a place's field, component and subcomponent, as far as there are any. */
export function definitionsAt(dictionary: Dictionary, fields: Definition[], place: ValuePosition): Definition[] {
  const field = fields[place.field - 1];
  const component = field && dictionary.components(field.type)?.[place.component - 1];
  const subcomponent = component && dictionary.components(component.type)?.[place.subcomponent - 1];
  return subcomponent ? [field, component, subcomponent] : component ? [field, component] : field ? [field] : [];
}

/** Whether the last of these definitions is that of the place itself, and not of a whole that has no such part. */
export function isDefined(definitions: unknown[], place: ValuePosition): boolean {
  if (definitions.length === 0) return false;
  return (definitions.length > 1 || place.component === 1) && (definitions.length > 2 || place.subcomponent === 1);
}

/** A field, a repetition, a component or a subcomponent on the way to a value. A repetition has no name of its own. */
interface PathLevel {
  path: string;
  name: string;
}

/** Writes paths no longer than these values call for: `PID-8`, but `PID-3[2].4.1` where there are such parts. */
export function pathLevelsAmong(
  values: ValuePosition[],
): (label: string, place: ValuePosition, definitions: { name: string }[]) => PathLevel[] {
  const divided = new Set<string>();
  for (const { field, repetition, component, subcomponent } of values) {
    if (repetition > 1) divided.add(`${field}`);
    if (component > 1 || subcomponent > 1) divided.add(`${field} ${repetition}`);
    if (subcomponent > 1) divided.add(`${field} ${repetition} ${component}`);
  }
  return (label, { field, repetition, component, subcomponent }, definitions) => {
    let path = label;
    const step = (suffix: string, { name = "" } = {}): PathLevel => ({ path: path += suffix, name });
    const steps = [step(`-${field}`, definitions[0])];
    if (divided.has(`${field}`)) steps.push(step(`[${repetition}]`));
    if (divided.has(`${field} ${repetition}`)) steps.push(step(`.${component}`, definitions[1]));
    if (divided.has(`${field} ${repetition} ${component}`)) steps.push(step(`.${subcomponent}`, definitions[2]));
    return steps;
  };
}

/** The deepest level's path, under all the names that lead to it: `PID-5.2`, "Patient Name / Given Name". */
export function deepestLevel(steps: PathLevel[]): PathLevel {
  return { path: steps.at(-1)!.path, name: steps.map(({ name }) => name).filter(Boolean).join(" / ") };
}

/** A message's type and event, as in `ADT^A01`. Anything else in MSH-9 might be patient data, and is "?". */
export function typeOf({ header: { type, event } }: Message): string {
  // A message type has the form of a segment's name.
  if (!isSegmentName(type)) return "?";
  return /^[A-Z0-9]{3}$/.test(event) ? `${type}^${event}` : type;
}
