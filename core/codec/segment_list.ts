// Holds the segments of a message that is being edited or iterated, indexed by name.
import { eachSegment, MAX_SEGMENTS } from "./boundaries.ts";
import { ParseError } from "./errors.ts";
import { type SegmentParent, TextSegment } from "./segment.ts";

const NONE: readonly TextSegment[] = [];

/** A message's segments, in order and by name. Adding or finding one does not cost more as the message grows. */
export class SegmentList {
  all: TextSegment[] = [];
  readonly #parent: SegmentParent;
  #byName: Map<string, TextSegment[]> | undefined;

  constructor(parent: SegmentParent, text: string) {
    this.#parent = parent;
    eachSegment(text, parent.delimiters.field, (segment, end) => {
      if (this.all.push(new TextSegment(parent, segment, end)) <= MAX_SEGMENTS) return;
      throw new ParseError(`cannot read the message: it has more than ${MAX_SEGMENTS} segments`);
    });
  }

  /** The segments of one name. */
  named(name: string): readonly TextSegment[] {
    this.#byName ??= Map.groupBy(this.all, (segment) => segment.name);
    return this.#byName.get(name) ?? NONE;
  }

  /** Adds a segment before the trailers, with the line end that the message uses. */
  add(text: string, name?: string): TextSegment {
    const { all } = this;
    const first = all[0].end;
    const end = first === "\r" ? first : first.startsWith("\r\n") ? "\r\n" : first[0] ?? "\r";
    const segment = new TextSegment(this.#parent, text, end, name);
    let at = all.length;
    if (!isEnvelope(segment.name) && all[at - 1].name === "FTS") at--;
    if (!isEnvelope(segment.name) && all[at - 1].name === "BTS") at--;
    all[at - 1].end ||= end;
    if (at === all.length) all.push(segment);
    else all.splice(at, 0, segment);
    const namesakes = this.#byName?.get(segment.name);
    if (namesakes) namesakes.push(segment);
    else this.#byName?.set(segment.name, [segment]);
    return segment;
  }

  /** Takes segments out. */
  remove(segments: readonly TextSegment[]): void {
    const gone = new Set(segments);
    this.all = this.all.filter((segment) => !gone.has(segment));
    this.#byName = undefined;
  }

  /** The text of the segments from one index up to another. */
  text(start = 0, end = this.all.length): string {
    let text = "";
    for (let at = start; at < end; at++) text += this.all[at].toString() + this.all[at].end;
    return text;
  }
}

/** Whether a segment is a header or trailer of a batch or a file. */
export function isEnvelope(name: string): boolean {
  return name === "BHS" || name === "BTS" || name === "FHS" || name === "FTS";
}
