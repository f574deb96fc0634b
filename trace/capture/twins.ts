// Recognizes a connection that a capture holds twice under different addresses, as on both sides of a NAT. Translation
// leaves the sequence numbers and the bytes alone, and the copy comes before any answer could.
import { BoundedMap } from "../../core/base/bounded_map.ts";
import type { TcpSegment } from "./segments.ts";

const MOST_REMEMBERED = 10_000;
const COMPARED_BYTES = 1024;

/** The first bytes that were seen on a connection. */
interface Opening extends Pick<TcpSegment, "source" | "target" | "bytes"> {
  /** Whether the other end has acknowledged them. */
  isAcknowledged(): boolean;
}

/** A connection that began just as another did. It is `certain` only if the two were under way together. */
export interface Twin {
  source: string;
  target: string;
  certain: boolean;
}

/** The same for both directions of a connection. */
export function keyOf({ source, target }: Pick<TcpSegment, "source" | "target">): string {
  return source < target ? `${source} ${target}` : `${target} ${source}`;
}

export class Twins {
  readonly #openings = new BoundedMap<string, Opening>(MOST_REMEMBERED);
  /** For each copy, the original of each of its two addresses. */
  readonly #originals = new BoundedMap<string, Record<string, string>>(MOST_REMEMBERED);

  /** The segment under its original's addresses, if it belongs to a copy. Its bytes may fill the original's gaps. */
  translated(segment: TcpSegment, opensConnection: boolean): TcpSegment {
    if (this.#originals.size === 0) return segment;
    if (opensConnection) this.#originals.delete(keyOf(segment));
    const original = this.#originals.get(keyOf(segment));
    return original ? { ...segment, source: original[segment.source], target: original[segment.target] } : segment;
  }

  /** Takes the first segment with bytes of a connection. */
  twinOf(segment: TcpSegment, isAcknowledged: () => boolean): Twin | undefined {
    const { source, target, sequence, ack } = segment;
    const bytes = segment.bytes.subarray(0, COMPARED_BYTES);
    const first = this.#openings.get(`${sequence} ${ack}`);
    const length = Math.min(bytes.length, first?.bytes.length ?? 0);
    const isSame = first && keyOf(first) !== keyOf(segment) &&
      Buffer.compare(bytes.subarray(0, length), first.bytes.subarray(0, length)) === 0;
    if (!isSame) {
      this.#openings.set(`${sequence} ${ack}`, { source, target, bytes: new Uint8Array(bytes), isAcknowledged });
      return undefined;
    }
    const certain = !first.isAcknowledged();
    if (certain) this.#originals.set(keyOf(segment), { [source]: first.source, [target]: first.target });
    return { source: first.source, target: first.target, certain };
  }
}
