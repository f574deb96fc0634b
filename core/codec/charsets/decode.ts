// Detects the character set that a message is really in, and decodes it. The chosen set can always read every byte, so
// that none is lost on writing.
import {
  ASCII,
  type Charset,
  concatBytes,
  findCharset,
  isAscii,
  ISO_2022_JP,
  ISO_IR159,
  multiByteCharsets,
  SHIFT_JIS,
  UTF_8,
  WINDOWS_1252,
} from "./charset.ts";
import { SHIFTS } from "./iso_2022.ts";
import { type Delimiters, findDelimiters } from "../delimiters.ts";
import { ParseError } from "../../base/errors.ts";
import { part, parts } from "../parts.ts";

/** Something odd about a message that was read all the same. The text holds no patient data. */
export interface Warning {
  /** The kind: from `parse`, charset-mismatch, charset-unknown, charset-undeclared, line-feeds, odd-delimiters or fragment. */
  readonly code: string;
  /** One sentence for a person. */
  readonly text: string;
}

/** What MSH-18 says. */
export interface Declaration {
  /** Whether it says anything. */
  present: boolean;
  /** The set, if it is known. */
  charset?: Charset;
}

/** What a caller has already seen of a message's bytes. */
export interface Seen {
  /** The bytes as text of the same codes, unless one is an escape of ISO 2022, or beyond ASCII and not `isPlainlyWestern`. */
  latin1: string | undefined;
  /** What MSH-18 says, if the header is all printable ASCII. */
  declaration: Declaration | undefined;
}

/** Bytes as text. */
interface Decoded {
  text: string;
  /** Left out for plain ASCII, where the question can wait. */
  charset?: Charset;
  warning?: Warning;
}

/** Most headers declare nothing, and one match is quicker than finding the field. */
const ENDS_BEFORE_MSH_18 = /^MSH(?:\|[^|\r\n]*){1,16}\r/;
const SILENT: Declaration = { present: false };
const FIRST_MSH = /(?<=^|[\r\n])MSH[^\r\n]*/;
const PLAIN_HEADER = /^MSH[ -~]*[\r\n]/;
const THREE_BYTE_CHARACTER = /[\u0800-\uffff]/;
const C1_CONTROL = /[\x80-\x9f]/;
const WESTERN = ["8859/1", WINDOWS_1252.name];
const undeclaredTexts: Record<string, string> = {};
let latest: { written: string; d: Delimiters; declaration: Declaration } | undefined;

/** Whether the `WESTERN` sets read a byte beyond ASCII alike, and it starts no character of UTF-8. */
export function isPlainlyWestern(bytes: Uint8Array, at: number): boolean {
  const byte = bytes[at];
  return byte >= 0xa0 && (byte < 0xc2 || byte > 0xf4 || (bytes[at + 1] & 0xc0) !== 0x80);
}

/** Reads MSH-18 of the first MSH. */
export function declarationOf(text: string): Declaration {
  if (ENDS_BEFORE_MSH_18.test(text)) return SILENT;
  const line = text.startsWith("MSH") ? part(text, "\r", 1) : undefined;
  const header = line?.includes("\n") === false ? line : FIRST_MSH.exec(text)?.[0] ?? "";
  const d = findDelimiters(header);
  return typeof d === "string" ? SILENT : declarationIn(part(header, d.field, 18), d);
}

/** What an MSH-18 says. Of several sets the first is often ASCII, which the next one extends. */
export function declarationIn(written: string, d: Delimiters): Declaration {
  if (written === "") return SILENT;
  if (latest?.written === written && latest.d === d) return latest.declaration;
  const field = written.trim();
  if (field === "" || field === '""') return SILENT;
  const known = parts(field, d.repetition).slice(0, 9).flatMap((name) => findCharset(part(name, d.component, 1)) ?? []);
  const first = known.find((charset) => charset !== ASCII) ?? known[0];
  const declaration = {
    present: true,
    charset: first === ISO_2022_JP && known.includes(ISO_IR159) ? ISO_IR159 : first,
  };
  // A feed keeps to its character set. The copy lets go of the message.
  latest = { written: structuredClone(written), d, declaration };
  return declaration;
}

/** A second byte that looks like a field separator moves MSH-18, until the header is read in the right set. */
function declarationInBytes(all: Uint8Array, guess: string): Declaration {
  if (PLAIN_HEADER.test(guess)) return declarationOf(guess);
  const view = viewOf(all, guess);
  const plain = declarationOf(view);
  const header = FIRST_MSH.exec(view)?.[0] ?? "";
  if (plain.charset || PLAIN_HEADER.test(`${header}\r`)) return plain;
  const bytes = WINDOWS_1252.encode(header);
  const charset = multiByteCharsets().find((set) =>
    declarationOf(set.decode(bytes) ?? set.salvage?.(bytes)?.text ?? "").charset === set
  );
  return charset ? { present: true, charset } : plain;
}

/** The warning for an MSH-18 that names no set that we know. */
export function unknownCharset(used: Charset): Warning {
  return {
    code: "charset-unknown",
    text: `MSH-18 names an unknown character set, so the message was read as ${used.name}`,
  };
}

/** A feed may earn this warning with every message, and a text that is made once is the quicker to recognise. */
function undeclared({ name }: Charset): Warning {
  const text = undeclaredTexts[name] ??= `MSH-18 is empty, but the bytes are not ASCII, so they were read as ${name}`;
  return { code: "charset-undeclared", text };
}

function mismatch(source: string, named: Charset, used: Charset): Warning {
  return {
    code: "charset-mismatch",
    text:
      `${source} says ${named.name}, but the bytes do not match that character set, so they were read as ${used.name}`,
  };
}

/** Text in a legacy set is hardly ever valid UTF-8 by chance, though a short Asian name can pass for accented letters. */
function fits(charset: Charset, text: string, asUtf8: string | undefined): boolean {
  if (charset === UTF_8) return true;
  if (asUtf8 === undefined) return charset.name !== "8859/1" || !C1_CONTROL.test(text);
  return isAscii(asUtf8) || (charset.multiByte === true && !THREE_BYTE_CHARACTER.test(asUtf8));
}

/** Bytes that are mostly in an Asian set. Read in any other, a byte inside a character could pass for a delimiter. */
function salvaged(bytes: Uint8Array, named: Charset, claim: string): Decoded | undefined {
  const read = named.salvage?.(bytes);
  if (read) {
    const { text, charset, undecoded } = read;
    const warning = { code: "charset-mismatch", text: `${claim}, but ${undecoded}; their bytes were kept` };
    return { text, charset, ...undecoded && { warning } };
  }
}

/** The same for a message that names an ISO 2022 set, and is in Shift_JIS. One accented letter is no sign of that. */
function asShiftJis(bytes: Uint8Array, named: Charset, source: string): Decoded | undefined {
  const text = named.name.startsWith("ISO IR") ? SHIFT_JIS.decode(bytes) : undefined;
  if (text && /[^\0-\x7f]{2}/.test(text)) {
    return { text, charset: SHIFT_JIS, warning: mismatch(source, named, SHIFT_JIS) };
  }
}

/** Refuses what `decode` cannot read. */
export function checkBytes(input: Uint8Array): void {
  if (!(input instanceof Uint8Array)) throw new ParseError("cannot read the message: give a string or a Uint8Array");
  if (input[0] + input[1] === 0xff + 0xfe || (input[0] + input[1] === 0x4d && input[0] * input[1] === 0)) {
    throw new ParseError("cannot read the message: it is in UTF-16", { hint: "Read such a file with readMessages." });
  }
}

/**
 * Reads a message's bytes in the set that the user chose, else in the one declared, else in the likeliest.
 * A caller that has `seen` them to be all ASCII has no need of this.
 */
export function decode(bytes: Uint8Array, chosen?: Charset, seen?: Seen): Decoded {
  const western = seen?.latin1;
  const asUtf8 = western === undefined ? UTF_8.decode(bytes) : undefined;
  const sevenBit = asUtf8?.length === bytes.length;
  if (sevenBit && !asUtf8.includes("\x1b")) return { text: asUtf8 };

  const fallback = asUtf8 === undefined ? WINDOWS_1252 : UTF_8;
  const guess = asUtf8 ?? western ?? WINDOWS_1252.decode(bytes);
  const { present, charset } = chosen
    ? { present: true, charset: chosen }
    : seen?.declaration ?? declarationInBytes(bytes, guess);
  if (western && charset && WESTERN.includes(charset.name)) return { text: western, charset };
  const source = chosen ? "the charset setting" : "MSH-18";
  // The escape sequences are proof of ISO 2022, whatever other set MSH-18 names.
  const shifts = sevenBit && !chosen && !charset?.name.startsWith("ISO IR") && SHIFTS.test(guess);
  if (charset && !shifts) {
    const text = charset === UTF_8 ? asUtf8 : charset.decode(bytes);
    if (text !== undefined && (chosen || fits(charset, text, asUtf8))) return { text, charset };
    const asian = asUtf8 === undefined || sevenBit
      ? salvaged(bytes, charset, `${source} says ${charset.name}`) ?? asShiftJis(bytes, charset, source)
      : undefined;
    return asian ?? { text: guess, charset: fallback, warning: mismatch(source, charset, fallback) };
  }
  if (sevenBit && !shifts) return { text: guess };
  const read: Decoded = shifts
    ? salvaged(bytes, ISO_2022_JP, "the message is in ISO 2022")!
    : { text: guess, charset: fallback };
  const used = read.charset!;
  const warning: Warning = charset
    ? mismatch(source, charset, used)
    : present
    ? unknownCharset(used)
    : undeclared(used);
  return { text: read.text, charset: used, warning: read.warning ?? warning };
}

/** The bytes as text of one character each, so that an offset in one is an offset in the other. */
export function viewOf(bytes: Uint8Array, text: string): string {
  return text.length === bytes.length ? text : WINDOWS_1252.decode(bytes);
}

/** Bytes that name no character set, as text. */
export function likeliestText(bytes: Uint8Array): string {
  return UTF_8.decode(bytes) ?? WINDOWS_1252.decode(bytes);
}

/** Reads the bytes of a `\X…\` sequence, which senders do not always write in the message's own set. */
export function decodeHex(bytes: Uint8Array, charset: Charset): string {
  return ASCII.decode(bytes) ?? charset.decode(bytes) ?? likeliestText(bytes);
}

/** Encodes edited text in an Asian set. Each line that is as it was keeps the bytes that it had. */
export function encodeKeeping(text: string, charset: Charset, original: Uint8Array): Uint8Array {
  const lines = (whole: string): string[] => whole.split(/(?<=[\r\n])/);
  const before = lines(WINDOWS_1252.decode(original)).map((line) => WINDOWS_1252.encode(line));
  const kept = new Map(before.map((bytes) => [charset.decode(bytes), bytes]));
  return concatBytes(lines(text).map((line) => kept.get(line) ?? charset.encode(line)));
}
