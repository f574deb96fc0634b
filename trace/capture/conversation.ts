// Decides by content whether a flow carries HL7 and which end sends the messages, and then makes it into observations.
// deno-lint-ignore-file no-control-regex
import { HEADER_NAME } from "../../core/codec/boundaries.ts";
import { WINDOWS_1252 } from "../../core/codec/charsets/charset.ts";
import type { Framing } from "../../core/net/mllp/framing.ts";
import type { Observation, Side, Timed } from "../steps.ts";
import { type End, Flow, type FlowEvent, otherEnd } from "./flow.ts";
import { FLAG, type TcpSegment } from "./segments.ts";

/** How much of a flow is kept while it is not known to be HL7. */
const MAX_HELD_BYTES = 64 * 1024;
const MAX_HELD_EVENTS = 1024;
const HEAD_CHARS = 8;
const TAIL_CHARS = 16;
const SNIFFED_CHARS = 4096;
/** A header at the start of a stream, or behind a byte that may start a frame. */
const HEADER = new RegExp(
  String.raw`(?:^|[\x01-\x08\x0b\x0e-\x1f])[\s\xef\xbb\xbf]{0,4}${HEADER_NAME}(?:\|\^|[!-/:-@[-^\x60{-~]{5})`,
);
const WHOLE_START = new RegExp(String.raw`^(?:\x0b|[\x01-\x08\x0e-\x1f]{0,4}${HEADER_NAME}\W)`);
const ANSWER = /[\r\n]MSA\W/;
/** The next segment has begun, and is not one that stands before an ack's MSA; or the frame has ended. */
const HEADER_ENDED = /[\r\n](?!MSH|BHS|SFT|UAC)\w{3}\W|\x1c/;
const HTTP = /^(?:(?:POST|PUT|GET) \S|HTTP\/1)/;
/** A message as a body: plain, inside JSON or SOAP, as a form's value, or in v2.xml. */
const HL7_BODY = /(?:MSH|BHS)(?:\|\^~|%7C%5E)|hl7-org:v2xml|application\/hl7-v2/i;
const TLS = /^[\x14-\x17]\x03[\x00-\x04]/;

/** What the conversations of one capture share. */
export interface Audience {
  readonly framing: Framing;
  see(seen: Timed<Observation>): void;
  /** Gives a number to a connection that turned out to be worth showing. */
  admit(flow: Flow): number;
}

export class Conversation {
  readonly flow: Flow;
  readonly #audience: Audience;
  #shown: { connection: number; sender: End } | undefined;
  #held: FlowEvent[] = [];
  #heldBytes = 0;
  #dropped = false;
  readonly #heads = ["", ""];
  /** For each end, its latest text, or all since a header. */
  readonly #texts = ["", ""];
  #firstHeader: End | undefined;
  /** The end that answers HTTP requests, and whether HL7 has been seen in those. */
  #http: { server: End; hasHl7?: boolean } | undefined;
  #remark: string | undefined;
  readonly #begun = [false, false];
  #closedFirst: Side | undefined;
  #over = false;
  #lastFrom: Side | undefined;
  /** Whether the sender closed its side with its last bytes unanswered, and whether an answer came after that. */
  #late: "owed" | "answered" | undefined;

  constructor(first: TcpSegment, audience: Audience) {
    this.flow = new Flow(first, (event) => this.#shown ? this.#pass(event) : this.#hold(event));
    this.#audience = audience;
  }

  get shown(): boolean {
    return this.#shown !== undefined;
  }

  get isTls(): boolean {
    return this.#heads.some((head) => TLS.test(head));
  }

  /** The address that takes its requests, if it carries HL7 over HTTP. */
  get httpServer(): string | undefined {
    return this.#http?.hasHl7 ? this.flow.addresses[this.#http.server] : undefined;
  }

  /** Adds a note, which is shown only if the connection is. */
  remark(text: string, time: number): void {
    if (this.#shown) this.#audience.see({ event: "note", connection: this.#shown.connection, text, time });
    else this.#remark = text;
  }

  get heldBytes(): number {
    return this.#heldBytes + this.flow.heldBytes;
  }

  /** No more packets will come. A flow that is `expected` to be HL7 is shown whatever plain bytes it holds. */
  end(time: number, expected: boolean): void {
    const { flow } = this;
    flow.tick(time);
    flow.end(time);
    if (!this.#shown && this.#firstHeader !== undefined) this.#show(this.#senderBy(this.#firstHeader));
    if (!this.#shown && expected && flow.established && !this.isTls && (flow.hasHandshake || this.#held.length > 0)) {
      this.#show(0);
    }
    if (!this.#shown || this.#over) return;
    const { connection } = this.#shown;
    this.#excuseUnheard(time);
    this.#audience.see({ event: "capture-ended", connection, time });
    const by = this.#closedFirst;
    this.#audience.see({
      event: "closed",
      connection,
      reason: "us",
      by,
      detail: "the capture has no more of it",
      time,
    });
  }

  /** Across a real network, the reset of a sender that had gone comes only after both ends have closed. */
  afterClose({ source, flags, time }: TcpSegment): void {
    if (this.#late !== "answered" || source !== this.flow.addresses[this.#shown!.sender]) return;
    this.#late = undefined;
    if (!(flags & FLAG.reset)) return;
    const evidence = "the client had hung up before its ack, and answered that with a reset";
    this.#audience.see({
      event: "diagnosed",
      connection: this.#shown!.connection,
      diagnosis: "gaveUp",
      evidence,
      time,
    });
  }

  /** The bytes as text, with MLLP's marks in place of the framing's own, so that one set of patterns serves. */
  #textOf(bytes: Uint8Array): string {
    const { start, end } = this.#audience.framing;
    const text = WINDOWS_1252.decode(bytes).replaceAll(
      WINDOWS_1252.decode(end),
      "\x1c\v".slice(0, start.length > 0 ? 1 : 2),
    );
    return start.length > 0 ? text.replaceAll(WINDOWS_1252.decode(start), "\v") : text;
  }

  #excuseUnheard(time: number): void {
    const end = this.flow.heard.indexOf(false) as End | -1;
    if (end === -1) return;
    this.#pass({ event: "lost", end, time });
    const evidence = `the capture has no packet from ${this.flow.addresses[end]}`;
    this.#pass({ event: "diagnosed", diagnosis: "captureGap", evidence, time });
  }

  #hold(event: FlowEvent): void {
    this.#held.push(event);
    if (event.event === "bytes") {
      this.#heldBytes += event.bytes.length;
      this.#sniff(event.end, event.bytes);
    }
    const full = this.#heldBytes > MAX_HELD_BYTES || this.#held.length > MAX_HELD_EVENTS;
    const first = this.#firstHeader;
    if (first !== undefined) {
      const text = this.#texts[first];
      const known = this.flow.hasHandshake && first === 0 || HEADER_ENDED.test(text) || text.length >= SNIFFED_CHARS;
      if (known || full || event.event !== "bytes" || event.end !== first) this.#show(this.#senderBy(first));
    } else if (full) {
      // The last is kept, since a header may begin in it.
      this.#held = [event];
      this.#heldBytes = event.event === "bytes" ? event.bytes.length : 0;
      this.#dropped = true;
    }
  }

  #sniff(end: End, bytes: Uint8Array): void {
    this.#heads[end] += WINDOWS_1252.decode(bytes.subarray(0, HEAD_CHARS - this.#heads[end].length));
    const recent = this.#texts[end] + this.#textOf(bytes);
    const [opening] = HTTP.exec(this.#textOf(bytes.subarray(0, HEAD_CHARS))) ?? [];
    if (opening) this.#http ??= { server: opening.startsWith("HTTP") ? end : otherEnd(end) };
    if (this.#http) this.#http.hasHl7 ||= HL7_BODY.test(recent);
    const at = recent.search(HEADER);
    if (at >= 0) this.#firstHeader ??= end;
    // The dot keeps the middle of a stream from passing for its start.
    const tail = recent.length > TAIL_CHARS ? `.${recent.slice(-TAIL_CHARS)}` : recent;
    this.#texts[end] = at >= 0 ? recent.slice(at, at + SNIFFED_CHARS) : tail;
  }

  /** An end that connects and speaks first is the sender even of an ack, as application acks travel that way. */
  #senderBy(first: End): End {
    if (this.flow.hasHandshake && first === 0) return 0;
    return ANSWER.test(this.#texts[first].split("\x1c", 1)[0]) ? otherEnd(first) : first;
  }

  #show(sender: End): void {
    const { addresses, startedAt: time, hasHandshake } = this.flow;
    const connection = this.#audience.admit(this.flow);
    this.#shown = { connection, sender };
    const [peer, upstream] = [addresses[sender], addresses[otherEnd(sender)]];
    const reversed = (hasHandshake && sender === 1) || undefined;
    this.#audience.see({ event: "connected", connection, role: "proxy", peer, upstream, tls: false, reversed, time });
    if (!hasHandshake || this.#dropped) this.#audience.see({ event: "capture-began", connection, time });
    else this.#begun.fill(true);
    if (this.#remark) this.remark(this.#remark, time);
    for (const event of this.#held.splice(0)) this.#pass(event);
    this.#heldBytes = 0;
  }

  #pass(event: FlowEvent): void {
    const { connection, sender } = this.#shown!;
    const { see } = this.#audience;
    const { time } = event;
    if (event.event === "diagnosed") return see({ ...event, connection });
    const side = event.end === sender ? "client" : "server";
    if (event.event === "lost") return see({ event: "lost", connection, from: side, time });
    if (event.event === "bytes") {
      if (!this.#begun[event.end] && !WHOLE_START.test(this.#textOf(event.bytes.subarray(0, HEAD_CHARS)))) {
        see({ event: "lost", connection, from: side, time });
      }
      this.#begun[event.end] = true;
      this.#lastFrom = side;
      if (this.#late) this.#late = "answered";
      return see({ event: "bytes", connection, from: side, bytes: event.bytes, time });
    }
    this.#excuseUnheard(time);
    this.flow.heard.fill(true);
    const by = this.#closedFirst;
    this.#closedFirst ??= side;
    if (!by && side === "client" && this.#lastFrom === side) this.#late = "owed";
    if (event.event === "reset") this.#late = undefined;
    if (event.event === "fin" && !by) return see({ event: "half-closed", connection, by: side, time });
    this.#over = true;
    if (event.event === "fin") see({ event: "closed", connection, by, reason: "peer", time });
    else see({ event: "closed", connection, by: side, reason: "error", detail: "connection reset", time });
  }
}
