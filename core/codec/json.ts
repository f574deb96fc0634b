// Converts a message to JSON, and back to the same bytes. An index in a segment's array is the field's number.
import { charsetNamed, UTF_8 } from "./charsets/charset.ts";
import { decode } from "./charsets/decode.ts";
import { type Delimiters, isHeaderName } from "./delimiters.ts";
import { ParseError } from "../base/errors.ts";
import { escape } from "./escape.ts";
import { type Message, parse, parseIn } from "./message.ts";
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

/** A header or trailer of a batch or file as JSON: its text as written, since a trailer declares no delimiters. */
export function envelopeToJson(segment: Uint8Array): { format: 1; charset: string; envelope: string } {
  const { text, charset = UTF_8 } = decode(segment);
  return { format: 1, charset: charset.name, envelope: text.replace(/\r$/, "") };
}

/** The segment that `envelopeToJson` made this from, or undefined if it is something else. */
export function envelopeFromJson(json: unknown): Uint8Array | undefined {
  const { envelope, charset = UTF_8.name } = (json ?? {}) as { envelope?: unknown; charset?: unknown };
  if (envelope === undefined) return undefined;
  if (typeof envelope !== "string" || !/^[BF][HT]S[^\r]*$/.test(envelope)) {
    throw refuse('its "envelope" is not one segment');
  }
  return charsetNamed(String(charset)).encode(`${envelope}\r`);
}

function refuse(reason: string): ParseError {
  return new ParseError(`cannot read the JSON: ${reason}`, {
    hint: "It should be as hlo convert --to json writes it.",
  });
}

function partFromJson(value: unknown, levels: string[], header: Message, place: string): string {
  const d = header.delimiters;
  if (typeof value === "string") return escape(value, d);
  if (Array.isArray(value) && levels.length > 0 && (levels[0] || value.length < 2)) {
    return value.map((inner) => partFromJson(inner, levels.slice(1), header, place)).join(levels[0]);
  }
  const { raw, text } = (value ?? {}) as { raw?: unknown; text?: unknown };
  if (!staysInField(raw, d) || hasParts(raw, d)) throw refuse(`${place} is not text, a list of parts or one raw value`);
  if (text !== undefined && text !== header.unescape(raw)) throw refuse(`in ${place}, "raw" and "text" disagree`);
  return raw;
}

function staysInField(text: unknown, d: Delimiters): text is string {
  return typeof text === "string" && !text.includes(d.field) && !text.includes("\r");
}

/** The message that `toJson` made this from. */
export function fromJson(json: unknown): Message {
  const { format = 1, charset, segments } = (json ?? {}) as Partial<JsonMessage>;
  if (!Array.isArray(segments) || !segments.every(Array.isArray)) throw refuse('it has no list of "segments"');
  if (format !== 1) throw refuse('its "format" is not 1, the one that this release reads');
  if (charset !== undefined && typeof charset !== "string") throw refuse('its "charset" is not text');
  const opening = segments[0]?.slice(0, 3).filter((text) => typeof text === "string") ?? [];
  const header = parse(opening.join("") + opening[1], { charset });
  const d = header.delimiters;
  const lines = segments.map(([name, ...fields], at) => {
    const literal = typeof name === "string" && isHeaderName(name) ? fields.splice(0, 2).slice(1) : [];
    const start = [name, ...literal];
    if (!start.every((text) => staysInField(text, d))) throw refuse(`segment ${at + 1} does not start with its name`);
    const place = (n: number): string => `segment ${at + 1}, field ${n + 1 + 2 * literal.length}`;
    return [...start, ...fields.map((field, n) => partFromJson(field, levelsOf(d), header, place(n)))].join(d.field);
  });
  return parseIn(lines.join("\r") + "\r", charset);
}
