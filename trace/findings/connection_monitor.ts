// One connection, from its bytes to its frames and findings.
import { reasonOf } from "../../core/codec/errors.ts";
import { type Message, parse } from "../../core/codec/message.ts";
import { SECOND_MS } from "../../core/engine/config/settings.ts";
import { FrameDecoder, type Piece } from "../../core/mllp/frames.ts";
import { contentFindings } from "./content_findings.ts";
import { Dialogue } from "./ack_tracker.ts";
import { type Finding, finding, tlsFinding } from "./findings.ts";
import { FramingWatch } from "./framing_monitor.ts";
import type { Repeats } from "./recent_control_ids.ts";
import { type Closed, type Connected, type Frame, otherSide, type Rules, type Side, type Stray } from "../steps.ts";
import type { Tally } from "./statistics.ts";
import { duration, named, short } from "../render/wording.ts";

const END = 0x1c;
const SIDES = ["client", "server"] as const;
/** How long a frame may stand still before that is a finding, and how long if it looks finished. */
const STALL_MS = 2000;
const PAUSE_MS = 500;
const MOST_FLAGGED = 1000;

/** What the connections of a trace share. */
export interface Surroundings {
  rules: Rules;
  repeats: Repeats;
  tally: Tally;
  show(step: Frame | Stray): void;
  /** A finding is shown after the step that it is about. */
  report(connection: number, found: Finding): void;
}

interface Stream {
  decoder: FrameDecoder;
  watch: FramingWatch;
  lastBytes: number[];
  bytes: number;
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

export class ConnectionWatch {
  readonly opened: Connected;
  /** When anything last happened on it. */
  activeAt = 0;
  readonly #around: Surroundings;
  readonly #dialogue: Dialogue;
  readonly #streams: Record<Side, Stream>;
  /** Repeated ids that have been reported, and that the store may be about to report too. */
  readonly #flagged = new Set<string>();
  #leftFirst: Side | undefined;

  constructor(opened: Connected, around: Surroundings) {
    this.opened = opened;
    this.#around = around;
    this.#dialogue = new Dialogue(around.rules, this.#report);
    const stream = (side: Side): Stream => ({
      decoder: new FrameDecoder(around.rules.frameBytes),
      watch: new FramingWatch(`the ${side}`, this.#report),
      lastBytes: [],
      bytes: 0,
    });
    this.#streams = { client: stream("client"), server: stream("server") };
  }

  get awaitsAnswer(): boolean {
    return this.#dialogue.awaitsAnswer;
  }

  bytes(from: Side, bytes: Uint8Array, time: number): void {
    const stream = this.#streams[from];
    stream.bytes += bytes.length;
    stream.lastBytes = [...stream.lastBytes, ...bytes.subarray(-3)].slice(-3);
    for (const piece of stream.decoder.push(bytes)) this.#take(from, piece, time);
  }

  /** The store knows of repeats from before the trace began. */
  repeatInStore(controlId: string, reused: boolean): void {
    if (this.#flagged.delete(controlId)) return;
    const evidence = `the store already has ${named(controlId)}${reused ? ", with other content" : ""}`;
    this.#report(finding(reused ? "reused" : "resent", evidence, controlId));
  }

  tick(time: number): void {
    const quietMs = time - this.activeAt;
    for (const { decoder, watch, lastBytes } of quietMs >= PAUSE_MS ? Object.values(this.#streams) : []) {
      watch.settle();
      const hasEndByte = lastBytes.includes(END) && decoder.buffered >= lastBytes.length;
      if (!decoder.inFrame || (quietMs < STALL_MS && !hasEndByte)) continue;
      watch.unfinished(decoder.buffered + 1, hasEndByte, `nothing came for ${duration(quietMs)}`);
    }
    const { ackSeconds } = this.#around.rules;
    if (ackSeconds !== undefined) this.#unanswered(time, "", time - ackSeconds * SECOND_MS);
  }

  /** One end will send no more. */
  halfClosed(by: Side, time: number): void {
    const cutOff = this.#streams[by].decoder.inFrame;
    this.#finish(by, time);
    this.#leftFirst ??= by;
    if (this.#foreign) return;
    if (by === "server" && this.#leftFirst === by && this.awaitsAnswer) {
      this.#dialogue.giveUp("hungUp", time, ", when the server closed the connection");
    } else if (cutOff) this.#report(finding("left", `the ${by} closed the connection in the middle of a frame`));
  }

  closed({ by, reason, detail = "" }: Closed, time: number): void {
    if (by && reason === "peer") this.halfClosed(by, time);
    for (const side of SIDES) this.#finish(side, time);
    if (by && reason === "error" && !this.#foreign) this.#broke(by, detail, time);
    if (this.opened.role === "server") return this.#dialogue.giveUp("withheld", time, ", when the connection ended");
    const gaveUp = (this.#leftFirst ?? by) === "client";
    this.#unanswered(time, gaveUp ? ", when the client gave up" : ", when the trace ended");
  }

  get #foreign(): boolean {
    return SIDES.some((side) => this.#streams[side].watch.foreign);
  }

  readonly #report = (found: Finding): void => this.#around.report(this.opened.connection, found);

  #broke(by: Side, detail: string, time: number): void {
    const broke = `the connection to the ${by} broke (${detail})`;
    const tls = tlsFinding(broke, detail);
    if (tls) {
      this.#report(tls);
      this.#dialogue.excuse();
    } else if (this.awaitsAnswer && this.#leftFirst !== otherSide(by)) {
      this.#dialogue.giveUp(by === "server" ? "hungUp" : "left", time, `, when ${broke}`);
    } else if (this.#streams.client.bytes > 0 && !this.#leftFirst) this.#report(finding("left", broke));
  }

  #unanswered(time: number, how: string, sentBy?: number): void {
    if (this.#streams.server.watch.garbled) this.#dialogue.excuse();
    this.#dialogue.giveUp("silence", time, how, sentBy);
  }

  #finish(side: Side, time: number): void {
    const { decoder, watch } = this.#streams[side];
    for (const piece of decoder.end()) this.#take(side, piece, time);
    watch.settle();
  }

  #take(from: Side, { kind, bytes }: Piece, time: number): void {
    const { connection } = this.opened;
    const { rules, tally, show } = this.#around;
    const { watch } = this.#streams[from];
    if (kind !== "frame") {
      watch.stray({ kind, bytes });
      return show({ event: "stray", connection, from, kind, bytes });
    }
    const read = readFrame(bytes, rules.charset);
    const message = typeof read === "string" ? undefined : read;
    if (message) {
      watch.frame();
      const name = (): string => from === "client" ? named(message.header.controlId) : "the answer";
      contentFindings(message, message.warnings, () => `in ${name()}`).forEach(this.#report);
    } else if (!watch.foreign) {
      watch.garbled = true;
      this.#report(finding("notHl7", `a frame from the ${from} is not HL7: ${read}`));
    }
    if (from === "client") this.#ask(message, time);
    const first = from === "server" && message ? this.#dialogue.answer(message, time).first : undefined;
    if (first) tally.answered(first.accepted, first.latencyMs);
    show({ event: "frame", connection, from, bytes, message, latencyMs: first?.latencyMs });
  }

  #ask(message: Message | undefined, time: number): void {
    const { rules, repeats, tally } = this.#around;
    const { sighting, earlier } = message ? repeats.note(message, rules.profile) : {};
    if (!this.#dialogue.ask(message, time, acceptor(sighting))) return;
    tally.messages++;
    if (!earlier) return;
    const same = earlier.digest === sighting!.digest;
    // Our own client is right to send again what was not accepted.
    if (same && !earlier.accepted && this.opened.role === "client") return;
    const controlId = short(message!.header.controlId);
    if (this.opened.role === "server" && this.#flagged.size < MOST_FLAGGED) this.#flagged.add(controlId);
    const evidence = `${named(controlId)} came before, with ${same ? "the same" : "other"} content`;
    this.#report(finding(same ? "resent" : "reused", evidence, controlId));
  }
}

/** Made apart from the message, which the function would otherwise keep alive. */
function acceptor(sighting: { accepted: boolean } | undefined): () => void {
  return () => void (sighting && (sighting.accepted = true));
}
