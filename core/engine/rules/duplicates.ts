// Detecting duplicates. A sender that missed our ack sends the message again, often with a new time in its header. A
// device that never changes its control id sends new messages that look just the same, and none of them may be dropped.
import { crc32 } from "node:zlib";
import type { Header } from "../../codec/header.ts";
import type { Message } from "../../codec/message.ts";
import type { Copies } from "../../store/related.ts";
import type { MessageRecord } from "../../store/record.ts";
import type { DuplicateRule, Profile } from "../config/config.ts";
import { profileOf } from "./profiles.ts";

const CR = 0x0d;
const LF = 0x0a;
const HEADERS = ["MSH", "BHS", "FHS"];
// MSH-1 is the first separator, so MSH-7 lies between the sixth and the seventh.
const SEPARATORS_BEFORE_TIME = 6;

/** With the control id, this is the key by which a repeat is known. */
export function senderOf({ sendingFacility, sendingApplication }: Header, profile: Profile): string {
  return `${profileOf({ profile }).facilityKey(sendingFacility)}\r${sendingApplication}`;
}

/** Whether an earlier message went where a new one goes: to the same listener, or through another to the same handler. */
export function isSameDestination(
  earlier: MessageRecord,
  { listener, port }: Pick<MessageRecord, "listener" | "port">,
  handler: string | undefined,
): boolean {
  // The handler of an ack was chosen by the message that it answered.
  if (earlier.ackTo !== undefined) return true;
  if (earlier.listener !== undefined) {
    return earlier.listener === listener || (handler !== undefined && earlier.handler === handler);
  }
  // Earlier releases knew a listener by its port, and the first did not record even that.
  return earlier.port === undefined || earlier.port === port || earlier.handler === handler;
}

/** Whether the twin has the new message's times too. */
export function hasSameTime({ twinContent }: Copies, message: Message): boolean {
  const [ours, theirs] = [message.toBytes(), twinContent!].map((content) => content.subarray(0, endOf(content)));
  return Buffer.compare(ours, theirs) === 0;
}

/** The twin, if the new message is that message sent again, and not another that says the same. */
export function earlierCopyOf(
  copies: Copies,
  message: Message,
  rule: DuplicateRule = "content",
): MessageRecord | undefined {
  if (!copies.twin || rule === "off") return undefined;
  const timeMayDiffer = rule === "content" && copies.otherId === undefined;
  return timeMayDiffer || hasSameTime(copies, message) ? copies.twin : undefined;
}

export function holdsQuery(frame: Message): boolean {
  return [...frame.messages()].some((message) =>
    (message.segment("QRD") || message.segment("QPD")) && !message.segment("MSA")
  );
}

/** The stored message of which a new one is a duplicate, by content. A copy of one that failed is judged afresh. */
export function duplicateOf(copies: Copies, message: Message, rule?: DuplicateRule): MessageRecord | undefined {
  const earlier = earlierCopyOf(copies, message, rule);
  return !earlier || earlier.status === "error" || copies.otherSinceTwin || holdsQuery(message) ? undefined : earlier;
}

function isLineEnd(byte: number | undefined): boolean {
  return byte === CR || byte === LF || byte === undefined;
}

function endOf(content: Uint8Array): number {
  let end = content.length;
  while (end > 0 && isLineEnd(content[end - 1])) end--;
  return end;
}

/** The content in pieces, without the time of each header and the line ends behind the last segment. */
function timeless(content: Uint8Array, isBatch: boolean): Uint8Array[] {
  const pieces: Uint8Array[] = [];
  const end = endOf(content);
  let from = 0;
  for (let at = 0; at < end; at++) {
    if (HEADERS.includes(String.fromCharCode(content[at], content[at + 1], content[at + 2]))) {
      const separator = content[at += 3];
      for (let seen = 0; seen < SEPARATORS_BEFORE_TIME && !isLineEnd(content[at]); at++) {
        if (content[at] === separator) seen++;
      }
      pieces.push(content.subarray(from, at));
      while (content[at] !== separator && !isLineEnd(content[at])) at++;
      from = at;
    }
    if (!isBatch) break;
    while (!isLineEnd(content[at])) at++;
  }
  pieces.push(content.subarray(from, end));
  return pieces;
}

/** A checksum that equal contents share. */
export function digestOf(content: Uint8Array, isBatch: boolean): number {
  return timeless(content, isBatch).reduce((sum, piece) => piece.length ? crc32(piece, sum) : sum, 0);
}

/** A single message as a text that its copies share. */
export function comparable(content: Uint8Array, withTime: boolean): string {
  return Buffer.concat(withTime ? [content.subarray(0, endOf(content))] : timeless(content, false)).toString("latin1");
}

export function isSameContent(a: Uint8Array, b: Uint8Array, isBatch: boolean): boolean {
  const [ours, theirs] = [timeless(a, isBatch), timeless(b, isBatch)];
  return ours.length === theirs.length && ours.every((piece, index) => Buffer.compare(piece, theirs[index]) === 0);
}
