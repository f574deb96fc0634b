// Reads the packets of a pcap or pcapng file as its bytes come. A capture may come from anyone: each length is checked.
import { concatBytes } from "../../core/codec/charsets/charset.ts";
import { ParseError } from "../../core/base/errors.ts";

const MAX_RECORD_BYTES = 16 * 1024 * 1024;
const MAX_INTERFACES = 65_536;
const YEAR_10000_MS = 253_402_300_800_000;
const SECTION = 0x0a0d0d0a;
const BYTE_ORDER = 0x1a2b3c4d;
const BLOCK = { interface: 1, obsolete: 2, simple: 3, enhanced: 6 };
const OPTION = { end: 0, resolution: 9, offset: 14 };
const PCAP = { nanoseconds: 0xa1b23c4d, kuznetzov: 0xa1b2cd34, headerBytes: 24 };

export interface Packet {
  /** Milliseconds since 1970. */
  time: number;
  linkType: number;
  bytes: Uint8Array;
  /** Its length on the wire, which is more than was kept if a snapshot length cut it. */
  length: number;
}

interface Interface {
  linkType: number;
  snapLength: number;
  ticksPerSecond: bigint;
  offsetSeconds: number;
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export class PacketReader {
  #held: Uint8Array[] = [];
  #heldBytes = 0;
  /** How many bytes the next record is known to need. */
  #needed = 12;
  #offset = 0;
  #little = true;
  #pcap: { linkType: number; recordBytes: number; ticksPerMs: number } | undefined;
  #interfaces: Interface[] = [];
  #time = 0;

  /** Whether the bytes so far end inside a record. */
  get inRecord(): boolean {
    return this.#heldBytes > 0;
  }

  /** Gives the packets that the chunk completes. The chunk may be reused afterwards. */
  *push(chunk: Uint8Array): Generator<Packet> {
    this.#held.push(new Uint8Array(chunk));
    this.#heldBytes += chunk.length;
    if (this.#heldBytes < this.#needed) return;
    let rest = this.#held.length === 1 ? this.#held[0] : concatBytes(this.#held);
    while (rest.length >= (this.#needed = rest.length < 12 ? 12 : this.#sizeOf(viewOf(rest)))) {
      const record = rest.subarray(0, this.#needed);
      const packet = this.#pcap ? this.#pcapRecord(record) : this.#block(record);
      this.#offset += record.length;
      rest = rest.subarray(record.length);
      if (packet) yield packet;
    }
    this.#held = rest.length > 0 ? [rest] : [];
    this.#heldBytes = rest.length;
  }

  #damaged(why: string): ParseError {
    return new ParseError(`the capture is damaged at byte ${this.#offset}: ${why}`, {
      hint: "Copy it again in binary mode, or repair it with pcapfix.",
    });
  }

  #sizeOf(view: DataView): number {
    if (!this.#pcap && view.getUint32(0) === SECTION) this.#little = view.getUint32(8, true) === BYTE_ORDER;
    else if (this.#offset === 0) return PCAP.headerBytes;
    const size = this.#pcap
      ? this.#pcap.recordBytes + view.getUint32(8, this.#little)
      : view.getUint32(4, this.#little);
    if (size > MAX_RECORD_BYTES) throw this.#damaged(`a record is over the limit of ${MAX_RECORD_BYTES} bytes`);
    if (!this.#pcap && (size < 12 || size % 4 !== 0)) throw this.#damaged("a block has an impossible length");
    return size;
  }

  #packet(time: number, linkType: number, bytes: Uint8Array, length: number): Packet {
    if (time >= 0 && time < YEAR_10000_MS) this.#time = time;
    return { time: this.#time, linkType, bytes, length };
  }

  #pcapHeader(view: DataView): undefined {
    this.#little = view.getUint8(0) !== 0xa1;
    const magic = view.getUint32(0, this.#little);
    this.#pcap = {
      linkType: view.getUint32(20, this.#little) & 0xffff,
      recordBytes: magic === PCAP.kuznetzov ? 24 : 16,
      ticksPerMs: magic === PCAP.nanoseconds ? 1e6 : 1e3,
    };
  }

  #pcapRecord(record: Uint8Array): Packet {
    const { linkType, recordBytes, ticksPerMs } = this.#pcap!;
    const view = viewOf(record);
    const word = (at: number): number => view.getUint32(at, this.#little);
    return this.#packet(word(0) * 1000 + word(4) / ticksPerMs, linkType, record.subarray(recordBytes), word(12));
  }

  #block(block: Uint8Array): Packet | undefined {
    const view = viewOf(block);
    const word = (at: number): number => view.getUint32(at, this.#little);
    const type = word(0);
    const end = block.length - 4;
    if (this.#offset === 0 && type !== SECTION) return this.#pcapHeader(view);
    if (word(end) !== block.length) throw this.#damaged("the two lengths of a block differ");
    if (type === SECTION) this.#interfaces = [];
    if (type === BLOCK.interface) this.#describeInterface(view, end);
    if (type !== BLOCK.simple && type !== BLOCK.enhanced && type !== BLOCK.obsolete) return;
    const start = type === BLOCK.simple ? 12 : 28;
    if (end < start) throw this.#damaged("a packet's block is too short");
    const id = type === BLOCK.simple ? 0 : type === BLOCK.enhanced ? word(8) : view.getUint16(8, this.#little);
    if (id >= this.#interfaces.length) throw this.#damaged("a packet names an interface that was not described");
    const { linkType, snapLength, ticksPerSecond, offsetSeconds } = this.#interfaces[id];
    if (type === BLOCK.simple) {
      const kept = Math.min(word(8), snapLength || Infinity, end - start);
      return this.#packet(this.#time, linkType, block.subarray(start, start + kept), word(8));
    }
    if (start + word(20) > end) throw this.#damaged("a packet is longer than its block");
    const microseconds = (BigInt(word(12)) << 32n | BigInt(word(16))) * 1_000_000n / ticksPerSecond;
    const time = Number(microseconds) / 1000 + offsetSeconds * 1000;
    return this.#packet(time, linkType, block.subarray(start, start + word(20)), word(24));
  }

  #describeInterface(view: DataView, end: number): void {
    if (end < 16) throw this.#damaged("an interface's block is too short");
    if (this.#interfaces.length === MAX_INTERFACES) throw this.#damaged(`it has over ${MAX_INTERFACES} interfaces`);
    const half = (at: number): number => view.getUint16(at, this.#little);
    const snapLength = view.getUint32(12, this.#little);
    const found = { linkType: half(8), snapLength, ticksPerSecond: 1_000_000n, offsetSeconds: 0 };
    for (let at = 16; at + 8 <= end && half(at) !== OPTION.end; at += 4 + Math.ceil(half(at + 2) / 4) * 4) {
      if (half(at) === OPTION.resolution) {
        const power = view.getUint8(at + 4);
        found.ticksPerSecond = (power & 0x80 ? 2n : 10n) ** BigInt(power & 0x7f);
      } else if (half(at) === OPTION.offset && at + 12 <= end) {
        found.offsetSeconds = Number(view.getBigInt64(at + 4, this.#little));
      }
    }
    this.#interfaces.push(found);
  }
}
