// What is odd about a message that is taken all the same. These are pure, so that traces can report the same things.
// Their texts reach logs, so none quotes a message.
import type { Message } from "../../codec/message.ts";
import type { Profile } from "../config/config.ts";
import type { Delivery } from "./delivery.ts";
import { profileOf } from "./profiles.ts";
import { firstBrokenLine } from "./line_breaks.ts";

export interface PeerWarning {
  code: "broken-segment" | "odd-ack-request" | "vista-peer";
  text: string;
}

const CR = 0x0d;

/** A raw CR inside a value. */
export function brokenSegment(message: Message): PeerWarning | undefined {
  const line = firstBrokenLine(message);
  return line === undefined ? undefined : {
    code: "broken-segment",
    text: `line ${line} is not a segment, so a value probably holds a raw CR; a handler reads it as a line break in ` +
      "that value, and the sender should write \\X0D\\ or \\.br\\",
  };
}

/** A frame that its own end bytes have cut short: it stops inside a segment, and bytes follow outside any frame. */
export function cutFrame(frame: Uint8Array | number[], strayBytes: number): PeerWarning | undefined {
  // Some senders put a line end behind each frame.
  return frame.at(-1) === CR || strayBytes <= 2 ? undefined : {
    code: "broken-segment",
    text: `its frame ended inside a segment, and ${strayBytes} bytes followed outside any frame; if a value holds ` +
      "the end bytes (0x1C 0x0D), the rest of the message is missing",
  };
}

/** MSH-15 or MSH-16 outside table 0155. */
export function oddAckRequest({ header }: Message): PeerWarning | undefined {
  const isOdd = (value: string): boolean => value !== "" && !/^\s*(?:AL|NE|SU|ER|"")?\s*$/i.test(value);
  if (!isOdd(header.acceptAck) && !isOdd(header.applicationAck)) return undefined;
  const field = isOdd(header.acceptAck) ? "MSH-15" : "MSH-16";
  return { code: "odd-ack-request", text: `${field} is not AL, NE, SU or ER, so it is read as empty` };
}

/** A message from VistA's HLO that asks for both acks. It matters where the second would use the same connection. */
export function vistaPeer(message: Message): PeerWarning | undefined {
  const { acceptAck, applicationAck, sendingFacility, controlId, hloBatch } = message.header;
  if (acceptAck !== "AL" || applicationAck !== "AL" || sendingFacility.universalIdType !== "DNS") return undefined;
  if (!controlId.startsWith(`${sendingFacility.namespaceId} `)) return undefined;
  // HLO writes every separator, which tells it from a header that we stamp in `standard`.
  const [first] = hloBatch ? message.messages() : [message];
  return !first?.raw("MSH-11").endsWith(first.delimiters.component) ? undefined : {
    code: "vista-peer",
    text: "the sender looks like VistA's HLO, which takes an application ack on this connection for the answer to " +
      "its next message, and stalls; use --profile vista, and a return link for application acks",
  };
}

/** Why VistA did not take a batch, if its BHS lacks what HLO reads there. */
export function unstampedBatchAdvice(
  { header }: Message,
  link: { profile: Profile },
  { result, text = "" }: Pick<Delivery, "result" | "text">,
): string | undefined {
  if (header.segment !== "BHS" || (header.hloBatch && header.controlId !== "")) return undefined;
  if (result !== "refused" && result !== "no-answer") return undefined;
  if (!profileOf(link).alwaysHloFormat && !/^(?:SYSTEM PROCESSING ID=|CONTROL ID MISSING)/.test(text)) return undefined;
  return "VistA reads a batch's processing id from BHS-9 and its control id from BHS-11, and this batch lacks " +
    `${header.hloBatch ? "BHS-11" : "BHS-9"}: send it with --stamp`;
}
