// Monitors one connection of a trace: decodes both directions into frames, and runs every check on them.
import { reasonOf } from "../../core/codec/errors.ts";
import { type Message, parse } from "../../core/codec/message.ts";
import { SECOND_MS } from "../../core/engine/config/settings.ts";
import { type DecodedBytes, FrameDecoder } from "../../core/mllp/frames.ts";
import { contentFindings } from "./content_findings.ts";
import { AckTracker, type Sent } from "./ack_tracker.ts";
import { type Finding, finding, tlsFinding } from "./findings.ts";
import { FramingMonitor } from "./framing_monitor.ts";
import type { RecentControlIds } from "./recent_control_ids.ts";
import {
  type Closed,
  type Connected,
  type Frame,
  otherSide,
  type Side,
  type Stray,
  type TraceOptions,
} from "../steps.ts";
import type { Statistics } from "./statistics.ts";
import { named, own, type Phrase, phrase } from "./phrase.ts";
import { duration, short } from "../render/wording.ts";

const END = 0x1c;
const SIDES = ["client", "server"] as const;
/** How long a frame may stand still before that is a finding, and how long if it looks finished. */
const STALL_MS = 2000;
const PAUSE_MS = 500;
/** An ack that is this late when a capture ends is missing, and not just still to come. */
const OVERDUE_MS = 5000;
const MAX_REPORTED_DUPLICATES = 1000;

/** The state that all connections of a trace share. */
export interface TraceContext {
  rules: TraceOptions;
  recentIds: RecentControlIds;
  statistics: Statistics;
  /** How many frames have passed. */
  frames: number;
  show(step: Frame | Stray): void;
  /** A finding is shown after the step that it is about. */
  report(connection: number, found: Finding): void;
}

interface Stream {
  decoder: FrameDecoder;
  monitor: FramingMonitor;
  lastBytes: number[];
  bytes: number;
  /** Set while the rest of a frame goes by whose start a capture has missed. */
  adrift?: boolean;
}

/** A frame's message, or why it is none. */
export function readFrame(bytes: Uint8Array, charset: string | undefined): Message | string {
  try {
    const message = parse(bytes, { charset });
    // A member with a broken header must fail here.
    if (message.isBatch) Array.from(message.messages()), message.segments();
    return message;
  } catch (error) {
    return reasonOf(error).replace(/^cannot read the message: /, "");
  }
}

export class ConnectionMonitor {
  readonly opened: Connected;
  /** When anything last happened on it. */
  activeAt = 0;
  readonly #context: TraceContext;
  readonly #acks: AckTracker;
  readonly #streams: Record<Side, Stream>;
  /** Repeated ids that have been reported, and that the store may be about to report too. */
  readonly #reportedDuplicates = new Set<string>();
  #closedFirst: Side | undefined;

  constructor(opened: Connected, context: TraceContext) {
    this.opened = opened;
    this.#context = context;
    this.#acks = new AckTracker(context.rules, this.#report);
    const stream = (side: Side): Stream => ({
      decoder: new FrameDecoder(context.rules.frameBytes),
      monitor: new FramingMonitor(`the ${side}`, this.#report),
      lastBytes: [],
      bytes: 0,
    });
    this.#streams = { client: stream("client"), server: stream("server") };
  }

  get awaitsAnswer(): boolean {
    return this.#acks.awaitsAnswer;
  }

  bytes(from: Side, bytes: Uint8Array, time: number): void {
    const stream = this.#streams[from];
    stream.bytes += bytes.length;
    stream.lastBytes = [...stream.lastBytes, ...bytes.subarray(-3)].slice(-3);
    for (const piece of stream.decoder.push(bytes)) {
      stream.adrift &&= piece.kind === "outside" || piece.kind === "abandoned";
      if (!stream.adrift) this.#take(from, piece, time);
    }
  }

  /** A capture lacks some bytes. The frame that they cut is dropped, and neither end is blamed for it. */
  lost(from: Side): void {
    this.#dropFrame(from);
    if (from === "client") this.#acks.missedMessages(1);
    else this.#acks.stopWaiting();
  }

  /** A capture begins or ends while the connection is open. */
  captureEdge(edge: "capture-began" | "capture-ended", time: number): void {
    if (edge === "capture-began") return this.#acks.missedMessages(0);
    if (this.#closedFirst) return;
    if (!this.#streams.server.decoder.inFrame) this.#unanswered(time, ", when the capture ended", time - OVERDUE_MS);
    this.#acks.stopWaiting();
    for (const side of SIDES) this.#dropFrame(side);
  }

  #dropFrame(side: Side): void {
    Object.assign(this.#streams[side], { decoder: new FrameDecoder(this.#context.rules.frameBytes), adrift: true });
  }

  /** The store knows of repeats from before the trace began. */
  duplicateInStore(controlId: string, reused: boolean): void {
    if (this.#reportedDuplicates.delete(controlId)) return;
    const evidence = phrase`the store already has ${named(controlId)}${own(reused ? ", with different content" : "")}`;
    this.#report(finding(reused ? "reused" : "resent", evidence, controlId));
  }

  tick(time: number): void {
    const quietMs = time - this.activeAt;
    for (const { decoder, monitor, lastBytes } of quietMs >= PAUSE_MS ? Object.values(this.#streams) : []) {
      monitor.flush();
      const hasEndByte = lastBytes.includes(END) && decoder.buffered >= lastBytes.length;
      if (!decoder.inFrame || (quietMs < STALL_MS && !hasEndByte)) continue;
      monitor.unfinished(decoder.buffered + 1, hasEndByte, `nothing more arrived for ${duration(quietMs)}`);
    }
    const { ackSeconds } = this.#context.rules;
    if (ackSeconds !== undefined) this.#unanswered(time, "", time - ackSeconds * SECOND_MS);
  }

  /** One end will send no more. */
  halfClosed(by: Side, time: number): void {
    const cutOff = this.#streams[by].decoder.inFrame;
    this.#finish(by, time);
    this.#closedFirst ??= by;
    if (this.#otherProtocol) return;
    if (by === "server" && this.#closedFirst === by && this.awaitsAnswer) {
      this.#acks.reportUnanswered("closedBeforeAck", time, ", when the server closed the connection");
    } else if (cutOff) {
      this.#report(finding("closedEarly", own(`the ${by} closed the connection in the middle of a frame`)));
    }
  }

  closed({ by, reason, detail = "" }: Closed, time: number): void {
    if (by && reason === "peer") this.halfClosed(by, time);
    for (const side of SIDES) this.#finish(side, time);
    if (by && reason === "error" && !this.#otherProtocol) this.#broke(by, detail, time);
    if (this.opened.role === "server") {
      return this.#acks.reportUnanswered("withheld", time, ", when the connection ended");
    }
    const gaveUp = (this.#closedFirst ?? by) === "client";
    this.#unanswered(time, gaveUp ? ", when the client gave up" : ", when the trace ended");
  }

  get #otherProtocol(): boolean {
    return SIDES.some((side) => this.#streams[side].monitor.otherProtocol);
  }

  readonly #report = (found: Finding): void => this.#context.report(this.opened.connection, found);

  #broke(by: Side, detail: string, time: number): void {
    const broke = `the connection to the ${by} broke (${detail})`;
    const tls = tlsFinding(own(broke), detail);
    if (tls) {
      this.#report(tls);
      this.#acks.stopWaiting();
    } else if (this.awaitsAnswer && this.#closedFirst !== otherSide(by)) {
      this.#acks.reportUnanswered(by === "server" ? "closedBeforeAck" : "closedEarly", time, `, when ${broke}`);
    } else if (this.#streams.client.bytes > 0 && !this.#closedFirst) this.#report(finding("closedEarly", own(broke)));
  }

  #unanswered(time: number, how: string, sentBy?: number): void {
    if (this.#streams.server.monitor.malformed) this.#acks.stopWaiting();
    this.#acks.reportUnanswered("noAck", time, how, sentBy);
  }

  #finish(side: Side, time: number): void {
    const { decoder, monitor } = this.#streams[side];
    for (const piece of decoder.end()) this.#take(side, piece, time);
    monitor.flush();
  }

  #take(from: Side, { kind, bytes }: DecodedBytes, time: number): void {
    const { connection } = this.opened;
    const { rules, statistics, show } = this.#context;
    const { monitor } = this.#streams[from];
    if (kind !== "frame") {
      monitor.stray({ kind, bytes });
      return show({ event: "stray", connection, from, kind, bytes });
    }
    const read = readFrame(bytes, rules.charset);
    const message = typeof read === "string" ? undefined : read;
    if (message) {
      monitor.frame();
      const name = (): Phrase => from === "client" ? named(message.header.controlId) : own("the reply");
      contentFindings(message, message.warnings, () => phrase`in ${name()}`).forEach(this.#report);
    } else if (!monitor.otherProtocol) {
      monitor.malformed = true;
      this.#report(finding("notHl7", own(`a frame from the ${from} is not HL7: ${read}`)));
    }
    const number = ++this.#context.frames;
    if (from === "client") this.#fromClient(message, { frame: number, time });
    const { answers, first } = from === "server" && message ? this.#acks.serverSent(message, time) : {};
    if (first) statistics.answered(first.accepted, first.latencyMs);
    show({ event: "frame", connection, from, number, answers, bytes, message, latencyMs: first?.latencyMs });
  }

  #fromClient(message: Message | undefined, sent: Sent): void {
    const { rules, recentIds, statistics } = this.#context;
    const { occurrence, earlier } = message ? recentIds.note(message, rules.profile) : {};
    if (!this.#acks.clientSent(message, sent, acceptedCallback(occurrence))) return;
    statistics.messages++;
    if (!earlier) return;
    const same = earlier.digest === occurrence!.digest;
    // Our own client is right to send again what was not accepted.
    if (same && !earlier.accepted && this.opened.role === "client") return;
    const controlId = short(message!.header.controlId);
    if (this.opened.role === "server" && this.#reportedDuplicates.size < MAX_REPORTED_DUPLICATES) {
      this.#reportedDuplicates.add(controlId);
    }
    const evidence = phrase`${named(controlId)} was already sent, with ${own(same ? "the same" : "different")} content`;
    this.#report(finding(same ? "resent" : "reused", evidence, controlId));
  }
}

/** Made apart from the message, which the function would otherwise keep alive. */
function acceptedCallback(occurrence: { accepted: boolean } | undefined): () => void {
  return () => void (occurrence && (occurrence.accepted = true));
}
