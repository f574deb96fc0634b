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
  /** Two numbers for each segment found so far: the key of its name, and the offset of its end. */
  readonly #found: number[] = [];

  constructor(text: string, field: string) {
    this.#text = text;
    this.#field = field.charCodeAt(0);
  }

  /** The nth segment of that name: "" if there is none, and undefined if an ADD follows it. */
  nth(name: string, nth: number): string | undefined {
    const key = nameKey(name, 0), found = this.#found;
    for (let at = 0; at < found.length || this.#advance(); at += 2) {
      if (found[at] === key && --nth === 0) return this.#segment(at);
    }
    return "";
  }

  /** Every segment of that name; undefined if an ADD follows one, or if there are too many segments. */
  all(name: string): string[] | undefined {
    const key = nameKey(name, 0), found = this.#found, segments = [];
    for (let at = 0; at < found.length || this.#advance(); at += 2) {
      if (at >= 2 * MAX_SEGMENTS) return undefined;
      if (found[at] !== key) continue;
      const segment = this.#segment(at);
      if (segment === undefined) return undefined;
      segments.push(segment);
    }
    return segments;
  }

  /** Finds one more segment, if there is one. */
  #advance(): boolean {
    const text = this.#text, found = this.#found;
    const start = found.length && found[found.length - 1] + 1;
    if (start >= text.length) return false;
    const end = (text.indexOf("\r", start) + 1 || text.length + 1) - 1;
    const isNamed = end === start + 3 || (end > start + 3 && text.charCodeAt(start + 3) === this.#field);
    found.push(isNamed ? nameKey(text, start) : 0, end);
    return true;
  }

  #segment(at: number): string | undefined {
    const text = this.#text, end = this.#found[at + 1];
    for (let next = end + 1; next < text.length; next++) {
      const code = text.charCodeAt(next);
      if (code === CAPITAL_A && text.startsWith("ADD", next)) return undefined;
      if (code !== CR) break;
    }
    return text.slice(at && this.#found[at - 1] + 1, end);
  }
}

/** The three characters of a segment's name as one number; 0 if they are not ASCII. */
export function nameKey(text: string, start: number): number {
  const a = text.charCodeAt(start), b = text.charCodeAt(start + 1), c = text.charCodeAt(start + 2);
  return (a | b | c) < 0x80 ? a << 14 | b << 7 | c : 0;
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
