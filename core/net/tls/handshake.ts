// Writes and reads the plain messages with which TLS 1.2 begins (RFC 5246, section 7.3).
import { numberOf } from "./der.ts";

export const HANDSHAKE = 22;
export const MESSAGE = { clientHello: 1, hello: 2, certificate: 11, keyExchange: 12, done: 14 };
const MOST_RECORD_BYTES = 16_384;

export function hex(text: string): Uint8Array {
  return Uint8Array.fromHex(text.replaceAll(" ", ""));
}

/** Bytes after their length, which takes `width` bytes. */
export function sized(width: number, ...parts: Uint8Array[]): Buffer {
  const bytes = Buffer.concat(parts);
  const length = Buffer.alloc(width);
  length.writeUIntBE(bytes.length, 0, width);
  return Buffer.concat([length, bytes]);
}

export function message(type: number, ...body: Uint8Array[]): Buffer {
  return Buffer.concat([Buffer.of(type), sized(3, ...body)]);
}

/** The records that carry the messages. They say TLS 1.0, at which no old peer takes offence. */
export function records(...messages: Uint8Array[]): Buffer {
  const bytes = Buffer.concat(messages);
  const parts = [];
  for (let at = 0; at < bytes.length; at += MOST_RECORD_BYTES) {
    parts.push(Buffer.of(HANDSHAKE, 3, 1), sized(2, bytes.subarray(at, at + MOST_RECORD_BYTES)));
  }
  return Buffer.concat(parts);
}

/** The whole units at the start of some bytes: records, whose head has 5 bytes, or messages, whose head has 4. */
function unitsIn(bytes: Uint8Array, head: 4 | 5): [type: number, body: Uint8Array][] {
  const units: [number, Uint8Array][] = [];
  for (let at = 0; at + head <= bytes.length;) {
    const end = at + head + numberOf(bytes.subarray(at + (head === 5 ? 3 : 1), at + head));
    if (end <= bytes.length) units.push([bytes[at], bytes.subarray(at + head, end)]);
    at = end;
  }
  return units;
}

/** The messages that have come whole, by their type, and whether something else has come, such as an alert. */
export function messagesIn(bytes: Uint8Array): { messages: Map<number, Uint8Array>; isOver: boolean } {
  const all = unitsIn(bytes, 5);
  const bodies = all.filter(([type]) => type === HANDSHAKE).map(([, body]) => body);
  return { messages: new Map(unitsIn(Buffer.concat(bodies), 4)), isOver: bodies.length < all.length };
}
