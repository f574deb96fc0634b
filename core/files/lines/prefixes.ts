// Removes what a log or a mail puts before the lines of a message, and marks the lines that are the log's or the mail's
// own. The text before the header shows what a prefix looks like.
import { isSegmentName } from "../../codec/boundaries.ts";
import { isHeaderName } from "../../codec/delimiters.ts";
import { type FileLine, type LineSink, rewritten } from "../line_splitter.ts";
import { isMerePrefix } from "../message_splitter.ts";
import { isBlank, isSegment, unindented } from "../repair.ts";
import { ANY_HEADER, isKnownName } from "./segment_names.ts";
import { withoutEndByte, withoutStartByte } from "./spellings.ts";

/** The longest text before a segment that is taken for a prefix. */
const MAX_PREFIX = 1000;
const MAX_LEARNED = 100;
const TIME = /\d:\d\d:\d\d|\b1\d{9}(?:\d{3})?\b|\d{4}-\d\d-\d\d[T ]\d\d:\d\d/;
const LEVEL = String.raw`\b(?:TRACE|DEBUG|INFO|NOTICE|WARN|WARNING|ERROR|SEVERE|FATAL|DBG|INF|WRN)\b`;
const DATE = String.raw`(?:\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}|[A-Z][a-z]{2} +\d\d?)`;
const FOREIGN = new RegExp([
  String.raw`^[\[<(]?(?:${DATE}[T ,]+)?\d?\d:\d\d.{0,60}${LEVEL}`,
  String.raw`^\[?${LEVEL}(?:\]|:[\w.]+:|.{0,30}\d\d:\d\d)`,
  String.raw`^\[?${DATE}[T, ]+\d?\d:\d\d:\d\d`,
  String.raw`^(?:INFO|DEBUG|TRACE)\b|^\[?\d\d:\d\d:\d\d[.,]\d{3}`,
  String.raw`^-- $|^--[=_\w-]{12,}|^From:? .*@|^On .{6,200} wrote:$|^Sent from my `,
].join("|"));

/** What is left of a prefix when its words and numbers are ignored. */
function shapeOf(prefix: string): string {
  return prefix.trim().replace(/\w+/g, "w").replace(/\s+/g, " ").replace(/ ?([^\w ]) ?/g, "$1");
}

/** What the lines of one log have in common: their shape up to the time, or else all but their numbers. */
function kindOf(text: string): string {
  const start = text.slice(0, 80);
  const time = TIME.exec(start);
  return time ? `${shapeOf(start.slice(0, time.index + time[0].length))} time` : start.trim().replace(/\d+/g, "0");
}

/** Removes prefixes, and marks foreign lines. */
export class PrefixRemover implements LineSink {
  readonly #next: LineSink;
  /** The kinds of line that were seen where no message can be. */
  readonly #foreignKinds = new Set<string>();
  #started = false;
  #field = "|";
  /** What stood before the latest header. */
  #lead = "";
  #prefixed = false;

  constructor(next: LineSink) {
    this.#next = next;
  }

  push(line: FileLine): void {
    this.#look(line);
    this.#next.push(line);
  }

  end(): void {
    this.#next.end();
  }

  #look(line: FileLine): void {
    const { text } = line;
    if (isBlank(text) || line.fault) return;
    const own = unindented(text);
    // A log's line may start like a segment, as in INF|12:00:00|.
    const segment = isSegment(own, this.#field) && (isKnownName(own.slice(0, 3)) || !FOREIGN.test(own.slice(4, 200)));
    if (segment && !isHeaderName(own.slice(0, 3))) return;
    const header = ANY_HEADER.exec(text);
    if (header || segment) return this.#atHeader(line, segment ? 0 : header!.index);
    if (!this.#started) return this.#learn(text);
    if (this.#lead && this.#removePrefix(line)) return;
    const start = text.slice(0, 300);
    const onlyFraming = text.length < 40 && withoutEndByte(withoutStartByte(text)) === "";
    // Where the message's lines start with "RX: ", one that starts with "TX: " is not among them.
    const sibling = (this.#prefixed || this.#lead.endsWith(" | ")) && /\w.*[^\w\s]/.test(this.#lead) &&
      shapeOf(start).startsWith(shapeOf(this.#lead));
    if (onlyFraming || sibling || FOREIGN.test(start) || this.#foreignKinds.has(kindOf(start))) line.foreign = true;
  }

  #learn(text: string): void {
    if (this.#foreignKinds.size < MAX_LEARNED) this.#foreignKinds.add(kindOf(text));
  }

  #atHeader(line: FileLine, at: number): void {
    const before = line.text.slice(0, at);
    const wasStarted = this.#started;
    this.#started = true;
    this.#prefixed = false;
    this.#lead = "";
    this.#field = unindented(line.text.slice(at))[3];
    // The end of another message may stand there, which the splitter deals with.
    const endsMessage = before.includes("\x1c") || (wasStarted && before.includes(this.#field + this.#field));
    if (isMerePrefix(before) || endsMessage) return;
    const framed = before.endsWith("\x0b");
    const lead = withoutStartByte(framed ? before.slice(0, -1) : before).replace(/^\xef\xbb\xbf/, "");
    rewritten(line, line.text.slice(framed ? at - 1 : at));
    if (lead.trim() === "") return;
    line.lead = this.#lead = lead.slice(-MAX_PREFIX);
    if (TIME.test(lead)) this.#learn(lead);
  }

  #removePrefix(line: FileLine): boolean {
    const at = this.#segmentStart(line.text) ?? this.#textStart(line.text);
    if (at === undefined) return false;
    rewritten(line, line.text.slice(at)).prefixed = this.#prefixed = true;
    if (!isSegment(line.text, this.#field) && FOREIGN.test(line.text.slice(0, 300))) line.foreign = true;
    return true;
  }

  /** Where a segment starts, after a prefix like the header's. That may say more, as in "12:00 INFO received: ". */
  #segmentStart(text: string): number | undefined {
    const lead = shapeOf(this.#lead);
    const kind = kindOf(this.#lead);
    let likely: number | undefined;
    for (let bar = 3; (bar = text.indexOf(this.#field, bar + 1)) > 0 && bar < MAX_PREFIX + 4;) {
      const at = bar - 3;
      const name = text.slice(at, bar);
      if (!isSegmentName(name) || (/\w/.test(text[at - 1]) && !/\w$/.test(this.#lead))) continue;
      const prefix = text.slice(0, at);
      const shape = shapeOf(prefix);
      if (shape === lead && (isKnownName(name) || this.#prefixed || at === this.#lead.length)) return at;
      const alike = TIME.test(this.#lead) ? kindOf(prefix) === kind : shape !== "" && lead.startsWith(shape);
      if (alike && isKnownName(name) && (TIME.test(prefix) || !/[a-z]/i.test(prefix))) likely ??= at;
    }
    return likely;
  }

  /** Where other text starts after a prefix. In a log such a line is the log's own, unless it ends a frame. */
  #textStart(text: string): number | undefined {
    if (text.endsWith("\x1c") && !text.includes(this.#field)) return text.length - 1;
    const marksOnly = !/\w/.test(this.#lead);
    if (TIME.test(this.#lead) || !(this.#prefixed || marksOnly) || /["'[({]$/.test(this.#lead)) return undefined;
    const pattern = RegExp.escape(this.#lead.trim().replace(/\d+/g, "\0")).replaceAll("\0", "\\d+");
    return new RegExp(`^\\s*${pattern}[ \\t]?`).exec(text)?.[0].length;
  }
}
