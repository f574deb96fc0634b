// Restores a message that was copied out of JSON, source code, SQL, XML or a mail with its escapes still in it. The
// header shows which: in `MSH|^~\\&|` the backslashes are doubled, and in `MSH|^~\&amp;|` there are entities.
import { HEADER_NAME, SEGMENT_NAME } from "../../codec/boundaries.ts";
import { WINDOWS_1252 } from "../../codec/charsets/charset.ts";
import { faultLine, type FileLine, type LineSink, pushText, rewritten, utf8View } from "../line_splitter.ts";
import type { OnRepair } from "../repair_kinds.ts";
import { isBlank, isSegment, unindented } from "./line_shapes.ts";
import { isKnownName, USUAL_HEADER } from "./segment_names.ts";
import { withoutStartByte } from "./spellings.ts";

/** How the open message is written. */
interface Quoting {
  backslashes: boolean;
  entities: boolean;
  /** What ends it, or "" if only the next header does. */
  quote: string;
  /** Set once its quote has closed. Source code may go on with another string. */
  closed: boolean;
}

/** How many times over a message may be escaped, as in XML inside JSON. */
const MAX_LAYERS = 4;
/** No message is longer, so such a line is refused further on, and need not be held any more. */
const MAX_SOFT_LINE = 1 << 28;
const CONTROLS: Record<string, string> = { r: "\r", n: "\n", t: "\t", v: "\v", f: "\f", b: "\b", "\\": "\\", "/": "/" };
const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'", nbsp: " " };
const BACKSLASHED = /(?:\\u[\da-fA-F]{4})+|\\x[\da-fA-F]{2}|\\0[0-3][0-7]|\\./g;
const SQL_STRING = /(?:[(,]|VALUES|\w +=) *[NE]?'$/i;
const QUOTED_PRINTABLE = /^Content-Transfer-Encoding: *(quoted-printable)?/i;
const NEXT_STRING = new RegExp(String.raw`^(?:(?!${HEADER_NAME})${SEGMENT_NAME}\||(?:\\[rn])+["'])`);
const CUT_OFF = "the quoted text that holds it is cut off";

function byteOf(code: number): string {
  return WINDOWS_1252.decode(Uint8Array.of(code));
}

function withoutBackslashes(text: string): string {
  return text.replace(BACKSLASHED, (escape) => {
    if (escape.length === 2) return CONTROLS[escape[1]] ?? (/["']/.test(escape[1]) ? escape[1] : escape);
    if (escape[1] === "u") return utf8View(JSON.parse(`"${escape}"`));
    return byteOf(parseInt(escape.slice(2), escape[1] === "x" ? 16 : 8));
  });
}

function withoutEntities(text: string): string {
  return text.replace(/&(?:(amp|lt|gt|quot|apos|nbsp)|#(\d{1,7})|#[xX]([\da-fA-F]{1,6}));/g, (all, name, ten, hex) => {
    const point = ten ? +ten : parseInt(hex, 16);
    return name ? ENTITIES[name] : point <= 0x10ffff ? utf8View(String.fromCodePoint(point)) : all;
  });
}

function quotingOf(text: string, header: RegExpExecArray): Quoting | undefined {
  // deno-lint-ignore no-control-regex
  const lead = withoutStartByte(text.slice(Math.max(header.index - 200, 0), header.index).replace(/\x0b$/, ""));
  const doubled = header[1].length > 1 || header[2].endsWith("u0026");
  const escaped = doubled && /\\[rn]|\\u000[da]/i.test(text);
  // Other words may come before the message in its string.
  const quote = /["']$/.exec(lead)?.[0] ?? (escaped ? /[:=] ?(")(?:[^"\\]|\\.)*$/.exec(lead)?.[1] : "") ?? "";
  // Some senders double the backslash in MSH-2 and nowhere else, so that alone proves nothing.
  const backslashes = escaped || (doubled && (quote !== "" || lead.endsWith("\t")));
  if (backslashes) return { backslashes, entities: false, quote, closed: false };
  if (header[2].length > 1) {
    return { backslashes, entities: true, quote: /=["']$/.test(lead) ? quote : "", closed: false };
  }
  return SQL_STRING.test(lead) ? { backslashes, entities: false, quote, closed: false } : undefined;
}

/** Where the message's text ends on this line, or -1. */
function endOf(text: string, { backslashes, entities, quote }: Quoting): number {
  if (entities) return quote ? text.indexOf(quote) : text.search(/<\/(?!br)[\w:.-]+>/);
  // A database dump writes a tab in a value as \t, so a real one ends the column.
  if (!quote) return text.search(/\t|(?<!\\|\|"|\|)"[,;}\] ]*$/);
  for (let at = 0; at < text.length; at++) {
    if (backslashes && text[at] === "\\") at++;
    else if (text[at] === quote && text[++at] !== quote) return at - 1;
  }
  return -1;
}

/** Removes one layer of quoting and escapes, and passes the result to another of its kind. */
export class Unquoter implements LineSink {
  readonly #next: LineSink;
  readonly #note: OnRepair;
  readonly #layer: number;
  #inner: Unquoter | undefined;
  #quoting: Quoting | undefined;
  #number = 0;
  /** The latest string that held a message, and its key in JSON. */
  #keyed: { number: number; key: string; text: string } | undefined;
  /** In a mail that is quoted-printable: the text of a line that goes on in the next. */
  #softLine: string | undefined;

  constructor(next: LineSink, note: OnRepair, layer = 1) {
    this.#next = next;
    this.#note = note;
    this.#layer = layer;
  }

  /** Whether a plain header would be passed on as it is. */
  get atRest(): boolean {
    return this.#softLine === undefined && !this.#quoting && this.#inner?.atRest !== false;
  }

  push(line: FileLine): void {
    if (line.text.length < line.size || line.fault || this.#layer > MAX_LAYERS) return this.#next.push(line);
    const encoding = line.enclosed ? null : QUOTED_PRINTABLE.exec(line.text);
    if (encoding) this.#softLine = encoding[1] && "";
    if (this.#softLine === undefined) return this.#take(line);
    const soft = line.text.endsWith("=") && this.#softLine.length <= MAX_SOFT_LINE;
    this.#softLine += soft ? line.text.slice(0, -1) : line.text;
    if (soft) return;
    const text = this.#softLine.replace(/=([\dA-F]{2})/g, (_, hex) => byteOf(parseInt(hex, 16)));
    if (encoding) this.#note("escaped-text", line.number);
    this.#softLine = "";
    pushText({ push: (part) => this.#take(part), end() {} }, line, text);
  }

  end(): void {
    if (this.#softLine) this.push({ text: "", end: "", size: 0, number: this.#number });
    this.#leave();
    (this.#inner ?? this.#next).end();
  }

  /** Ends the quoting. A string that never closed has lost its end. */
  #leave(): void {
    if (this.#quoting?.quote && !this.#quoting.closed) this.#refuse(CUT_OFF);
    this.#quoting = undefined;
  }

  #refuse(fault: string): void {
    this.#next.push(faultLine(this.#number, fault));
  }

  #take(line: FileLine): void {
    this.#number = line.number;
    for (let rest: string | undefined = line.text; rest !== undefined;) rest = this.#read(line, rest);
  }

  /** Reads from the start of what is left of a line, and gives what is left then. */
  #read(line: FileLine, text: string): string | undefined {
    const before = this.#quoting;
    const opening = before?.closed && before.quote ? text.indexOf(before.quote) : -1;
    if (before && opening >= 0 && NEXT_STRING.test(text.slice(opening + 1, opening + 12))) {
      // Source code goes on with another string, as in "…\r" + "PID|…".
      const next = text.slice(opening + 1);
      if (next[0] === "\\" || isKnownName(next.slice(0, 3))) {
        before.closed = false;
        return this.#readInside(line, next, before);
      }
    }
    let header = text.includes("|^~") ? USUAL_HEADER.exec(text) : null;
    // One string may hold many messages, and a header in the middle of a segment is the splitter's to find.
    if (header && before?.quote && !before.closed && !/["']/.test(text.slice(0, header.index))) header = null;
    if (header && header.index > 3 && isSegment(text, "|") && isKnownName(text.slice(0, 3))) header = null;
    if (!header) {
      if (!before) return void this.#next.push(line);
      return before.closed ? this.#readBetween(line, text, before) : this.#readInside(line, text, before);
    }
    if (before?.quote && !before.closed) {
      const end = endOf(text, before);
      if (end >= 0 && end < header.index - 1) return this.#readInside(line, text, before);
    }
    this.#leave();
    // What follows a string on its line is not inside it.
    if (before?.quote) line.enclosed = false;
    const quoting = this.#quoting = quotingOf(text, header);
    if (!quoting) return void this.#next.push(rewritten(line, text));
    this.#note("escaped-text", line.number);
    const lead = text.slice(0, header.index);
    this.#doubtRepeat(line, lead, text.slice(header.index), quoting);
    // Text with entities may have a log's prefix on each line. In any other case the message has a clear start.
    const bounded = !quoting.entities || quoting.quote || /<[^<>]+>(?:&#\w+;)?$/.test(lead.slice(-200));
    return this.#readInside(line, bounded ? text.slice(header.index) : text, quoting, bounded ? 0 : header.index);
  }

  /** JSON in a line of a log may hold its message twice. Its records are not known here, so neither is dropped. */
  #doubtRepeat(line: FileLine, lead: string, rest: string, quoting: Quoting): void {
    const key = /([A-Za-z_.]+)\d*": ?"$/.exec(lead.slice(-80))?.[1];
    const earlier = this.#keyed;
    const { text } = this.#keyed = {
      number: line.number,
      key: key ?? "",
      text: key ? rest.slice(0, endOf(rest, quoting)) : "",
    };
    if (!key || earlier?.number !== line.number || earlier.key === key || earlier.text !== text) return;
    this.#note(line.guess = "repeated-string", line.number);
  }

  #readInside(line: FileLine, text: string, quoting: Quoting, from = 0): string | undefined {
    const { backslashes, entities, quote } = quoting;
    const found = endOf(text.slice(from), quoting);
    const end = found < 0 ? text.length : from + found;
    let inside = text.slice(0, end);
    if (entities) inside = withoutEntities(inside.replace(/<br ?\/?>$/i, ""));
    else if (backslashes) inside = withoutBackslashes(quote ? undoubled(inside, quote) : inside);
    else inside = inside.replaceAll(quote + quote, quote);
    this.#inner ??= new Unquoter(this.#next, this.#note, this.#layer + 1);
    if (quote) line.enclosed = true;
    // deno-lint-ignore no-control-regex
    pushText(this.#inner, found < 0 ? line : { ...line, end: "" }, inside.replace(/\x1c\r?$/, ""));
    // With its line ends escaped, a message is all on one line.
    const oneLine = backslashes && !quote && /[\r\n]./.test(inside);
    quoting.closed = found >= 0 || oneLine;
    return found < 0 ? undefined : text.slice(end + 1);
  }

  /** Reads what follows the closing quote and starts no segment in a string of its own. */
  #readBetween(line: FileLine, text: string, quoting: Quoting): string | undefined {
    const opening = quoting.quote ? text.indexOf(quoting.quote) : -1;
    const next = text.slice(opening + 1);
    if (isSegment(unindented(text), "|") && text === line.text) {
      quoting.closed = false;
      line.guess = "escaped-text";
      return text;
    }
    if (opening >= 0 && /^\s*(?:\+|\|\||&)?\s*$/.test(text.slice(0, opening)) && next.includes("|")) {
      this.#refuse("it is pieced together from strings that do not each start a segment");
    } else if (text === line.text && !isBlank(text)) this.#next.push({ ...line, enclosed: false, foreign: "outside" });
  }
}

/** A quote that is written twice, as in SQL, where it has no backslash before it. */
function undoubled(text: string, quote: string): string {
  return text.replace(/\\.|""|''/g, (found) => found === quote + quote ? quote : found);
}
