// Finds a message's segments: by a scan of its text while that is enough, and in a list of them once the message is
// edited or gone through. The list is indexed by name, and links each ADD to the segment that it continues.
import { eachSegment, hasNameAt, isSegmentName, lineEnds, MAX_SEGMENTS, SegmentScanner } from "./boundaries.ts";
import { isHeaderName } from "./delimiters.ts";
import { ParseError, PathError, ValueError } from "../base/errors.ts";
import { replaceWithin } from "./parts.ts";
import { parsePath, type Path, type Position } from "./path.ts";
import type { PositionReader, Segment } from "./segment.ts";
import { type SegmentParent, selectedAmong, TextSegment } from "./text_segment.ts";

const NONE: readonly TextSegment[] = [];
/** For so few segments, a search is quicker than making an index, even when a loop asks for each in turn. */
const FEW = 64;

/** A message's segments, in order and by name. Adding or finding one does not cost more as the message grows. */
export class SegmentList {
  readonly #parent: SegmentParent;
  /** Until the text is split: its scanner, and by their numbers, the segments that have been asked for. */
  #scanner: SegmentScanner | undefined;
  #asked: TextSegment[] | undefined;
  #all!: TextSegment[];
  #byName: Map<string, TextSegment[]> | undefined;
  /** Segments that are to be taken out. Doing many at once keeps an edit of every segment linear. */
  #gone: Set<TextSegment> | undefined;

  constructor(parent: SegmentParent, text: string, found?: number[]) {
    this.#parent = parent;
    this.#scanner = new SegmentScanner(text, parent.delimiters.field, found);
  }

  /** Makes an object of every segment. It is due when one has been edited, since the text is then out of date. */
  split(): void {
    if (!this.#scanner) return;
    const parent = this.#parent, all: TextSegment[] = [];
    eachSegment(this.#scanner.text, parent.delimiters.field, (line, end) => {
      const segment = this.#asked?.[all.length] ?? new TextSegment(parent, line, end);
      if (segment.name === "ADD") link(all.at(-1), segment);
      if (all.push(segment) <= MAX_SEGMENTS) return;
      throw new ParseError(`cannot read the message: it has more than ${MAX_SEGMENTS} segments`);
    });
    this.#all = all;
    this.#scanner = this.#asked = undefined;
  }

  /** Every segment, in order. */
  get all(): readonly TextSegment[] {
    return this.#current();
  }

  #current(): TextSegment[] {
    this.split();
    const gone = this.#gone;
    this.#gone = undefined;
    return gone ? this.#all = this.#all.filter((segment) => !gone.has(segment)) : this.#all;
  }

  /** Reads a position that has no selector, in the nth segment of a name; "" if there is no such segment. */
  read(name: string, nth: number, position: Position, reader: PositionReader): string {
    const at = nth <= FEW ? this.#scanner?.nth(name, nth) : undefined;
    if (at === undefined) return this.named(name)[nth - 1]?.read(position, reader) ?? "";
    return at < 0 ? "" : this.#readScanned(name, at, position, reader);
  }

  /** Reads a position that has no selector, in each segment of a name. */
  readEach(name: string, position: Position, reader: PositionReader): string[] {
    return this.#scanner?.all(name, MAX_SEGMENTS)?.map((at) => this.#readScanned(name, at, position, reader)) ??
      this.named(name).map((segment) => segment.read(position, reader));
  }

  #readScanned(name: string, at: number, position: Position, reader: PositionReader): string {
    const scanner = this.#scanner!;
    return reader(scanner.text, name, position, this.#parent, scanner.start(at), scanner.end(at));
  }

  /** The segments of a name, if a scan can find them. */
  #scanFor(name: string, scanner: SegmentScanner): TextSegment[] | undefined {
    const numbers = isSegmentName(name) && name !== "ADD" ? scanner.all(name, FEW) : undefined;
    if (!numbers) return undefined;
    const { text } = scanner, asked = this.#asked ??= new Array(FEW), segments = new Array(numbers.length);
    for (let n = 0; n < numbers.length; n++) {
      const at = numbers[n], end = scanner.end(at), next = scanner.start(at + 1);
      asked[at] ??= new TextSegment(this.#parent, text.slice(scanner.start(at), end), lineEnds(text, end, next), name);
      segments[n] = asked[at];
    }
    return segments;
  }

  /** The segments of one name. */
  named(name: string): readonly TextSegment[] {
    const scanned = this.#scanner && this.#scanFor(name, this.#scanner);
    if (scanned) return scanned;
    const all = this.#current();
    if (all.length <= FEW) return all.filter((segment) => segment.name === name);
    this.#byName ??= groupByName(all);
    return this.#byName.get(name) ?? NONE;
  }

  /** The segments that a path selects. */
  selected(path: Path): readonly TextSegment[] {
    return selectedAmong(this.named(path.segment), path);
  }

  /** The segment with the first match of a path that has a selector. */
  firstMatch(path: Path): TextSegment | undefined {
    return this.selected(path).find((segment) => !path.repetitionSelector || segment.allRawAt(path).length > 0);
  }

  /** The segments of a name as a user writes it. As in a path, it may be in lower case, or have an index or selector. */
  called(name: string): readonly TextSegment[] {
    const named = this.named(name);
    if (named.length > 0) return named;
    return /^\w{3}\[.*\]$/s.test(name) ? this.selected(parsePath(name)) : this.named(name.toUpperCase());
  }

  /** The segments that a path selects, or that start as in `Z*`. The header cannot be among them. */
  removable(text: string): readonly TextSegment[] {
    const start = /^([A-Z][A-Z0-9]?)\*$/i.exec(text)?.[1].toUpperCase();
    if (start) return this.all.filter(({ name }) => name.startsWith(start) && name !== "MSH" && !isEnvelope(name));
    const path = parsePath(text);
    if (path.field !== 0) throw new PathError(`cannot remove ${text}: name segments, as in ${path.segment}[*]`);
    const selected = this.selected(path);
    if (selected[0] === this.all[0]) throw new PathError(`cannot remove ${text}: it is the header`);
    return selected;
  }

  /** Refuses a write to a missing segment that cannot be added. A refused write must not leave a new segment behind. */
  checkAddable(path: Path): void {
    const { segment: name, occurrence = 1 } = path;
    if (isEnvelope(name)) {
      throw new PathError(`cannot set ${name}: the message has none`, { hint: "Read the batch whole (--batch)." });
    }
    const count = this.named(name).length;
    if (+occurrence > count + 1) {
      throw new PathError(`cannot set ${name}[${occurrence}]: the message has ${count} ${name}`, {
        hint: `Only the next one, ${name}[${count + 1}], can be added.`,
      });
    }
    replaceWithin("", this.#parent.delimiters, path, "");
  }

  /** Adds a segment before the trailers, with the line end that the message uses. */
  add(text: string, name?: string): TextSegment {
    const all = this.#current();
    const first = all[0].end;
    const end = first === "\r" ? first : first.startsWith("\r\n") ? "\r\n" : first[0] ?? "\r";
    const segment = new TextSegment(this.#parent, text, end, name);
    let at = all.length;
    if (!isEnvelope(segment.name) && all[at - 1].name === "FTS") at--;
    if (!isEnvelope(segment.name) && all[at - 1].name === "BTS") at--;
    all[at - 1].end ||= end;
    if (segment.name === "ADD") link(all[at - 1], segment);
    if (at === all.length) all.push(segment);
    else all.splice(at, 0, segment);
    const namesakes = this.#byName?.get(segment.name);
    if (namesakes) namesakes.push(segment);
    else this.#byName?.set(segment.name, [segment]);
    return segment;
  }

  /** The place just before or after a segment, as the segment that would follow; undefined at the end. */
  following({ before, after }: { before?: Segment | string; after?: Segment | string }): TextSegment | undefined {
    const given = before ?? after;
    if (given === undefined || (before !== undefined && after !== undefined)) {
      throw new ValueError("cannot insert the segment: give either before or after");
    }
    const found = (typeof given === "string" ? this.called(given)[0] : given) as TextSegment | undefined;
    // Nothing may come between a segment and an ADD that continues it.
    const anchor = found?.continued ?? found;
    const at = this.all.indexOf(anchor!);
    if (at < 0) {
      const what = typeof given === "string" ? given : `such ${given.name}`;
      throw new PathError(`cannot insert the segment: the message has no ${what}`);
    }
    if (after !== undefined) return this.all[at + 1 + anchor!.continuations.length];
    if (at === 0) throw new PathError("cannot insert a segment before the header");
    return anchor;
  }

  /** Moves a segment that was just added to before another, or to the very end. */
  move(segment: TextSegment, next: TextSegment | undefined): void {
    const all = this.#current();
    all.splice(all.lastIndexOf(segment), 1);
    const at = next ? all.indexOf(next) : all.length;
    all[at - 1].end ||= segment.end;
    all.splice(at, 0, segment);
    segment.detach();
    if (segment.name === "ADD") link(all[at - 1], segment);
    this.#byName = undefined;
  }

  /** Takes segments out, each with the ADD segments that continue it. */
  remove(segments: readonly TextSegment[]): void {
    this.split();
    const gone = this.#gone ??= new Set();
    for (const segment of segments) {
      gone.add(segment);
      for (const continuation of segment.continuations) gone.add(continuation);
      segment.detach();
    }
    this.#byName = undefined;
  }

  /** The text of the segments from one index up to another. */
  text(start = 0, end = this.all.length): string {
    const { all } = this;
    let text = "";
    for (let at = start; at < end; at++) text += all[at].toString() + all[at].end;
    return text;
  }
}

/** The lines of ready-made text, each of which must be a segment. */
export function segmentLines(text: string, field: string): string[] {
  const lines = text.split(/[\r\n]+/).filter(Boolean);
  const stray = lines.findIndex((line) => !hasNameAt(line, 0) || (line[3] ?? field) !== field);
  if (stray < 0) return lines;
  throw new ValueError(`cannot add the text: line ${stray + 1} does not start with a segment's name and "${field}"`);
}

/** An ADD right after a header continues another message, so it is not joined. */
function link(before: TextSegment | undefined, add: TextSegment): void {
  const head = before?.continued ?? before;
  if (head && head.name !== "ADD" && !isHeaderName(head.name)) head.continueWith(add);
}

/** Whether a segment is a header or trailer of a batch or a file. */
export function isEnvelope(name: string): boolean {
  return name === "BHS" || name === "BTS" || name === "FHS" || name === "FTS";
}

/** Node 20 lacks `Map.groupBy`. */
function groupByName(segments: readonly TextSegment[]): Map<string, TextSegment[]> {
  const groups = new Map<string, TextSegment[]>();
  for (const segment of segments) {
    const group = groups.get(segment.name);
    if (group) group.push(segment);
    else groups.set(segment.name, [segment]);
  }
  return groups;
}
