// Creates a new message or batch, with its MSH or BHS filled in.
import { charsetNamed } from "./charsets/charset.ts";
import { freshControlId } from "./control_id.ts";
import { type DateTime, timestamp } from "./date_time.ts";
import { type Delimiters, encodingCharacters, findDelimiters, USUAL, USUAL_DELIMITERS } from "./delimiters.ts";
import { ValueError } from "../base/errors.ts";
import { escape } from "./escape.ts";
import { type HierarchicDesignator, hloBatchName } from "./header.ts";
import { type Message, parse } from "./message.ts";

/** The values that MSH and BHS share. Each is named as in `Header`. */
export interface HeaderOptions {
  /** Fields 1 and 2 together. The default is `|^~\&`. */
  delimiters?: string;
  /** The character set to write in; a message names it in MSH-18. The default is UTF-8, unnamed. */
  charset?: string;
  /** Field 3. */
  sendingApplication?: string;
  /** Field 4. */
  sendingFacility?: string | Partial<HierarchicDesignator>;
  /** Field 5. */
  receivingApplication?: string;
  /** Field 6. */
  receivingFacility?: string | Partial<HierarchicDesignator>;
  /** Field 7. The default is now. */
  time?: string | DateTime | Date;
  /** Field 8. */
  security?: string;
  /** MSH-10 or BHS-11. The default is a fresh one. */
  controlId?: string;
  /** MSH-11.1, by default P. For a batch, this and the two acknowledgment types make HLO's BHS-9. */
  processingId?: string;
  /** MSH-15. */
  acceptAck?: string;
  /** MSH-16. */
  applicationAck?: string;
}

/** The header of a new message. */
export interface MessageOptions extends HeaderOptions {
  /** MSH-9.1, such as ADT. */
  type: string;
  /** MSH-9.2, such as A08. */
  event?: string;
  /** MSH-9.3. */
  structure?: string;
  /** MSH-11.2. */
  processingMode?: string;
  /** MSH-12. The default is 2.4, as in HLO. */
  version?: string;
  /** MSH-14. */
  continuationPointer?: string;
  /** MSH-17. */
  country?: string;
}

/** The header of a new batch. */
export interface BatchOptions extends HeaderOptions {
  /** BHS-12: the batch that this one answers. */
  referenceControlId?: string;
}

type Field = string | undefined | (string | undefined)[];

function delimitersOf(text: string): Delimiters {
  if (text === USUAL) return USUAL_DELIMITERS;
  const d = findDelimiters(`MSH${text}${text[0]}`);
  if (typeof d !== "string" && text.length >= 5 && d.field + encodingCharacters(d) === text) return d;
  throw new ValueError(`cannot use the delimiters "${text}": give five or six different marks, such as ${USUAL}`);
}

function facility(value: HeaderOptions["sendingFacility"]): Field {
  return typeof value === "object" ? [value.namespaceId, value.universalId, value.universalIdType] : value;
}

function joined(values: Field[], separator: string, d: Delimiters): string {
  let text = "";
  let owed = "";
  for (const value of values) {
    const written = !value ? "" : typeof value === "string" ? escape(value, d) : joined(value, d.component, d);
    if (written) text += owed + written, owed = "";
    owed += separator;
  }
  return text;
}

function headerText(name: string, options: HeaderOptions, fromNinth: Field[]): string {
  const { delimiters = USUAL, time = new Date() } = options;
  const d = delimitersOf(delimiters);
  const fields = [
    options.sendingApplication,
    facility(options.sendingFacility),
    options.receivingApplication,
    facility(options.receivingFacility),
    time instanceof Date ? timestamp(time.getTime()) : String(time),
    options.security,
    ...fromNinth,
  ];
  return `${name}${delimiters}${d.field}${joined(fields, d.field, d)}\r`;
}

/** Starts a message that has only its MSH. */
export function createMessage(options: MessageOptions): Message {
  if (!options.type) throw new ValueError("cannot create a message without a type, such as ADT");
  return parse(headerText("MSH", options, [
    [options.type, options.event, options.structure],
    options.controlId ?? freshControlId(),
    [options.processingId ?? "P", options.processingMode],
    options.version ?? "2.4",
    "",
    options.continuationPointer,
    options.acceptAck,
    options.applicationAck,
    options.country,
    options.charset && charsetNamed(options.charset).name,
  ]));
}

/** Starts a batch, from BHS to BTS, with copies of the messages. `addMessage` adds more. */
export function createBatch(messages: Iterable<Message> = [], options: BatchOptions = {}): Message {
  const members = [...messages];
  const { processingId, acceptAck, applicationAck } = options;
  const first = members[0]?.delimiters;
  const delimiters = options.delimiters ??
    (first?.escape && first.subcomponent && first.repetition ? first.field + encodingCharacters(first) : USUAL);
  const header = headerText("BHS", { ...options, delimiters }, [
    (processingId || acceptAck || applicationAck) &&
    hloBatchName(processingId ?? "P", acceptAck ?? "AL", applicationAck ?? "NE"),
    "",
    options.controlId ?? freshControlId(),
    options.referenceControlId,
  ]);
  const batch = parse(`${header}BTS${delimiters[0]}0\r`, { charset: options.charset });
  for (const member of members) batch.addMessage(member);
  return batch;
}
