// Takes the TCP segment out of a packet's link and IP headers. Checksums are not checked: offloading leaves them wrong.
import { type Packet, viewOf } from "./packets.ts";

export const FLAG = { fin: 1, syn: 2, reset: 4, ack: 16 };
const TCP = 6;
const IP_TYPES = [0x0800, 0x86dd];
const VLAN_TYPES = [0x8100, 0x88a8, 0x9100];
/** Hop-by-hop, routing and destination options. */
const IPV6_EXTENSIONS = [0, 43, 60];

/** For each link type, the size of its header and where that names the next protocol, if it does. */
const LINKS = new Map<number, [size: number, typeAt?: number]>([
  [1, [14, 12]], // Ethernet
  [113, [16, 14]], // Linux cooked 1
  [276, [20, 0]], // Linux cooked 2
  ...[0, 108].map((type): [number, [number]] => [type, [4]]), // BSD loopback
  ...[12, 14, 101, 228, 229].map((type): [number, [number]] => [type, [0]]), // bare IP
]);

export interface TcpSegment {
  time: number;
  /** As `HOST:PORT`. */
  source: string;
  target: string;
  sequence: number;
  ack: number;
  flags: number;
  window: number;
  bytes: Uint8Array;
  /** The payload's length on the wire, of which `bytes` may be only the start. */
  length: number;
}

interface Datagram {
  hosts: [string, string];
  start: number;
  end: number;
}

export function isKnownLink(linkType: number): boolean {
  return LINKS.has(linkType);
}

function ipStart(view: DataView, linkType: number): number | undefined {
  let [size, typeAt] = LINKS.get(linkType) ?? [];
  if (size === undefined || typeAt === undefined) return size;
  for (; size <= view.byteLength; typeAt = size + 2, size += 4) {
    const type = view.getUint16(typeAt);
    if (!VLAN_TYPES.includes(type)) return IP_TYPES.includes(type) ? size : undefined;
  }
}

// In both versions, a length of 0 comes from offloading, and the packet then ends where the wire's did.
function ipv4({ bytes, length }: Packet, view: DataView, at: number): Datagram | undefined {
  const headerBytes = (bytes[at] & 15) * 4;
  const laterFragment = (view.getUint16(at + 6) & 0x1fff) !== 0;
  if (bytes[at + 9] !== TCP || laterFragment || headerBytes < 20) return;
  const host = (from: number): string => `${bytes[from]}.${bytes[from + 1]}.${bytes[from + 2]}.${bytes[from + 3]}`;
  const total = view.getUint16(at + 2);
  return { hosts: [host(at + 12), host(at + 16)], start: at + headerBytes, end: total ? at + total : length };
}

function ipv6({ bytes, length }: Packet, view: DataView, at: number): Datagram | undefined {
  let next = bytes[at + 6];
  let start = at + 40;
  while (IPV6_EXTENSIONS.includes(next) && start + 8 <= bytes.length) {
    next = bytes[start];
    start += (bytes[start + 1] + 1) * 8;
  }
  if (next !== TCP) return;
  const host = (from: number): string => {
    const groups = Array.from({ length: 8 }, (_, group) => view.getUint16(from + group * 2).toString(16));
    return `[${groups.join(":").replace(/(?:^|:)0(?::0)+(?::|$)/, "::")}]`;
  };
  const payload = view.getUint16(at + 4);
  return { hosts: [host(at + 8), host(at + 24)], start, end: payload ? at + 40 + payload : length };
}

/** The packet's segment, if it is TCP. */
export function segmentOf(packet: Packet): TcpSegment | undefined {
  const { bytes, time } = packet;
  const view = viewOf(bytes);
  const at = ipStart(view, packet.linkType);
  if (at === undefined || at + 40 > bytes.length) return;
  const version = bytes[at] >> 4;
  const datagram = version === 4 ? ipv4(packet, view, at) : version === 6 ? ipv6(packet, view, at) : undefined;
  if (!datagram || datagram.start + 20 > bytes.length) return;
  const { hosts, start, end } = datagram;
  const payload = start + (bytes[start + 12] >> 4) * 4;
  if (payload < start + 20 || payload > end) return;
  return {
    time,
    source: `${hosts[0]}:${view.getUint16(start)}`,
    target: `${hosts[1]}:${view.getUint16(start + 2)}`,
    sequence: view.getUint32(start + 4),
    ack: view.getUint32(start + 8),
    flags: bytes[start + 13],
    window: view.getUint16(start + 14),
    bytes: bytes.subarray(payload, end),
    length: end - payload,
  };
}
