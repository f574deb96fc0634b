// The sentences that name the setting which would cure a peer's failure. They reach logs, so none quotes the peer.
import { HEADER_NAME } from "../../codec/boundaries.ts";
import { ACK_CODES, type Msa } from "../../codec/ack.ts";

/** It follows the peer's name. */
export const RELEASE_2_ADVICE = 'sends the commit blocks of MLLP release 2: set framing to "mllp2" (--framing mllp2)';

export const HUNG_UP_ADVICE =
  'the peer hung up behind an earlier message: if it always does, set connection to "per-message"';

/** A broken ack can hold anything in the place of its code. */
export function loggableCode(code: string | undefined): string {
  return ACK_CODES.find((known) => known === code) ?? "an unknown code";
}

/** For an ack whose MSA-2 is empty. */
export function emptyAckIdAdvice({ code }: Msa): string {
  return `the peer answered ${loggableCode(code)} with an empty MSA-2: ` +
    "to take that as the answer, set acceptEmptyAckId on the link";
}

/** For a batch whose only answer is one plain ack. */
export function ackedOnceText({ code }: Msa): string {
  return `the batch got one plain ack, ${loggableCode(code)}, which names only one of its messages; ` +
    "if the peer means that for the whole batch, set acceptBatchAckedOnce: true on the link " +
    "(--accept-batch-acked-once)";
}

/** The framing, as `START:END`, that would have made a frame of bytes that were skipped, if they hold a message. */
export function framingSeen({ kind, bytes }: { kind: string; bytes: Uint8Array }): string | undefined {
  const header = String.fromCharCode(...bytes.subarray(0, 12)).search(new RegExp(String.raw`${HEADER_NAME}[^\w\s]`));
  if (header < 0) return undefined;
  const isMarker = (byte: number): boolean => byte < 0x20;
  const start = kind === "outside" ? bytes.subarray(0, header) : Uint8Array.of(0x0b);
  const tail = bytes.subarray(bytes.findLastIndex((byte) => !isMarker(byte)) + 1);
  // The first CR ends the last segment.
  const end = tail[0] === 0x0d ? tail.subarray(1) : tail;
  if (!start.every(isMarker) || end.length === 0 || end.length > 8) return undefined;
  // These are the line ends of a message that has no framing at all.
  const isLineEnd = (byte: number): boolean => byte === 0x0a || byte === 0x0d;
  if (end.every(isLineEnd) && bytes.subarray(0, -tail.length).includes(0x0a)) return undefined;
  const hex = (marker: Uint8Array): string => marker.toHex().toUpperCase();
  return `${hex(start)}:${hex(end)}`;
}

export function framingAdvice(skipped: { kind: string; bytes: Uint8Array }): string | undefined {
  const framing = framingSeen(skipped);
  return framing && `to receive such frames, set framing to "${framing}"`;
}

/** For the log and the history of a message whose sender did not wait for its ack. */
export function gaveUpText(waitedMs: number): string {
  return `the sender hung up after ${Math.round(waitedMs)} ms, before its ack, and may send the message again ` +
    "[sender-gave-up]; raise the sender's ack timeout";
}
