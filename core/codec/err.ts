// Reads and writes ERR segments. Up to 2.4 the errors are repetitions of ERR-1; from 2.5 each has a segment of its own.
import { isSegmentName } from "./boundaries.ts";
import { ValueError } from "../base/errors.ts";
import type { Message } from "./message.ts";
import { hasWildcard, parsePath } from "./path.ts";
import type { Segment } from "./segment.ts";

/** One error or warning that an acknowledgment reports in ERR. */
export interface AckError {
  /** Where it is, as a path such as `PID-3` or `OBX[2]-5.1`. Up to 2.4, ERR can name no more than the field. */
  place?: string;
  /** Its code in table 0357, such as `101` for a missing field. The default is `207`, or `0` in an ack that accepts. */
  code?: string;
  /** What is wrong, for a person. */
  text?: string;
  /** Error, warning or information, from 2.5. The default is `E`, or `W` in an ack that accepts. */
  severity?: "E" | "W" | "I";
}

/** The numbers that follow a segment's name in a place, in ERR-2's order. */
type Indexes = (number | undefined)[];

const TABLE = "HL70357";
const APPLICATION_ERROR = "207";
const NO_ERROR = "0";
const CODE_NAMES = new Map([
  [NO_ERROR, "Message accepted"],
  ["100", "Segment sequence error"],
  ["101", "Required field missing"],
  ["102", "Data type error"],
  ["103", "Table value not found"],
  ["104", "Value too long"],
  ["200", "Unsupported message type"],
  ["201", "Unsupported event code"],
  ["202", "Unsupported processing id"],
  ["203", "Unsupported version id"],
  ["204", "Unknown key identifier"],
  ["205", "Duplicate key identifier"],
  ["206", "Application record locked"],
  [APPLICATION_ERROR, "Application internal error"],
]);
const MOST_READ = 1000;
const MOST_DESCRIBED = 5;

/** Whether MSH-12.1 is 2.`minor` or later. */
export function isVersionFrom(version: string, minor: number): boolean {
  return Number(/^\s*2\.(\d+)/.exec(version)?.[1]) >= minor;
}

/** The path of a place, without the indexes that are 1 anyway. There is none unless the segment has a proper name. */
export function placeOf(segment: string, [sequence, field, repetition, component, sub]: Indexes): string | undefined {
  if (!isSegmentName(segment)) return undefined;
  const index = (number = 1): string => number > 1 ? `[${number}]` : "";
  const parts = component ? `.${component}${sub ? `.${sub}` : ""}` : "";
  return segment + index(sequence) + (field ? `-${field}${index(repetition)}${parts}` : "");
}

function errorsIn(err: Segment): AckError[] {
  const placeIn = (field: number, repetition: number, components: number[]): string | undefined =>
    placeOf(
      err.get(field, 1, 1, repetition).trim(),
      components.map((component) => Math.max(0, parseInt(err.get(field, component, 1, repetition)) || 0)),
    );
  // Peers mix the two forms whatever their version, so both are looked at.
  const old: AckError[] = [];
  for (let at = 1; at <= Math.min(err.repetitions(1), MOST_READ); at++) {
    const place = placeIn(1, at, [2, 3]);
    const text = err.get(1, 4, 5, at) || err.get(1, 4, 2, at) || (place ? "" : err.get(1, 1, 1, at));
    old.push({ place, code: err.get(1, 4, 1, at), text });
  }
  const place = placeIn(2, 1, [2, 3, 4, 5, 6]);
  const code = err.get(3);
  const text = err.get(8) || err.get(3, 9) || err.get(7) || err.get(5, 2);
  if (!place && !code && !text && !err.get(3, 2)) return old;
  const named = code === NO_ERROR ? "" : err.get(3, 2);
  return [{ place: place ?? old[0]?.place, code, text: text || old[0]?.text || named }, ...old.slice(1)];
}

/** What a message's ERR segments report. One that only says "message accepted" is left out. */
export function errorsOf(message: Message): AckError[] {
  if (!message.toString().includes("ERR")) return [];
  return message.segments("ERR").slice(0, MOST_READ).flatMap(errorsIn)
    .filter(({ place, code, text }) => place || (code === NO_ERROR ? text && !/accepted/i.test(text) : code || text));
}

/** A reason in one line: MSA-3, then whatever the errors add to it, each after its place. */
export function describeErrors(errors: AckError[], said = ""): string {
  const lines = errors.map(({ place, code = "", text }) => {
    const words = text || CODE_NAMES.get(code) || (code && `error ${code}`);
    // Words that start with a path name their own place, often more closely than ERR-1 can.
    const isPlaced = !place || (words.startsWith(place.slice(0, 3)) && /^...(?:[-[]| \()/.test(words));
    return { words, line: isPlaced ? words : words ? `${place}: ${words}` : place };
  });
  const isRepeated = lines.some(({ words }) => words === said);
  const all = [...new Set([isRepeated ? "" : said, ...lines.map(({ line }) => line)])].filter(Boolean);
  const more = all.length - MOST_DESCRIBED;
  return all.slice(0, MOST_DESCRIBED).join("; ") + (more > 0 ? `; and ${more} more` : "");
}

function locationOf(place: string | undefined): string[] {
  if (place === undefined) return [];
  const path = parsePath(place);
  if (hasWildcard(path)) throw new ValueError(`cannot report an error at ${place}: name one place`);
  const { segment, occurrence = 1, field, component, subcomponent, repetition = component && 1 } = path;
  return [segment, occurrence, field, repetition, component, subcomponent].map((part) => String(part || ""));
}

/** The parts without the empty ones at their end. */
export function joined(separator: string, parts: string[]): string {
  let last = parts.length - 1;
  while (last > 0 && parts[last] === "") last--;
  let text = parts[0] ?? "";
  for (let at = 1; at <= last; at++) text += separator + parts[at];
  return text;
}

/** How the ack that holds the errors is written. */
export interface ErrForm extends Pick<Message, "delimiters"> {
  version: string;
  /** Whether its MSA-1 accepts. */
  accepts: boolean;
  escape(text: string): string;
}

/** The ERR segments for the errors, each with its CR. */
export function errSegments(errors: AckError[], { delimiters: d, version, accepts, escape }: ErrForm): string {
  const written = errors.map(({ place, code = accepts ? NO_ERROR : APPLICATION_ERROR, text = "", severity }) => {
    if (severity !== undefined && !["E", "W", "I"].includes(severity)) {
      throw new ValueError("cannot report the error: its severity must be E, W or I");
    }
    const name = CODE_NAMES.get(String(code)) ?? "";
    const [id, words, table] = [escape(String(code)), escape(text), name && TABLE];
    if (isVersionFrom(version, 5)) {
      const where = joined(d.component, locationOf(place));
      const what = joined(d.component, [id, name, table]);
      return joined(d.field, ["ERR", "", where, what, severity ?? (accepts ? "W" : "E"), "", "", "", words]);
    }
    const [segment = "", sequence = "", field = ""] = locationOf(place);
    const what = d.subcomponent ? joined(d.subcomponent, [id, words || name, table]) : id;
    return joined(d.component, [segment, sequence, field, what]);
  });
  if (isVersionFrom(version, 5)) return written.map((segment) => `${segment}\r`).join("");
  if (written.length === 0) return "";
  return `ERR${d.field}${d.repetition ? written.join(d.repetition) : written[0]}\r`;
}
