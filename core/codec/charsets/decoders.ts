// Decoders that read the legacy character sets as the web's Encoding Standard does. Deno's and a browser's own already
// do. Node's come from ICU, which lacks some characters and takes some bad bytes for good, so they are corrected.
import { orUndefined } from "../../base/or_undefined.ts";

/** As much of `TextDecoder` as the codec uses. */
export interface Decoder {
  decode(bytes: Uint8Array): string;
}

interface DecoderOptions {
  fatal?: boolean;
  ignoreBOM?: boolean;
}

const BAD = "\ufffd";
const ASCII = new TextDecoder();
const THAI = { 0xdb: BAD.repeat(4), 0xfc: BAD.repeat(4) };
/** The runs of characters that Node reads otherwise, by their first byte. */
const SINGLE_BYTE: Record<string, Record<number, string>> = {
  "windows-1252": { 0x80: "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ" },
  "windows-1253": { 0xaa: BAD },
  "windows-1255": { 0xca: "\u05ba" },
  "windows-874": THAI,
  "iso-8859-11": THAI,
  "iso-8859-16": {
    0xa1: "ĄąŁ€„Š§š©Ș«Ź\xadźŻ°±ČłŽ”¶·žčș»ŒœŸżÀÁÂĂÄĆÆÇÈÉÊËÌÍÎÏĐŃÒÓÔŐÖŚŰÙÚÛÜĘȚßàáâăäćæçèéêëìíîïđńòóôőöśűùúûüęțÿ",
  },
};

interface MultiByteSet {
  /** How many bytes a character takes that starts with this byte above ASCII. */
  sizeOf(lead: number): number;
  /** The codes that ICU reads otherwise, each with its character. */
  differing(icu: Decoder): [code: number, character: string][];
  /** What ICU gives for a code that is a character. For the others it gives controls and private characters. */
  valid: RegExp;
}

const PUBLIC_CHARACTER = /^[^\0-\x9f\ue000-\uf8ff]$/;
const twoAbove0x80 = (lead: number): number => lead > 0x80 && lead < 0xff ? 2 : 1;
const run = (first: number, count: number, character: (at: number) => string): [number, string][] =>
  Array.from({ length: count }, (_, at) => [first + at, character(at)]);

const MULTI_BYTE: Record<string, MultiByteSet> = {
  "shift_jis": {
    sizeOf: (lead) => (lead > 0x80 && lead < 0xa0) || (lead >= 0xe0 && lead <= 0xfc) ? 2 : 1,
    differing: () => [[0x80, "\x80"]],
    valid: /^[^\0-\x9f]$/,
  },
  "euc-jp": {
    sizeOf: (lead) => lead === 0x8f ? 3 : lead === 0x8e || (lead > 0xa0 && lead < 0xff) ? 2 : 1,
    differing: () => [...run(0x8ee0, 3, () => BAD), ...run(0x8ff3a1, 23, () => BAD)],
    valid: PUBLIC_CHARACTER,
  },
  "euc-kr": {
    sizeOf: twoAbove0x80,
    differing: (icu) => [...extraHangul(icu), [0xa2e6, "€"], [0xa2e7, "®"]],
    valid: PUBLIC_CHARACTER,
  },
  "big5": {
    sizeOf: twoAbove0x80,
    differing: () => [[0xf9fe, "￭"], [0xa3e0, "␡"], ...run(0xa3c0, 32, (at) => String.fromCharCode(0x2400 + at))],
    // ICU lacks the extensions, such as Hong Kong's, so they count as bad bytes.
    valid: PUBLIC_CHARACTER,
  },
};

let isIcu: boolean | undefined;
const corrected = new Map<string, (bytes: Uint8Array) => string>();

/** In place of `new TextDecoder`. A set of single bytes is never read with `fatal`. */
export function decoderFor(label: string, options: DecoderOptions = {}): Decoder {
  if (label in SINGLE_BYTE) return singleByte(label);
  if (!(label in MULTI_BYTE) || !(isIcu ??= new TextDecoder("euc-kr").decode(Uint8Array.of(0x81, 0x41)) !== "갂")) {
    return new TextDecoder(label, options);
  }
  if (!corrected.has(label)) corrected.set(label, multiByte(label));
  return {
    decode(bytes) {
      const text = corrected.get(label)!(bytes);
      if (options.fatal && text.includes(BAD)) throw new TypeError(`the bytes are not valid in ${label}`);
      return text;
    },
  };
}

function singleByte(label: string): Decoder {
  const own = orUndefined(() => new TextDecoder(label));
  const everyByte = new Uint8Array(256).map((_, byte) => byte);
  const theirs = own?.decode(everyByte) ?? String.fromCharCode(...everyByte);
  let ours = theirs;
  for (const [first, characters] of Object.entries(SINGLE_BYTE[label])) {
    ours = ours.slice(0, +first) + characters + ours.slice(+first + characters.length);
  }
  if (own && ours === theirs) return own;
  const utf16 = new TextDecoder("utf-16le");
  return { decode: (bytes) => utf16.decode(new Uint16Array(bytes).map((byte) => ours.charCodeAt(byte))) };
}

/** Cuts the bytes into characters, and asks ICU only what each one is. */
function multiByte(label: string): (bytes: Uint8Array) => string {
  const icu = new TextDecoder(label);
  const { sizeOf, differing, valid } = MULTI_BYTE[label];
  const known = new Map(differing(icu));
  const characterOf = (code: Uint8Array): string => {
    const key = code.reduce((key, byte) => key * 256 + byte);
    if (known.has(key)) return known.get(key)!;
    const character = icu.decode(code);
    known.set(key, valid.test(character) ? character : BAD);
    return known.get(key)!;
  };
  return (bytes) => {
    let text = "";
    for (let at = 0, size; at < bytes.length; at += size) {
      for (size = 0; bytes[at + size] < 0x80;) size++;
      if (size > 0) {
        text += ASCII.decode(bytes.subarray(at, at + size));
        continue;
      }
      size = sizeOf(bytes[at]);
      if (size === 3 && !(bytes[at + 1] > 0xa0 && bytes[at + 1] < 0xff)) size = 2;
      const character = characterOf(bytes.subarray(at, at + size));
      // A bad byte does not take the ASCII after it, which may be a delimiter.
      if (character === BAD && bytes[at + size - 1] < 0x80) size--;
      text += character;
    }
    return text;
  };
}

/** Windows gives the syllables that KS X 1001 lacks, in Unicode's order, to the codes that it leaves free. */
function extraHangul(icu: Decoder): [number, string][] {
  const standard: number[] = [];
  const free: number[] = [];
  for (let lead = 0x81; lead <= 0xc8; lead++) {
    for (let trail = 0x41; trail <= 0xfe; trail++) {
      if (lead > 0xa0 && trail > 0xa0) standard.push(lead, trail);
      else if (trail > 0x80 || /[A-Za-z]/.test(String.fromCharCode(trail))) free.push(lead * 256 + trail);
    }
  }
  const present = new Set(icu.decode(Uint8Array.from(standard)));
  const syllables = Array.from({ length: 11172 }, (_, at) => String.fromCharCode(0xac00 + at));
  return syllables.filter((syllable) => !present.has(syllable)).map((syllable, at) => [free[at], syllable]);
}
