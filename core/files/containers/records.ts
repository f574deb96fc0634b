// Gives one message for each record of an export. A log index may hold a text twice in one record, and Mirth holds each
// stage of a message. Equal messages in different records all stay.
import { ANY_HEADER } from "../lines/segment_names.ts";
import type { Block } from "../message_splitter.ts";
import type { RepairKind } from "../repair_kinds.ts";

/** Where a value stands: a key, a column or an element, in its parent. The items of a list have no name. */
export interface ValuePlace {
  name: string;
  parent: ValuePlace | undefined;
  /** Tells apart places that are not one object, as those of a row's cells are. */
  row?: number;
  /** The values in it that may be ids. */
  cells?: Map<string, string>;
}

/** A container's value. Its text has one character for each byte. */
export interface Value {
  text: string;
  /** The line on which it starts. */
  number: number;
  place?: ValuePlace;
  /** Set if the container marks its end, so that nothing after it can have been taken into it. */
  enclosed?: boolean;
  guess?: RepairKind;
  /** Set if the text was put together from XML elements. */
  block?: Block;
  /** Set if it is one of a document's own messages, which are never copies of each other. */
  inline?: boolean;
}

/** Deeper places count as their parent, and a record with more values is taken in parts. */
const MAX_DEPTH = 64;
const MAX_VALUES = 200;
const MIRTH_LIST = "connectorMessages";
const ID = /[\da-f-]*\d[\da-f-]*/gi;
// deno-lint-ignore no-control-regex
const END = /[\s\x1c]/;

/** The place of a cell in a table. */
export function cellPlace(row: number, column: number): ValuePlace {
  // Names that differ only in their digits would be taken for the ids of records.
  return {
    name: `${column}`.replace(/\d/g, (digit) => "ghijklmnop"[+digit]),
    parent: { name: "", parent: undefined, row },
  };
}

/** Follows the elements of XML, or the objects and arrays of JSON. */
export class Nesting {
  place: ValuePlace | undefined;
  #depth = 0;

  /** The place of a value in the one that is open. */
  placeOf(name: string): ValuePlace {
    return { name: name.slice(0, 64), parent: this.place };
  }

  enter(name: string): void {
    if (++this.#depth <= MAX_DEPTH) this.place = this.placeOf(name);
  }

  rename(name: string): void {
    if (this.place) this.place.name = name.slice(0, 64);
  }

  /** Gives the depth that is left. */
  leave(): number {
    if (this.#depth <= MAX_DEPTH) this.place = this.place?.parent;
    return --this.#depth;
  }
}

function pathOf(place: ValuePlace | undefined): ValuePlace[] {
  const path: ValuePlace[] = [];
  for (; place; place = place.parent) path.push(place);
  return path.reverse();
}

/** What the same field of every record has in common. */
export function fieldOf(place: ValuePlace | undefined): string {
  return pathOf(place).map(({ name }) => name.replace(ID, "0")).join("/");
}

/** Records are what repeats: rows, the items of a list, elements of one name, or keys that differ only in an id. */
function inOneRecord(a: ValuePlace[], b: ValuePlace[]): boolean {
  const fork = a.findIndex((place, at) => place !== b[at] && (place.row === undefined || place.row !== b[at]?.row));
  if (fork < 0 || fork >= b.length) return true;
  if (fork === 0) return false;
  if (a.slice(0, fork).some(({ name }) => name === MIRTH_LIST)) return true;
  const inList = (path: ValuePlace[]): boolean => path.slice(fork, -1).some(({ name }) => name === "");
  return a[fork].name.replace(ID, "0") !== b[fork].name.replace(ID, "0") && !(inList(a) && inList(b));
}

/** A value from its header on, without what copies differ in: their line ends and framing. */
function bodyOf(text: string): string {
  let end = text.length;
  while (end > 0 && END.test(text[end - 1])) end--;
  return text.slice(ANY_HEADER.exec(text)?.index ?? 0, end).replace(/\r\n?|\n/g, "\r");
}

/** Whether a value's body says no more than another's: it is the same, one of its segments, or a string of JSON for it. */
function repeats(body: string, other: string): boolean {
  if (body === other || (!ANY_HEADER.test(body) && `${other}\r`.includes(`\r${body}\r`))) return true;
  if (!body.startsWith("\\\\", 6)) return false;
  const [escaped, written] = [
    JSON.stringify(other).slice(1, -1),
    body.replace(/\\r\\n|\\./g, (e) => /n$/.test(e) ? "\\r" : e),
  ];
  const rest = written.slice(escaped.length);
  return written.startsWith(escaped) && /^(?:\\r)*"/.test(rest) && !ANY_HEADER.test(rest);
}

/** XML does not keep the separators that end a field or a segment. */
function withoutEmptyEnds(body: string): string {
  const tidied = (run: string, at: number, text: string): string =>
    (text[at + run.length] ?? "\r") === "\r" ? "" : run.replace(/[\^&]+(?:([|~])|$)/g, (all, end) => end ?? all);
  return body.slice(0, 8) + body.slice(8).replace(/[|^&~]+/g, tidied);
}

/** MSH-9 and MSH-10, if there is a control id. */
function identityOf(body: string): string | undefined {
  const [type, id] = ANY_HEADER.test(body.slice(0, 40)) ? body.split("\r", 1)[0].split(body[3], 10).slice(8) : [];
  return id ? `${type.slice(0, 3)} ${id}` : undefined;
}

/** Holds the values of one record that hold HL7, and passes on those that are no copies. */
export class Records {
  copies = 0;
  firstCopyLine = 0;
  readonly #take: (value: Value) => void;
  readonly #maxChars: number;
  #held: Value[] = [];
  #path: ValuePlace[] = [];
  #size = 0;
  /** How many of the held values have been passed on, and are held only to know their copies. */
  #passed = 0;
  /** In Mirth's record: the number of the connector that is being read, and what its source received. */
  #connector: string | undefined;
  #source: Value | undefined;

  constructor(take: (value: Value) => void, maxChars: number) {
    this.#take = take;
    this.#maxChars = maxChars;
  }

  /** Whether values are held. */
  get isOpen(): boolean {
    return this.#held.length > 0;
  }

  /** Whether a place is in the record whose values are held. */
  holds(place: ValuePlace): boolean {
    return this.isOpen && inOneRecord(this.#path, pathOf(place));
  }

  /** Takes a value that holds no HL7. */
  notice(text: string, place: ValuePlace | undefined): void {
    if (place?.name === "metaDataId") this.#connector = text.trim();
  }

  /** Takes a value that holds HL7, of the record that is open. */
  push(value: Value): void {
    const { place, text } = value;
    if (!this.isOpen) this.#path = pathOf(place);
    if (!this.#isMirths) {
      // A message in XML on a pipe must not wait for the next.
      if (value.inline && this.#passed === this.#held.length) this.#passed++, this.#take(value);
      this.#held.push(value);
      if ((this.#size += text.length) > this.#maxChars || this.#held.length >= MAX_VALUES) this.end();
      return;
    }
    const isSource = !this.#source && place?.parent?.name === "raw" && (this.#connector ?? "0") === "0";
    if (isSource) this.#source = value;
    if (this.isOpen) this.#countCopy(value);
    if (isSource || !this.isOpen) this.#held = [value];
  }

  /** Passes on the record that is open. */
  end(): void {
    if (!this.isOpen) return;
    const [held, passed] = [this.#held, this.#passed];
    if (this.#isMirths && !this.#source) held[0].guess = "no-source";
    [this.#held, this.#size, this.#passed, this.#source] = [[], 0, 0, undefined];
    const kept = held.length > Math.max(1, passed) ? this.#withoutCopies(held, passed) : held;
    for (const value of kept.slice(passed)) this.#take(value);
  }

  get #isMirths(): boolean {
    return this.#path.some(({ name }) => name === MIRTH_LIST);
  }

  #countCopy({ number }: Value): void {
    if (this.copies++ === 0) this.firstCopyLine = number;
  }

  #withoutCopies(values: Value[], passed: number): Value[] {
    const hasXml = values.some(({ block }) => block);
    const bodies = values.map(({ text }) => hasXml ? withoutEmptyEnds(bodyOf(text)) : bodyOf(text));
    const paths = values.map(({ place }) => pathOf(place));
    const beside = (a: number, b: number): boolean =>
      a !== b && !(values[a].inline && values[b].inline) && inOneRecord(paths[a], paths[b]);
    // Of two copies, the one with delimiters has the sender's own bytes.
    const ranks = values.map(({ block }, at) => block && at >= passed ? values.length + at : at);
    // With a column for each segment, two notes may well say the same.
    const headers = bodies.filter((body) => ANY_HEADER.test(body));
    if (headers.length === 1 && !headers[0].includes("\r")) return values;
    const isCopy = (at: number): boolean =>
      bodies.some((other, n) =>
        (ranks[n] < ranks[at] || other !== bodies[at]) && beside(at, n) && repeats(bodies[at], other)
      );
    const kept = [...values.keys()].filter((at) => at < passed || !isCopy(at) || void this.#countCopy(values[at]));
    const identities = bodies.map(identityOf);
    // One may be cut short or transformed, and nothing says which.
    const isVersion = (at: number): boolean =>
      identities[at] !== undefined && kept.some((n) => identities[n] === identities[at] && beside(at, n));
    return kept.map((at) => isVersion(at) ? { ...values[at], guess: "versions" } : values[at]);
  }
}
