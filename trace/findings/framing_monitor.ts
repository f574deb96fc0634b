// Diagnoses bytes that are not a valid MLLP frame. Each code is reported once for each direction of a connection.
import { HEADER_NAME } from "../../core/codec/boundaries.ts";
import { WINDOWS_1252 } from "../../core/codec/charsets/charset.ts";
import { counted } from "../../core/base/counted.ts";
import { framingSeen } from "../../core/engine/rules/peer_advice.ts";
import { type Framing, MLLP, parseFraming } from "../../core/net/mllp/framing.ts";
import { type Diagnosis, explainedBy, type Finding, finding, type Report } from "./findings.ts";
import { own } from "./phrase.ts";
import type { Stray } from "../steps.ts";

const END = 0x1c;
const HEAD_CHARS = 16;
const SCANNED_BYTES = 4096;
const HL7_START = new RegExp(String.raw`${HEADER_NAME}[^\w\s]{2}|MSA\|`);
const HTTP = ["GET ", "POST ", "PUT ", "HEAD ", "DELETE ", "OPTIONS ", "PATCH ", "CONNECT ", "PRI * ", "HTTP/"];
const PROTOCOLS: [starts: string[], name: string, diagnosis: Diagnosis][] = [
  [["\x16\x03", "\x15\x03"], "TLS", "tlsOneEnd"],
  [HTTP, "HTTP", "protocol"],
  [["SSH-"], "SSH", "protocol"],
  [["220 ", "220-", "EHLO ", "HELO "], "SMTP or FTP", "protocol"],
  [["\xff\xfb", "\xff\xfd"], "Telnet", "protocol"],
  [["<?xml", "<html", "<!DOCTYPE", "<soap"], "XML or HTML", "protocol"],
  [['{"'], "JSON", "protocol"],
  [["PROXY ", "\r\n\r\n\0\r\nQUIT"], "the PROXY protocol", "proxyProtocol"],
];
const STARTS = [...PROTOCOLS.flatMap(([starts]) => starts), "MSH|^", "BHS|^", "FHS|^"];

const XML_ENCODING = /<(?:\w{1,8}:)?MSH[ >]|hl7-org:v2xml/;
/** A control character that is no white space, and so may be a start byte. */
// deno-lint-ignore no-control-regex
const MARKED = /^[\x01-\x08\x0b\x0e-\x1f]/;
const FRAMING_FAULTS: Diagnosis[] = ["unframed", "noEnd", "noFinalCr"];
const NEW_RUN = { bytes: 0, head: "", tail: "", blank: true, judged: false, hl7: false };

/** The findings for a frame that cannot be read. `name` is how the evidence names it. */
export function notHl7Findings(content: Uint8Array, name: string, evidence: string): Finding[] {
  const found = finding("notHl7", own(evidence));
  if (!XML_ENCODING.test(WINDOWS_1252.decode(content.subarray(0, SCANNED_BYTES)))) return [found];
  return [explainedBy("xml", found), finding("xml", own(`${name} holds HL7 in XML`))];
}

/** Watches what one end of a connection sends. */
export class FramingMonitor {
  /** Whether it speaks something else, which explains all else that goes wrong. */
  otherProtocol = false;
  /** Whether it has sent, since its last frame, something that was probably meant as one. */
  malformed = false;
  /** How the evidence names that end. */
  sender: string;
  readonly #framing: Framing;
  readonly #isMllp: boolean;
  readonly #report: Report;
  readonly #reported = new Set<string>();
  #run = { ...NEW_RUN };

  constructor(sender: string, report: Report, framing: Framing = MLLP) {
    this.sender = sender;
    this.#framing = framing;
    this.#isMllp = framing.end === MLLP.end;
    this.#report = report;
  }

  /** A frame of HL7 has come. */
  frame(): void {
    this.flush();
    this.otherProtocol = this.malformed = false;
    if (this.#run.bytes > 0) this.#run = { ...NEW_RUN };
  }

  stray({ kind, bytes }: Pick<Stray, "kind" | "bytes">): void {
    if (kind === "outside") return this.#outside(bytes);
    if (kind === "oversize") {
      return this.#reportMalformed("oversize", `a frame from ${this.sender} is over the size limit`);
    }
    const then = kind === "abandoned" ? "another frame began" : "the connection ended";
    this.unfinished(bytes.length + this.#framing.start.length, bytes, then);
  }

  /** `last` is the end of what came of the frame, and `then` says what came in place of its end bytes. */
  unfinished(bytes: number, last: Uint8Array, then: string): void {
    this.flush();
    const missing = this.#isMllp ? "MLLP end bytes" : "end bytes";
    const evidence = `a frame from ${this.sender} had no ${missing} after ${counted(bytes, "byte")}, and ${then}`;
    const standIn = Buffer.concat([this.#framing.start, Buffer.from("MSH|"), last.subarray(-SCANNED_BYTES)]);
    const seen = framingSeen({ kind: "outside", bytes: standIn });
    this.#reportMalformed(last.subarray(-3).includes(END) ? "noFinalCr" : "noEnd", evidence, seen);
  }

  /** A commit block has come, though the framing has none. */
  commitBlock(): void {
    this.#say("release2", `${this.sender} sent a commit block of MLLP release 2`);
  }

  /** No more is coming for now, so bytes that might have been the start of something are only stray. */
  flush(): void {
    const run = this.#run;
    if (run.bytes === 0 || run.judged) return;
    if (run.hl7) return this.#unframed();
    run.judged = true;
    this.#say(
      run.blank ? "lineEnd" : "strayBytes",
      `${counted(run.bytes, "byte")} came from ${this.sender} outside any MLLP frame`,
    );
  }

  #outside(bytes: Uint8Array): void {
    const run = this.#run;
    const text = WINDOWS_1252.decode(bytes.subarray(0, SCANNED_BYTES));
    const recent = run.tail + text;
    run.bytes += bytes.length;
    run.head = (run.head + text).slice(0, HEAD_CHARS);
    run.tail = (run.tail + WINDOWS_1252.decode(bytes.subarray(-HEAD_CHARS))).slice(-HEAD_CHARS);
    run.hl7 ||= HL7_START.test(recent);
    run.blank &&= /^[\s\0]*$/.test(text);
    const protocol = PROTOCOLS.find(([starts]) => starts.some((start) => run.head.startsWith(start)));
    if (protocol) {
      this.#reportMalformed(protocol[2], `the bytes from ${this.sender} are ${protocol[1]}, not plain MLLP`);
      this.otherProtocol = run.judged = true;
    } else if (run.hl7) {
      // Behind a start byte, the end bytes are worth waiting for, so that the finding can name both.
      const seen = this.#framingOfRun(bytes);
      if (seen || !MARKED.test(run.head)) this.#unframed(seen);
      else this.malformed = true;
    } else if (/^\r\n?$/.test(run.head) || !STARTS.some((start) => start.startsWith(run.head))) this.flush();
    if (XML_ENCODING.test(recent)) this.#say("xml", `the bytes from ${this.sender} are HL7 in XML`);
  }

  #framingOfRun(latest: Uint8Array): string | undefined {
    const { bytes, head, tail } = this.#run;
    // Only control characters matter here, and Latin-1 keeps those.
    const edges = Buffer.from((head + tail).replace(/[^\0-~]/g, "?"), "latin1");
    return framingSeen({ kind: "outside", bytes: bytes === latest.length ? latest : edges });
  }

  #unframed(seen?: string): void {
    const missing = this.#isMllp ? "MLLP framing" : `the framing ${this.#framing.name}`;
    const evidence = `${counted(this.#run.bytes, "byte")} of HL7 came from ${this.sender} without ${missing}`;
    this.#reportMalformed("unframed", evidence, seen);
    this.#run.judged = true;
  }

  #reportMalformed(diagnosis: Diagnosis, evidence: string, seen?: string): void {
    this.malformed = true;
    this.#say(diagnosis, evidence, seen);
  }

  /** The evidence counts bytes, and quotes none. `seen` is the framing that would have made a frame of them. */
  #say(diagnosis: Diagnosis, evidence: string, seen?: string): void {
    const found = finding(diagnosis, own(evidence));
    if ((this.otherProtocol && diagnosis !== "xml") || this.#reported.has(found.code)) return;
    const cure = seen && parseFraming(seen)?.name;
    if (!this.#isMllp && FRAMING_FAULTS.includes(diagnosis)) {
      found.cause = `The sender of these bytes does not use the framing ${this.#framing.name}, or was cut off.`;
      found.fix = cure ? `Use --framing ${cure}.` : "Compare --framing with the bytes in the sender's manual.";
    } else if (cure) {
      found.fix = `Use --framing ${cure}, or set that end to MLLP: 0x0B before each message, and 0x1C 0x0D after it.`;
    }
    this.#reported.add(found.code);
    this.#report(found);
  }
}
