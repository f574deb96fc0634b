// Detecting duplicates. A sender that missed our ack sends the message again, often with a new time in its header, so
// that time is left out of the comparison.
import { crc32 } from "node:zlib";
import type { Header } from "../../codec/header.ts";
import type { RelatedMessages } from "../../store/messages.ts";
import type { MessageRecord } from "../../store/record.ts";
import type { Profile } from "../config/config.ts";
import { profileOf, type ProfileRules } from "./profiles.ts";

const CR = 0x0d;
const LF = 0x0a;
const HEADERS = ["MSH", "BHS", "FHS"];
// MSH-1 is the first separator, so MSH-7 lies between the sixth and the seventh.
const SEPARATORS_BEFORE_TIME = 6;

/** With the control id, this is the key by which a repeat is known. */
export function senderOf({ sendingFacility, sendingApplication }: Header, profile: Profile): string {
  return `${profileOf({ profile }).facilityKey(sendingFacility)}\r${sendingApplication}`;
}

/** The stored message that a new one repeats, if any. By content, a copy of one that failed is judged afresh. */
export function duplicateOf({ first, twin }: RelatedMessages, profile: ProfileRules): MessageRecord | undefined {
  if (profile.duplicatesBy === "id") return first;
  return twin?.status === "error" ? undefined : twin;
}

function isLineEnd(byte: number | undefined): boolean {
  return byte === CR || byte === LF || byte === undefined;
}

/** The content in pieces, without the time of each header and the line ends behind the last segment. */
function timeless(content: Uint8Array, isBatch: boolean): Uint8Array[] {
  const pieces: Uint8Array[] = [];
  let end = content.length;
  while (end > 0 && isLineEnd(content[end - 1])) end--;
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
  return [...pieces, content.subarray(from, end)];
}

/** A checksum that equal contents share. */
export function digestOf(content: Uint8Array, isBatch: boolean): number {
  return timeless(content, isBatch).reduce((sum, piece) => piece.length ? crc32(piece, sum) : sum, 0);
}

export function isSameContent(a: Uint8Array, b: Uint8Array, isBatch: boolean): boolean {
  const [ours, theirs] = [timeless(a, isBatch), timeless(b, isBatch)];
  return ours.length === theirs.length && ours.every((piece, index) => Buffer.compare(piece, theirs[index]) === 0);
}
