// Repairs what editors, logs and terminals do to a saved message, turning its lines back into segments.
import { hasNameAt, isSegmentName } from "../codec/boundaries.ts";
import { findDelimiters, isHeaderName } from "../codec/delimiters.ts";
import type { FileLine } from "./line_splitter.ts";
import { holdsSegment } from "./lines/segment_names.ts";
import { withoutSpelledEnd } from "./lines/spellings.ts";
import type { OnRepair } from "./repair_kinds.ts";

export type { Repair } from "./repair_kinds.ts";

// deno-lint-ignore no-control-regex
const BLANK = /^[ \t\f\0\x0b\x1a\x1c]*$/;
// Blanks, and what an editor shows as nothing: a no-break space, a byte-order mark, a zero-width space.
const INDENT = /^(?:[ \t\f]|\xc2?\xa0|\xef\xbb\xbf|\xe2\u20ac\u2039){1,200}/;
const DECORATION = /^\s*(?:#|\/\/|```|[-=*_]{3})/;
const MIN_BASE64_WIDTH = 60;
const MAX_BASE64_WIDTH = 80;
const CLOSERS: Record<string, string> = { '"': '"', "'": "'", "[": "]", "(": ")", "{": "}", ">": "</" };

/** Whether a line holds nothing but blanks and stray control bytes. */
export function isBlank(text: string): boolean {
  return text.charCodeAt(0) > 0x20 ? false : BLANK.test(text);
}

/** Notes why a blank line was dropped. */
export function noteBlank({ text, number }: FileLine, note: OnRepair): void {
  const framing = text.includes("\x0b") || text.includes("\x1c");
  note(framing ? "framing" : text.includes("\x1a") ? "end-of-file-mark" : "blank-lines", number);
}

/** Whether a line starts with a visible ASCII character, as nearly all do: then no pattern need look at its start. */
export function startsPlainly(text: string): boolean {
  const first = text.charCodeAt(0);
  return first > 0x20 && first < 0x7f;
}

/** The line without blanks at its start. */
export function unindented(text: string): string {
  return startsPlainly(text) ? text : text.replace(INDENT, "");
}

/** Whether a line starts with a segment's name and the field separator. */
export function isSegment(text: string, field: string): boolean {
  if (text[3] === field && hasNameAt(text, 0)) return true;
  // A misspelt name is the sender's fault to find, and no reason to merge two segments.
  const [name, first, rest] = text.slice(0, 12).split(field);
  return rest !== undefined && /^Z[A-Z0-9]{1,3}$|^[A-Za-z]\w\w,\d+$/.test(name[0] === "Z" ? name : `${name},${first}`);
}

/** Whether a segment stops in a field of free text, which a line with no field separator could continue. */
function endsInText(segment: string, field: string): boolean {
  const last = segment.split(field, 7).length - 1;
  return (segment.startsWith("NTE") && last === 3) || (segment.startsWith("OBX") && last === 5);
}

function withoutTail(text: string, marks: string): string {
  let end = text.length;
  while (end > 0 && marks.includes(text[end - 1])) end--;
  return text.slice(0, end);
}

/** How many of the lines between two segments, or after the last, continue the segment before them. */
function continuationCount(run: FileLine[], segment: string, field: string, atEnd: boolean): number {
  const isText = (line: FileLine): boolean => !isBlank(line.text) && !DECORATION.test(line.text);
  const withFields = run.findLastIndex((line) => line.text.includes(field) && !DECORATION.test(line.text)) + 1;
  const unbroken = (run.findIndex((line) => !isText(line)) + 1 || run.length + 1) - 1;
  // After a blank line comes a new paragraph of free text, or else a remark; after the last segment, the next title.
  if (endsInText(segment, field)) return Math.max(withFields, atEnd ? unbroken : run.findLastIndex(isText) + 1);
  return Math.max(withFields, atEnd ? 0 : unbroken);
}

/** Whether lines are plainly the rest of a segment's value, and not a remark or a log's line that happens to follow. */
function plainlyContinue(lines: FileLine[], segment: string, field: string, atEnd: boolean): boolean {
  const texts = lines.map(({ text }) => text).filter((text) => !isBlank(text));
  // No value of a header has lines: something has wrapped the text.
  if (isHeaderName(segment.slice(0, 3)) || texts.some((text) => holdsSegment(text, field))) return false;
  const last = texts.at(-1) ?? "";
  const hasFields = last.startsWith(field) || last.includes(field + field);
  if (hasFields || (!atEnd && (last.includes(field) || last.includes("^")))) return true;
  if (!endsInText(segment, field) || texts.some((text) => text.includes(field))) return false;
  return !atEnd || isBase64([segment.slice(segment.lastIndexOf("^") + 1), ...texts]);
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
  let inText = false;
  const close = (atEnd: boolean): void => {
    const count = run.length && continuationCount(run, segment, d.field, atEnd);
    const plain = count > 0 && plainlyContinue(run.slice(0, count), segment, d.field, atEnd);
    const firstText = run.findIndex((line, at) => at >= count && !isBlank(line.text));
    run.forEach((line, at) => {
      if (at >= count) {
        if (isBlank(line.text)) return noteBlank(line, note);
        const mayContinue = !DECORATION.test(line.text) && at === firstText &&
          (at === 0 || endsInText(segment, d.field));
        return note("skipped-text", line.number, mayContinue);
      }
      const kept = keepsFeeds && (previous.end === "\n" || !d.escape);
      segment += (kept ? "\n" : `${d.escape}X0A${d.escape}`) + line.text;
      const isSendersOwn = kept && (!atEnd || run[count - 1].end === "\r");
      if (!isBlank(line.text)) note("joined-lines", line.number, !plain && !isSendersOwn);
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
    const bare = isSegmentName(text) && !inText &&
      (starts(lines[at + 1]) || isBlank(lines[at + 1].text) || lines[at + 1].text.length === 3);
    if (!bare && !isSegment(text, d.field)) {
      run.push(line);
      inText ||= !isBlank(line.text);
      continue;
    }
    close(false);
    inText = false;
    if (text.length < line.text.length) note("indent", line.number);
    segment = text;
    previous = line;
  }
  close(true);
  return done;
}

/** Drops a log's or a mail's own lines. After the last segment, all that follows the first of them goes too. */
function withoutForeignLines(lines: FileLine[], field: string, note: OnRepair): FileLine[] {
  if (!lines.some((line) => line.foreign)) return lines;
  // A report may quote a log. The sender's own line feeds show that, and so do the fields that follow the report.
  const sent = lines[0].end === "\r" ? lines.findLastIndex((line) => line.end === "\r") : 0;
  const last = Math.max(
    lines.findLastIndex(({ text, foreign }) =>
      !foreign && (isSegment(unindented(text), field) || text.includes(field + field))
    ),
    0,
  );
  const isData = (at: number): boolean => at <= sent && lines[at - 1].end === "\n";
  const end = lines.findIndex((line, at) => at > last && line.foreign && !isData(at));
  if (end > 0) {
    const lost = lines.slice(end).find(({ text }) => holdsSegment(text, field));
    note(lost ? "skipped-text" : "foreign-lines", (lost ?? lines[end]).number, lost !== undefined);
  }
  return lines.slice(0, end > 0 ? end : undefined).filter((line, at) => {
    const interleaved = line.foreign && at < last && !isData(at) && lines[last].prefixed;
    if (interleaved) note("skipped-text", line.number, true);
    return !interleaved;
  });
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
  const { lead = "", number } = lines[0];
  const last = lines.findLast(({ text }) => isSegment(unindented(text), field)) ?? lines[0];
  const closer = lead.endsWith("<![CDATA[") ? "]]>" : /(?<!<\w+[^<]*)>$/.test(lead) ? "" : CLOSERS[lead.at(-1)!];
  // In a cell of CSV that was not known for one, the quotes are still doubled.
  const inCell = /[,;\t]"$/.test(lead);
  const after = lines[lines.indexOf(last) + 1];
  if (closer && after?.text.trimStart().startsWith(closer)) {
    lines.length = lines.indexOf(after);
    return note("line-prefix", number, inCell);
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
  if (prefixed && !/[,;|]$/.test(lead)) note("prefixed-lines", number);
  else note("line-prefix", number, maySuffix || inCell);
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
