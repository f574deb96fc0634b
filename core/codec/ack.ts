// Builds the acknowledgment of a message or a batch, and reads the MSA segments of one that was received.
import { charsetNamed, concatBytes, isAscii } from "./charsets/charset.ts";
import { freshControlId } from "./control_id.ts";
import { timestamp } from "./date_time.ts";
import { USUAL_DELIMITERS } from "./delimiters.ts";
import { type AckError, describeErrors, errorsOf, errSegments, joined } from "./err.ts";
import { splitHeader, type WrittenHeader } from "./header.ts";
import { type Message, parse, parseIn } from "./message.ts";
import { part } from "./parts.ts";
import { TextMessage } from "./text_message.ts";

/** MSA-1: accept, error or reject, by the application (`A`) or on commit (`C`). */
export type AckCode = "AA" | "AE" | "AR" | "CA" | "CE" | "CR";

export const ACK_CODES: readonly AckCode[] = ["AA", "AE", "AR", "CA", "CE", "CR"];

/** What an acknowledgment says, where it does not mirror its message. */
export interface AckOptions {
  /** MSA-1; `AA` by default. */
  code?: AckCode;
  /** MSA-3. */
  text?: string;
  /** Written in ERR, as the message's version has it. */
  errors?: AckError[];
  /** MSH-9.1; `ACK` by default. A query's response has its own. */
  type?: string;
  /** MSH-9.2; the message's by default. */
  event?: string;
  /** MSH-9.3. */
  structure?: string;
  /** MSH-10; a fresh one by default. */
  controlId?: string;
  /** MSH-7, in milliseconds since 1970; now by default. */
  time?: number;
  /** MSH-15, with which MSH-16 is `NE`. Both are empty by default, as in original mode. */
  acceptAck?: "AL" | "NE";
}

/** What an MSA segment says. */
export interface Msa {
  code: string;
  /** MSA-2: the control id of the message that it answers. */
  controlId: string;
  /** MSA-3. In a refusal, what ERR adds to it follows, with its places. */
  text: string;
  /** What ERR says in an ack that accepts. */
  warning?: string;
}

// MSH-9 got its third component in version 2.3.1.
const WITHOUT_STRUCTURE = /^2\.[0-3](?![.\d])/;
// For the answer to a header that lacks them: many parsers read nothing without these two fields.
const [PROCESSING_ID, VERSION] = ["P", "2.4"];
// deno-lint-ignore no-control-regex
const FRAMING = /[\x0b\x1c]/g;

export function isPositive(code: string): boolean {
  return code === "AA" || code === "CA";
}

export function isApplicationCode(code: string): boolean {
  return code.startsWith("A");
}

/** The answer that speaks for several: the first refusal, else the first. */
export function decidingAck<T extends { code: string }>(answers: T[]): T {
  return answers.find(({ code }) => !isPositive(code)) ?? answers[0];
}

/** A frame's own control id, at less cost than its whole header. */
export function controlIdOf(frame: Message): string {
  if (frame.isBatch) return frame.header.controlId;
  const line = frame instanceof TextMessage ? frame.plainMsh() : undefined;
  return frame.unescape(line === undefined ? frame.raw("MSH-10") : part(line, frame.delimiters.field, 10));
}

/** One of MSH-3 to MSH-20, as written. */
export function mshField(message: Message, number: number): string {
  return headerOf(message, "MSH").fields[number - 1] ?? "";
}

function headerOf(message: Message, segment: string): WrittenHeader {
  return message instanceof TextMessage
    ? message.writtenHeader(segment)
    : splitHeader(message.raw(segment), message.delimiters);
}

/** An ack's bytes, for sending only: they may share a buffer, since one of their own costs as much as the ack. */
export function ackBytes(ack: Message): Uint8Array {
  const text = ack.toString();
  return isAscii(text) ? Buffer.from(text) : ack.toBytes();
}

/** The first MSA of a message, if it has a code. */
export function msaOf(message: Message): Msa | undefined {
  // Most messages have none, which one search shows sooner than a walk through their segments.
  if (!message.toString().includes("MSA")) return undefined;
  const code = message.get("MSA-1").trim();
  if (!code) return undefined;
  const msa = { code, controlId: message.unescape(message.raw("MSA-2")), text: message.get("MSA-3") };
  const errors = errorsOf(message);
  if (errors.length === 0) return msa;
  return isPositive(code)
    ? { ...msa, warning: describeErrors(errors) }
    : { ...msa, text: describeErrors(errors, msa.text) };
}

/** The answer of each message in a frame that has one. */
export function msasOf(frame: Message): Msa[] {
  const answers = [];
  for (const message of frame.isBatch ? frame.messages() : [frame]) {
    const answer = msaOf(message);
    if (answer) answers.push(answer);
  }
  return answers;
}

/** Text for an answer to this message. An answer must go out, so what the message's form cannot carry is left out. */
function escapedText(message: Message, text: string): string {
  try {
    const escaped = message.escape(text);
    if (/[^ -~]/.test(escaped)) parse(`MSH|^~\\&|${escaped}`, { charset: message.charset }).toBytes();
    return escaped;
  } catch {
    return text.normalize("NFKD").replace(/[^\w ]/g, "");
  }
}

/** A time for a header. Where the sign of its offset is a delimiter, the offset is left out, as the standard allows. */
export function timeIn({ delimiters }: Message, time: string): string {
  return delimiters !== USUAL_DELIMITERS && Object.values(delimiters).includes(time.at(-5)) ? time.slice(0, -5) : time;
}

/** The first header as written, from the segment's name to the time, with the parties swapped. */
function replyHeaderStart(message: Message, fields: readonly string[], time = Date.now()): string {
  const { field } = message.delimiters;
  const at = (number: number): string => field + (fields[number - 1] ?? "");
  return fields[0] + at(2) + at(5) + at(6) + at(3) + at(4) + field + timeIn(message, timestamp(time));
}

/** A header's fields, to mirror. MLLP's start and end bytes could cut the answer's frame short. */
function fieldsOf(message: Message, segment: string): readonly string[] {
  const { escape } = message.delimiters;
  const { text, fields } = headerOf(message, segment);
  if (text === "") return [segment, "^~\\&"];
  if (text.search(FRAMING) < 0) return fields;
  return fields.map((value, at) => value.replace(FRAMING, (byte) => escape && at > 1 ? message.escape(byte) : ""));
}

/** The acknowledgment of a message: its version, delimiters, charset and trigger event, with the parties swapped. */
export function acknowledge(message: Message, options: AckOptions = {}): Message {
  const { field, component } = message.delimiters;
  const { code = "AA", type = "ACK", acceptAck } = options;
  const theirs = fieldsOf(message, "MSH");
  const at = (number: number): string => theirs[number - 1] ?? "";
  const event = options.event === undefined ? part(at(9), component, 2) : message.escape(options.event);
  const structure = options.structure ?? (type === "ACK" && event && !WITHOUT_STRUCTURE.test(at(12)) ? "ACK" : "");
  const kind = joined(component, [message.escape(type), event, message.escape(structure)]);
  const id = message.escape(options.controlId ?? freshControlId());
  const version = at(12) || VERSION;
  // MSH-20 says how the character sets of MSH-18 are switched.
  const last = joined(field, [version, "", "", acceptAck ?? "", acceptAck ? "NE" : "", "", at(18), "", at(20)]);
  const middle = field + field + kind + field + id + field + (at(11) || PROCESSING_ID) + field;
  const header = replyHeaderStart(message, theirs, options.time) + middle + last;
  const msa = `MSA${field}${code}${field}${at(10)}${options.text ? field + escapedText(message, options.text) : ""}`;
  const err = options.errors ? errFor(message, options.errors, version, code) : "";
  return parseIn(`${header}\r${msa}\r${err}`, message.charset);
}

/** The ERR segments of an ack that has this version and code, and the delimiters and charset of `model`. */
export function errFor(model: Message, errors: AckError[], version: string, code: AckCode): string {
  const escape = (text: string): string => escapedText(model, text);
  return errSegments(errors, { delimiters: model.delimiters, version, accepts: isPositive(code), escape });
}

/** One frame that holds the acks of a frame's messages: a batch if that was one. */
export function bundleAcks(frame: Message, acks: Message[], time: number): Message {
  // Joined as bytes, since each ack has its own message's character set.
  const body = acks.map((ack) => ack.toBytes());
  if (frame.header.segment !== "BHS") return parse(concatBytes(body), { charset: acks[0]?.charset });
  const { field } = frame.delimiters;
  const theirs = fieldsOf(frame, "BHS");
  const header = [replyHeaderStart(frame, theirs, time), "", "", "", freshControlId(), theirs[10] ?? ""];
  const encode = (text: string): Uint8Array => charsetNamed(frame.charset).encode(text);
  const [opening, closing] = [`${joined(field, header)}\r`, `BTS${field}${acks.length}\r`].map(encode);
  return parse(concatBytes([opening, ...body, closing]), { charset: frame.charset });
}
