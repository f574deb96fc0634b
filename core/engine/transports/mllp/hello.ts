// The message with which a listener that dials opens each connection, and the ack that the sender may give it.
import { orUndefined } from "../../../base/or_undefined.ts";
import { isPositive, msaOf } from "../../../codec/ack.ts";
import { HloError, reasonOf } from "../../../base/errors.ts";
import { parse } from "../../../codec/message.ts";
import { assertFramable } from "../../../net/mllp/frames.ts";
import type { Framing } from "../../../net/mllp/framing.ts";
import type { Limits } from "../../config/config.ts";

// An ack is short, so a long frame need not be parsed twice.
const MOST_ACK_BYTES = 4096;

export interface Hello {
  content: Uint8Array;
  /** Absent if it is not HL7. */
  controlId?: string;
}

/** HL7 gets CR for its line ends, and loses a byte-order mark. Anything else is sent as it is. */
export function readHello(file: string, framing: Framing, { frameBytes }: Limits): Hello {
  try {
    if (Deno.statSync(file).size > frameBytes) throw new Error("it is larger than limits.frameBytes");
    const bytes = Deno.readFileSync(file);
    if (bytes.length === 0) throw new Error("it is empty");
    if (bytes[0] >= 0xfe) throw new Error("it is UTF-16; save it as UTF-8");
    const lines = Buffer.from(bytes).toString("latin1").replace(/^\xef\xbb\xbf/, "").split(/[\r\n]+/).filter(Boolean);
    const normal = Buffer.from(`${lines.join("\r")}\r`, "latin1");
    const message = orUndefined(() => parse(normal));
    const content = message ? normal : bytes;
    assertFramable(content, frameBytes, framing);
    return { content, controlId: message?.header.controlId };
  } catch (cause) {
    throw new HloError(`cannot use the hello message ${file}: ${reasonOf(cause)}`, { cause });
  }
}

/** What a frame says of the hello, if it is nothing but its ack. A response that carries data is a message like any. */
export function helloAnswer({ controlId }: Hello, bytes: Uint8Array): "accepted" | "refused" | undefined {
  const message = controlId !== undefined && bytes.length <= MOST_ACK_BYTES
    ? orUndefined(() => parse(bytes))
    : undefined;
  const answer = message?.header.type === "ACK" ? msaOf(message) : undefined;
  if (!answer || answer.controlId !== controlId) return undefined;
  return isPositive(answer.code) ? "accepted" : "refused";
}
