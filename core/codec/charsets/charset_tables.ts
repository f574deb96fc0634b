// Builds encoding tables for the legacy character sets, which the runtime can only decode. Each table inverts the
// runtime's decoder, so the two always agree, writing stays synchronous, and nothing is loaded until it is needed.
import { decoderFor } from "./decoders.ts";

/** The bytes of each character above ASCII. */
type EncodingTable = Map<string, number[]>;

function range(first: number, last: number): number[] {
  return Array.from({ length: last - first + 1 }, (_, at) => first + at);
}

function sequences(...choices: number[][]): number[][] {
  return choices.reduce<number[][]>((heads, tails) => heads.flatMap((h) => tails.map((t) => [...h, t])), [[]]);
}

/** The characters of bytes 0x80 to 0xFF, all different, so that any bytes survive being read and written. */
export function upperHalf(label: string, iso: boolean): string[] {
  const decoder = decoderFor(label);
  return range(0x80, 0xff).map((byte) => {
    // The web's decoders for ISO 8859-1, -9 and -11 are Windows code pages, which put letters where ISO has controls.
    const character = iso && byte < 0xa0 ? String.fromCharCode(byte) : decoder.decode(Uint8Array.of(byte));
    return character === "\ufffd" ? String.fromCharCode(0xf700 + byte) : character;
  });
}

/** Where a character has two codes, the one listed first is the customary one. */
function candidates(label: string): number[][] {
  const high = range(0xa1, 0xfe);
  const low = range(0x81, 0xa0);
  const trail = range(0x40, 0xfe);
  const digit = range(0x30, 0x39);
  if (label === "shift_jis") {
    const leads = [...range(0x81, 0x9f), ...range(0xe0, 0xec), ...range(0xef, 0xfc), 0xed, 0xee];
    return [...sequences(range(0xa1, 0xdf)), ...sequences(leads, trail)];
  }
  if (label === "euc-jp") return [...sequences([...high, 0x8e], high), ...sequences([0x8f], high, high)];
  const pairs = sequences([...high, ...low], trail);
  return label === "gb18030" ? [...pairs, ...sequences(range(0x81, 0x84), digit, [...low, ...high], digit)] : pairs;
}

/** The table of a set whose characters take several bytes. */
export function multiByteTable(label: string): EncodingTable {
  const codes = candidates(label);
  const characters = decoderFor(label).decode(Uint8Array.from(codes.flatMap((code) => [...code, 10]))).split("\n");
  const table: EncodingTable = new Map();
  codes.forEach((code, at) => {
    if (!characters[at].includes("\ufffd") && !table.has(characters[at])) table.set(characters[at], code);
  });
  return table;
}

/** GB 18030 numbers the characters beyond U+FFFF in order. */
export function gb18030Astral(character: string): number[] | undefined {
  const n = character.codePointAt(0)! - 0x10000;
  if (n < 0) return undefined;
  return [
    0x90 + Math.floor(n / 12600),
    0x30 + Math.floor(n / 1260) % 10,
    0x81 + Math.floor(n / 10) % 126,
    0x30 + n % 10,
  ];
}
