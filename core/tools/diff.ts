// Compares messages by their values, so that line ends, character sets, escapes and trailing separators do not count.
import { hash } from "node:crypto";
import { shownValues } from "../codec/condition.ts";
import type { Message } from "../codec/message.ts";
import { parsePath, splitPaths } from "../codec/path.ts";
import { align, type Pair } from "./align.ts";
import { type Dictionary, dictionaryOf } from "../standard/dictionary.ts";
import type { Spec } from "../spec/spec.ts";
import {
  deepestLevel,
  definitionsAt,
  fieldsOf,
  isJoined,
  type NumberedSegment,
  numberSegments,
  pathLevelsAmong,
  segmentName,
  type Value,
  type ValuePosition,
  valuesOf,
} from "../standard/walk.ts";
import { type Selection, selection } from "./selection.ts";

/** One value that differs, or one segment that only one side has. */
export interface Difference {
  /** A value is `changed`, also to or from ""; a whole segment is `added` or `removed`. */
  kind: "changed" | "added" | "removed";
  /** The path in the first message; for an added segment, in the second. */
  path: string;
  /** The name of the segment or field at that path; "" if the dictionary has none. */
  name: string;
  /** The unescaped value, or the segment's text, in the first message. */
  left: string;
  /** The same in the second message. */
  right: string;
}

/** How to compare. */
export interface DiffOptions {
  /** Paths not to compare. An index that is left out covers all: `OBX-14` is that of every OBX, `NTE` every NTE. */
  ignore?: readonly string[];
  /** Gives its own names to segments and fields. */
  spec?: Spec;
  /** Ignores MSH-7 and MSH-10, which differ each time that a message is made. */
  ignoreVolatile?: boolean;
}

interface ComparedSegment extends NumberedSegment {
  /** All its values, which decide how long a path is. */
  all: Value[];
  /** The values that count, by their place. */
  compared: Map<string, Value>;
  /** Whether its set id only counts: it is 1, or one more than that of its last namesake. */
  counts: boolean;
}

// The field that says what a segment is about, by which two are paired when neither is a copy of the other.
const SUBJECTS = new Map(
  Object.entries({ AL1: 3, DG1: 3, FT1: 7, IN1: 3, NK1: 2, OBR: 4, OBX: 3, ORC: 2, PID: 3, PR1: 3, RXA: 5 }),
);

const CONTROL_ID: ValuePosition = { field: 10, repetition: 1, component: 1, subcomponent: 1 };

function ignored({ ignore = [], ignoreVolatile }: DiffOptions): Selection {
  return selection(ignoreVolatile ? [...ignore, "MSH-7", "MSH-10"] : ignore);
}

function linesOf(message: Message, ignores: Selection, dictionary?: Dictionary): ComparedSegment[] {
  const lastSetId = new Map<string, number>();
  return numberSegments(message.segments()).flatMap((line) => {
    const { segment, occurrence } = line;
    const id = segment.name;
    if (isJoined(segment) || ignores(segment, occurrence)) return [];
    const all = valuesOf(segment);
    const compared = new Map(all.filter((value) => !ignores(segment, occurrence, value)).map((it) => [keyOf(it), it]));
    const setId = dictionary?.segment(id)?.fields[0]?.type === "SI" ? +segment.get(1) : NaN;
    const counts = setId === 1 || setId === (lastSetId.get(id) ?? 0) + 1;
    lastSetId.set(id, setId);
    return [{ ...line, all, compared, counts }];
  });
}

function keyOf({ field, repetition, component, subcomponent }: ValuePosition): string {
  return `${field} ${repetition} ${component} ${subcomponent}`;
}

function contentOf({ segment, compared, counts }: ComparedSegment): string {
  return JSON.stringify([segment.name, [...compared.values()].filter(({ field }) => field > 1 || !counts)]);
}

function subjectOf({ segment }: ComparedSegment): string {
  const field = SUBJECTS.get(segment.name);
  return field ? `${segment.name} ${segment.get(field)}` : segment.name;
}

function inOrder(a: ValuePosition, b: ValuePosition): number {
  return a.field - b.field || a.repetition - b.repetition || a.component - b.component ||
    a.subcomponent - b.subcomponent;
}

function* changes(
  dictionary: Dictionary,
  a: ComparedSegment,
  b: ComparedSegment,
  renumbered: boolean,
): Iterable<Difference> {
  const fields = fieldsOf(a.segment, dictionary.segment(a.segment.name));
  const stepsTo = pathLevelsAmong([...a.all, ...b.all]);
  for (const place of [...new Map([...a.compared, ...b.compared]).values()].sort(inOrder)) {
    const [left, right] = [a, b].map(({ compared }) => compared.get(keyOf(place))?.text ?? "");
    if (left === right || (renumbered && place.field === 1)) continue;
    const steps = stepsTo(a.label, place, definitionsAt(dictionary, fields, place));
    yield { kind: "changed", ...deepestLevel(steps), left, right };
  }
}

/** Whether two messages are written alike. The character set matters, since it says what a `\X…\` escape means. */
export function isCopy(left: Message, right: Message): boolean {
  const text = left.toString();
  return text === right.toString() && (!text.includes(`${left.delimiters.escape}X`) || left.charset === right.charset);
}

/**
 * The differences between two messages, down to the value. Segments are aligned first, so one inserted OBX is one
 * difference, even where it renumbers those after it.
 */
export async function diff(left: Message, right: Message, options: DiffOptions = {}): Promise<Difference[]> {
  const ignores = ignored(options);
  if (isCopy(left, right)) return [];
  const dictionary = await (options.spec?.dictionaryFor(left) ?? dictionaryOf(left));
  const [ours, theirs] = [left, right].map((message) => linesOf(message, ignores, dictionary));
  const differences: Difference[] = [];
  const unpaired = new Set<string>();
  for (const [a, b] of await align(ours, theirs, [contentOf, subjectOf, ({ segment }) => segment.name])) {
    const { segment, label: path } = (a ?? b)!;
    const id = segment.name;
    if (a && b) {
      // A path such as OBX[2]-5 is ignored on both sides of a pair, wherever its partner has moved to.
      for (const [line, other] of [[a, b], [b, a]]) {
        for (const [key, value] of line.compared) {
          if (ignores(other.segment, other.occurrence, value)) line.compared.delete(key);
        }
      }
      for (const change of changes(dictionary, a, b, unpaired.has(id) && a.counts && b.counts)) {
        differences.push(change);
      }
      continue;
    }
    unpaired.add(id);
    const texts = { left: a?.segment.toString() ?? "", right: b?.segment.toString() ?? "" };
    differences.push({ kind: a ? "removed" : "added", path, name: segmentName(dictionary, id), ...texts });
  }
  return differences;
}

/** How to pair the messages of two files. */
export interface PairOptions extends DiffOptions {
  /** A path, or several with commas between. Messages with the same value there are paired, wherever they stand. */
  key?: string;
}

/** Refuses a malformed path before any message is read. */
export function checkDiffOptions(options: PairOptions): void {
  ignored(options);
  if (options.key !== undefined) splitPaths(options.key).forEach(parsePath);
}

/** Gives the values by which a message is paired; "" if it has none of them. */
export function keyReader(key: string): (message: Message) => string {
  const paths = splitPaths(key);
  return (message) => {
    const values = paths.map((path) => shownValues(message, path));
    return values.flat().some(Boolean) ? JSON.stringify(values) : "";
  };
}

/**
 * Pairs the messages of two files: equal ones first, then by control id, then by type, then in order. With a `key`, that
 * is done among the messages of each value.
 */
export async function alignMessages<T extends { message: Message }>(
  left: T[],
  right: T[],
  options: PairOptions = {},
): Promise<Pair<T>[]> {
  const ignores = ignored(options);
  const digests = new Map<string, string>();
  // A copy is taken apart, so that a whole file is not held as segments.
  const digest = (message: Message): string =>
    hash("sha256", linesOf(message.clone(), ignores).map(contentOf).join(), "base64");
  const keys: ((item: T) => string)[] = [
    ({ message }) => digests.getOrInsertComputed(hash("sha256", message.charset + message), () => digest(message)),
    ({ message }) => ignores("MSH", 1, CONTROL_ID) ? message.raw("PID-3") : message.header.controlId,
    ({ message }) => `${message.header.type} ${message.header.event}`,
    () => "",
  ];
  if (options.key === undefined) return align(left, right, keys);
  const keyOf = keyReader(options.key);
  const [ours, theirs] = [left, right].map((items) => Map.groupBy(items, ({ message }) => keyOf(message.clone())));
  const partners = new Map<T, T | undefined>();
  for (const [key, a] of ours) {
    const b = theirs.get(key) ?? [];
    const pairs: Pair<T>[] = a.length === 1 && b.length === 1 ? [[a[0], b[0]]] : await align(a, b, keys);
    for (const [item, partner] of pairs) if (item) partners.set(item, partner);
  }
  const taken = new Set(partners.values());
  return [
    ...left.map((item) => [item, partners.get(item)] as Pair<T>),
    ...right.filter((item) => !taken.has(item)).map((item): Pair<T> => [undefined, item]),
  ];
}
