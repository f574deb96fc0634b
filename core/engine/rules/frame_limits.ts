// The limits on a frame's segments, messages and header. They are checked before it is parsed, since a frame of tiny
// segments costs far more than its size says.
import { isSegmentName, MAX_SEGMENTS } from "../../codec/boundaries.ts";
import type { Limits } from "../config/config.ts";

/** A header's values go into records, indexes and acks. */
const MOST_HEADER_BYTES = 64 * 1024;
// "MSH|^~" and a line end.
const LEAST_MESSAGE_BYTES = 7;
const [CR, LF, B, F, H, M, S] = Array.from("\r\nBFHMS", (character) => character.charCodeAt(0));

/** Without a CR, a header ends only where another segment plainly begins. */
function followsHeader(bytes: Uint8Array, at: number, field: number): boolean {
  return bytes[at + 3] === field && isSegmentName(String.fromCharCode(...bytes.subarray(at, at + 3)));
}

/** The text with which to refuse a frame that is past a limit, if it is. */
export function excessOf(bytes: Uint8Array, { batchMessages }: Limits): string | undefined {
  if (bytes.length <= Math.min(MOST_HEADER_BYTES, batchMessages * LEAST_MESSAGE_BYTES)) return undefined;
  let [lines, messages, headerAt] = [0, 0, -1];
  for (let at = bytes[0] === 0xef ? 3 : 0; at < bytes.length;) {
    if (++lines > MAX_SEGMENTS) return `MESSAGE IS OVER THE LIMIT OF ${MAX_SEGMENTS} SEGMENTS`;
    const isMsh = bytes[at] === M && bytes[at + 1] === S && bytes[at + 2] === H;
    if (isMsh && ++messages > batchMessages) return `BATCH IS OVER THE LIMIT OF ${batchMessages} MESSAGES`;
    const isHeader = isMsh || ((bytes[at] === B || bytes[at] === F) && bytes[at + 1] === H && bytes[at + 2] === S);
    if (headerAt >= 0 && followsHeader(bytes, at, bytes[headerAt + 3])) headerAt = -1;
    if (isHeader && headerAt < 0) headerAt = at;
    while (at < bytes.length && bytes[at] !== CR && bytes[at] !== LF) at++;
    if (headerAt >= 0 && at - headerAt > MOST_HEADER_BYTES) {
      return `HEADER IS OVER THE LIMIT OF ${MOST_HEADER_BYTES} BYTES`;
    }
    for (; bytes[at] === CR || bytes[at] === LF; at++) if (bytes[at] === CR) headerAt = -1;
  }
}
