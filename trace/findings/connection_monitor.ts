// Monitors one connection of a trace: decodes both directions into frames, and runs every check on them.
import { reasonOf } from "../../core/base/errors.ts";
import { type Message, parse } from "../../core/codec/message.ts";
import { SECOND_MS } from "../../core/engine/config/settings.ts";
import { type DecodedBytes, FrameDecoder } from "../../core/net/mllp/frames.ts";
import { type Framing, framingOf, MLLP, readCommitBlock } from "../../core/net/mllp/framing.ts";
import { brokenSegment, cutFrame, oddAckRequest } from "../../core/engine/rules/peer_warnings.ts";
import { profileOf } from "../../core/engine/rules/profiles.ts";
import type { TraceContext } from "./context.ts";
import { HangUps } from "./hang_ups.ts";
import { isAnswer, showsSender } from "./roles.ts";
import { contentFindings } from "./content_findings.ts";
import { AckTracker, type Sent } from "./ack_tracker.ts";
import {
  diagnoseResend,
  type Diagnosis,
  explainedBy,
  type Finding,
  finding,
  holdsOverHttp,
  RELEASE_1,
  tlsFinding,
} from "./findings.ts";
import { FramingMonitor, notHl7Findings } from "./framing_monitor.ts";
import type { Reply } from "./return_acks.ts";
import { type Closed, type Connected, type Frame, otherSide, type Side, type Stray } from "../steps.ts";
import { named, own, type Phrase, phrase } from "./phrase.ts";
import { duration, short } from "../render/wording.ts";

const END = 0x1c;
const SIDES = ["client", "server"] as const;
/** How long a frame may stand still before that is a finding, and how long if it looks finished. */
const STALL_MS = 2000;
const PAUSE_MS = 500;
/** An ack that is this late when a capture ends is missing, and not just still to come. */
const OVERDUE_MS = 5000;
/** Enough for a CR and the longest end bytes. */
const LAST_BYTES = 10;
const MAX_REPORTED_DUPLICATES = 1000;
/** An end that has let this many frames pass without a commit block does not send any. */
const UNCONFIRMED_FRAMES = 3;
/** These blame an end for what may be the network's doing. */
const SYMPTOMS = ["no-ack", "sender-gave-up", "connection-dropped"];

interface Stream {
  decoder: FrameDecoder;
  monitor: FramingMonitor;
  lastBytes: number[];
  bytes: number;
  frames: number;
  /** Whether it has sent a commit block of MLLP release 2. */
  commits?: boolean;
  /** Its last message, until another frame begins, and how many bytes have followed that. */
  last?: { end: Uint8Array; controlId: string; frame: number; strayBytes: number };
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
  /** Whether the end that the observations call the server has turned out to send the messages. */
  isTurned = false;
  readonly #context: TraceContext;
  readonly #framing: Framing;
  readonly #hangUps: HangUps;
  #acks: AckTracker;
  /** The client's message while it has sent only one, which may turn out to be a hello. */
  #firstMessage: Message | undefined;
  #streams: Record<Side, Stream>;
  /** Repeated ids that have been reported, and that the store may be about to report too. */
  readonly #reportedDuplicates = new Set<string>();
  #closedFirst: Side | undefined;
  /** What a capture has shown to be wrong with the network, since the server last answered. */
  #networkFault: Diagnosis | undefined;
  #reportedRelease1 = false;

  constructor(opened: Connected, context: TraceContext) {
    this.opened = opened;
    this.#context = context;
    this.#acks = this.#newTracker();
    this.#framing = framingOf(context.rules);
    const habit = context.habits.get(this.#receiver) ?? { known: context.rules.connection === "per-message" };
    context.habits.set(this.#receiver, habit);
    this.#hangUps = new HangUps(opened.role, habit, this.#report);
    const stream = (side: Side): Stream => ({
      decoder: this.#newDecoder(),
      monitor: new FramingMonitor(`the ${side}`, this.#report, this.#framing),
      lastBytes: [],
      bytes: 0,
      frames: 0,
    });
    this.#streams = { client: stream("client"), server: stream("server") };
  }

  get awaitsAnswer(): boolean {
    return this.#acks.awaitsAnswer;
  }

  /** For a proxy, the client. */
  get peer(): string {
    return (this.isTurned && this.opened.upstream) || this.opened.peer;
  }

  /** Tells the two legs of a relay apart, in a capture or a scenario. A receiver that dials has no lasting address. */
  get #receiver(): string {
    const { role, upstream, reversed } = this.opened;
    return (!reversed && !this.isTurned && upstream) || role;
  }

  bytes(from: Side, bytes: Uint8Array, time: number): void {
    const stream = this.#streams[from];
    stream.bytes += bytes.length;
    stream.lastBytes = [...stream.lastBytes, ...bytes.subarray(-LAST_BYTES)].slice(-LAST_BYTES);
    for (const piece of stream.decoder.push(bytes)) {
      stream.adrift &&= piece.kind === "outside" || piece.kind === "abandoned";
      // Any frame may show that client and server are swapped, so look up the side again.
      if (!stream.adrift) this.#take(stream === this.#streams.client ? "client" : "server", piece, time);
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

  /** A capture has shown a fault of TCP itself. */
  diagnosed(diagnosis: Diagnosis): void {
    if (diagnosis === "packetsLost" || diagnosis === "neverArrived" || diagnosis === "idleDrop") {
      this.#networkFault = diagnosis;
    }
  }

  #newTracker(): AckTracker {
    const { role, peer, upstream } = this.opened;
    const [from, to] = (role === "client") !== this.isTurned ? [upstream, peer] : [peer, upstream];
    return new AckTracker(this.opened, { from, to }, this.#context, this.#report);
  }

  #newDecoder(): FrameDecoder {
    return new FrameDecoder(this.#context.rules.frameBytes, this.#framing);
  }

  #dropFrame(side: Side): void {
    Object.assign(this.#streams[side], { decoder: this.#newDecoder(), adrift: true });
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
      const hasEndByte = lastBytes.slice(-3).includes(END) && decoder.buffered >= 3;
      if (!decoder.inFrame || (quietMs < STALL_MS && !hasEndByte)) continue;
      const last = Uint8Array.from(lastBytes.slice(Math.max(0, lastBytes.length - decoder.buffered)));
      const bytes = decoder.buffered + this.#framing.start.length;
      monitor.unfinished(bytes, last, `nothing more arrived for ${duration(quietMs)}`);
    }
    if (quietMs >= STALL_MS) this.#judgeCommitBlocks();
    const { ackSeconds } = this.#context.rules;
    if (ackSeconds !== undefined) this.#unanswered(time, "", time - ackSeconds * SECOND_MS);
  }

  /** One end will send no more. */
  halfClosed(by: Side, time: number): void {
    const cutOff = this.#streams[by].decoder.inFrame;
    this.#finish(by, time);
    const cause = this.#noteClose(by, time);
    this.#closedFirst ??= by;
    if (this.#otherProtocol) return;
    if (by === "server" && this.#closedFirst === by && this.#acks.oldestOwed) {
      this.#acks.reportUnanswered("closedBeforeAck", time, ", when the server closed the connection", { cause });
    } else if (cutOff) {
      this.#report(finding("closedEarly", own(`the ${by} closed the connection in the middle of a frame`)));
    }
  }

  closed(closed: Closed, time: number): void {
    const { by, reason } = closed;
    if (by && reason === "peer") this.halfClosed(by, time);
    for (const side of SIDES) this.#finish(side, time);
    if (reason !== "us") this.#judgeCommitBlocks();
    if (by && reason === "error" && !this.#otherProtocol) this.#broke(by, closed, time);
    this.#hangUps.closed(closed, this.#acks);
    if (this.opened.role === "server") {
      return this.#acks.reportUnanswered("withheld", time, ", when the connection ended");
    }
    const gaveUp = (this.#closedFirst ?? by) === "client";
    this.#unanswered(time, gaveUp ? ", when the client gave up" : ", when the trace ended");
  }

  get #otherProtocol(): boolean {
    return SIDES.some((side) => this.#streams[side].monitor.otherProtocol);
  }

  readonly #report = (found: Finding): void => {
    if (this.opened.http && !holdsOverHttp(found)) return;
    const fault = this.#networkFault;
    const isSymptom = SYMPTOMS.includes(found.code);
    if (fault && fault !== "idleDrop" && isSymptom) return;
    const isExplained = fault && (isSymptom || found.code === "unfinished-frame");
    this.#context.report(this.opened.connection, isExplained ? explainedBy(fault, found) : found);
  };

  /** Gives the cause of what this close cuts off, if the way in which it came tells that. */
  #noteClose(by: Side, time: number): Diagnosis | undefined {
    if (this.#closedFirst || this.#otherProtocol) return undefined;
    if (this.#hangUps.closedFirst(by, this.#acks, time)) return "droppedAfterOne";
    return by === "client" && this.#acks.oldestOwed ? "gaveUp" : undefined;
  }

  #broke(by: Side, { detail = "", code }: Closed, time: number): void {
    const broke = `the connection to the ${by} broke (${detail})`;
    const tls = tlsFinding(own(broke), code);
    const cause = tls ? undefined : this.#noteClose(by, time);
    const unread = !tls && by === "client" ? this.#acks.clientReset() : undefined;
    if (tls) {
      this.#report(tls);
      this.#acks.stopWaiting();
    } else if (this.#acks.oldestOwed && this.#closedFirst !== otherSide(by)) {
      this.#acks.reportUnanswered(by === "server" ? "closedBeforeAck" : "closedEarly", time, `, when ${broke}`, {
        cause,
      });
    } else if (this.#streams.client.bytes > 0 && !this.#closedFirst && !unread?.ranAhead) {
      const likely = cause ?? (unread ? "resetAfterTwoAcks" : "closedEarly");
      this.#report(explainedBy(likely, finding("closedEarly", own(broke))));
    }
  }

  #unanswered(time: number, how: string, sentBy?: number): void {
    const { monitor, commits, frames } = this.#streams.server;
    if (monitor.malformed) this.#acks.stopWaiting();
    this.#acks.reportUnanswered(commits && frames === 0 && !this.#framing.commits ? "release2" : "noAck", time, how, {
      sentBy,
    });
  }

  #finish(side: Side, time: number): void {
    const { decoder, monitor } = this.#streams[side];
    for (const piece of decoder.end()) this.#take(side, piece, time);
    monitor.flush();
  }

  #take(from: Side, { kind, bytes }: DecodedBytes, time: number): void {
    if (kind !== "frame") return this.#stray(from, kind, bytes);
    const positive = readCommitBlock(bytes);
    if (positive !== undefined) return this.#commitBlock(from, positive);
    const read = readFrame(bytes, this.#context.rules.charset);
    if (from === "client" || typeof read === "string" || !this.#turnsFor(read)) this.#frame(from, bytes, read, time);
    else this.#frame("client", bytes, read, time);
  }

  /** What the steps that hold bytes have in common. */
  #stepFrom(from: Side): Pick<Frame, "connection" | "from" | "framing"> {
    if (this.opened.http) return { connection: this.opened.connection, from, framing: "http" };
    const { name, end } = this.#framing;
    return { connection: this.opened.connection, from, ...end !== MLLP.end && { framing: name } };
  }

  #stray(from: Side, kind: Stray["kind"], bytes: Uint8Array): void {
    const stream = this.#streams[from];
    const { last } = stream;
    stream.monitor.stray({ kind, bytes });
    const cut = last && kind === "outside" && cutFrame(last.end, last.strayBytes += bytes.length);
    if (cut) {
      const evidence = phrase`in ${named(last.controlId)}: ${own(cut.text.split("; ")[0])}`;
      this.#report({ ...finding("brokenSegment", evidence, short(last.controlId)), frame: last.frame });
    }
    if (cut || kind !== "outside") stream.last = undefined;
    this.#context.show({ event: "stray", ...this.#stepFrom(from), kind, bytes });
  }

  /** Between two other systems, with no framing named, release 2 is a fault only if one of them does not speak it. */
  get #takesEitherRelease(): boolean {
    return this.opened.role === "proxy" && this.#context.rules.framing === undefined;
  }

  #judgeCommitBlocks(leastFrames = 1): void {
    for (const side of this.#takesEitherRelease ? SIDES : []) {
      const { commits, frames, monitor } = this.#streams[side];
      if (commits && frames >= leastFrames && !this.#streams[otherSide(side)].commits) monitor.commitBlock();
    }
  }

  #commitBlock(from: Side, positive: boolean): void {
    const stream = this.#streams[from];
    stream.commits = true;
    if (!this.#framing.commits && !this.#takesEitherRelease) {
      stream.monitor.malformed = true;
      stream.monitor.commitBlock();
    } else if (!positive) {
      this.#report(finding("negativeCommit", own(`the ${from} sent a negative commit block`)));
      if (from === "server") this.#acks.stopWaiting();
    }
    this.#context.show({ event: "commit-block", connection: this.opened.connection, from, positive });
  }

  /** Exchanges the names of the ends, if this message from the server shows that it is the sender. */
  #turnsFor(message: Message): boolean {
    const { role, reversed, connection } = this.opened;
    const { client, server } = this.#streams;
    const hello = this.#firstMessage;
    if (role !== "proxy" || reversed || this.isTurned || !showsSender(message, client.frames, hello)) return false;
    this.isTurned = true;
    this.#streams = { client: server, server: client };
    for (const side of SIDES) this.#streams[side].monitor.sender = `the ${side}`;
    this.#closedFirst &&= otherSide(this.#closedFirst);
    // A hello that had no ack is not counted as a message.
    if (server.frames === 0) this.#context.statistics.messages -= client.frames;
    this.#acks = this.#newTracker();
    if (hello) this.#acks.helloSent(hello);
    this.#context.show({ event: "reversed", connection });
    return true;
  }

  #frame(from: Side, bytes: Uint8Array, read: Message | string, time: number): void {
    const stream = this.#streams[from];
    const message = typeof read === "string" ? undefined : read;
    const isHello = this.opened.reversed && from === "server" && !(message && isAnswer(message)) &&
      SIDES.every((side) => this.#streams[side].frames === 0);
    const number = ++this.#context.frames;
    stream.frames++;
    stream.last = message &&
      { end: bytes.subarray(-1), controlId: message.header.controlId, frame: number, strayBytes: 0 };
    if (message) this.#checkContent(from, message);
    else if (!stream.monitor.otherProtocol && !isHello) {
      stream.monitor.malformed = true;
      const name = `a frame from the ${from}`;
      notHl7Findings(bytes, name, `${name} is not HL7: ${read}`).forEach(this.#report);
    }
    let reply: Reply | undefined;
    if (from === "client") {
      this.#firstMessage = stream.frames === 1 ? message : undefined;
      this.#hangUps.sent();
      if (message) reply = this.#fromClient(message, { frame: number, time });
      else this.#acks.unreadableSent({ frame: number, time });
    } else if (message && isHello) this.#acks.helloSent(message);
    else if (message) reply = this.#fromServer(message, time);
    if (stream.commits) this.#judgeCommitBlocks(UNCONFIRMED_FRAMES);
    this.#context.show({ event: "frame", ...this.#stepFrom(from), number, ...reply, bytes, message });
  }

  #fromServer(message: Message, time: number): Reply {
    this.#networkFault = undefined;
    const reply = this.#acks.serverSent(message, time);
    if (reply.latencyMs === undefined || reply.answersOn !== undefined) return reply;
    this.#hangUps.answered(time);
    if (this.#framing.commits && !this.#streams.server.commits && !this.#reportedRelease1) {
      this.#reportedRelease1 = true;
      this.#report(RELEASE_1);
    }
    return reply;
  }

  #checkContent(from: Side, message: Message): void {
    this.#streams[from].monitor.frame();
    const name = (): Phrase => from === "client" ? named(message.header.controlId) : own("the reply");
    const readsRequest = from === "client" && !profileOf(this.#context.rules).alwaysHloFormat;
    const oddRequest = readsRequest && Iterator.from(message.messages()).map(oddAckRequest).find(Boolean);
    const warnings = [...message.warnings, brokenSegment(message), oddRequest].filter((warning) => !!warning);
    contentFindings(message, warnings, () => phrase`in ${name()}`).forEach(this.#report);
  }

  #fromClient(message: Message, sent: Sent): Reply | undefined {
    const { rules, recentIds, exchanges, sequenceNumbers } = this.#context;
    const { occurrence, earlier } = recentIds.note(message, rules.profile, this.#receiver);
    const { reply, exchange } = this.#acks.clientSent(message, sent, occurrence);
    if (!exchange) return reply;
    const numbered = sequenceNumbers.check(message, () => named(message.header.controlId));
    if (numbered) this.#report(numbered);
    if (!earlier) return reply;
    const same = earlier.digest === occurrence.digest;
    if (same) exchanges.supersede(exchange, earlier);
    // Our own client is right to send again what was not accepted.
    if (same && !earlier.accepted && this.opened.role === "client") return reply;
    const controlId = short(message.header.controlId);
    if (this.opened.role === "server" && this.#reportedDuplicates.size < MAX_REPORTED_DUPLICATES) {
      this.#reportedDuplicates.add(controlId);
    }
    const isRetimed = earlier.stamp !== occurrence.stamp;
    const content = !same ? "different content" : `the same content${isRetimed ? " but for its time" : ""}`;
    const diagnosis = !same ? "reused" : isRetimed && earlier.accepted ? "retimed" : diagnoseResend(message);
    this.#report(finding(diagnosis, phrase`${named(controlId)} was already sent, with ${own(content)}`, controlId));
    return reply;
  }
}
