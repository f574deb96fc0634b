// Redacts what was on the wire, frame by frame. A frame may hold anything, and its line ends and control bytes are
// evidence, so they stay.
import { concatBytes } from "../../codec/charsets/charset.ts";
import { HloError } from "../../codec/errors.ts";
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

const BOM = [0xef, 0xbb, 0xbf];
const MARK = new TextEncoder().encode(REDACTED);
// The line ends, the bytes of MLLP's frame, and the ACK and NAK of its release 2.
const FRAMING = [0x0a, 0x0d, 0x0b, 0x1c, 0x06, 0x15];

/** Text in an unknown form, of which only the framing bytes stay. */
function opaque(bytes: Uint8Array): Uint8Array {
  return concatBytes(bytes.reduce<Uint8Array[]>((pieces, byte, at) => {
    if (FRAMING.includes(byte)) pieces.push(bytes.subarray(at, at + 1));
    else if (pieces.at(-1) !== MARK) pieces.push(MARK);
    return pieces;
  }, [])).slice();
}

/** Loads all that is needed to redact frames at once. */
export async function frameRedactor(options: Omit<RedactorOptions, "keepLineEnds"> = {}): Promise<FrameRedactor> {
  const pseudonyms = pseudonymsFor(options.key);
  // An ack may repeat the name of its message's patient.
  const patients = new PatientNames();
  const redact = await redactor({ ...options, keepLineEnds: true }, patients);
  return {
    controlId: (text) => pseudonyms.id(text),
    frame(bytes) {
      let [start, end] = [BOM.every((byte, at) => bytes[at] === byte) ? BOM.length : 0, bytes.length];
      while (start < end && bytes[start] <= 0x20) start++;
      while (end > start && bytes[end - 1] < 0x20) end--;
      if (start === end) return bytes;
      try {
        const message = parse(bytes.subarray(start, end));
        patients.add(message);
        const redacted = redact(message).toBytes();
        // A batch comes back with a CR after its trailer.
        const body = redacted.at(-1) === 0x0d ? redacted.subarray(0, -1) : redacted;
        return concatBytes([bytes.subarray(0, start), body, bytes.subarray(end)]);
      } catch (error) {
        if (!(error instanceof HloError)) throw error;
        return opaque(bytes);
      }
    },
  };
}
