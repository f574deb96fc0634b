// Diagnoses bytes that are not a valid MLLP frame. Each code is reported once for each direction of a connection.
import { WINDOWS_1252 } from "../../core/codec/charsets/charset.ts";
import { counted } from "../../core/codec/counted.ts";
import { type Diagnosis, finding, type Report } from "./findings.ts";
import { own } from "./phrase.ts";
import type { Stray } from "../steps.ts";

const END = 0x1c;
const HEAD_CHARS = 16;
const SCANNED_BYTES = 4096;
const HL7_START = /(?:MSH|BHS|FHS)[^\w\s]{2}|MSA\|/;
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

/** Watches what one end of a connection sends. */
export class FramingMonitor {
  /** Whether it speaks something else, which explains all else that goes wrong. */
  otherProtocol = false;
  /** Whether it has sent, since its last frame, something that was probably meant as one. */
  malformed = false;
  readonly #sender: string;
  readonly #report: Report;
  readonly #reported = new Set<string>();
  #run = { bytes: 0, head: "", tail: "", blank: true, judged: false };

  constructor(sender: string, report: Report) {
    this.#sender = sender;
    this.#report = report;
  }

  /** A frame of HL7 has come. */
  frame(): void {
    this.flush();
    this.otherProtocol = this.malformed = false;
    if (this.#run.bytes > 0) this.#run = { bytes: 0, head: "", tail: "", blank: true, judged: false };
  }

  stray({ kind, bytes }: Pick<Stray, "kind" | "bytes">): void {
    if (kind === "outside") return this.#outside(bytes);
    if (kind === "oversize") {
      return this.#reportMalformed("oversize", `a frame from ${this.#sender} is over the size limit`);
    }
    const then = kind === "abandoned" ? "another frame began" : "the connection ended";
    this.unfinished(bytes.length + 1, bytes.subarray(-3).includes(END), then);
  }

  /** `then` says what came in place of the frame's end. */
  unfinished(bytes: number, hasEndByte: boolean, then: string): void {
    this.flush();
    const evidence = `a frame from ${this.#sender} had no MLLP end bytes after ${counted(bytes, "byte")}, and ${then}`;
    this.#reportMalformed(hasEndByte ? "noFinalCr" : "noEnd", evidence);
  }

  /** No more is coming for now, so bytes that might have been the start of something are only stray. */
  flush(): void {
    const run = this.#run;
    if (run.bytes === 0 || run.judged) return;
    run.judged = true;
    this.#say(
      run.blank ? "lineEnd" : "strayBytes",
      `${counted(run.bytes, "byte")} came from ${this.#sender} outside any MLLP frame`,
    );
  }

  #outside(bytes: Uint8Array): void {
    const run = this.#run;
    const text = WINDOWS_1252.decode(bytes.subarray(0, SCANNED_BYTES));
    const recent = run.tail + text;
    run.bytes += bytes.length;
    run.head = (run.head + text).slice(0, HEAD_CHARS);
    run.tail = recent.slice(-HEAD_CHARS);
    run.blank &&= /^[\s\0]*$/.test(text);
    const protocol = PROTOCOLS.find(([starts]) => starts.some((start) => run.head.startsWith(start)));
    if (protocol) {
      this.#reportMalformed(protocol[2], `the bytes from ${this.#sender} are ${protocol[1]}, not plain MLLP`);
      this.otherProtocol = run.judged = true;
    } else if (HL7_START.test(recent)) {
      this.#reportMalformed(
        "unframed",
        `${counted(run.bytes, "byte")} of HL7 came from ${this.#sender} without MLLP framing`,
      );
      run.judged = true;
    } else if (/^\r\n?$/.test(run.head) || !STARTS.some((start) => start.startsWith(run.head))) this.flush();
  }

  #reportMalformed(diagnosis: Diagnosis, evidence: string): void {
    this.malformed = true;
    this.#say(diagnosis, evidence);
  }

  /** The evidence counts bytes, and quotes none. */
  #say(diagnosis: Diagnosis, evidence: string): void {
    const found = finding(diagnosis, own(evidence));
    if (this.otherProtocol || this.#reported.has(found.code)) return;
    this.#reported.add(found.code);
    this.#report(found);
  }
}
