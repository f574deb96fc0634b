// Removes what a log or a mail puts before the lines of a message, and marks the lines that are the log's or the mail's
// own. The text before the header shows what a prefix looks like.
import { isSegmentName } from "../../codec/boundaries.ts";
import { isHeaderName } from "../../codec/delimiters.ts";
import { type FileLine, type Foreign, type LineSink, rewritten } from "../line_splitter.ts";
import { isMerePrefix } from "../message_splitter.ts";
import { mayEndInText } from "./free_text.ts";
import { isBlank, isSegment, unindented } from "./line_shapes.ts";
import { isLogLike, LogLines, shapeOf, TIME, upToTime, withoutNumbers } from "./log_lines.ts";
import { ANY_HEADER, isKnownName } from "./segment_names.ts";
import { outOfOrder } from "./segment_order.ts";
import { withoutEndByte, withoutStartByte } from "./spellings.ts";

/** The longest text before a segment that is taken for a prefix. */
const MAX_PREFIX = 1000;
const CLOCK = /(\d?\d):(\d\d):(\d\d(?:[.,]\d+)?)/;
/** A longer step back is midnight, or the end of summer time. */
const MAX_STEP_BACK_SECONDS = 1800;

function secondsOf(prefix: string): number {
  const [, hours, minutes, seconds] = CLOCK.exec(prefix) ?? [];
  return +hours * 3600 + +minutes * 60 + parseFloat(seconds?.replace(",", "."));
}

function isOnlyFraming(text: string): boolean {
  return text.length < 40 && withoutEndByte(withoutStartByte(text)) === "";
}

/** Removes prefixes, and marks foreign lines. */
export class PrefixRemover implements LineSink {
  readonly #next: LineSink;
  readonly #log = new LogLines();
  #headers = 0;
  #field = "|";
  /** What stood before the latest header. */
  #lead = "";
  /** What stood before the latest segment after it, and whether that was the same as on the line before. */
  #prefix: string | undefined;
  #steady = false;
  #segment = "";
  /** Whether that segment may go on, once a line has asked. */
  #inText: boolean | undefined;
  #spellsFrames = false;
  #afterBlank = false;

  constructor(next: LineSink) {
    this.#next = next;
  }

  push(line: FileLine): void {
    this.#look(line);
    this.#afterBlank = isBlank(line.text);
    this.#next.push(line);
  }

  end(): void {
    this.#next.end();
  }

  #look(line: FileLine): void {
    const { text } = line;
    if (isBlank(text) || line.fault || line.foreign) return;
    const own = unindented(text);
    // A log's line may start like a segment, as in INF|12:00:00|.
    const named = isSegment(own, this.#field);
    const segment = named && (isKnownName(own.slice(0, 3)) || !isLogLike(own.slice(4)));
    if (segment) this.#atSegment(own);
    if (segment && !isHeaderName(own.slice(0, 3))) return;
    const header = ANY_HEADER.exec(text);
    if (header || segment) return this.#atHeader(line, segment ? 0 : header!.index);
    if (this.#headers === 0) {
      this.#spellsFrames ||= isOnlyFraming(text);
      return this.#log.learnTitle(text);
    }
    if (line.enclosed || (this.#lead && this.#removePrefix(line))) return;
    line.foreign = this.#judge(text) ?? (named ? "log-like" : undefined);
  }

  #judge(text: string): Foreign | undefined {
    // [FS] may be someone's initials.
    if (isOnlyFraming(text)) return this.#spellsFrames || !this.#mayGoOn() ? "outside" : "doubted-title";
    const prefix = this.#prefix;
    const start = text.slice(0, MAX_PREFIX);
    // A log that stamps each line stamps those of a report too. Only a stamp that had been steady, and now changes,
    // shows a new entry.
    const stampedAlike = prefix !== undefined &&
      (this.#steady ? start.startsWith(prefix) : withoutNumbers(start).startsWith(withoutNumbers(prefix)));
    if (stampedAlike) return "doubted-entry";
    // Where the message's lines start with "RX: ", one that starts with "TX: " is not among them.
    const sibling = (prefix !== undefined || this.#lead.endsWith(" | ")) && /\w.*[^\w\s]/.test(this.#lead) &&
      shapeOf(start).startsWith(shapeOf(this.#lead));
    return sibling ? "entry" : this.#judgeText(text);
  }

  #judgeText(text: string): Foreign | undefined {
    return this.#log.judge(text, { inText: this.#mayGoOn(), afterBlank: this.#afterBlank });
  }

  #atSegment(text: string): void {
    this.#segment = text;
    this.#inText = undefined;
  }

  #mayGoOn(): boolean {
    return this.#inText ??= mayEndInText(this.#segment, this.#field);
  }

  #atHeader(line: FileLine, at: number): void {
    const before = line.text.slice(0, at);
    const wasStarted = this.#headers++ > 0;
    this.#prefix = undefined;
    this.#lead = "";
    this.#atSegment(unindented(line.text.slice(at)));
    this.#field = this.#segment[3];
    // The end of another message may stand there, which the splitter deals with.
    const endsMessage = before.includes("\x1c") || (wasStarted && before.includes(this.#field + this.#field));
    if (isMerePrefix(before) || endsMessage) return;
    const framed = before.endsWith("\x0b");
    const lead = withoutStartByte(framed ? before.slice(0, -1) : before).replace(/^\xef\xbb\xbf/, "");
    line.spelledStart = withoutStartByte(before) !== before;
    this.#spellsFrames ||= line.spelledStart;
    rewritten(line, line.text.slice(framed ? at - 1 : at));
    if (lead.trim() === "") return;
    line.lead = this.#lead = lead.slice(-MAX_PREFIX);
    this.#log.learnEntry(lead);
  }

  #removePrefix(line: FileLine): boolean {
    const segmentStart = this.#segmentStart(line.text);
    const at = segmentStart ?? this.#textStart(line.text);
    if (at === undefined) return false;
    const prefix = line.text.slice(0, at);
    const earlier = this.#prefix ?? this.#lead;
    const stepBack = this.#headers === 1 && segmentStart ? secondsOf(earlier) - secondsOf(prefix) : 0;
    if (stepBack > 0 && stepBack < MAX_STEP_BACK_SECONDS) {
      throw outOfOrder(`line ${line.number} is older than the line before it`);
    }
    this.#steady = earlier.startsWith(prefix);
    this.#prefix = prefix;
    rewritten(line, line.text.slice(at)).prefixed = true;
    if (isSegment(line.text, this.#field)) this.#atSegment(line.text);
    else if (!isBlank(line.text)) line.foreign = isLogLike(prefix) ? "doubted-entry" : this.#judgeText(line.text);
    return true;
  }

  /** Where a segment starts, after a prefix like the header's. That may say more, as in "12:00 INFO received: ". */
  #segmentStart(text: string): number | undefined {
    const lead = shapeOf(this.#lead);
    const time = upToTime(this.#lead);
    let likely: number | undefined;
    for (let bar = 3; (bar = text.indexOf(this.#field, bar + 1)) > 0 && bar < MAX_PREFIX + 4;) {
      const at = bar - 3;
      const name = text.slice(at, bar);
      if (!isSegmentName(name) || (/\w/.test(text[at - 1]) && !/\w$/.test(this.#lead))) continue;
      const prefix = text.slice(0, at);
      const shape = shapeOf(prefix);
      if (shape === lead && (isKnownName(name) || this.#prefix !== undefined || at === this.#lead.length)) return at;
      const alike = time ? shapeOf(upToTime(prefix) ?? "") === shapeOf(time) : shape !== "" && lead.startsWith(shape);
      if (alike && isKnownName(name) && (TIME.test(prefix) || !/[a-z]/i.test(prefix))) likely ??= at;
    }
    return likely;
  }

  /** Where other text starts after a prefix. In a log such a line is the log's own, unless it ends a frame. */
  #textStart(text: string): number | undefined {
    if (text.endsWith("\x1c") && !text.includes(this.#field)) return text.length - 1;
    const marksOnly = !/\w/.test(this.#lead);
    if (TIME.test(this.#lead) || (this.#prefix === undefined && !marksOnly) || /["'[({]$/.test(this.#lead)) {
      return undefined;
    }
    const pattern = RegExp.escape(this.#lead.trim().replace(/\d+/g, "\0")).replaceAll("\0", "\\d+");
    return new RegExp(`^\\s*${pattern}[ \\t]?`).exec(text)?.[0].length;
  }
}
