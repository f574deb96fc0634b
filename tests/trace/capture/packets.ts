// Builds captures of one connection between ports 4000 and 2575, and reads them.
import { readCaptures } from "../../../trace/capture/capture.ts";
import { Trace } from "../../../trace/trace.ts";

export const [FIN, SYN, RST, ACK] = [1, 2, 4, 16];
export const RULES = { profile: "standard", frameBytes: 1e6 } as const;
export const message = (id: string) => `\vMSH|^~\\&|A|B|C|D|20260101||ADT^A01|${id}|P|2.5\rPID|1||7\r\x1c\r`;
export const ack = (id: string) => `\vMSH|^~\\&|C|D|A|B|20260101||ACK|R${id}|P|2.5\rMSA|AA|${id}\r\x1c\r`;
export const [M, A] = [message("M1").length, ack("M1").length];

/** A record of bare IPv4. `back` is from the listener. */
export function packet(
  back: boolean,
  seq: number,
  acked: number,
  text = "",
  { flags = ACK, at = 0, window = 9, snap = 1e6 } = {},
) {
  const bytes = Buffer.concat([Buffer.alloc(56), Buffer.from(text, "latin1")]);
  const size = bytes.length - 16;
  [at, 0, Math.min(size, snap), size].forEach((word, i) => bytes.writeUInt32LE(word, i * 4));
  bytes.set([0x45, 0, size >> 8, size, 0, 0, 0, 0, 9, 6, 0, 0, 127, 0, 0, 1, 127, 0, 0, 1], 16);
  const ports = back ? 2575 << 16 | 4000 : 4000 << 16 | 2575;
  [ports, seq, acked, 5 << 28 | flags << 16 | window].forEach((word, i) => bytes.writeUInt32BE(word >>> 0, 36 + i * 4));
  return bytes.subarray(0, 16 + snap);
}
export const HEADER = Buffer.from("d4c3b2a1020004000000000000000000ffff000065000000", "hex");
export const syn = (at = 0) => packet(false, -1, 0, "", { flags: SYN, at });
export const OPEN = [syn(), packet(true, -1, 0, "", { flags: SYN | ACK })];
export const FIRST = [...OPEN, packet(false, 0, 0, message("M1")), packet(true, 0, M, ack("M1"))];
export const steps = (chunks: Uint8Array[]) =>
  Array.fromAsync(new Trace(RULES).follow(readCaptures([{ bytes: chunks }])));
export const brief = (all: Awaited<ReturnType<typeof steps>>) =>
  all.flatMap((s) =>
    s.event === "frame" ? [`${s.from} ${s.message?.header.controlId}`] : s.event === "finding" ? [s.code] : []
  );
export const [ONE, TWO] = [["client M1", "server RM1"], ["client M2", "server RM2"]];
export const second = [packet(false, M, A, message("M2")), packet(true, A, 2 * M, ack("M2"))];
