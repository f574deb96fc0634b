// Encodes and decodes the character sets of MSH-18, found by their names in HL7's table 0211 or by common aliases.
import { orUndefined } from "../../base/or_undefined.ts";
import { gb18030Astral, multiByteTable, upperHalf } from "./charset_tables.ts";
import { decoderFor } from "./decoders.ts";
import { ASCII_SET, type Code, decodeIso2022, iso2022CodeOf, JIS_X_0208, SHIFTS } from "./iso_2022.ts";
import { decodeMost, type PartlyDecoded, piecesOf } from "./kept_bytes.ts";
import { CharsetError } from "../../base/errors.ts";

/** A way to write text as bytes, in which ASCII stands for itself. */
export interface Charset {
  /** Its name in MSH-18. */
  readonly name: string;
  /** Set for the Asian sets: a character's later bytes can look like delimiters, and some characters have two codes. */
  readonly multiByte?: true;
  /** The text, or undefined if the bytes are not valid in this set. */
  decode(bytes: Uint8Array): string | undefined;
  /** Throws `CharsetError` for a character that the set lacks. */
  encode(text: string): Uint8Array;
  /** For an Asian set: reads bytes that `decode` refuses, if they are mostly in it, and gives a set that writes them. */
  salvage?(bytes: Uint8Array): (PartlyDecoded & { charset: Charset }) | undefined;
}

/** A set in which any bytes are valid. */
interface TotalCharset extends Charset {
  decode(bytes: Uint8Array): string;
}

const encoder = new TextEncoder();
const utf8 = new TextDecoder("utf-8", { ignoreBOM: true });
const BEYOND_ASCII = /[^\0-\x7f]/;

/** Whether the text is written alike in every character set. */
export function isAscii(text: string): boolean {
  return !BEYOND_ASCII.test(text);
}

function lacks(name: string, text: string, at: number): CharsetError {
  const segment = text.slice(0, at + 1).split(/[\r\n]+/).length;
  const code = text.codePointAt(at)!.toString(16).toUpperCase().padStart(4, "0");
  return new CharsetError(`cannot write the message in ${name}: it has no U+${code}, which segment ${segment} holds`, {
    hint: "Use a character set that has it: set MSH-18 to UNICODE UTF-8.",
  });
}

function strictly(label: string, bytes: Uint8Array): string | undefined {
  return orUndefined(() => decoderFor(label, { fatal: true, ignoreBOM: true }).decode(bytes));
}

function once<T>(make: () => T): () => T {
  let made: T | undefined;
  return () => made ??= make();
}

/** `codeOf` gives the bytes of the character at an offset, which is never ASCII. */
function encodeWith(
  name: string,
  text: string,
  codeOf: (character: string, at: number) => number[] | undefined,
): Uint8Array {
  if (isAscii(text)) return encoder.encode(text);
  let bytes: Uint8Array = new Uint8Array(text.length + 16);
  let size = 0;
  for (let at = 0; at < text.length; at++) {
    if (size + 8 > bytes.length) bytes = concatBytes([bytes, new Uint8Array(size)]);
    const point = text.codePointAt(at)!;
    if (point < 0x80) {
      bytes[size++] = point;
      continue;
    }
    const code = codeOf(String.fromCodePoint(point), at);
    if (!code) throw lacks(name, text, at);
    for (const byte of code) bytes[size++] = byte;
    if (point > 0xffff) at++;
  }
  return bytes.slice(0, size);
}

function singleByte(name: string, label: string): TotalCharset {
  const characters = once(() => upperHalf(label, name.startsWith("8859")));

  const units = once(() =>
    Uint16Array.from({ length: 256 }, (_, b) => b < 128 ? b : characters()[b - 128].charCodeAt(0))
  );
  const codes = once(() => {
    const byteOf = new Uint8Array(0x10000);
    units().forEach((unit, byte) => byteOf[unit] = byte);
    return byteOf;
  });
  const decoder = once(() => decoderFor(label));
  /** What the runtime's decoder gives for the bytes that we read otherwise. */
  const misread = once(() => {
    const theirs = decoder().decode(Uint8Array.from({ length: 128 }, (_, at) => 128 + at));
    return new RegExp(`[${[...theirs].filter((character, at) => character !== characters()[at]).join("")}]`);
  });
  return {
    name,
    decode(bytes) {
      const quick = decoder().decode(bytes);
      if (!misread().test(quick)) return quick;
      const unitOf = units();
      const text = new Uint16Array(bytes.length);
      for (let at = 0; at < bytes.length; at++) text[at] = unitOf[bytes[at]];
      return new TextDecoder("utf-16le").decode(text);
    },
    encode(text) {
      if (isAscii(text)) return encoder.encode(text);
      const byteOf = codes();
      const bytes = new Uint8Array(text.length);
      for (let at = 0; at < text.length; at++) {
        const unit = text.charCodeAt(at);
        bytes[at] = byteOf[unit];
        if (bytes[at] === 0 && unit !== 0) throw lacks(name, text, at);
      }
      return bytes;
    },
  };
}

function multiByte(name: string, label: string): Charset {
  const table = once(() => multiByteTable(label));
  const beyond = label === "gb18030" ? gb18030Astral : () => undefined;
  const encode = (text: string): Uint8Array =>
    encodeWith(name, text, (character) => table().get(character) ?? beyond(character));
  const decode = (bytes: Uint8Array): string | undefined => strictly(label, bytes);
  const keeping = keepingBytes(name, (bytes) => decode(bytes) ?? decodeMost(label, bytes)?.text, encode);
  const salvage: Charset["salvage"] = (bytes) => {
    const read = decodeMost(label, bytes);
    return read && { ...read, charset: keeping };
  };
  return { name, multiByte: true, decode, encode, salvage };
}

/** The twin of a set, for a message in which some bytes were kept as private characters. */
function keepingBytes(name: string, decode: Charset["decode"], encode: Charset["encode"]): Charset {
  return { name, multiByte: true, decode, encode: (text) => concatBytes(piecesOf(text, encode)) };
}

/** Seven-bit ASCII. */
export const ASCII: Charset = {
  name: "ASCII",
  decode: (bytes) => bytes.every((byte) => byte < 0x80) ? utf8.decode(bytes) : undefined,
  encode: (text) => encodeWith("ASCII", text, () => undefined),
};

/** UTF-8: the set of a message that names none. */
export const UTF_8: Charset = {
  name: "UNICODE UTF-8",
  decode(bytes) {
    const text = utf8.decode(bytes);
    if (!text.includes("\ufffd")) return text;
    // A strict decoder's exception takes far longer than a parse. A U+FFFD that was really sent starts with this byte.
    return bytes.includes(0xef) ? strictly("utf-8", bytes) : undefined;
  },
  encode(text) {
    if (!text.isWellFormed()) throw lacks(this.name, text, text.search(/\p{Cs}/u));
    return encoder.encode(text);
  },
};

const windows1252 = decoderFor("windows-1252");

/** Reads any bytes, one character each, and writes them back the same: also the way to search bytes as text. */
export const WINDOWS_1252: TotalCharset = {
  ...singleByte("Windows-1252", "windows-1252"),
  decode: (bytes) => windows1252.decode(bytes),
};

// deno-lint-ignore no-control-regex
const BEYOND_JIS_X_0208 = /\x1b(?:\$\(D|\([IJ])/;
const jisTable = once(() => multiByteTable("euc-jp"));

/** A set of ISO 2022. It reads all the Japanese ones, and writes `only` one of them, if that is given. */
function iso2022(name: string, { only, eightBit = false }: { only?: string; eightBit?: boolean }): Charset {
  const encoderFor = (allowed?: string) => (text: string): Uint8Array => {
    const codeAt = (at: number): Code | undefined =>
      isAscii(text.charAt(at)) ? [ASCII_SET, []] : iso2022CodeOf(text[at], jisTable().get(text[at]), eightBit);
    return encodeWith(name, text, (_, at) => {
      const [set, bytes] = codeAt(at) ?? [];
      if (!bytes || (allowed && set !== allowed)) return undefined;
      const shiftIn = codeAt(at - 1)?.[0] === set ? "" : set;
      const shiftOut = set !== ASCII_SET && isAscii(text.charAt(at + 1)) ? ASCII_SET : "";
      return [...encoder.encode(shiftIn), ...bytes, ...encoder.encode(shiftOut)];
    });
  };
  const read = (bytes: Uint8Array): PartlyDecoded => decodeIso2022(findCharset("8859/1")!.decode(bytes)!);
  const keeping = keepingBytes(name, (bytes) => read(bytes).text, encoderFor());
  return {
    name,
    multiByte: true,
    decode(bytes) {
      if (!eightBit && bytes.some((byte) => byte >= 0x80)) return undefined;
      // What it could not write back is left to `salvage`.
      if (only && BEYOND_JIS_X_0208.test(utf8.decode(bytes))) return undefined;
      const { text, undecoded } = read(bytes);
      return undecoded ? undefined : text;
    },
    encode: encoderFor(only),
    salvage(bytes) {
      const view = utf8.decode(bytes);
      return isAscii(view) || SHIFTS.test(view) ? { ...read(bytes), charset: keeping } : undefined;
    },
  };
}

/** ISO 2022, in which escape sequences switch between ASCII and JIS X 0208. */
export const ISO_2022_JP: Charset = iso2022("ISO IR87", { only: JIS_X_0208 });
/** The same with JIS X 0212, which has the rarer characters of names. */
export const ISO_IR159: Charset = iso2022("ISO IR159", {});
/** What Japanese systems on Windows write, whatever their MSH-18 says. */
export const SHIFT_JIS: Charset = multiByte("Shift_JIS", "shift_jis");

const registry = once(() => {
  const rows: [Charset, ...string[]][] = [
    [ASCII, "USASCII", "IR6"],
    [UTF_8, "UTF8", "UNICODE", "IR192"],
    [WINDOWS_1252, "CP1252", "ANSI"],
    [ISO_2022_JP, "2022JP", "JISX0208", "JISX0202", "JAS2020"],
    [ISO_IR159, "2022JP1", "JISX0212"],
    [iso2022("ISO IR14", { eightBit: true }), "JISX0201"],
    [SHIFT_JIS, "SJIS", "CP932", "WINDOWS31J", "IR13"],
    [multiByte("EUC-JP", "euc-jp")],
    [multiByte("GB 18030-2000", "gb18030"), "GB18030", "GBK", "GB2312", "CP936"],
    [multiByte("KS X 1001", "euc-kr"), "EUCKR", "CP949"],
    [multiByte("BIG-5", "big5"), "CP950"],
    [singleByte("KOI8-R", "koi8-r")],
    [singleByte("Macintosh", "macintosh"), "MACROMAN"],
  ];
  const aliases: Record<number, string[]> = { 1: ["LATIN1", "IR100"], 2: ["LATIN2", "IR101"], 15: ["LATIN9"] };
  for (let n = 1; n <= 16; n++) {
    if (n !== 12) rows.push([singleByte(`8859/${n}`, `iso-8859-${n}`), ...aliases[n] ?? []]);
  }
  for (const n of [874, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258]) {
    rows.push([singleByte(`Windows-${n}`, `windows-${n}`), `CP${n}`]);
  }
  return new Map(rows.flatMap(([charset, ...names]) => [keyOf(charset.name), ...names].map((key) => [key, charset])));
});

function keyOf(name: string): string {
  return name.toUpperCase().replace(/[^A-Z0-9]|^\s*ISO/g, "");
}

/** The character set of that name, if it is known. */
export function findCharset(name: string): Charset | undefined {
  return name === UTF_8.name ? UTF_8 : registry().get(keyOf(name));
}

/** Whether a name is that of a character set that we can read and write. */
export function isKnownCharset(name: string): boolean {
  return findCharset(name) !== undefined;
}

/** The character set that a user named. */
export function charsetNamed(name: string): Charset {
  const charset = findCharset(name);
  if (charset) return charset;
  throw new CharsetError(`cannot use the character set "${name}": it is unknown`, {
    hint: "Try ASCII, 8859/1 to 8859/16, UTF-8, Windows-1252, Shift_JIS, ISO IR87, GB18030, BIG-5 or KS X 1001.",
  });
}

/** The Asian sets. */
export function multiByteCharsets(): Charset[] {
  return [...new Set(registry().values())].filter((charset) => charset.multiByte);
}

/** Byte arrays, joined. */
export function concatBytes(pieces: Uint8Array[]): Uint8Array {
  const bytes = new Uint8Array(pieces.reduce((size, piece) => size + piece.length, 0));
  pieces.reduce((at, piece) => (bytes.set(piece, at), at + piece.length), 0);
  return bytes;
}
