// Tallies how a feed fills each field and component. It holds counts and codes, and never a message, so its memory is
// bounded. Other values are counted only where the user names them.
import { HloError } from "../../base/errors.ts";
import type { Message } from "../../codec/message.ts";
import { hasParts, parts } from "../../codec/parts.ts";
import { hasSelector, parsePath, type Path, splitPaths } from "../../codec/path.ts";
import { isLiteral, type Segment } from "../../codec/segment.ts";
import type { TextSegment } from "../../codec/text_segment.ts";
import { CODED_TYPES, type Definition, type Dictionary, dictionaryOf } from "../../standard/dictionary.ts";
import { isSegmentId, segmentName, typeOf } from "../../standard/walk.ts";

/** How one field, or one component of it, was filled. */
export interface Tally {
  /** "" if the dictionary has none. */
  name: string;
  /** For a field, the segments in which it has a value. For a component, the field's repetitions in which it has. */
  filled: number;
  /** The lengths of one repetition or component as it is written, with its escapes and separators. */
  minLength: number;
  maxLength: number;
  /** How often each value came. Only a coded place has this, or one that the user named. */
  values?: Map<string, number>;
  /** The values that are not in `values`, because they were too many or did not look like codes. */
  unlisted: number;
}

/** How one field was filled. */
export interface FieldTally extends Tally {
  /** The repetitions that have a value, over all segments. */
  repetitions: number;
  /** The most repetitions in one segment. */
  maxRepeats: number;
  /** By number. A field without separators counts as its component 1. */
  components: Map<number, Tally>;
}

/** How one kind of segment was used. */
export interface SegmentTally {
  name: string;
  count: number;
  /** The messages that have one. */
  messages: number;
  /** The most in one message. */
  maxRepeats: number;
  /** By number. A field that was never filled is absent. */
  fields: Map<number, FieldTally>;
}

/** The messages of one type, or all messages. */
export interface TypeTally {
  messages: number;
  /** The version of the dictionary by which the first message was read. */
  version: string;
  /** By id, in the order in which they were first seen. Lines that are no segment are counted under "?". */
  segments: Map<string, SegmentTally>;
}

/** What to tally. */
export interface SurveyOptions {
  /** Paths of fields or components whose values are counted although they are not coded. They may be patient data. */
  values?: readonly string[];
  /** Tallies each message type, such as ADT^A01, by itself. */
  byType?: boolean;
}

/** The most message types, segments, fields and components in one survey, taken together. */
export const MAX_TALLIES = 200_000;
/** The most distinct values that are listed for one path, and for all paths. */
export const MAX_VALUES_OF_PATH = 1000;
const MAX_VALUES = 200_000;
/** The longest value that is listed. */
const MAX_VALUE_CHARS = 200;

const CODE = /^(?:[\w.+\-/%*#:<>=[\]{}]{1,20}|""|UNICODE UTF-\d+)$/;
// A field that has slipped by one puts a date, a telephone number or an id where a code belongs.
const LONG_NUMBER = /\d{6}|\d{3}-\d{2,3}-\d{4}|\d{1,4}[-/.]\d\d[-/.]\d{2,4}/;
// These are coded by type, but they say who a person is or where to find them.
const IDENTIFYING = /county|census|room|\bbed\b|primary key|staff id|resource id|birth ?place/i;
const IDENTITY = ["PID-3.1", "PID-3[2].1", "PID-5.1", "PID-5.2", "PID-6.1", "PID-11.3", "NK1-2.1", "NK1-2.2"];

function newTally(name = ""): Tally {
  return { name, filled: 0, minLength: Infinity, maxLength: 0, unlisted: 0 };
}

function measure(tally: Tally, { length }: string): void {
  if (length < tally.minLength) tally.minLength = length;
  if (length > tally.maxLength) tally.maxLength = length;
}

const codedDefinitions = new WeakMap<Definition, boolean>();

/** Whether a primitive holds a code, or a composite starts with one. */
function isCoded(definition: Definition | undefined): boolean {
  return definition !== undefined && codedDefinitions.getOrInsertComputed(
    definition,
    ({ type, name }) => ["ID", "IS", ...CODED_TYPES].includes(type) && !IDENTIFYING.test(name),
  );
}

function checkedPath(text: string): Path {
  const path = parsePath(text);
  if (path.field > 0 && !path.subcomponent && !hasSelector(path)) return path;
  throw new HloError(`cannot count the values of ${text}: name a field or a component, as in PV1-3 or PV1-3.1`);
}

/** The tallies of the messages that have been added so far. */
export class Survey {
  /** By message type with `byType`; otherwise all are under "". */
  readonly types: Map<string, TypeTally> = new Map();
  readonly #byType: boolean;
  readonly #named: Set<string>;
  #tallies = 0;
  #values = 0;
  #message!: Message;
  #dictionary!: Dictionary;
  /** The ids and names of the message's patient, which are no codes wherever they stand. */
  #identity: string[] = [];

  constructor({ values = [], byType = false }: SurveyOptions = {}) {
    this.#byType = byType;
    const paths = values.flatMap((list) => splitPaths(list)).map(checkedPath);
    this.#named = new Set(paths.map(({ segment, field, component = 0 }) => `${segment} ${field} ${component}`));
  }

  /** Tallies a message, or each message of a batch. */
  async add(batch: Message): Promise<void> {
    for (const message of batch.messages()) {
      const dictionary = this.#dictionary = await dictionaryOf(message);
      this.#message = message;
      this.#identity = IDENTITY.map((path) => message.get(path)).filter(({ length }) => length > 3);
      const type = this.#entry(this.types, this.#byType ? typeOf(message) : "", () => ({
        messages: 0,
        version: dictionary.version,
        segments: new Map(),
      }));
      type.messages++;
      for (const [id, segments] of Map.groupBy(message.segments(), ({ name }) => isSegmentId(name) ? name : "?")) {
        const tally = this.#entry(type.segments, id, () => ({
          name: segmentName(dictionary, id),
          count: 0,
          messages: 0,
          maxRepeats: 0,
          fields: new Map(),
        }));
        tally.count += segments.length;
        tally.messages++;
        tally.maxRepeats = Math.max(tally.maxRepeats, segments.length);
        // The fields of an ADD are counted with the segment that it continues.
        if (id !== "?" && id !== "ADD") { for (const segment of segments) this.#addSegment(tally, segment); }
      }
    }
  }

  #entry<K, V>(map: Map<K, V>, key: K, make: () => V): V {
    let entry = map.get(key);
    if (entry) return entry;
    if (++this.#tallies > MAX_TALLIES) {
      // Not an HloError, which would be reported for this message and then again for each of the rest.
      throw new RangeError(`cannot survey the messages: they have more than ${MAX_TALLIES} different paths`);
    }
    map.set(key, entry = make());
    return entry;
  }

  #addSegment(tally: SegmentTally, segment: Segment): void {
    const { name: id } = segment;
    const d = this.#message.delimiters;
    const definitions = this.#dictionary.segment(id)?.fields ?? [];
    const texts = fieldTexts(segment, d.field);
    for (let number = 1; number < texts.length; number++) {
      if (texts[number] === "") continue;
      const literal = isLiteral(id, number);
      const repetitions = literal ? [texts[number]] : parts(texts[number], d.repetition);
      const filled = repetitions.filter((text) => literal || !isBlank(text, this.#message));
      if (filled.length === 0) continue;
      const definition = definitions[number - 1];
      const field = this.#entry(tally.fields, number, () => ({
        ...newTally(definition?.name),
        repetitions: 0,
        maxRepeats: 0,
        components: new Map(),
      }));
      field.filled++;
      field.repetitions += filled.length;
      field.maxRepeats = Math.max(field.maxRepeats, repetitions.length);
      for (const text of filled) {
        measure(field, text);
        if (this.#isNamed(id, number, 0)) this.#count(field, text);
        else if (isCoded(definition) && !CODED_TYPES.includes(definition.type)) this.#countCode(field, text);
        if (!literal) this.#addComponents(field, text, { id, number, definition });
      }
    }
  }

  #addComponents(field: FieldTally, text: string, of: { id: string; number: number; definition?: Definition }): void {
    const { id, number, definition } = of;
    const definitions = definition && this.#dictionary.components(definition.type);
    const isCodedElement = isCoded(definition) && CODED_TYPES.includes(definition!.type);
    // MSH-3 to MSH-6 name systems, often with spaces.
    const namesSystem = id === "MSH" && number >= 3 && number <= 6;
    const components = parts(text, this.#message.delimiters.component);
    for (let at = 0; at < components.length; at++) {
      const value = components[at];
      if (isBlank(value, this.#message)) continue;
      const tally = this.#entry(field.components, at + 1, () => newTally(definitions?.[at]?.name));
      tally.filled++;
      measure(tally, value);
      if ((namesSystem && at === 0) || this.#isNamed(id, number, at + 1)) this.#count(tally, value);
      // With its coding system beside it, a long number is a code, as in SNOMED CT.
      else if (at === 0 && isCodedElement) this.#countCode(tally, value, Boolean(components[2]));
      else if (isCoded(definitions?.[at]) && !CODED_TYPES.includes(definitions![at].type)) {
        this.#countCode(tally, value);
      }
    }
  }

  #isNamed(id: string, field: number, component: number): boolean {
    return this.#named.size > 0 && this.#named.has(`${id} ${field} ${component}`);
  }

  #countCode(tally: Tally, text: string, hasSystem = false): void {
    const isCode = CODE.test(text) && (hasSystem || !LONG_NUMBER.test(text)) && !this.#identity.includes(text);
    if (isCode) return this.#count(tally, text);
    tally.values ??= new Map();
    tally.unlisted++;
  }

  #count(tally: Tally, text: string): void {
    const value = hasParts(text, this.#message.delimiters) ? text : this.#message.unescape(text);
    const values = tally.values ??= new Map();
    const count = values.get(value);
    if (count) values.set(value, count + 1);
    else if (values.size >= MAX_VALUES_OF_PATH || this.#values >= MAX_VALUES || value.length > MAX_VALUE_CHARS) {
      tally.unlisted++;
    } else {
      // A slice would keep its whole message in memory.
      values.set(structuredClone(value), 1);
      this.#values++;
    }
  }
}

/** A segment's fields as they are written, each at the index of its number. */
function fieldTexts(segment: Segment, separator: string): string[] {
  const texts = (segment as TextSegment).rawAt({ field: 0 }).split(separator);
  return isLiteral(segment.name, 1) ? texts.toSpliced(1, 0, separator) : texts;
}

function isBlank(text: string, { delimiters: d }: Message): boolean {
  for (const mark of text) if (mark !== d.component && mark !== d.subcomponent) return false;
  return true;
}
