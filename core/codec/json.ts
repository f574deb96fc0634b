// A message as JSON, and back to the same bytes. An index in a segment's array is the field's number.
import { charsetNamed } from "./charset.ts";
import { type Delimiters, isHeaderName, readDelimiters } from "./delimiters.ts";
import { ParseError } from "./errors.ts";
import { escape } from "./escape.ts";
import { type Message, parse } from "./message.ts";
import { hasParts, parts } from "./parts.ts";

/**
 * A field or a part of one: plain text, a list of the parts one level down (repetitions, then components, then
 * subcomponents), or `raw` for a value that escaping its text would not write the same way.
 */
export type JsonPart = string | { raw: string; text?: string } | JsonPart[];

/** A message as JSON. */
export interface JsonMessage {
  /** The version of this format. */
  format: 1;
  /** The character set of its bytes. */
  charset: string;
  /** Each segment as its name, and then its fields. */
  segments: JsonPart[][];
}

function levelsOf(d: Delimiters): string[] {
  return [d.repetition, d.component, d.subcomponent];
}

function partToJson(raw: string, levels: string[], message: Message): JsonPart {
  const d = message.delimiters;
  if (hasParts(raw, d)) return parts(raw, levels[0]).map((inner) => partToJson(inner, levels.slice(1), message));
  const text = message.unescape(raw);
  // deno-lint-ignore no-control-regex
  const same = d.escape ? escape(text, d) === raw : !/[\0-\x1f]/.test(raw);
  return same ? text : { raw, text };
}

/** The message as JSON. Nothing is lost but its kind of line end. */
export function toJson(message: Message): JsonMessage {
  const d = message.delimiters;
  const segments = message.segments().map((segment) => {
    const [name, ...fields] = String(segment).split(d.field);
    const literal = isHeaderName(name) && fields.length > 0 ? [d.field, fields.shift()!] : [];
    return [name, ...literal, ...fields.map((field) => partToJson(field, levelsOf(d), message))];
  });
  return { format: 1, charset: message.charset, segments };
}

function refuse(reason: string): ParseError {
  return new ParseError(`cannot read the JSON: ${reason}`, {
    hint: "It should be as hlo convert --to json writes it.",
  });
}

function partFromJson(value: unknown, levels: string[], d: Delimiters, place: string): string {
  if (typeof value === "string") return escape(value, d);
  if (Array.isArray(value) && levels.length > 0 && (levels[0] || value.length < 2)) {
    return value.map((inner) => partFromJson(inner, levels.slice(1), d, place)).join(levels[0]);
  }
  const raw = (value as { raw?: unknown } | null)?.raw;
  if (typeof raw === "string" && !hasParts(raw, d) && !raw.includes(d.field) && !raw.includes("\r")) return raw;
  throw refuse(`${place} is not text, a list of parts or one raw value`);
}

/** The message that `toJson` made this from. */
export function fromJson(json: unknown): Message {
  const { format, charset, segments } = (json ?? {}) as Partial<JsonMessage>;
  if (!Array.isArray(segments) || !segments.every(Array.isArray)) throw refuse('it has no list of "segments"');
  if (format !== undefined && format !== 1) throw refuse('its "format" is not 1, the one that this release reads');
  const d = readDelimiters(`${segments[0]?.slice(0, 3).join("")}${segments[0]?.[1]}`);
  const text = segments.map(([name, ...fields], at) => {
    const literal = typeof name === "string" && isHeaderName(name) ? fields.splice(0, 2).slice(1) : [];
    const start = [name, ...literal];
    if (
      !start.every((text) => typeof text === "string" && text !== "" && !text.includes("\r") && !text.includes(d.field))
    ) {
      throw refuse(`segment ${at + 1} does not start with its name`);
    }
    const first = literal.length > 0 ? 3 : 1;
    const written = fields.map((field, n) =>
      partFromJson(field, levelsOf(d), d, `segment ${at + 1}, field ${first + n}`)
    );
    return [...start, ...written].join(d.field) + "\r";
  }).join("");
  return parse(text, { charset: charset === undefined ? undefined : charsetNamed(String(charset)).name });
}
