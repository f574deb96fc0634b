// Takes the TCP segment out of a packet's link and IP headers. Checksums are not checked: offloading leaves them wrong.
import type { Fragment, Fragments } from "./fragments.ts";
import { type Packet, viewOf } from "./packets.ts";
import { innerPacket } from "./tunnels.ts";

export const FLAG = { fin: 1, syn: 2, reset: 4, ack: 16 };
const TCP = 6;
const IP_TYPES = [0x0800, 0x86dd];
const VLAN_TYPES = [0x8100, 0x88a8, 0x9100];
/** Hop-by-hop, routing and destination options. */
const IPV6_EXTENSIONS = [0, 43, 60];
const IPV6_FRAGMENT = 44;
const MOST_TUNNELS = 4;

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
  /** Whether it is only what the first IP fragment held. */
  isFragment: boolean;
}

interface Datagram {
  hosts: [string, string];
  protocol: number;
  start: number;
  end: number;
  fragment?: Fragment;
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
  if (headerBytes < 20) return;
  const host = (from: number): string => `${bytes[from]}.${bytes[from + 1]}.${bytes[from + 2]}.${bytes[from + 3]}`;
  const hosts: Datagram["hosts"] = [host(at + 12), host(at + 16)];
  const [total, place, protocol] = [view.getUint16(at + 2), view.getUint16(at + 6) & 0x3fff, bytes[at + 9]];
  const fragment = place === 0
    ? undefined
    : { key: `${hosts} ${protocol} ${view.getUint16(at + 4)}`, offset: (place & 0x1fff) * 8, isLast: place < 0x2000 };
  return { hosts, protocol, start: at + headerBytes, end: total ? at + total : length, fragment };
}

function ipv6({ bytes, length }: Packet, view: DataView, at: number): Datagram | undefined {
  let protocol = bytes[at + 6];
  let start = at + 40;
  if (start > bytes.length) return;
  while (IPV6_EXTENSIONS.includes(protocol) && start + 8 <= bytes.length) {
    protocol = bytes[start];
    start += (bytes[start + 1] + 1) * 8;
  }
  const host = (from: number): string => {
    const groups = Array.from({ length: 8 }, (_, group) => view.getUint16(from + group * 2).toString(16));
    return `[${groups.join(":").replace(/(?:^|:)0(?::0)+(?::|$)/, "::")}]`;
  };
  const hosts: Datagram["hosts"] = [host(at + 8), host(at + 24)];
  const payload = view.getUint16(at + 4);
  const end = payload ? at + 40 + payload : length;
  if (protocol !== IPV6_FRAGMENT || start + 8 > bytes.length) return { hosts, protocol, start, end };
  const place = view.getUint16(start + 2);
  const fragment = { key: `${hosts} ${view.getUint32(start + 4)}`, offset: place & ~7, isLast: !(place & 1) };
  return { hosts, protocol: bytes[start], start: start + 8, end, fragment };
}

function datagramOf(packet: Packet): Datagram | undefined {
  const { bytes } = packet;
  const view = viewOf(bytes);
  const at = ipStart(view, packet.linkType);
  if (at === undefined || at + 20 > bytes.length) return;
  const version = bytes[at] >> 4;
  return version === 4 ? ipv4(packet, view, at) : version === 6 ? ipv6(packet, view, at) : undefined;
}

function tcp({ bytes, length, time }: Packet, hosts: Datagram["hosts"], isFragment: boolean): TcpSegment | undefined {
  if (bytes.length < 20) return;
  const view = viewOf(bytes);
  const payload = (bytes[12] >> 4) * 4;
  if (payload < 20 || payload > length) return;
  return {
    time,
    source: `${hosts[0]}:${view.getUint16(0)}`,
    target: `${hosts[1]}:${view.getUint16(2)}`,
    sequence: view.getUint32(4),
    ack: view.getUint32(8),
    // The FIN stands behind the last fragment's bytes.
    flags: isFragment ? bytes[13] & ~FLAG.fin : bytes[13],
    window: view.getUint16(14),
    bytes: bytes.subarray(payload),
    length: length - payload,
    isFragment,
  };
}

/**
 * The packet's segment, if it is TCP or a tunnel that holds TCP. A first fragment gives what it has, since the rest may
 * never come. Any other gives the whole segment, or is a `fragment` that waits.
 */
export function segmentOf(packet: Packet, fragments: Fragments): TcpSegment | "fragment" | undefined {
  let isFragment = false;
  for (let depth = 0; depth <= MOST_TUNNELS; depth++) {
    const datagram = datagramOf(packet);
    if (!datagram) break;
    const { hosts, protocol, start, end, fragment } = datagram;
    let [bytes, length] = [packet.bytes.subarray(start, end), end - start];
    const whole = fragment && bytes.length === length ? fragments.add(fragment, bytes, packet.time) : undefined;
    if (whole) [bytes, length] = [whole, whole.length];
    else if (fragment?.offset) return "fragment";
    else if (fragment) isFragment = true;
    if (protocol === TCP) return tcp({ ...packet, bytes, length }, hosts, isFragment);
    const [at = 0, linkType] = innerPacket(protocol, bytes) ?? [];
    if (linkType === undefined) break;
    packet = { time: packet.time, linkType, bytes: bytes.subarray(at), length: length - at };
  }
  return isFragment ? "fragment" : undefined;
}
