// Writes and reads HL7 escape sequences. `unescape(escape(text))` is `text`, whatever the text and the delimiters.
import { type Delimiters, encodingCharacters } from "./delimiters.ts";
import { ValueError } from "../base/errors.ts";

/** Turns the bytes of a `\X…\` sequence into text, which takes knowing the character set. */
type HexReader = (bytes: Uint8Array) => string;

const CODES = [
  ["F", "field"],
  ["S", "component"],
  ["R", "repetition"],
  ["E", "escape"],
  ["T", "subcomponent"],
  ["P", "truncation"],
] as const;
const HEX = /^X(?:[0-9A-Fa-f]{2})+$/;
const FORMAT = /^\.(br|ce|sp|sk|fi|nf|in|ti) ?([+-]?\d{1,2})?$/;
const FOREIGN = /^(?:Z\w*|C[0-9A-Fa-f]{4}|M[0-9A-Fa-f]{4,6})$/;
const escapeTables = new WeakMap<Delimiters, EscapeTable>();
const HEX_DIGITS = "0123456789ABCDEFabcdef";
const CAPITAL_X = 0x58;
const SHORT = 32;
const BLOCK = 4096;

/** The delimiters, and the controls that could end a segment or a frame. */
interface EscapeTable {
  d: Delimiters;
  pattern: RegExp;
  /** 1 for each ASCII code that the pattern matches: on a short value, a loop is quicker. */
  ascii: Uint8Array;
  /** How each that has come up is written. */
  sequences: Record<string, string>;
}

let latest: EscapeTable | undefined;

function escapeTableOf(d: Delimiters): EscapeTable {
  if (latest?.d === d) return latest;
  latest = escapeTables.get(d);
  if (latest) return latest;
  const marks = (d.field + encodingCharacters(d)).replace(/./g, "\\$&");
  const pattern = new RegExp(`[${marks}\\x00-\\x08\\x0a-\\x1f]`, "g");
  const ascii = Uint8Array.from({ length: 128 }, (_, code) => String.fromCharCode(code).search(pattern) + 1);
  escapeTables.set(d, latest = { d, pattern, ascii, sequences: {} });
  return latest;
}

/** Writes text so that it stays one value. */
export function escape(text: string, d: Delimiters): string {
  const { pattern, ascii, sequences } = escapeTableOf(d);
  let at = 0;
  if (text.length <= SHORT) { while (at < text.length && ascii[text.charCodeAt(at)] === 0) at++; }
  if (at === text.length || text.search(pattern) < 0) return text;
  if (!d.escape) {
    throw new ValueError("cannot write a delimiter or a line break in a value: MSH-2 declares no escape character");
  }
  const write = (mark: string): string => sequences[mark] ??= sequenceFor(mark, d);
  let result = "";
  // `replace` lists all its matches first.
  for (at = 0; at < text.length; at += BLOCK) result += text.slice(at, at + BLOCK).replace(pattern, write);
  return result;
}

function sequenceFor(mark: string, d: Delimiters): string {
  const code = CODES.find(([, role]) => d[role] === mark)?.[0];
  return d.escape + (code ?? `X${mark.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`) + d.escape;
}

/** Text that is put together in blocks: with `+=` alone, each piece would cost some 30 bytes until the end. */
class Pieces {
  #blocks = "";
  #pieces: string[] = [];

  add(piece: string): void {
    if (this.#pieces.push(piece) === BLOCK) this.#blocks = this.take();
  }

  /** Gives the text, and starts afresh. */
  take(): string {
    const text = this.#blocks + (this.#pieces.length === 1 ? this.#pieces[0] : this.#pieces.join(""));
    this.#blocks = "";
    this.#pieces = [];
    return text;
  }
}

function meaning(code: string, d: Delimiters): string | undefined {
  if (code === "H" || code === "N") return "";
  if (code === ".br") return "\n";
  if (code.length === 1) {
    const role = CODES.find(([letter]) => letter === code)?.[1];
    return role && (d[role] || undefined);
  }
  const [, command, count = "1"] = FORMAT.exec(code) ?? [];
  if (command === "br" || command === "ce") return "\n";
  if (command === "sp") return "\n".repeat(Math.max(+count, 1));
  if (command === "sk") return " ".repeat(Math.max(+count, 0));
  return command && "";
}

/** Whether a sequence stands for bytes, a switch of character set or something local, and not for text or its layout. */
export function isOpaqueCode(code: string): boolean {
  return HEX.test(code) || FOREIGN.test(code);
}

/** The characters of a hex sequence whose bytes are all ASCII, as line ends are. Those are alike in every set. */
function asciiIn(text: string, open: number, close: number): string | undefined {
  if (text.charCodeAt(open + 1) !== CAPITAL_X || close - open > SHORT || close - open < 4) return undefined;
  let plain = "";
  for (let at = open + 2; at < close; at += 2) {
    const high = text.charCodeAt(at) - 0x30, low = HEX_DIGITS.indexOf(text[at + 1]);
    if (high < 0 || high > 7 || low < 0) return undefined;
    plain += String.fromCharCode(high * 16 + (low < 16 ? low : low - 6));
  }
  return plain;
}

/** Reads a value as plain text. A sequence that is unknown or unfinished stays as it is. */
export function unescape(text: string, d: Delimiters, readHex: HexReader): string {
  let open = d.escape ? text.indexOf(d.escape) : -1;
  if (open < 0) return text;
  const long = text.length > BLOCK ? new Pieces() : undefined;
  let short = "";
  let done = 0;
  // One character's bytes may be spread over adjacent sequences.
  let hex: Pieces | undefined;
  while (open >= 0) {
    const close = text.indexOf(d.escape, open + 1);
    if (close < 0) break;
    if (close === open + 1) {
      open = close;
      continue;
    }
    const ascii = hex && open === done ? undefined : asciiIn(text, open, close);
    const code = ascii === undefined ? text.slice(open + 1, close) : "";
    const isHex = code !== "" && code[0] === "X" && HEX.test(code);
    const plain = ascii ?? (isHex ? "" : meaning(code, d));
    if (plain === undefined) {
      open = FOREIGN.test(code) ? text.indexOf(d.escape, close + 1) : close;
      continue;
    }
    if (!isHex || open > done) {
      const piece = hexText(hex, readHex) + text.slice(done, open) + plain;
      hex = undefined;
      if (long) long.add(piece);
      else short += piece;
    }
    if (isHex) (hex ??= new Pieces()).add(code.slice(1));
    done = close + 1;
    open = text.indexOf(d.escape, done);
  }
  return (long?.take() ?? short) + hexText(hex, readHex) + text.slice(done);
}

function hexText(digits: Pieces | undefined, readHex: HexReader): string {
  return digits ? readHex(fromHex(digits.take())) : "";
}

/** Node 20 lacks `Uint8Array.fromHex`. */
function fromHex(digits: string): Uint8Array {
  const valueAt = (at: number): number => (digits.charCodeAt(at) & 0xf) + (digits.charCodeAt(at) >> 6) * 9;
  const bytes = new Uint8Array(digits.length / 2);
  for (let at = 0; at < bytes.length; at++) bytes[at] = valueAt(2 * at) * 16 + valueAt(2 * at + 1);
  return bytes;
}
