// The bytes around a frame: MLLP's, MLLP release 2 with its commit blocks, or a peer's own.
import { HloError } from "../../base/errors.ts";

/** How frames are marked on a connection. */
export interface Framing {
  /** As a flag or a setting gives it: `mllp`, `mllp2` or `START:END`. */
  readonly name: string;
  /** It may be empty. */
  readonly start: Uint8Array;
  readonly end: Uint8Array;
  /** Whether every frame of content is answered with a commit block. */
  readonly commits: boolean;
}

export const MLLP: Framing = {
  name: "mllp",
  start: Uint8Array.of(0x0b),
  end: Uint8Array.of(0x1c, 0x0d),
  commits: false,
};
const MLLP2: Framing = { ...MLLP, name: "mllp2", commits: true };

/** What a framing may be, to end a sentence such as "It must be". */
export const FRAMING_FORMS =
  "mllp, mllp2, or START:END in hex, such as 02:03, with up to 8 bytes each and an END that is not 0D alone";

const ACK = 0x06;
const NAK = 0x15;

/** The framing that the text names, if it names one. */
export function parseFraming(text: string): Framing | undefined {
  const name = text.toUpperCase();
  if (name === "MLLP" || name === "0B:1C0D") return MLLP;
  if (name === "MLLP2") return MLLP2;
  const [, start, end] = /^((?:[\dA-F]{2}){0,8}):((?:[\dA-F]{2}){1,8})$/.exec(name) ?? [];
  // A CR ends every segment, so it cannot end a frame.
  if (end === undefined || end === "0D") return undefined;
  return { name, start: Uint8Array.fromHex(start), end: Uint8Array.fromHex(end), commits: false };
}

/** The framing of a link or a listener. */
export function framingOf({ framing = "mllp" }: { framing?: string }): Framing {
  const found = parseFraming(framing);
  if (!found) throw new HloError(`cannot use the framing "${framing}"`, { hint: `Give ${FRAMING_FORMS}.` });
  return found;
}

/** The content of a commit block of MLLP release 2. */
export function commitBlock(positive: boolean): Uint8Array {
  return Uint8Array.of(positive ? ACK : NAK);
}

/** Whether a commit block is positive, or `undefined` if the frame's content is no commit block. */
export function readCommitBlock(content: Uint8Array): boolean | undefined {
  return content.length === 1 && (content[0] === ACK || content[0] === NAK) ? content[0] === ACK : undefined;
}
