// An MLLP connection: sends and receives frames over a transport, enforces limits, and reports what is on the wire.
import { reasonOf } from "../../base/errors.ts";
import { type Clock, within } from "../../base/clock.ts";
import { type DecodedBytes, frame, FrameDecoder } from "./frames.ts";
import { commitBlock, type Framing, MLLP, readCommitBlock } from "./framing.ts";
import { addressOf, type Endpoint, type Transport } from "../transport.ts";
import { breakageOf } from "../failures.ts";

/** Why a connection ended: by the `peer`, by `us` in good order, by an `error`, or at one of our limits. */
export type CloseReason = "peer" | "us" | "error" | "stalled" | "idle" | "oversize" | "over-budget";

/** What happens on a connection. `bytes` events carry every byte; `frame` and `stray` say what they came to. */
export type WireEvent =
  & { connection: number; peer: string }
  & (
    /** A `client` sends the messages. It also dials, unless the connection is `reversed`. `framing` is absent for MLLP. */
    | { event: "connected"; role: "client" | "server"; tls: boolean; reversed?: true; framing?: string }
    | { event: "bytes"; direction: "in" | "out"; bytes: Uint8Array }
    | { event: "frame"; direction: "in" | "out"; bytes: Uint8Array }
    | { event: "stray"; kind: "outside" | "abandoned" | "unfinished" | "oversize"; bytes: Uint8Array }
    /** A commit block of MLLP release 2, which is no `frame`. One that comes under another framing is not `expected`. */
    | { event: "commit-block"; direction: "in" | "out"; positive: boolean; expected: boolean }
    /** The peer has closed its side, just now. It may still read, so `closed` comes later. */
    | { event: "peer-closed" }
    | { event: "closed"; reason: CloseReason; detail?: string; code?: string }
  );

export interface ConnectionOptions {
  role: "client" | "server";
  /** Whether the server dialled. */
  reversed?: boolean;
  framing?: Framing;
  tls: boolean;
  clock: Clock;
  frameBytes: number;
  /** How long an unfinished frame, or a write, may make no progress. */
  stallMs: number;
  /** How long the peer may say nothing between frames; 0 is for ever. */
  idleMs?: number;
  /** Bytes of unfinished frames that a group of connections may still hold between them. */
  budget?: { free: number };
  observe: (event: WireEvent) => void;
}

/** Reading ahead of `read` stops when it holds this many bytes, or pieces. */
const MOST_AHEAD = { bytes: 1024 * 1024, pieces: 1024 };

export const NO_COMMIT_BLOCK = 'no commit block came; if the peer does not speak MLLP release 2, set framing to "mllp"';

let connections = 0;

/** Tells the connections of this process apart, and whatever else events name as one. */
export function nextConnectionId(): number {
  return ++connections;
}

/** Frames over a transport. Reading and writing never throw: a failure ends the connection, and `ended` says why. */
export class MllpConnection {
  readonly id: number = nextConnectionId();
  readonly peer: string;
  readonly remote: Endpoint;
  /** Why no more will arrive. After `peer`, writing may still work. */
  ended: { reason: CloseReason; detail?: string; code?: string } | undefined;
  /** Is called as `ended` is set. */
  onEnd: (() => void) | undefined;
  /** How many bytes never became a frame. */
  strayBytes = 0;
  /** How many of those were a frame that the end of the connection cut off. */
  cutBytes = 0;
  /** The skipped bytes that were part of no frame: in all, and before the last frame that was read. */
  readonly outside: { bytes: number; beforeFrame: number } = { bytes: 0, beforeFrame: 0 };
  /** The start of a frame that was over the limit. */
  oversizeHead: Uint8Array | undefined;
  /** How many commit blocks came although the framing has none. */
  unexpectedCommitBlocks = 0;
  /** Under MLLP release 2, what the peer's commit block said of the last frame, if one came. */
  committed: boolean | undefined;
  readonly framing: Framing;
  readonly #transport: Transport;
  readonly #options: ConnectionOptions;
  readonly #decoder: FrameDecoder;
  #pieces: DecodedBytes[] = [];
  #next = 0;
  #filling: Promise<void> | undefined;
  /** The bytes that have come since `read` last caught up. */
  #ahead = 0;
  #lastSend = Promise.resolve(true);
  /** Ends the wait for the last frame's commit block. */
  #waive: (() => void) | undefined;
  #hasSeenCommitBlock = false;
  /** How many of our frames were answered with no commit block, and how many blocks of ours are held back since. */
  readonly #waived = { theirs: 0, ours: 0 };
  #charged = 0;
  #writing: Promise<boolean> | undefined;
  #unwritten = 0;
  #writingSince: number | undefined;
  #cancelWriteWatch: (() => void) | undefined;
  #closed = false;
  #discarded = 0;

  constructor(transport: Transport, options: ConnectionOptions) {
    this.#transport = transport;
    this.#options = options;
    const framing = this.framing = options.framing ?? MLLP;
    this.#decoder = new FrameDecoder(options.frameBytes, framing);
    this.remote = transport.remote;
    this.peer = addressOf(transport.remote);
    const { role, tls } = options;
    options.observe({
      event: "connected",
      connection: this.id,
      peer: this.peer,
      role,
      tls,
      ...options.reversed && { reversed: true },
      ...framing !== MLLP && { framing: framing.name },
    });
  }

  /** The bytes of a frame that has begun and not ended. */
  get unfinishedBytes(): number {
    return this.#decoder.inFrame ? this.#decoder.buffered + this.framing.start.length : 0;
  }

  /** How many whole frames have arrived that `read` has not given, as far as bytes have been read. */
  get unreadFrames(): number {
    const waiting = this.#pieces.slice(this.#next).filter(({ kind }) => kind === "frame").length;
    return waiting + this.#discarded + this.#decoder.skippedFrames;
  }

  /** The content of the next frame, or `undefined` when there will be none. */
  async read(): Promise<Uint8Array | undefined> {
    const { clock, stallMs, idleMs, observe } = this.#options;
    for (;;) {
      while (this.#next < this.#pieces.length) {
        const piece = this.#pieces[this.#next++];
        if (piece.kind !== "frame") {
          this.#noteStray(piece);
          continue;
        }
        observe({ event: "frame", connection: this.id, peer: this.peer, direction: "in", bytes: piece.bytes });
        this.outside.beforeFrame = this.outside.bytes;
        return piece.bytes;
      }
      this.#pieces = [];
      this.#next = this.#ahead = 0;
      if (this.ended) return undefined;
      const { inFrame } = this.#decoder;
      const patience = inFrame ? stallMs : idleMs;
      const cancel = patience ? clock.after(patience, () => this.close(inFrame ? "stalled" : "idle")) : undefined;
      await this.#fill();
      cancel?.();
    }
  }

  /** Reads on while nobody calls `read`, so that a close is seen when it happens. It stops once a frame is waiting. */
  async watch(): Promise<void> {
    const isFrame = ({ kind }: DecodedBytes, at: number): boolean => at >= this.#next && kind === "frame";
    while (this.#mayReadAhead && !this.#pieces.some(isFrame)) {
      await this.#fill();
      if (this.#decoder.inFrame) return;
    }
  }

  /** Writes one frame, and says whether all of it was written and, under MLLP release 2, committed by the peer. */
  send(content: Uint8Array): Promise<boolean> {
    if (!this.framing.commits) return this.#send(content);
    return this.#lastSend = this.#lastSend.then(() => this.#sendForCommit(content));
  }

  /** Writes an ack of ours. It waits for no commit block from a peer that has answered without one. */
  sendAck(content: Uint8Array): Promise<boolean> {
    if (!this.lacksCommitBlocks) return this.send(content);
    this.#waived.theirs++;
    return this.#send(content);
  }

  /** Says that an HL7 ack has answered the last frame. If the peer has never sent a commit block, that stands for one. */
  waiveCommitBlock(): void {
    if (!this.#waive || this.#hasSeenCommitBlock) return;
    this.#waived.theirs++;
    this.#waive();
    this.#waive = undefined;
  }

  /** Whether the framing has commit blocks, and the peer has answered without ever sending one. */
  get lacksCommitBlocks(): boolean {
    return this.#waived.theirs > 0 && !this.#hasSeenCommitBlock;
  }

  /** Under MLLP release 2, tells the peer whether its last frame is stored. */
  confirm(positive: boolean): Promise<boolean> | undefined {
    if (!this.framing.commits || this.#closed) return undefined;
    // A peer of release 1 would take the block for a message.
    if (positive && this.lacksCommitBlocks) return void this.#waived.ours++;
    this.#tellCommitBlock("out", positive);
    return this.write(frame(commitBlock(positive), this.framing));
  }

  /** Whether a peer that has closed its side has also refused what we wrote since. */
  async wasReset(): Promise<boolean> {
    await this.#writing;
    return !this.#closed && (await this.#transport.wasReset?.() ?? false);
  }

  /** Writes bytes as they are. Writes never interleave. */
  write(bytes: Uint8Array): Promise<boolean> {
    return this.#writing = this.#unwritten++ === 0 ? this.#write(bytes) : this.#writing!.then(() => this.#write(bytes));
  }

  /** Tells the peer that we have no more to say. */
  async closeWrite(): Promise<void> {
    await this.#writing;
    if (!this.#closed) await this.#transport.closeWrite().catch(() => {});
  }

  /** Closes after discarding what still arrives for up to `ms`: closing over unread bytes could destroy our last ack. */
  async closeGently(ms: number): Promise<void> {
    const cancel = this.#options.clock.after(ms, () => this.close());
    await this.closeWrite();
    await this.#filling;
    for (let bytes; !this.#closed && (bytes = await this.#transport.read().catch(() => undefined));) {
      this.#discarded += this.#decoder.framesIn(bytes).length;
    }
    cancel();
    this.close();
  }

  /** Closes both directions at once. */
  close(reason: CloseReason = "us", detail?: string, code?: string): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#cancelWriteWatch?.();
    this.#end(reason, detail, code);
    this.#transport.close();
    this.#options.observe({ event: "closed", connection: this.id, peer: this.peer, ...this.ended! });
  }

  get #mayReadAhead(): boolean {
    return !this.ended && this.#ahead < MOST_AHEAD.bytes && this.#pieces.length - this.#next < MOST_AHEAD.pieces;
  }

  /** One read of the transport, which all who wait for bytes share. */
  #fill(): Promise<void> {
    return this.#filling ??= this.#readTransport();
  }

  async #readTransport(): Promise<void> {
    try {
      const bytes = await this.#transport.read();
      this.#filling = undefined;
      if (bytes) return this.#take(bytes);
      if (this.ended) return;
      this.#end("peer");
      this.#options.observe({ event: "peer-closed", connection: this.id, peer: this.peer });
    } catch (error) {
      this.close("error", reasonOf(error), breakageOf(error).code);
    }
  }

  #send(content: Uint8Array): Promise<boolean> {
    if (this.#closed) return Promise.resolve(false);
    this.#options.observe({ event: "frame", connection: this.id, peer: this.peer, direction: "out", bytes: content });
    return this.write(frame(content, this.framing));
  }

  async #sendForCommit(content: Uint8Array): Promise<boolean> {
    const { clock, stallMs } = this.#options;
    this.committed = undefined;
    const waived = Promise.withResolvers<true>();
    const waive = this.#waive = (): void => waived.resolve(true);
    if (!await this.#send(content)) return false;
    const answer = async (): Promise<boolean | undefined> => {
      while (this.committed === undefined && this.#waive === waive && this.#mayReadAhead) await this.#fill();
      return this.committed;
    };
    const committed = await within(clock, stallMs, Promise.race([waived.promise, answer()]));
    this.#waive = undefined;
    // A block that came later would be taken for the next frame's.
    if (committed === undefined && !this.ended) this.close("stalled", NO_COMMIT_BLOCK);
    return committed ?? false;
  }

  #tellCommitBlock(direction: "in" | "out", positive: boolean): void {
    const expected = this.framing.commits;
    this.#options.observe({
      event: "commit-block",
      connection: this.id,
      peer: this.peer,
      direction,
      positive,
      expected,
    });
  }

  async #write(bytes: Uint8Array): Promise<boolean> {
    const { clock, stallMs, observe } = this.#options;
    try {
      if (this.#closed) return false;
      observe({ event: "bytes", connection: this.id, peer: this.peer, direction: "out", bytes });
      for (let at = 0; at < bytes.length;) {
        this.#writingSince = clock.now();
        this.#cancelWriteWatch ??= clock.after(stallMs, () => this.#checkWrite());
        at += await this.#transport.write(at === 0 ? bytes : bytes.subarray(at));
      }
      return true;
    } catch {
      // What the peer sent before it went may still be there to read, so the reader is left to close.
      return false;
    } finally {
      this.#writingSince = undefined;
      this.#unwritten--;
    }
  }

  /** One timer watches many writes, since nearly all end at once. */
  #checkWrite(): void {
    const { clock, stallMs } = this.#options;
    this.#cancelWriteWatch = undefined;
    if (this.#writingSince === undefined) return;
    const leftMs = Math.min(this.#writingSince + stallMs - clock.now(), stallMs);
    if (leftMs > 0) this.#cancelWriteWatch = clock.after(leftMs, () => this.#checkWrite());
    else this.close("stalled", "the peer stopped reading");
  }

  #take(bytes: Uint8Array): void {
    this.#options.observe({ event: "bytes", connection: this.id, peer: this.peer, direction: "in", bytes });
    this.#ahead += bytes.length;
    for (const piece of this.#decoder.push(bytes)) {
      const positive = piece.kind === "frame" ? readCommitBlock(piece.bytes) : undefined;
      if (positive === undefined) {
        this.#pieces.push(piece);
        continue;
      }
      this.#tellCommitBlock("in", positive);
      if (this.framing.commits) this.#takeCommitBlock(positive);
      else this.unexpectedCommitBlocks++;
    }
    if (!this.#charge()) this.close("over-budget");
  }

  /** A block that comes behind its frame's ack must not be taken for the next frame's. */
  #takeCommitBlock(positive: boolean): void {
    this.#hasSeenCommitBlock = true;
    if (this.#waived.theirs > 0) this.#waived.theirs--;
    else this.committed ??= positive;
    for (; this.#waived.ours > 0; this.#waived.ours--) this.confirm(true);
  }

  /** Books what the decoder holds against the budget, and says whether that fits. */
  #charge(): boolean {
    const { budget } = this.#options;
    if (!budget) return true;
    const growth = this.#decoder.buffered - this.#charged;
    budget.free -= growth;
    this.#charged += growth;
    return growth <= 0 || budget.free >= 0;
  }

  #noteStray({ kind, bytes }: DecodedBytes): void {
    if (kind === "frame") return;
    this.strayBytes += kind === "outside" ? bytes.length : bytes.length + this.framing.start.length;
    this.#options.observe({ event: "stray", connection: this.id, peer: this.peer, kind, bytes });
    if (kind === "outside") this.outside.bytes += bytes.length;
    if (kind === "unfinished") this.cutBytes = bytes.length + this.framing.start.length;
    if (kind !== "oversize") return;
    this.oversizeHead = bytes;
    this.#end("oversize");
  }

  #end(reason: CloseReason, detail?: string, code?: string): void {
    if (this.ended) return;
    this.ended = { reason, detail, ...code && { code } };
    this.onEnd?.();
    for (const piece of this.#decoder.end()) this.#noteStray(piece);
    this.#charge();
  }
}
