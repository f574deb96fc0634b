// Redacts what was on the wire, frame by frame. A frame may hold anything, and its line ends and control bytes are
// evidence, so they stay.
import { HEADER_NAME } from "../../codec/boundaries.ts";
import { concatBytes } from "../../codec/charsets/charset.ts";
import { HloError } from "../../base/errors.ts";
import { parse } from "../../codec/message.ts";
import { PatientNames } from "./identifiers.ts";
import { REDACTED } from "./pseudonyms.ts";
import { pseudonymsFor, redactor, type RedactorOptions } from "./redact.ts";

/** Redacts the frames of one recording or capture. */
export interface FrameRedactor {
  /** The content of a frame, or bytes from outside any frame. What is not HL7 becomes `REDACTED`. */
  frame(bytes: Uint8Array): Uint8Array;
  /** The stand-in that a control id gets in MSH-10 and in MSA-2. */
  controlId(text: string): string;
}

const HEADER = new RegExp(String.raw`${HEADER_NAME}[^\w\s]{3}`);
const BOM = [0xef, 0xbb, 0xbf];
const MARK = new TextEncoder().encode(REDACTED);
// The line ends, the bytes of MLLP's frame, and the ACK and NAK of its release 2.
const FRAMING = [0x0a, 0x0d, 0x0b, 0x1c, 0x06, 0x15];

/** Text in an unknown form, of which only the framing bytes stay. */
function opaque(bytes: Uint8Array): Uint8Array {
  const pieces: Uint8Array[] = [];
  bytes.forEach((byte, at) => {
    if (FRAMING.includes(byte)) pieces.push(bytes.subarray(at, at + 1));
    else if (pieces.at(-1) !== MARK) pieces.push(MARK);
  });
  return concatBytes(pieces).slice();
}

/** Bytes that stand before a header, or alone. Blanks, control bytes and a byte-order mark tell nothing. */
function stray(bytes: Uint8Array): Uint8Array {
  return bytes.every((byte, at) => byte <= 0x20 || byte === BOM[at]) ? bytes : opaque(bytes);
}

/** Loads all that is needed to redact frames at once. */
export async function frameRedactor(options: Omit<RedactorOptions, "onWire"> = {}): Promise<FrameRedactor> {
  const pseudonyms = await pseudonymsFor(options.key);
  const patients = new PatientNames();
  const redact = await redactor({ ...options, onWire: true }, patients);
  return {
    controlId: (text) => pseudonyms.id(text),
    frame(bytes) {
      const start = new TextDecoder("latin1").decode(bytes).search(HEADER);
      if (start < 0) return stray(bytes);
      let end = bytes.length;
      while (bytes[end - 1] < 0x20) end--;
      try {
        const message = parse(bytes.subarray(start, end));
        if (message.isBatch) patients.add(message);
        const redacted = redact(message).toBytes();
        // A batch comes back with a CR after its trailer.
        const body = redacted.at(-1) === 0x0d ? redacted.subarray(0, -1) : redacted;
        return concatBytes([stray(bytes.subarray(0, start)), body, bytes.subarray(end)]);
      } catch (error) {
        if (!(error instanceof HloError)) throw error;
        return opaque(bytes);
      }
    },
  };
}
