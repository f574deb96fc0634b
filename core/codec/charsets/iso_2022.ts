// ISO 2022, in which escape sequences switch between ASCII and the Japanese sets. The runtime's decoder lacks JIS X
// 0212, and gives up at a set that it does not know, although the escape says which bytes are no delimiters.
// deno-lint-ignore-file no-control-regex
import { decoderFor } from "./decoders.ts";
import { kept, type PartlyDecoded } from "./kept_bytes.ts";

/** A character's set, as the escape sequence that chooses it, and its bytes there. */
export type Code = [set: string, bytes: number[]];

export const ASCII_SET = "\x1b(B";
export const JIS_X_0208 = "\x1b$B";
const JIS_X_0212 = "\x1b$(D";
const ROMAN = "\x1b(J";
const KATAKANA = "\x1b(I";
const FIRST_KATAKANA = 0xff61;
const LAST_KATAKANA = 0xff9f;
/** What stands before a character of each set, to make it one of EUC-JP. */
const EUC_PREFIXES: Record<string, number[]> = {
  [JIS_X_0208]: [],
  "\x1b$@": [],
  "\x1b$(B": [],
  [JIS_X_0212]: [0x8f],
  [KATAKANA]: [0x8e],
};
const OTHER_SETS: [RegExp, string][] = [
  [/\$\(?[OPQ]$/, "JIS X 0213"],
  [/\$[()]?A$/, "GB 2312"],
  [/\$[()]C$/, "KS X 1001"],
  [/\$[()*+][G-M]$/, "CNS 11643"],
];
/** A set and its text; another escape sequence, with what a shift takes; or one byte above ASCII. */
const TOKEN =
  /(\x1b(?:\(|\$\(?)[@-~])([^\x1b\x0e\r\n\x80-\xff]*)|\x1b\$?[)*+.-][@-~]|\x1b[NO][!-~]{2}|\x0e[ -~]*\x0f?|[\x80-\xff]/g;

/** An escape sequence after which a byte may look like a delimiter, and be none. */
export const SHIFTS: RegExp = /\x1b(?:\$[()*+]?[@-~]|\(I)/;

function bytesOf(latin1: string): number[] {
  return Array.from(latin1, (character) => character.charCodeAt(0));
}

/** Reads any bytes, given as ISO 8859-1. Those above ASCII are half-width katakana, as in JIS X 0201. */
export function decodeIso2022(latin1: string): PartlyDecoded {
  const euc = decoderFor("euc-jp");
  let undecoded: string | undefined;
  const keep = (bytes: string): string => {
    const set = OTHER_SETS.find(([pattern]) => pattern.test(SHIFTS.exec(bytes)?.[0] ?? ""))?.[1];
    undecoded ??= set ? `some characters are in ${set}, which hlo cannot decode` : "some bytes are no known character";
    return kept(bytesOf(bytes));
  };
  const text = latin1.replace(TOKEN, (token: string, set: string | undefined, run: string) => {
    const byte = token.charCodeAt(0);
    if (byte >= 0xa1 && byte <= 0xdf) return String.fromCharCode(FIRST_KATAKANA + byte - 0xa1);
    if (set === undefined) return keep(token);
    if (set === ASCII_SET || run === "") return run;
    if (set === ROMAN) return run.replaceAll("\\", "¥").replaceAll("~", "‾");
    const prefix = EUC_PREFIXES[set];
    if (!prefix) return keep(token + ASCII_SET);
    return run.replace(set === KATAKANA ? /[!-_]/g : /[!-~]{1,2}/g, (code) => {
      const character = euc.decode(Uint8Array.from([...prefix, ...bytesOf(code).map((byte) => byte + 0x80)]));
      return character.includes("\ufffd") ? keep(set + code + ASCII_SET) : character;
    });
  });
  return { text, undecoded };
}

/** The code of a character above ASCII, given its bytes in EUC-JP. With `eightBit`, katakana needs no escape. */
export function iso2022CodeOf(character: string, euc: number[] | undefined, eightBit: boolean): Code | undefined {
  const unit = character.charCodeAt(0);
  if (character === "¥" || character === "‾") return [ROMAN, [character === "¥" ? 0x5c : 0x7e]];
  if (unit >= FIRST_KATAKANA && unit <= LAST_KATAKANA) {
    return eightBit ? [ASCII_SET, [unit - FIRST_KATAKANA + 0xa1]] : [KATAKANA, [unit - FIRST_KATAKANA + 0x21]];
  }
  return euc && [euc.length === 3 ? JIS_X_0212 : JIS_X_0208, euc.slice(-2).map((byte) => byte - 0x80)];
}
