// Restores the line ends of a message that stands on one line, because they were spelled out or replaced by blanks.
// Where a segment's start cannot be told from a value, the message is refused.
import { hasNameAt, HEADER_NAME, isSegmentName, SEGMENT_NAME } from "../../codec/boundaries.ts";
import { WINDOWS_1252 } from "../../codec/charsets/charset.ts";
import { isHeaderName } from "../../codec/delimiters.ts";
import { type FileLine, type LineSink, rewritten } from "../line_splitter.ts";
import type { OnRepair } from "../repair_kinds.ts";
import { isEntry } from "./foreign_lines.ts";
import { isCommonName, isKnownName, mayHideLineEnds } from "./segment_names.ts";
import {
  isCaret,
  isStandIn,
  spellingIn,
  VERSION_FIELD,
  withoutEndByte,
  withoutSpelledEnd,
  withoutStartByte,
} from "./spellings.ts";

const HEADER_START = new RegExp(String.raw`^(?:[ \t\x0b\x1c]|\xef\xbb\xbf){0,200}(?=${HEADER_NAME}[^\w\s])`);
const VERSION_AND_NAME = new RegExp(String.raw`\d[ \t]*${SEGMENT_NAME}$`);
const SET_ID = /^\d+$/;
const FIRST_TEXT_FIELD = 21;
const MOST_HEADER_FIELDS = 29;
const LOST = "its line ends are lost, so that its segments cannot be told from its values";
const UNSURE = "its line ends are spelled out as ^M, which cannot be told from a component that starts with M";

/** The segments of a line, or the reason why they cannot be found. */
interface Restored {
  segments?: string[];
  guessed?: boolean;
  fault?: string;
}

function firstField(text: string, field: string): string {
  return text.slice(4, 40).split(field, 1)[0];
}

/** Whether a frame can end before this text. Elsewhere, [FS] is someone's initials. */
function endsFrame(next = ""): boolean {
  return !/^ ?[A-Za-z\d]/.test(next) || isHeaderName(next.trimStart().slice(0, 3)) ||
    withoutStartByte(next.split("MSH", 1)[0]) === "";
}

function splitSpelled(text: string, spelling: string, field: string): Restored {
  const [first, ...parts] = text.split(spelling);
  const segments = [first];
  const caret = isCaret(spelling);
  let guessed = false;
  for (const [at, whole] of parts.entries()) {
    // Between two frames stand an end byte, a line end and a start byte.
    const part = withoutStartByte(whole.slice(0, 16).split(/(?=MSH)/, 1)[0]) === "" && whole.includes("MSH")
      ? whole.slice(whole.indexOf("MSH"))
      : whole.slice(whole[0] === " " && hasNameAt(whole, 1) ? 1 : 0);
    const name = part.slice(0, 3);
    const named = isSegmentName(name) && (part[3] === field || (part.length === 3 && isKnownName(name)));
    if (named && (!caret || isKnownName(name))) {
      if (caret && !isCommonName(name) && name[0] !== "Z" && !SET_ID.test(firstField(part, field))) {
        return { fault: UNSURE };
      }
      segments.push(part);
    } else if (part === "\x1c") segments.push(part);
    else if (
      part.trim() === "" || (endsFrame(parts[at + 1]) && withoutSpelledEnd(withoutEndByte(part)).trim() === "")
    ) continue;
    else if (!caret && at === parts.length - 1 && /^\W/.test(part) && !part.includes(field)) {
      guessed ||= /[^\s"'\])}>,;]/.test(part);
    } else {
      // It is a line break in a value, or else text that only looks like one.
      segments[segments.length - 1] += spelling + whole;
      guessed ||= !caret;
    }
  }
  return {
    segments: segments.map((segment, at) => endsFrame(segments[at + 1]) ? withoutEndByte(segment) : segment),
    guessed,
  };
}

/** Finds the segments that follow a header after a blank, or after nothing at all. */
function splitLost(text: string, field: string): Restored | undefined {
  const fields = text.split(field);
  const nameEnding = (at: number): string => at < fields.length - 1 ? fields[at].slice(-3) : "";
  const version = VERSION_FIELD - 1;
  // From MSH-21 on the header has free text, such as DISEASE CONTROL, so more must speak for a segment there.
  const startsSegment = (value: string, at: number): boolean =>
    at >= version && isCommonName(nameEnding(at)) && (value.length > 3 || at >= FIRST_TEXT_FIELD) &&
    (at < FIRST_TEXT_FIELD - 1 || fields.length > MOST_HEADER_FIELDS || SET_ID.test(fields[at + 1]));
  const lost = (VERSION_AND_NAME.test(fields[version] ?? "") && isKnownName(nameEnding(version))) ||
    fields.some(startsSegment);
  if (!lost) return undefined;
  const segments: string[] = [];
  let start = 0;
  for (let at = 0, end = 0; at < fields.length; end++, at++) {
    end += fields[at].length;
    const name = nameEnding(at);
    if (at < version || !isKnownName(name)) continue;
    const spaced = /[ \t]/.test(text[end - 4]);
    // After the first blank, a name with none before it is the end of a word, as in LIPID.
    if (!spaced && segments.length > 0) continue;
    if (!spaced || !(isCommonName(name) || name[0] === "Z" || SET_ID.test(fields[at + 1]))) return { fault: LOST };
    segments.push(text.slice(start, end - 3).trimEnd());
    start = end - 3;
  }
  return { segments: [...segments, text.slice(start).trimEnd()], guessed: true };
}

/** Cuts a header's line into segments, if others follow the header on it. */
export class LineEndRestorer implements LineSink {
  readonly #next: LineSink;
  readonly #note: OnRepair;
  /** How the latest header's line end was spelled. A message that was cut into lines spells those of the rest so too. */
  #spelling: string | undefined;
  #field = "|";

  constructor(next: LineSink, note: OnRepair) {
    this.#next = next;
    this.#note = note;
  }

  push(line: FileLine): void {
    if (line.text.length < line.size || line.fault) return this.#next.push(line);
    const header = HEADER_START.exec(line.text)?.[0];
    const start = header ?? "";
    const text = line.text.slice(start.length);
    if (header !== undefined) {
      this.#field = text[3];
      this.#spelling = undefined;
      if (this.#field === "|" && !mayHideLineEnds(WINDOWS_1252.encode(text))) return this.#next.push(line);
      this.#spelling = spellingIn(text);
    } else if (!this.#spelling || !text.includes(this.#spelling) || isEntry(line)) return this.#next.push(line);
    const [spelling, field] = [this.#spelling, this.#field];
    const { segments, guessed, fault } = (spelling ? splitSpelled(text, spelling, field) : splitLost(text, field)) ??
      {};
    line.fault = fault;
    if (!segments) return this.#next.push(line);
    const spelled = spelling !== undefined && !isStandIn(spelling);
    const code = !spelled ? "lost-line-ends" : guessed ? "spelled-in-value" : "restored-line-ends";
    this.#note(code, line.number);
    if (guessed) line.guess = code;
    // If the last segment had its line end too, then nothing that followed on the line belongs to it.
    const ended = spelling !== undefined && !text.endsWith(segments.at(-1)!);
    line.framed = line.spelledStart && ended && withoutEndByte(text) !== text;
    segments[0] = start + segments[0];
    const last = ended ? undefined : segments.pop();
    for (const segment of segments) {
      this.#next.push({ ...line, text: segment, size: segment.length, end: "\r" });
      line.lead = undefined;
    }
    if (last !== undefined) this.#next.push(rewritten(line, last));
  }

  end(): void {
    this.#next.end();
  }
}
