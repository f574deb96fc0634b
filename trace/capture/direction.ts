// Puts one direction of a TCP connection back in order, from segments that come twice, early or overlapping.
import { FLAG, type TcpSegment } from "./segments.ts";

/** A segment's bytes or its FIN. A position is a sequence number that does not wrap. */
export interface Piece {
  position: number;
  /** Absent for a FIN. */
  bytes?: Uint8Array;
  time: number;
  /** What its sender had received by then. */
  ack?: number;
}

export class Direction {
  /** The sequence number of its SYN, if the capture has that. */
  syn: number | undefined;
  /** Whether a snapshot length has cut one of its packets. */
  truncated = false;
  /** Whether one of its packets came in IP fragments. */
  fragmented = false;
  ended = false;
  heldBytes = 0;
  #next: number | undefined;
  #start = 0;
  #sent = -Infinity;
  #acknowledged = -Infinity;
  readonly #pieces: Piece[] = [];

  get heldPieces(): number {
    return this.#pieces.length;
  }

  /** The piece whose turn it is, if that has come. */
  get ready(): Piece | undefined {
    const first = this.#pieces[0];
    return first && first.position <= this.#next! ? first : undefined;
  }

  /** Whether bytes were sent that have not come. */
  get hasHole(): boolean {
    return !this.ended && !this.ready && Math.max(this.#sent, this.#acknowledged) > (this.#next ?? Infinity);
  }

  /** Whether the other end received the bytes of the hole, so that they will not be sent again. */
  get missed(): boolean {
    return this.hasHole && this.#acknowledged > this.#next!;
  }

  /** How many bytes were sent that the other end has not acknowledged. */
  get unacknowledged(): number {
    return Math.max(0, this.#sent - Math.max(this.#acknowledged, this.#start));
  }

  hasAcknowledged(sequence: number): boolean {
    return this.#next !== undefined && this.#acknowledged > this.#positionOf(sequence);
  }

  /** Whether all that comes before this sequence number has been taken. */
  reached(sequence: number): boolean {
    return this.#next === undefined || this.ended || this.#positionOf(sequence) <= this.#next;
  }

  /** Says whether the other end has now received more than before. */
  acknowledge(sequence: number): boolean {
    const before = this.#acknowledged;
    if (this.#next !== undefined) this.#acknowledged = Math.max(before, this.#positionOf(sequence));
    return this.#acknowledged > before;
  }

  /** Says whether the segment only repeats bytes that are still not acknowledged. */
  add({ sequence, flags, bytes, length, time, ack, isFragment }: TcpSegment): boolean {
    if (flags & FLAG.syn) this.syn = sequence++;
    // A bare ack cannot start a stream: it may be a keep-alive, which is one byte behind.
    else if (length === 0 && !(flags & FLAG.fin)) return false;
    this.#next ??= this.#start = sequence;
    const position = this.#positionOf(sequence);
    const end = position + length;
    const repeats = length > 0 && end <= this.#sent && end > this.#acknowledged;
    const facts = { time, ack: flags & FLAG.ack ? ack : undefined };
    this.#sent = Math.max(this.#sent, end);
    this.fragmented ||= isFragment;
    this.truncated ||= bytes.length < length && !isFragment;
    if (this.ended) return repeats;
    if (bytes.length > 0 && position + bytes.length > this.#next) {
      this.#insert({ position, bytes: new Uint8Array(bytes), ...facts });
    }
    if (flags & FLAG.fin && end >= this.#next) this.#insert({ position: end, ...facts });
    return repeats;
  }

  /** Takes the piece that is ready, without the bytes that came before. */
  take(): Piece {
    const piece = this.#pieces.shift()!;
    this.heldBytes -= piece.bytes?.length ?? 0;
    const bytes = piece.bytes?.subarray(this.#next! - piece.position);
    this.#next! += bytes?.length ?? 0;
    if (!bytes) {
      this.ended = true;
      this.#pieces.length = this.heldBytes = 0;
    }
    return { ...piece, bytes };
  }

  /** Gives up on the hole, and says how many bytes it was. */
  skip(): number {
    const from = this.#next!;
    this.#next = this.#pieces[0]?.position ?? Math.max(this.#sent, this.#acknowledged);
    return this.#next - from;
  }

  #positionOf(sequence: number): number {
    return this.#next! + ((sequence - this.#next!) | 0);
  }

  #insert(piece: Piece): void {
    this.#pieces.splice(this.#pieces.findLastIndex(({ position }) => position <= piece.position) + 1, 0, piece);
    this.heldBytes += piece.bytes?.length ?? 0;
  }
}
