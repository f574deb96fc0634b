// De-identifies a message. The result is built anew, value by value, so whatever is not understood is replaced rather
// than copied.
import { charsetNamed, concatBytes } from "../../codec/charsets/charset.ts";
import { NULL } from "../../codec/data_types.ts";
import { encodingCharacters, isHeaderName } from "../../codec/delimiters.ts";
import { ValueError } from "../../codec/errors.ts";
import { type Message, parse, parseIn } from "../../codec/message.ts";
import { parts } from "../../codec/parts.ts";
import type { Segment } from "../../codec/segment.ts";
import { type Definition, type Dictionary, loadDictionary, loadTables, type Tables } from "../dictionary.ts";
import {
  definitionsAt,
  fieldsOf,
  isDefined,
  isSegmentId,
  numberSegments,
  type Section,
  sections,
  type ValuePosition,
} from "../walk.ts";
import { type Selection, selection } from "../selection.ts";
import { type Candidate, isAllowed, isVocabulary } from "./kept_values.ts";
import { Identifiers } from "./identifiers.ts";
import { kindOf, replacement } from "./replacement.ts";
import { Pseudonyms, REDACTED } from "./pseudonyms.ts";

/** How to redact. */
export interface RedactOptions {
  /** The secret that decides every pseudonym. The default is random, and lasts as long as the process. */
  key?: string;
  /** More paths to keep, unchecked. An index that is left out covers all: `OBX-5` is that of every OBX. */
  keep?: readonly string[];
}

// Fields keep their positions from version to version, so one dictionary serves all and a wrong MSH-12 changes nothing.
// It is the last in which no field is withdrawn; the newest adds the segments and fields that came later.
const BASE_VERSION = "2.5.1";
const NEWEST_VERSION = "2.7";
// Types that OBX-2 may name and the base version has dropped.
const SUCCESSORS = new Map(Object.entries({ PN: "XPN", CN: "XCN", CK: "CX", TN: "XTN" }));
const ODD_SEGMENT = "ZZZ";

interface RedactContext {
  base: Dictionary;
  newest: Dictionary;
  tables: Tables;
  pseudonyms: Pseudonyms;
  keeps: Selection;
  /** The patients of the other messages of the file or batch. */
  others: Identifiers;
}

/** A value in waiting: whether it stays is decided once all the message's names and ids are known. */
interface RedactedValue extends Candidate {
  raw: string;
  keptByUser: boolean;
}

function fieldsFor({ base, newest }: RedactContext, segment: Segment): Definition[] {
  const known = fieldsOf(segment, base.segment(segment.name));
  return [...known, ...newest.segment(segment.name)?.fields.slice(known.length) ?? []]
    .map((field) => SUCCESSORS.has(field.type) ? { ...field, type: SUCCESSORS.get(field.type)! } : field);
}

/** A segment after its id, as separators and values. */
function tokenize(
  rules: RedactContext,
  message: Message,
  segment: Segment,
  occurrence: number,
): (string | RedactedValue)[] {
  const d = message.delimiters;
  const id = segment.name;
  const header = isHeaderName(id);
  const fields = fieldsFor(rules, segment);
  const [, ...texts] = segment.toString().split(d.field);
  const pieces: (string | RedactedValue)[] = [];
  const each = (text: string, separator: string, visit: (part: string, index: number, all: string[]) => void): void =>
    parts(text, separator).forEach((part, at, all) => {
      if (at > 0) pieces.push(separator);
      visit(part, at + 1, all);
    });
  const take = (raw: string, place: ValuePosition, components: string[], subcomponents: string[]): void => {
    if (raw === "" || raw === NULL) return void pieces.push(raw);
    let found = definitionsAt(rules.base, fields, place);
    if (!isDefined(found, place)) found = definitionsAt(rules.newest, fields, place);
    const siblings = found.length > 2 ? subcomponents : components;
    pieces.push({
      raw,
      text: message.unescape(raw),
      field: `${id}-${place.field}`,
      component: place.component,
      subcomponent: place.subcomponent,
      definitions: isDefined(found, place) ? found : [],
      sibling: (index) => siblings[index - 1] ?? "",
      keptByUser: rules.keeps(id, occurrence, place),
    });
  };
  texts.forEach((text, at) => {
    pieces.push(d.field);
    if (header && at === 0) return pieces.push(encodingCharacters(d));
    const field = at + (header ? 2 : 1);
    each(
      text,
      d.repetition,
      (text, repetition) =>
        each(
          text,
          d.component,
          (text, component, components) =>
            each(text, d.subcomponent, (raw, subcomponent, subcomponents) =>
              take(raw, { field, repetition, component, subcomponent }, components, subcomponents)),
        ),
    );
  });
  return pieces;
}

function identifiersAmong(pieces: (string | RedactedValue)[]): Identifiers {
  const identifiers = new Identifiers();
  for (const slot of pieces) {
    if (typeof slot === "string") continue;
    const kind = kindOf(slot);
    if (kind === "name") identifiers.addName(slot.text);
    // Control ids and order numbers are often small, or made of a test's code.
    const personal = !/^(?:MS[HA]|BHS)/.test(slot.field) && slot.definitions.at(-2)?.type !== "EI";
    if ((kind === "id" && personal) || kind === "phone" || slot.field === "PID-7") identifiers.addId(slot.text);
  }
  return identifiers;
}

function redactSection(rules: RedactContext, { message, segments }: Section): string {
  const lines = numberSegments(segments).map(({ segment, occurrence }) => ({
    id: segment.name,
    pieces: isSegmentId(segment.name) ? tokenize(rules, message, segment, occurrence) : undefined,
  }));
  const identifiers = identifiersAmong(lines.flatMap(({ pieces }) => pieces ?? []));
  const write = (piece: string | RedactedValue): string => {
    if (typeof piece === "string") return piece;
    const kept = piece.keptByUser || isVocabulary(rules.tables, piece) ||
      (isAllowed(rules.tables, piece) && !identifiers.occurIn(piece.text) && !rules.others.areWordsOf(piece.text));
    return kept ? piece.raw : message.escape(replacement(piece, rules.pseudonyms));
  };
  return lines.map(({ id, pieces }) => {
    if (!pieces) return `${ODD_SEGMENT}${message.delimiters.field}${REDACTED}\r`;
    // A line that was broken just before DOE| looks like a segment.
    const isName = !rules.base.segment(id) && !rules.newest.segment(id) && identifiers.occurIn(id);
    return `${isName ? ODD_SEGMENT : id}${pieces.map(write).join("")}\r`;
  }).join("");
}

let randomKey: string | undefined;
let last: { key: string; pseudonyms: Pseudonyms } | undefined;

function pseudonymsFor(key: string = randomKey ??= crypto.randomUUID()): Pseudonyms {
  if (key === "") throw new ValueError("cannot redact with an empty key", { hint: "Give no key to get a random one." });
  if (last?.key !== key) last = { key, pseudonyms: new Pseudonyms(key) };
  return last.pseudonyms;
}

/** Loads all that `redact` needs, and gives a function that redacts at once. Nothing kept names one of `others`. */
export async function redactor(options: RedactOptions, others: Identifiers): Promise<(message: Message) => Message> {
  const rules: RedactContext = {
    others,
    pseudonyms: pseudonymsFor(options.key),
    keeps: selection(options.keep ?? []),
    base: await loadDictionary(BASE_VERSION),
    newest: await loadDictionary(NEWEST_VERSION),
    tables: await loadTables(),
  };
  return (message) => {
    const done = [...sections(message)].map((it) => ({ text: redactSection(rules, it), charset: it.message.charset }));
    if (done.length === 1) return parseIn(done[0].text, done[0].charset);
    return parse(concatBytes(done.map(({ text, charset }) => charsetNamed(charset).encode(text))));
  };
}

/**
 * A copy of a message or a batch in which every value is replaced by a pseudonym, except those on an allow-list. Under
 * one key, a value always gets the same pseudonym and all dates move by the same number of days. This meets no legal
 * standard by itself: read the result before you share it.
 */
export async function redact(message: Message, options: RedactOptions = {}): Promise<Message> {
  const patients = new Identifiers();
  patients.addPatients(message);
  return (await redactor(options, patients))(message);
}
