// Joins the fragments of IP packets. A sender fragments only where it must, as inside a tunnel, so few wait at a time.
import { BoundedMap } from "../../core/base/bounded_map.ts";
import { concatBytes } from "../../core/codec/charsets/charset.ts";

const MOST_PACKETS = 1024;
const MOST_FRAGMENTS = 128;
const MOST_BYTES = 2 * 65_536;
/** After this long, a receiver has given up on a packet, and its id may be used again. */
const LIFETIME_MS = 30_000;

export interface Fragment {
  /** What the fragments of one packet share: its hosts, protocol and id. */
  key: string;
  offset: number;
  isLast: boolean;
}

interface PartialPacket {
  since: number;
  pieces: Map<number, Uint8Array>;
  heldBytes: number;
  length?: number;
}

export class Fragments {
  /** How many packets have been made whole. */
  joined = 0;
  readonly #partials = new BoundedMap<string, PartialPacket>(MOST_PACKETS);

  /** Gives the whole payload, if this fragment completes it. */
  add({ key, offset, isLast }: Fragment, bytes: Uint8Array, time: number): Uint8Array | undefined {
    let partial = this.#partials.get(key);
    if (!partial || time - partial.since > LIFETIME_MS) {
      this.#partials.set(key, partial = { since: time, pieces: new Map(), heldBytes: 0 });
    }
    const isFull = partial.pieces.size >= MOST_FRAGMENTS || partial.heldBytes + bytes.length > MOST_BYTES;
    if (isFull || bytes.length <= (partial.pieces.get(offset)?.length ?? 0)) return undefined;
    partial.pieces.set(offset, new Uint8Array(bytes));
    partial.heldBytes += bytes.length;
    if (isLast) partial.length = offset + bytes.length;
    if (partial.length === undefined) return undefined;
    const parts = [];
    let end = 0;
    for (const [start, piece] of [...partial.pieces].sort(([a], [b]) => a - b)) {
      if (start > end) return undefined;
      parts.push(piece.subarray(end - start));
      end = Math.max(end, start + piece.length);
    }
    this.#partials.delete(key);
    this.joined++;
    return concatBytes(parts);
  }
}
