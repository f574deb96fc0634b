// How the engine reads a received message that has a raw CR inside a value. The stored bytes stay as they came. The file
// reader has a like rule, and the two are apart on purpose: tuning that one must not change what a handler receives.
import { hasNameAt, HEADER_NAME, isSegmentName, SEGMENT_NAME } from "../../codec/boundaries.ts";
import { findDelimiters } from "../../codec/delimiters.ts";
import { type Message, parse } from "../../codec/message.ts";

interface WireLine {
  text: string;
  end: string;
}

// deno-lint-ignore no-control-regex
const BLANK = /^[ \t\f\0\x0b\x1a\x1c]*$/;
const INDENT = /^(?:[ \t\f]|\xc2?\xa0|\xef\xbb\xbf){1,200}/;
const DECORATION = /^\s*(?:#|\/\/|```|[-=*_]{3})/;
const SUSPECT_LINE = new RegExp(String.raw`\r(?!${SEGMENT_NAME}(?:[^\w\s]|[\r\n]|$)|[\r\n]|$)`);
const BARE_NAME_OR_HEADER = new RegExp(String.raw`^(?:${SEGMENT_NAME}$|${HEADER_NAME}[^\w\s])`);

/** A misspelt name is the sender's fault to find, and no reason to merge two segments. */
function isSegment(text: string, field: string): boolean {
  if (text[3] === field && hasNameAt(text, 0)) return true;
  const [name, first, rest] = text.slice(0, 12).split(field);
  return rest !== undefined && /^Z[A-Z0-9]{1,3}$|^[A-Za-z]\w\w,\d+$/.test(name[0] === "Z" ? name : `${name},${first}`);
}

/** A quick test that nearly every message passes. */
function hasPlainLines(text: string, field: string): boolean {
  for (let at = 0; (at = text.indexOf("\r", at) + 1) > 0;) {
    if (at < text.length && !(hasNameAt(text, at) && text[at + 3] === field)) return false;
  }
  return true;
}

/** The number of the first line that follows a CR and is no segment, counted from 1. */
export function firstBrokenLine(message: Message): number | undefined {
  const text = message.toString();
  const { field } = message.delimiters;
  if (hasPlainLines(text, field)) return undefined;
  const isStray = (line: string): boolean =>
    /[^\s\p{Cc}]/u.test(line) && !isSegment(line, field) && !BARE_NAME_OR_HEADER.test(line);
  const lines = text.split(/\r\n?/);
  // A member of a batch may have a field separator of its own.
  const at = lines.findIndex((line, at) =>
    at > 0 && isStray(line) && (!message.isBatch || SUSPECT_LINE.test(`\r${line}`))
  );
  return at < 0 ? undefined : at + 1;
}

function trimmed(text: string, marks: string): string {
  let end = text.length;
  while (end > 0 && marks.includes(text[end - 1])) end--;
  return text.slice(0, end);
}

/** One character for each byte, since the members of a batch may differ in their character sets. */
function linesOf(message: Message): WireLine[] {
  const pieces = Buffer.from(message.toBytes()).toString("latin1").replace(/^\xef\xbb\xbf/, "").split(/(\r\n?|\n)/);
  const lines = pieces.flatMap((text, at) =>
    at % 2 === 0 && (text || pieces[at + 1]) ? { text, end: pieces[at + 1] } : []
  );
  const last = lines.findLast(({ text }) => !BLANK.test(text))!;
  last.text = trimmed(last.text, "\x1c\x1a\0");
  const arePadded = lines.every(({ text }) => text === "" || trimmed(text, " \t") !== text);
  return arePadded ? lines.map(({ text, end }) => ({ text: trimmed(text, " \t"), end })) : lines;
}

/** How many of the lines between two segments, or after the last, continue the segment before them. */
function continuationCount(run: WireLine[], segment: string, field: string, atEnd: boolean): number {
  const isText = ({ text }: WireLine): boolean => !BLANK.test(text) && !DECORATION.test(text);
  const withFields = run.findLastIndex(({ text }) => text.includes(field) && !DECORATION.test(text)) + 1;
  const unbroken = (run.findIndex((line) => !isText(line)) + 1 || run.length + 1) - 1;
  const endsInText = ["NTE3", "OBX5"].includes(segment.slice(0, 3) + (segment.split(field, 7).length - 1));
  // In free text, a blank line begins a new paragraph.
  return Math.max(withFields, endsInText ? (atEnd ? unbroken : run.findLastIndex(isText) + 1) : atEnd ? 0 : unbroken);
}

/** The message with the lines that continue a value joined to it; itself, if every line is a segment. */
export function withLinesJoined(message: Message): Message {
  if (firstBrokenLine(message) === undefined) return message;
  const lines = linesOf(message);
  const found = findDelimiters(lines[0].text);
  const { field, escape } = typeof found === "string" ? { field: lines[0].text.charAt(3), escape: "" } : found;
  const segments = [{ ...lines[0], run: [] as WireLine[] }];
  let inText = false;
  for (let at = 1; at < lines.length; at++) {
    const [text, next = ""] = [lines[at].text.replace(INDENT, ""), lines[at + 1]?.text];
    // A name alone is an empty segment, unless it stands among lines of text.
    const isBare: boolean = isSegmentName(text) && !inText &&
      (BLANK.test(next) || next.length === 3 || isSegment(next.replace(INDENT, ""), field));
    const starts: boolean = isBare || isSegment(text, field);
    if (starts) segments.push({ text, end: lines[at].end, run: [] });
    else segments.at(-1)!.run.push(lines[at]);
    inText = !starts && (inText || !BLANK.test(lines[at].text));
  }
  const joined = segments.map(({ text, end, run }, at) => {
    for (const line of run.slice(0, continuationCount(run, text, field, at === segments.length - 1))) {
      // Where segments end in CR, a line feed in a value is the sender's own data.
      text += (!escape || (lines[0].end === "\r" && end === "\n") ? "\n" : `${escape}X0A${escape}`) + line.text;
      end = line.end;
    }
    return `${text}\r`;
  });
  return parse(Buffer.from(joined.join(""), "latin1"), { charset: message.isBatch ? undefined : message.charset });
}
