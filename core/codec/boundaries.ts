// Finds where each segment of a message ends, and where each message of a batch starts and ends.

/** The most segments that are read from one message or batch, and the most lines that a file may spend on one. */
export const MAX_SEGMENTS = 1_000_000;

const CR = 0x0d;
const CAPITAL_A = 0x41;
const INDENTED = /^(?:\n[ \t]*(?:MSH|BHS|FHS)|(?:MSH|BHS|FHS)[^\r\n]*[\r\n]*\n[ \t]+[A-Z][A-Z0-9]{2}[^\w\s])/;

/** A line feed ends a segment only if a segment, or nothing, comes next. Any other is part of a value. */
function endsSegment(text: string, next: number, field: string): boolean {
  const start = text.slice(next, next + 6);
  if (start === "" || /^(?:MSH|BHS|FHS)[^\w\s]{3}/.test(start)) return true;
  return /^[A-Z][A-Z0-9]{2}/.test(start) && start[3] === field;
}

/** Calls `visit` with each segment and the line ends that follow it. Together they are the whole text. */
export function eachSegment(text: string, field: string, visit: (segment: string, end: string) => void): void {
  let start = 0;
  if (!text.includes("\n")) {
    for (let end, next; (end = text.indexOf("\r", start)) >= 0; start = next) {
      for (next = end + 1; next < text.length && text.charCodeAt(next) === CR;) next++;
      visit(text.slice(start, end), next === end + 1 ? "\r" : text.slice(end, next));
    }
  } else {
    let feedsOnly: boolean | undefined;
    for (const { 0: end, index } of text.matchAll(/[\r\n]+/g)) {
      const next = index + end.length;
      feedsOnly ??= end[0] === "\n";
      const bare = feedsOnly && /^[A-Z][A-Z0-9]{2}(?:\n|$)/.test(text.slice(next, next + 4));
      if (start > 0 && !end.includes("\r") && !bare && !endsSegment(text, next, field)) continue;
      visit(text.slice(start, index), end);
      start = next;
    }
  }
  if (start < text.length) visit(text.slice(start), "");
}

/** Finds segments in text whose segments all end in CR alone, and reads no further than it must. */
export class SegmentScanner {
  readonly #text: string;
  readonly #field: number;
  readonly #ends: number[] = [];

  constructor(text: string, field: string) {
    this.#text = text;
    this.#field = field.charCodeAt(0);
  }

  /** The nth segment of that name: "" if there is none, and undefined if an ADD follows it. */
  nth(name: string, nth: number): string | undefined {
    let index = -1;
    do index = this.#next(name, index + 1); while (index >= 0 && --nth > 0);
    return index < 0 ? "" : this.#segment(index);
  }

  /** Every segment of that name; undefined if an ADD follows one. */
  all(name: string): string[] | undefined {
    const found = [];
    for (let index = -1; (index = this.#next(name, index + 1)) >= 0;) {
      const segment = this.#segment(index);
      if (segment === undefined || index >= MAX_SEGMENTS) return undefined;
      found.push(segment);
    }
    return found;
  }

  #next(name: string, from: number): number {
    const text = this.#text, ends = this.#ends;
    const a = name.charCodeAt(0), b = name.charCodeAt(1), c = name.charCodeAt(2);
    for (let n = from, start = from && ends[from - 1] + 1, end; start < text.length; n++, start = end + 1) {
      if (n === ends.length) ends.push((text.indexOf("\r", start) + 1 || text.length + 1) - 1);
      end = ends[n];
      if (end < start + 3 || text.charCodeAt(start + 2) !== c) continue;
      if (text.charCodeAt(start + 1) !== b || text.charCodeAt(start) !== a) continue;
      if (end === start + 3 || text.charCodeAt(start + 3) === this.#field) return n;
    }
    return -1;
  }

  #segment(index: number): string | undefined {
    const text = this.#text, end = this.#ends[index];
    let next = end + 1;
    while (next < text.length && text.charCodeAt(next) === CR) next++;
    if (next < text.length && text.charCodeAt(next) === CAPITAL_A && text.startsWith("ADD", next)) return undefined;
    return text.slice(index && this.#ends[index - 1] + 1, end);
  }
}

/** A template literal that is indented with its program, without the indentation. Other text stays as it is. */
export function unindented(text: string): string {
  if (!INDENTED.test(text)) return text;
  return text.trimStart().replace(/(?<=\n)[ \t]+(?=[A-Z][A-Z0-9]{2}[^\w\s]|$)/g, "");
}

/** Says so if the text is only a piece of a message that was sent as several. */
export function fragmentWarning(text: string, field: string): string | undefined {
  // Nearly every message has neither, and one search says so.
  if (!/[\r\n](?:ADD|DSC)/.test(text)) return undefined;
  if (/^MSH[^\r\n]*[\r\n]+ADD\W/.test(text)) {
    return "an ADD right after MSH continues another message, so it was not joined to any segment";
  }
  if (!/[\r\n]DSC\W/.test(text)) return undefined;
  const [, pointer, style] = /[\r\n]DSC\W[^\r\n]*/.exec(text)![0].split(field, 3);
  // In a query and its response, DSC usually asks for or offers the next page, and each page is whole.
  if (style === "I" || (style !== "F" && (!pointer || /[\r\n]Q[RP]D\W/.test(text)))) return undefined;
  return "a DSC says that the message goes on in another one, so its last values may be incomplete";
}

/** Whether a second MSH follows the first segment. */
export function hasLaterMessage(text: string, field: string): boolean {
  for (let at = 0; (at = text.indexOf("MSH", at + 3)) > 0;) {
    if ((text[at - 1] === "\r" || text[at - 1] === "\n") && endsSegment(text, at, field)) return true;
  }
  return false;
}

/** The start and end of each message in a batch. */
export function memberRanges(text: string, field: string): [number, number][] {
  const ranges: [number, number][] = [];
  let open: [number, number] | undefined;
  for (const { 0: name, index } of text.matchAll(/(?<=^|[\r\n])(?:MSH|[BF][HT]S)/g)) {
    const bareTrailer = name[1] === "T" && /^[\r\n]?$/.test(text.charAt(index + 3));
    if (!bareTrailer && !endsSegment(text, index, field)) continue;
    if (open) open[1] = index;
    open = name === "MSH" ? [index, text.length] : undefined;
    if (open) ranges.push(open);
  }
  return ranges;
}
