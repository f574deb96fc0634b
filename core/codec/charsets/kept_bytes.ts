// Reads an Asian set in which some bytes are no character. Each such byte becomes a private character and is written
// back as it was, so that one bad name neither shifts a field nor loses a byte.
import { decoderFor } from "./decoders.ts";

const FIRST_KEPT = 0xf700;
const LONGEST_CHARACTER = 4;
const KEPT_RUN = /([\uf700-\uf7ff]+)/;
/** The sets in which the second byte of a character can be that of a delimiter. */
const LEAD_BYTES: Record<string, (byte: number) => boolean> = {
  "shift_jis": (byte) => (byte > 0x80 && byte < 0xa0) || (byte >= 0xe0 && byte <= 0xfc),
  "big5": (byte) => byte > 0x80 && byte < 0xff,
  "gb18030": (byte) => byte > 0x80 && byte < 0xff,
};

/** Text, and what in it could not be decoded. */
export interface PartlyDecoded {
  text: string;
  /** Names what was kept as bytes, if anything was. */
  undecoded?: string;
}

/** The private characters that stand for bytes. */
export function kept(bytes: Iterable<number>): string {
  return Array.from(bytes, (byte) => String.fromCharCode(FIRST_KEPT + byte)).join("");
}

/** The pieces of a text as bytes: those that were kept as they were, and the rest by `encode`. */
export function piecesOf(text: string, encode: (text: string) => Uint8Array): Uint8Array[] {
  return text.split(KEPT_RUN).map((piece, at) =>
    at % 2 === 0 ? encode(piece) : Uint8Array.from(piece, (character) => character.charCodeAt(0) - FIRST_KEPT)
  );
}

/** The text of bytes that are mostly in this set, or undefined if they are not. */
export function decodeMost(label: string, bytes: Uint8Array): PartlyDecoded | undefined {
  const decoder = decoderFor(label, { ignoreBOM: true });
  let text = "";
  let balance = 0;
  for (let at = 0, size; at < bytes.length; at += size) {
    for (size = 0; bytes[at + size] < 0x80;) size++;
    if (size > 0) {
      text += decoder.decode(bytes.subarray(at, at + size));
      continue;
    }
    let character = "\ufffd";
    while (character.includes("\ufffd") && size < LONGEST_CHARACTER) {
      character = decoder.decode(bytes.subarray(at, at + ++size));
    }
    if (character.includes("\ufffd")) {
      // A code that the site gave a character of its own is two bytes too.
      size = LEAD_BYTES[label]?.(bytes[at]) && bytes[at + 1] >= 0x40 ? 2 : 1;
      character = kept(bytes.subarray(at, at + size));
      // An accented letter of a Western set stands alone, and must not take the delimiter after it.
      balance--;
    } else if (size > 1 && (bytes[at + 1] >= 0x80 || bytes[at + size] >= 0x80 || bytes[at - 1] >= 0x80)) balance++;
    text += character;
  }
  return balance >= 0 ? { text, undecoded: "some bytes are no character of that set" } : undefined;
}
