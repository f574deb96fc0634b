// Follows one TCP connection of a capture: both streams in the order in which their ends saw them, and its troubles.
import { counted } from "../../core/base/counted.ts";
import type { Diagnosis } from "../findings/findings.ts";
import { duration } from "../render/wording.ts";
import type { Timed } from "../steps.ts";
import { Direction } from "./direction.ts";
import { FLAG, type TcpSegment } from "./segments.ts";

/** How long bytes may lag behind their own TCP ack, as they do on a mirrored port, before they count as missed. */
const REORDER_MS = 1000;
const IDLE_MS = 60_000;
const FULL_WINDOW_MS = 1000;
/** Copies that come sooner than this were made by the capture, not by the sender. */
const RETRANSMIT_MS = 100;
const MAX_HELD_PIECES = 8192;
/** TCP recovers from a chance loss much sooner than this. */
const LOST_MS = 10_000;
const LEAST_RETRANSMISSIONS = 2;

/** An index into a flow's `addresses`. */
export type End = 0 | 1;
const ENDS = [0, 1] as const;

export type FlowEvent = Timed<
  | { event: "bytes"; end: End; bytes: Uint8Array }
  | { event: "lost" | "fin" | "reset"; end: End }
  | { event: "diagnosed"; diagnosis: Diagnosis; evidence: string }
>;

/** Bytes that TCP has not got through, since the last that it did. */
interface Stall {
  since: number;
  sentAt: number;
  retransmissions: number;
  /** Whether the other end has asked for bytes that the capture lacks too. */
  askedForHole?: boolean;
}

export function otherEnd(end: End): End {
  return end === 0 ? 1 : 0;
}

export class Flow {
  /** The end that connected comes first, if the handshake shows it. */
  readonly addresses: readonly [string, string];
  readonly startedAt: number;
  readonly hasHandshake: boolean;
  /** Which ends have sent a packet. */
  readonly heard = [false, false];
  /** Whether it got further than a SYN. */
  established = false;
  closed = false;
  hasBytes = false;
  readonly #directions = [new Direction(), new Direction()];
  readonly #tell: (event: FlowEvent) => void;
  readonly #reported = new Set<Diagnosis>();
  readonly #fullSince: (number | undefined)[] = [];
  readonly #stalls: (Stall | undefined)[] = [];
  #lastPacketAt: number;
  #time = 0;
  #missedAt: number | undefined;
  /** A long silence, after which the other end has not yet answered. */
  #silence: { ms: number; brokenBy: End; sentAt: number; repeats: number } | undefined;

  constructor({ source, target, flags, time }: TcpSegment, tell: (event: FlowEvent) => void) {
    this.hasHandshake = (flags & FLAG.syn) !== 0;
    this.addresses = this.hasHandshake && flags & FLAG.ack ? [target, source] : [source, target];
    this.startedAt = this.#lastPacketAt = time;
    this.#tell = tell;
  }

  get heldBytes(): number {
    return this.#directions[0].heldBytes + this.#directions[1].heldBytes;
  }

  /** Whether TCP is holding bytes back, so that a pause is not the sender's. */
  get blocked(): boolean {
    return !this.closed &&
      ENDS.some((end) => this.#directions[end].hasHole || this.#fullSince[end] !== undefined || this.#isLosing(end));
  }

  /** Whether the segment shows that bytes were sent which the capture has not had. */
  revealsHole({ source, sequence, ack, flags }: TcpSegment): boolean {
    const end = this.#endOf(source);
    if (this.closed || flags & (FLAG.syn | FLAG.reset)) return false;
    return !this.#directions[end].reached(sequence) ||
      ((flags & FLAG.ack) !== 0 && !this.#directions[otherEnd(end)].reached(ack));
  }

  hasAcknowledged(source: string, sequence: number): boolean {
    return this.#directions[this.#endOf(source)].hasAcknowledged(sequence);
  }

  /** Whether the segment opens a new connection on the same ports. */
  isReplacedBy({ flags, sequence, source }: TcpSegment): boolean {
    if ((flags & (FLAG.syn | FLAG.ack)) !== FLAG.syn) return false;
    const { syn } = this.#directions[this.#endOf(source)];
    return syn === undefined ? !this.hasHandshake || this.closed : syn !== sequence;
  }

  push(segment: TcpSegment): void {
    if (this.closed) return;
    const { flags, time } = segment;
    const end = this.#endOf(segment.source);
    const quietMs = time - this.#lastPacketAt;
    this.#lastPacketAt = time;
    this.heard[end] = true;
    if (quietMs >= IDLE_MS && this.established) {
      this.#silence = { ms: quietMs, brokenBy: end, sentAt: time, repeats: 0 };
    }
    if (flags & FLAG.reset) return this.#reset(end, time);
    this.established ||= flags & FLAG.ack ? true : !(flags & FLAG.syn);
    this.hasBytes ||= segment.bytes.length > 0;
    if (flags & FLAG.ack) this.#acknowledge(otherEnd(end), segment.ack);
    const repeats = this.#directions[end].add(segment);
    this.#watchSilence(end, repeats, time);
    if (segment.length > 0) this.#watchStall(end, repeats, time);
    if (flags & FLAG.fin) this.#reportLosses(time, 0);
    this.tick(time);
    if (segment.window > 0 || flags & (FLAG.syn | FLAG.fin)) this.#fullSince[end] = undefined;
    else this.#fullSince[end] ??= time;
  }

  /** Passes on what is ready, and gives up on what the capture has plainly missed. */
  tick(time: number): void {
    this.#deliver();
    if (this.#directions.some(({ heldPieces }) => heldPieces > MAX_HELD_PIECES)) this.#skipHoles("hasHole");
    if (!this.#directions.some(({ missed }) => missed)) this.#missedAt = undefined;
    else if (time - (this.#missedAt ??= time) >= REORDER_MS) {
      this.#skipHoles("missed");
      this.#missedAt = undefined;
    }
    this.#reportLosses(time, LOST_MS);
    for (const end of ENDS) {
      const fullMs = time - (this.#fullSince[end] ?? time);
      if (fullMs < FULL_WINDOW_MS || this.closed) continue;
      this.#diagnose("zeroWindow", `${this.addresses[end]} had a TCP window of zero for ${duration(fullMs)}`, time);
    }
  }

  /** Waits for no more packets. */
  end(time: number): void {
    this.#reportLosses(time, 0);
    this.#skipHoles("hasHole", time);
  }

  #acknowledge(end: End, sequence: number): void {
    const [direction, stall] = [this.#directions[end], this.#stalls[end]];
    if (direction.acknowledge(sequence)) this.#stalls[end] = undefined;
    else if (stall && direction.hasHole && !direction.missed) stall.askedForHole = true;
  }

  #watchStall(end: End, repeats: boolean, time: number): void {
    if (this.#directions[end].unacknowledged === 0) return;
    const stall = this.#stalls[end] ??= { since: time, sentAt: time, retransmissions: 0 };
    // What is sent into a window of zero is a probe, which is not meant to get through.
    if (!repeats || time - stall.sentAt < RETRANSMIT_MS || this.#fullSince[otherEnd(end)] !== undefined) return;
    stall.sentAt = time;
    stall.retransmissions++;
  }

  /** A capture of one direction has no TCP acks at all, and a forgotten connection has a finding of its own. */
  #isLosing(end: End): boolean {
    return (this.#stalls[end]?.retransmissions ?? 0) >= LEAST_RETRANSMISSIONS && this.heard[otherEnd(end)] &&
      !this.#reported.has("idleDrop") && !this.#reported.has("packetsLost");
  }

  #reportLosses(time: number, afterMs: number): void {
    for (const end of ENDS) {
      if (this.closed || !this.#isLosing(end)) continue;
      const { since, retransmissions } = this.#stalls[end]!;
      if (time - since < afterMs) continue;
      const evidence = `TCP did not acknowledge ${counted(this.#directions[end].unacknowledged, "byte")} from ` +
        `${this.addresses[end]} in ${duration(time - since)}, despite ${retransmissions} retransmissions`;
      this.#diagnose("packetsLost", evidence, time);
    }
  }

  #endOf(address: string): End {
    return address === this.addresses[0] ? 0 : 1;
  }

  /** A reply waits for the bytes that it acknowledges, so that it is never shown before its message. */
  #deliver(): void {
    while (true) {
      const ready = ENDS.filter((end) => this.#directions[end].ready);
      const due = ready.find((end) => {
        const { ack } = this.#directions[end].ready!;
        return ack === undefined || this.#directions[otherEnd(end)].reached(ack);
      });
      // A retransmission carries a later ack than its original, so each end may seem to wait for the other.
      const end = due ?? (ready.length === 2 ? this.#answeredEnd() : undefined);
      if (end === undefined) return;
      const { bytes, time } = this.#directions[end].take();
      this.#time = Math.max(this.#time, time);
      this.closed ||= this.#directions.every(({ ended }) => ended);
      if (!bytes) this.#tell({ event: "fin", end, time: this.#time });
      else if (bytes.length > 0) this.#tell({ event: "bytes", end, bytes, time: this.#time });
    }
  }

  /** The end whose piece came later is the retransmission, and so was first sent earlier. */
  #answeredEnd(): End {
    return this.#directions[0].ready!.time >= this.#directions[1].ready!.time ? 0 : 1;
  }

  /** `endedAt` is given where no more packets will come. */
  #skipHoles(which: "missed" | "hasHole", endedAt = -Infinity): void {
    while (true) {
      const holes = ENDS.filter((end) => this.#directions[end][which]);
      const end = holes.find((end) => this.#directions[end].heldPieces > 0) ?? holes.at(0);
      if (end === undefined) return;
      const direction = this.#directions[end];
      const stall = this.#stalls[end];
      const neverArrived = stall?.askedForHole && !direction.missed && endedAt - stall.since >= REORDER_MS;
      const what = `${counted(direction.skip(), "byte")} from ${this.addresses[end]}`;
      const time = this.#time || this.startedAt;
      this.#tell({ event: "lost", end, time });
      if (direction.truncated) this.#diagnose("snapped", `packets were cut short, and first lost ${what}`, time);
      else if (neverArrived) {
        this.#diagnose("neverArrived", `the other end asked again for ${what}, which never came`, time);
      } else if (direction.fragmented) {
        this.#diagnose("fragmentsMissing", `packets came in IP fragments, and the capture lacks ${what}`, time);
      } else this.#diagnose("captureGap", `the capture's first gap on this connection is ${what}`, time);
      this.#deliver();
    }
  }

  #watchSilence(end: End, repeats: boolean, time: number): void {
    const silence = this.#silence;
    if (!silence) return;
    if (end !== silence.brokenBy) return void (this.#silence = undefined);
    if (!repeats || time - silence.sentAt < RETRANSMIT_MS) return;
    silence.sentAt = time;
    if (++silence.repeats < 2) return;
    const evidence = `after ${duration(silence.ms)} of silence, ${this.addresses[end]} retransmitted with no answer`;
    this.#diagnose("idleDrop", evidence, time);
  }

  #reset(end: End, time: number): void {
    this.tick(time);
    this.end(time);
    if (this.closed) return;
    if (this.#silence && !this.#directions.some(({ ended }) => ended)) {
      const evidence = `after ${duration(this.#silence.ms)} of silence, a reset came from ${this.addresses[end]}`;
      this.#diagnose("idleDrop", evidence, time);
    }
    this.closed = true;
    this.#tell({ event: "reset", end, time });
  }

  #diagnose(diagnosis: Diagnosis, evidence: string, time: number): void {
    if (this.#reported.has(diagnosis)) return;
    this.#reported.add(diagnosis);
    this.#tell({ event: "diagnosed", diagnosis, evidence, time });
  }
}
