// Finds the packet inside a tunnel's, as mirrored traffic comes: VXLAN, Geneve, GRE, ERSPAN, or IP in IP.
import { viewOf } from "./packets.ts";

const LINK = { ethernet: 1, ip: 101 };
const PROTOCOL = { ipv4: 4, udp: 17, ipv6: 41, gre: 47 };
const UDP_BYTES = 8;
const GENEVE_PORT = 6081;
const GRE = { checksum: 0x8000, key: 0x2000, sequence: 0x1000, version: 7 };
const ERSPAN = { oneOrTwo: 0x88be, three: 0x22eb };
/** The link type for each EtherType that a tunnel may name. */
const CARRIED = new Map([[0x0800, LINK.ip], [0x86dd, LINK.ip], [0x6558, LINK.ethernet]]);
/** Less than this cannot hold a tunnel's header and a segment. */
const LEAST_BYTES = 40;

/** Where the inner packet starts, and its link type. */
type Inner = [at: number, linkType: number | undefined];

function inUdp(view: DataView): Inner | undefined {
  const first = view.getUint8(UDP_BYTES);
  if (view.getUint16(2) === GENEVE_PORT) {
    return [UDP_BYTES + 8 + (first & 0x3f) * 4, CARRIED.get(view.getUint16(UDP_BYTES + 2))];
  }
  // VXLAN runs on many ports, so it is known by its flag and its reserved byte. What is inside must still be TCP.
  return first & 8 && view.getUint8(UDP_BYTES + 7) === 0 ? [UDP_BYTES + 8, LINK.ethernet] : undefined;
}

function inGre(view: DataView): Inner | undefined {
  const [flags, type] = [view.getUint16(0), view.getUint16(2)];
  if (flags & GRE.version) return undefined;
  const at = 4 + 4 * [GRE.checksum, GRE.key, GRE.sequence].filter((flag) => flags & flag).length;
  // Type I has neither a sequence number nor a header. Type III says in its last bit if a second header follows.
  if (type === ERSPAN.oneOrTwo) return [at + (flags & GRE.sequence ? 8 : 0), LINK.ethernet];
  if (type === ERSPAN.three) return [at + (view.getUint8(at + 11) & 1 ? 20 : 12), LINK.ethernet];
  return [at, CARRIED.get(type)];
}

/** The inner packet of an IP payload, if its protocol is a tunnel's. */
export function innerPacket(protocol: number, payload: Uint8Array): Inner | undefined {
  if (payload.length < LEAST_BYTES) return undefined;
  if (protocol === PROTOCOL.ipv4 || protocol === PROTOCOL.ipv6) return [0, LINK.ip];
  if (protocol === PROTOCOL.udp) return inUdp(viewOf(payload));
  return protocol === PROTOCOL.gre ? inGre(viewOf(payload)) : undefined;
}
