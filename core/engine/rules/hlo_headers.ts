// Headers in HLO's shapes, where every separator is written. In `standard` the empty trailing ones are left out.
import { type AckCode, type AckOptions, errFor, timeIn } from "../../codec/ack.ts";
import { isAscii } from "../../codec/charsets/charset.ts";
import { convertDelimiters } from "../../codec/convert_delimiters.ts";
import { timestamp } from "../../codec/date_time.ts";
import { type AckError, joined as withoutEmptyEnd } from "../../codec/err.ts";
import { type Header, hloBatchName } from "../../codec/header.ts";
import { type Message, parse } from "../../codec/message.ts";
import type { Profile } from "../config/config.ts";
import { defaultPort, type Link } from "../config/links.ts";
import type { Settings } from "../config/settings.ts";
import { profileOf } from "./profiles.ts";
import { applicationOf } from "../config/registry.ts";

export type Facility = Header["sendingFacility"];

/** What a header says that its message cannot. */
export interface Stamp {
  controlId: string;
  time: number;
  sendingApplication: string;
  sendingFacility: Facility;
  receivingApplication: string;
  receivingFacility: Facility;
  processingId: string;
  acceptAck: string;
  applicationAck: string;
  security?: string;
  profile: Profile;
}

const HLO_VERSION = "2.4";
const COUNTRY_FIELD = 17;

/** A message with the recommended delimiters and nothing else, to write against. */
export const BLANK: Message = parse("MSH|^~\\&|\r");

/** HLO leaves zero seconds out. */
function hloTime(ms: number): string {
  return timestamp(ms).replace(/^(\d{12})00/, "$1");
}

export function facilityAt(station: string | undefined, domain: string | undefined, port?: number): Facility {
  const universalId = domain && port ? `${domain}:${port}` : domain ?? "";
  return { namespaceId: station ?? "", universalId, universalIdType: domain ? "DNS" : "" };
}

/** MSH-4 of what an application sends: the port is where its application acks should go. */
export function ourFacility(settings: Settings, application: string): Facility {
  const { site, listeners } = settings;
  const port = applicationOf(settings, application)?.port ?? site.port ??
    (listeners.find(({ port }) => port !== undefined)?.port || defaultPort(settings));
  return facilityAt(site.station, site.domain, port);
}

/** The configured facility, completed from the one that is written only if all that is configured agrees with that. */
export function facilityOver(written: Facility, configured: Facility): Facility {
  const host = ({ universalId }: Facility): string => universalId.split(":")[0].toLowerCase();
  const agrees = (given: string, found: string): boolean => given === "" || given === found;
  if (!agrees(configured.namespaceId, written.namespaceId) || !agrees(host(configured), host(written))) {
    return configured;
  }
  const { universalId, universalIdType } = configured.universalId ? configured : written;
  return { namespaceId: written.namespaceId, universalId, universalIdType };
}

/** MSH-6 for a link. Its host stands in for a domain only where the message does not name that receiver either. */
export function linkFacility({ station, domain, host, port }: Link, written: Facility): Facility {
  const facility = facilityOver(written, facilityAt(station, domain, port));
  const isNamed = facility.universalId !== "" || (station === undefined && facility.namespaceId !== "");
  return isNamed ? facility : facilityAt(station, host, port);
}

/** What a message says that a stamp may keep. Where a batch's header is silent, its first message speaks. */
export function ownHeaderOf(
  message: Message,
): Pick<Header, Exclude<keyof Stamp, "controlId" | "time" | "security" | "profile">> {
  const { header } = message;
  const [{ header: first } = message] = message.messages();
  const named = (own: Facility, other: Facility): Facility => own.namespaceId || own.universalId ? own : other;
  return {
    sendingApplication: header.sendingApplication || first.sendingApplication,
    receivingApplication: header.receivingApplication || first.receivingApplication,
    sendingFacility: named(header.sendingFacility, first.sendingFacility),
    receivingFacility: named(header.receivingFacility, first.receivingFacility),
    processingId: header.processingId || first.processingId,
    acceptAck: header.acceptAck || first.acceptAck,
    applicationAck: header.applicationAck || first.applicationAck,
  };
}

function joined(message: Message, ...parts: string[]): string {
  return parts.map((part) => message.escape(part)).join(message.delimiters.component);
}

function facilityText(message: Message, { namespaceId, universalId, universalIdType }: Facility): string {
  return joined(message, namespaceId, universalId, universalIdType);
}

/** A segment of these fields. The first two, which in a header are its name and delimiters, stay as they are. */
function segmentOf(model: Message, fields: string[], where: { profile: Profile }): string {
  const { field, component } = model.delimiters;
  if (profileOf(where).writesEverySeparator) return fields.join(field);
  return withoutEmptyEnd(
    field,
    fields.map((text, at) => at < 2 ? text : withoutEmptyEnd(component, text.split(component))),
  );
}

/** Fields 2 to 8, which MSH and BHS share. */
function opening(message: Message, segment: string, stamp: Stamp): string[] {
  return [
    segment,
    message.raw(`${message.header.segment}-2`),
    message.escape(stamp.sendingApplication),
    facilityText(message, stamp.sendingFacility),
    message.escape(stamp.receivingApplication),
    facilityText(message, stamp.receivingFacility),
    timeIn(message, hloTime(stamp.time)),
    message.escape(stamp.security ?? message.header.security),
  ];
}

function stampedMessage(message: Message, stamp: Stamp, inBatch: boolean): string {
  const { type, event, structure, processingMode, version, continuationPointer, country } = message.header;
  const [header, ...body] = [...message.segments()].map(String);
  const { field } = message.delimiters;
  const fields = [
    ...opening(message, "MSH", stamp),
    inBatch ? joined(message, type, event) : joined(message, type, event, structure),
    message.escape(stamp.controlId),
    joined(message, stamp.processingId, processingMode),
    message.escape(version || HLO_VERSION),
    "",
    message.escape(continuationPointer),
    stamp.acceptAck,
    stamp.applicationAck,
    message.escape(country),
  ];
  // HLO has no more fields, but the body cannot be read without its charset.
  const rest = header.split(field).slice(COUNTRY_FIELD);
  return [segmentOf(message, [...fields, ...rest.some(Boolean) ? rest : []], stamp), ...body, ""].join("\r");
}

/** The message, or batch, under a header as HLO builds it. Its delimiters, type, version and body stay. */
export function stamped(message: Message, stamp: Stamp, referenceId = message.header.referenceControlId): Message {
  if (!message.isBatch) return parse(stampedMessage(message, stamp, false), { charset: message.charset });
  return stampedBatch(message, [...message.messages()], stamp, referenceId);
}

/** A batch of the members, with the delimiters of `model`. */
export function stampedBatch(
  model: Message,
  members: Message[],
  stamp: Stamp,
  referenceId: string,
  charset: string = model.charset,
): Message {
  const { field } = model.delimiters;
  const { controlId, processingId, acceptAck, applicationAck } = stamp;
  const name = model.escape(hloBatchName(processingId, acceptAck, applicationAck));
  const header = [...opening(model, "BHS", stamp), name, "", model.escape(controlId), model.escape(referenceId)];
  // HLO reads every member with the batch's delimiters.
  const body = members.map((member, at) => {
    const text = stampedMessage(member, { ...stamp, controlId: `${controlId}-${at + 1}` }, true);
    return convertDelimiters(text, member.delimiters, model.delimiters);
  });
  return parse(`${segmentOf(model, header, stamp)}\r${body.join("")}BTS${field}${members.length}\r`, { charset });
}

/** An ack must go out, so if its character set lacks something, all but ASCII is written as `\X…\` of UTF-8. */
export function writable(ack: Message): Message {
  const text = ack.toString();
  if (isAscii(text)) return ack;
  try {
    return ack.toBytes(), ack;
  } catch {
    const hex = (run: string): string => `\\X${new TextEncoder().encode(run).toHex().toUpperCase()}\\`;
    return parse(text.replace(/\P{ASCII}+/gu, hex), { charset: ack.charset });
  }
}

/** HLO's commit ack, the same for a message and a batch. It always has the recommended delimiters. */
export function hloCommitAck(
  message: Message,
  answer: { code: AckCode; text?: string; controlId: string; time: number; errors?: AckError[]; profile: Profile },
  { site }: Settings,
): Message {
  const { header } = message;
  const configured = site.station !== undefined || site.domain !== undefined;
  const fields = [
    "MSH",
    "^~\\&",
    BLANK.escape(header.receivingApplication),
    facilityText(BLANK, configured ? facilityAt(site.station, site.domain) : header.receivingFacility),
    BLANK.escape(header.sendingApplication),
    facilityText(BLANK, header.sendingFacility),
    hloTime(answer.time),
    "",
    "ACK",
    BLANK.escape(answer.controlId),
    BLANK.escape(header.processingId),
    `${HLO_VERSION}|||NE|NE`,
  ];
  const msa = ["MSA", answer.code, BLANK.escape(header.controlId), BLANK.escape(answer.text ?? ""), ""];
  const err = errFor(BLANK, answer.errors ?? [], HLO_VERSION, answer.code);
  const text = `${segmentOf(BLANK, fields, answer)}\r${msa.join("|")}\r${err}`;
  return writable(parse(text, { charset: message.charset }));
}

/** The body of HLO's application ack, under a header that `stamped` completes. */
export function hloApplicationAck(
  message: Message,
  answer: AckOptions & { code: AckCode },
): Message {
  const { code, text = "", type = "ACK", event = message.header.event, structure = type === "ACK" ? type : "" } =
    answer;
  const msa = ["MSA", code, BLANK.escape(message.header.controlId), BLANK.escape(text)].join("|");
  const header = `MSH|^~\\&|||||||${joined(BLANK, type, event, structure)}`;
  const err = errFor(BLANK, answer.errors ?? [], HLO_VERSION, code);
  return writable(parse(`${header}\r${msa}\r${err}`, { charset: message.charset }));
}
