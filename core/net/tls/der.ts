// Reads DER, the encoding of certificates. Anything that is cut short, or has two readings, throws.

export const TAG = { boolean: 0x01, integer: 0x02, bits: 0x03, octets: 0x04, oid: 0x06, sequence: 0x30 } as const;

/** One encoded value. */
export interface DerElement {
  tag: number;
  content: Uint8Array;
}

/** The values that stand one after another in some bytes. */
export function elementsIn(bytes: Uint8Array): (DerElement & { whole: Uint8Array })[] {
  const elements = [];
  for (let at = 0; at < bytes.length;) {
    const start = at;
    const [tag, first] = [bytes[at++], bytes[at++]];
    const digits = first > 0x80 ? bytes.subarray(at, at += first - 0x80) : [first];
    const length = numberOf(digits);
    const ambiguous = (tag & 0x1f) === 0x1f || first === 0x80;
    if (ambiguous || !(at + length <= bytes.length)) throw new Error("bad DER");
    elements.push({ tag, content: bytes.subarray(at, at += length), whole: bytes.subarray(start, at) });
  }
  return elements;
}

/** The content of a value, which must be there and have this tag. */
export function contentOf(element: DerElement | undefined, tag: number): Uint8Array {
  if (element?.tag !== tag) throw new Error("bad DER");
  return element.content;
}

/** The content of the one value that fills some bytes. */
export function unwrap(bytes: Uint8Array, tag: number): Uint8Array {
  const elements = elementsIn(bytes);
  return contentOf(elements.length === 1 ? elements[0] : undefined, tag);
}

export function membersOf(sequence: DerElement | undefined): DerElement[] {
  return elementsIn(contentOf(sequence, TAG.sequence));
}

export function numberOf(digits: Iterable<number>): number {
  return [...digits].reduce((sum, digit) => sum * 256 + digit, 0);
}

/** An object identifier, as in `2.5.29.19`. */
export function oidOf(element: DerElement | undefined): string {
  const arcs: bigint[] = [];
  let arc = 0n;
  // No identifier that means anything to us is longer.
  for (const byte of contentOf(element, TAG.oid).subarray(0, 64)) {
    arc = arc * 128n + BigInt(byte & 0x7f);
    if (byte & 0x80) continue;
    if (arcs.length > 0) arcs.push(arc);
    else arcs.push(...arc < 80n ? [arc / 40n, arc % 40n] : [2n, arc - 80n]);
    arc = 0n;
  }
  return arcs.join(".");
}
