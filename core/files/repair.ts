// Repairs what editors, logs and terminals do to a saved message, turning its lines back into segments.
import { isSegmentName } from "../codec/boundaries.ts";
import { findDelimiters, isHeaderName } from "../codec/delimiters.ts";
import type { FileLine } from "./line_splitter.ts";
import { isEntry, withoutForeignLines } from "./lines/foreign_lines.ts";
import { endsInText, mayEndInText } from "./lines/free_text.ts";
import { isBlank, isSegment, unindented } from "./lines/line_shapes.ts";
import { isStamped } from "./lines/log_lines.ts";
import { holdsSegment, isKnownName } from "./lines/segment_names.ts";
import { withoutSpelledEnd } from "./lines/spellings.ts";
import type { OnRepair } from "./repair_kinds.ts";

export type { Repair } from "./repair_kinds.ts";

const DECORATION = /^\s*(?:#|\/\/|```|[-=*_]{3})/;
const DIVIDER = /^\s*(?:```|[-=*_#]{3,})\s*$/;
const MIN_BASE64_WIDTH = 60;
const MAX_BASE64_WIDTH = 80;
const CLOSERS: Record<string, string> = { '"': '"', "'": "'", "[": "]", "(": ")", "{": "}", ">": "</" };

/** Notes why a blank line was dropped. */
export function noteBlank({ text, number }: FileLine, note: OnRepair): void {
  const framing = text.includes("\x0b") || text.includes("\x1c");
  note(framing ? "framing" : text.includes("\x1a") ? "end-of-file-mark" : "blank-lines", number);
}

function withoutTail(text: string, marks: string): string {
  let end = text.length;
  while (end > 0 && marks.includes(text[end - 1])) end--;
  return text.slice(0, end);
}

/** How many of the lines between two segments, or after the last, continue the segment before them. */
function continuationCount(run: FileLine[], segment: string, field: string, atEnd: boolean): number {
  const enclosed = run.findLastIndex((line) => line.enclosed && !isBlank(line.text)) + 1;
  // Free text may hold anything, paragraphs and rows of dashes too. Only a last row of dashes may as well be a divider.
  if (endsInText(segment, field) || (atEnd && mayEndInText(segment, field))) {
    return Math.max(enclosed, run.findLastIndex(({ text }) => !isBlank(text) && !DIVIDER.test(text)) + 1);
  }
  const withFields = run.findLastIndex((line) => line.text.includes(field) && !DECORATION.test(line.text)) + 1;
  const unbroken = (run.findIndex(({ text }) => isBlank(text) || DECORATION.test(text)) + 1 || run.length + 1) - 1;
  // After a blank line comes a remark; after the last segment, the next title.
  return Math.max(enclosed, withFields, atEnd ? 0 : unbroken);
}

/** Whether lines are plainly the rest of a segment's value, and not a remark or a log's line that happens to follow. */
function plainlyContinue(lines: FileLine[], segment: string, field: string, atEnd: boolean): boolean {
  const texts = lines.map(({ text }) => text).filter((text) => !isBlank(text));
  // No value of a header has lines: something has wrapped the text.
  if (isHeaderName(segment.slice(0, 3)) || texts.some((text) => holdsSegment(text, field))) return false;
  if (lines.at(-1)!.enclosed && mayEndInText(segment, field)) return true;
  if (lines.some(({ foreign, text }) => foreign === "log-like" || (atEnd && isStamped(text)))) return false;
  const last = texts.at(-1) ?? "";
  const hasFields = last.startsWith(field) || last.includes(field + field);
  if (hasFields || (!atEnd && (last.includes(field) || last.includes("^")))) return true;
  if (!endsInText(segment, field) || texts.some((text) => text.includes(field))) return false;
  return (!atEnd && !DECORATION.test(last)) || isBase64([segment.slice(segment.lastIndexOf("^") + 1), ...texts]);
}

/** Whether lines are base64 as encoders wrap it: whole, and with no short line before the last. */
function isBase64(lines: string[]): boolean {
  const whole = lines.join("");
  const width = lines.at(-2)!.length;
  return width >= MIN_BASE64_WIDTH && lines.at(-1)!.length <= width && whole.length % 4 === 0 &&
    (lines.length === 2 ? width <= MAX_BASE64_WIDTH : width >= lines.at(-3)!.length) &&
    /^[A-Za-z0-9+/]+={0,2}$/.test(whole);
}

/** The text of a message with CR after each segment. The first line is its header. */
export function repairMessage(all: FileLine[], note: OnRepair): string {
  const found = findDelimiters(all[0].text);
  const d = typeof found === "string" ? { field: all[0].text.charAt(3), escape: "" } : found;
  const lines = withoutForeignLines(all, d.field, note);
  if (lines[0].lead) trimSurroundings(lines, d.field, note);
  trimLineEnds(lines, note);
  // In a message whose segments end in CR, a line feed in a value is the sender's own data.
  const keepsFeeds = lines[0].end === "\r" || !d.escape;
  let done = "";
  let segment = lines[0].text;
  let previous = lines[0];
  let run: FileLine[] = [];
  let amongText = false;
  const close = (atEnd: boolean): void => {
    const count = run.length && continuationCount(run, segment, d.field, atEnd);
    const plain = count > 0 && plainlyContinue(run.slice(0, count), segment, d.field, atEnd);
    const firstText = run.findIndex((line, at) => at >= count && !isBlank(line.text));
    const inText = run.length > 0 && mayEndInText(segment, d.field);
    run.forEach((line, at) => {
      if (at >= count) {
        if (isBlank(line.text)) return noteBlank(line, note);
        const mayContinue = at === firstText && (inText || (at === 0 && !DECORATION.test(line.text)));
        return note("skipped-text", line.number, mayContinue || (!atEnd && isEntry(line)));
      }
      const kept = keepsFeeds && (previous.end === "\n" || !d.escape);
      segment += (kept ? "\n" : `${d.escape}X0A${d.escape}`) + line.text;
      const isSendersOwn = kept && (!atEnd || run[count - 1].end === "\r");
      if (!isBlank(line.text)) note("joined-lines", line.number, isEntry(line) || (!plain && !isSendersOwn));
      previous = line;
    });
    if (previous.end !== "\r") note(previous.end ? "line-ends" : "no-final-end", previous.number);
    done += segment + "\r";
    if (run.length > 0) run = [];
  };
  const starts = (line: FileLine | undefined): boolean => !line || isSegment(unindented(line.text), d.field);
  for (let at = 1; at < lines.length; at++) {
    const line = lines[at];
    const text = unindented(line.text);
    // A name alone is an empty segment, unless it stands among lines of text.
    const next = lines[at + 1];
    const bare = isSegmentName(text) && !amongText &&
      (mayEndInText(segment, d.field)
        ? isKnownName(text) && (starts(next) || lines.slice(at + 1, at + 9).every((line) => isBlank(line.text)))
        : starts(next) || isBlank(next.text) || next.text.length === 3);
    if (!bare && !isSegment(text, d.field)) {
      run.push(line);
      amongText ||= !isBlank(line.text);
      continue;
    }
    close(false);
    amongText = false;
    // A log's line may start like a segment.
    if (line.foreign && (isEntry(line) || !line.enclosed)) note("log-like-segment", line.number, true);
    if (text.length < line.text.length) note("indent", line.number);
    segment = text;
    previous = line;
  }
  close(true);
  return done;
}

/** Whether a message is a cell without quotes, and what ends it may as well be the row's next cell. */
export function runsIntoNextCell(lines: FileLine[]): boolean {
  const separator = /[,;]$/.exec(lines[0].lead ?? "")?.[0];
  const field = lines[0].text[3];
  const last = separator && lines.findLast(({ text }) => isSegment(text, field));
  return last
    ? last.end !== "\r" && !last.prefixed && last.text.includes(separator, last.text.lastIndexOf(field))
    : false;
}

/** Where there was text before the header, there may be some after the last segment, such as a closing bracket. */
function trimSurroundings(lines: FileLine[], field: string, note: OnRepair): void {
  const { lead = "", number, enclosed, framed } = lines[0];
  if (framed) return note("frame-prefix", number);
  if (enclosed) return note("line-prefix", number);
  const last = lines.findLast(({ text }) => isSegment(unindented(text), field)) ?? lines[0];
  const closer = lead.endsWith("<![CDATA[") ? "]]>" : /(?<!<\w+[^<]*)>$/.test(lead) ? "" : CLOSERS[lead.at(-1)!];
  // In a cell of CSV that was not known for one, the quotes are still doubled.
  const inCell = /[,;\t]"$/.test(lead);
  const after = lines[lines.indexOf(last) + 1];
  const mayGoOn = mayEndInText(last.text, field);
  const closedLater = closer && mayGoOn &&
    lines.slice(lines.indexOf(last) + 1).findLast(({ text }) => text.includes(closer));
  if (closer && after?.text.trimStart().startsWith(closer) && (!closedLater || closedLater === after)) {
    lines.length = lines.indexOf(after);
    return note(
      "line-prefix",
      number,
      inCell || (mayGoOn && after.text.lastIndexOf(closer) > after.text.indexOf(closer)),
    );
  }
  if (closedLater && !closedLater.prefixed) {
    if (closedLater.text.endsWith(closer)) closedLater.text = closedLater.text.slice(0, -closer.length);
    return note("line-prefix", number, true);
  }
  const prefixed = lines.some((line) => line.prefixed);
  if (closer && prefixed && lines.every(({ text }) => text.endsWith(closer) || isBlank(text))) {
    for (const line of lines) line.text = line.text.slice(0, -closer.length);
    return note("prefixed-lines", number);
  }
  const start = last.text.lastIndexOf(field);
  if (!prefixed && lead.endsWith("\t") && last.text.includes("\t")) {
    // These are the cells of a row, as a grid copies them.
    last.text = last.text.slice(0, last.text.indexOf("\t"));
    return note("line-prefix", number, true);
  }
  const at = !closer ? -1 : closer === "</" ? last.text.indexOf(closer, start) : last.text.lastIndexOf(closer);
  if (at > start) last.text = last.text.slice(0, at);
  // A suffix is set off by something, and none can stand before the CR that the sender wrote.
  const maySuffix = at <= start && last.end !== "\r" &&
    (/[\s,;"'\])}<]/.test(last.text.slice(start).trimEnd()) || lead.trimEnd().endsWith(field));
  // A log that closes the header's line closes each, and then goes on with text of its own.
  const eachClosed = prefixed && Boolean(closer) && lines[0].text.includes(closer);
  if (prefixed && !eachClosed && !/[,;|]$/.test(lead)) note("prefixed-lines", number);
  else note("line-prefix", number, maySuffix || inCell || eachClosed);
}

function endsSpelled({ text }: FileLine): boolean {
  return withoutSpelledEnd(text) !== text;
}

/** Drops a frame's end or an end-of-file mark from the last line, and what an editor or a viewer put after every line. */
function trimLineEnds(lines: FileLine[], note: OnRepair): void {
  const last = lines.findLast((line) => !isBlank(line.text))!;
  const text = withoutTail(last.text, "\x1c\x1a\0");
  if (text.length < last.text.length) noteBlank({ ...last, text: last.text.slice(text.length) }, note);
  last.text = text;
  const dollarDelimits = lines[0].text.slice(3, 9).includes("$");
  if (lines[0].end !== "\r" && !dollarDelimits && endsSpelled(lines[0]) && lines.length > 1 && endsSpelled(lines[1])) {
    for (const line of lines) line.text = withoutSpelledEnd(line.text);
    note("spelled-line-ends", lines[0].number);
  }
  const padded = (line: FileLine): boolean => line.text === "" || line.text.endsWith(" ") || line.text.endsWith("\t");
  if (!lines.every(padded)) return;
  for (const line of lines) line.text = withoutTail(line.text, " \t");
  note("padding", lines[0].number);
}

/** The text of a message with every byte as it was, but for the end of its frame. */
export function verbatim(lines: FileLine[]): string {
  const last = lines.findLastIndex((line) => !isBlank(line.text));
  const end = lines.findIndex((line, at) => at >= last && line.text.endsWith("\x1c"));
  const text = (end < 0 ? lines : lines.slice(0, end)).reduce((sum, line) => sum + line.text + line.end, "");
  return end < 0 ? text : text + lines[end].text.slice(0, -1);
}
