// Converts one value between its form in a message and its form in XML, where text and `<escape>` elements alternate.
import { HEADER_NAME, SEGMENT_NAME } from "../../codec/boundaries.ts";
import type { Delimiters } from "../../codec/delimiters.ts";
import { escape, isOpaqueCode, unescape } from "../../codec/escape.ts";

/** A value in XML: its texts, and between each two of them the code of an `<escape>`. */
export interface MixedText {
  texts: string[];
  codes: string[];
}

// deno-lint-ignore no-control-regex
const CONTROLS = /[\0-\x08\x0a-\x1f]/g;
const SEGMENT_START = new RegExp(`\\n(?:${SEGMENT_NAME}$|${HEADER_NAME}\\W)`);
const LAST_INDENT = /\n([ \t]+)$/;

/** Splits text around the sequences whose code is accepted. Texts are at even indexes, and codes at odd ones. */
function splitSequences(text: string, mark: string, accepts: (code: string) => boolean): string[] {
  const pieces: string[] = [];
  let done = 0;
  for (let open = mark ? text.indexOf(mark) : -1, close; open >= 0 && (close = text.indexOf(mark, open + 1)) >= 0;) {
    const code = text.slice(open + 1, close);
    if (accepts(code)) {
      pieces.push(text.slice(done, open), code);
      open = text.indexOf(mark, done = close + 1);
    } else open = close;
  }
  pieces.push(text.slice(done));
  return pieces;
}

/** Without an escape character, a line break stays as the sender had it, unless a segment would seem to follow. */
function escaped(text: string, d: Delimiters): string {
  if (d.escape || SEGMENT_START.test(text)) return escape(text, d);
  return text.split("\n").map((line) => escape(line, d)).join("\n");
}

/** HAPI puts each escape, and each text beside one, on an indented line of its own. */
function unindented(texts: string[]): string[] {
  const indent = texts.length > 1 && texts.values().map((text) => LAST_INDENT.exec(text)?.[1]).find(Boolean);
  if (!indent) return texts;
  return texts.map((text) => {
    const trimmed = text.replace(LAST_INDENT, "");
    return trimmed.startsWith(`\n${indent}`) ? trimmed.slice(indent.length + 1) : trimmed;
  });
}

/** A value of v2.xml as a message has it. A truncation character at its end still says that it was cut short. */
export function fromV2Xml({ texts, codes }: MixedText, d: Delimiters): string {
  const sequence = (code: string): string => d.escape + code + d.escape;
  return unindented(texts).map((text, at) => {
    const cut = at === codes.length && d.truncation && text.endsWith(d.truncation) ? d.truncation : "";
    const pieces = splitSequences(cut ? text.slice(0, -1) : text, d.escape, isOpaqueCode);
    const written = pieces.map((piece, n) => n % 2 ? sequence(piece) : escaped(piece, d)).join("");
    return written + (at < codes.length ? sequence(escape(codes[at], d)) : cut);
  }).join("");
}

/** A value of Mirth's form, whose escape sequences are already written. A separator in it must still not separate. */
export function fromMirth(text: string, d: Delimiters): string {
  const separators = { ...d, truncation: undefined };
  return d.escape
    ? text.split(d.escape).map((piece) => escape(piece, d.truncation ? separators : d)).join(d.escape)
    : escaped(text, d);
}

/** A value of a message as v2.xml has it. XML cannot hold most controls, so they are written in hex. */
export function toV2Xml(raw: string, d: Delimiters): MixedText {
  if (!d.escape) return { texts: [raw], codes: [] };
  const spelled = (text: string): string => text.replace(CONTROLS, (control) => escape(control, d));
  if (!raw.includes(d.escape)) return { texts: [spelled(raw)], codes: [] };
  const meaning = (code: string): string => unescape(d.escape + code + d.escape, d, () => "");
  const pieces = splitSequences(
    raw,
    d.escape,
    (code) => isOpaqueCode(code) || meaning(code) !== d.escape + code + d.escape,
  );
  const mixed = (asElement: (code: string) => boolean): MixedText => {
    const [texts, codes]: string[][] = [[""], []];
    const add = (code: string): void => {
      if (asElement(code)) codes.push(code), texts.push("");
      else texts[codes.length] += isOpaqueCode(code) ? d.escape + code + d.escape : meaning(code);
    };
    pieces.forEach((piece, at) => {
      if (at % 2) return add(piece);
      piece.split(d.escape).forEach((text, n) => {
        if (n > 0) add("E");
        texts[codes.length] += spelled(text);
      });
    });
    return { texts, codes };
  };
  const isFormat = (code: string): boolean => /^[HN.]/.test(code);
  const [usual, exact] = [mixed(isFormat), mixed((code) => isFormat(code) || code === "E" || code === "P")];
  // Text such as \X0D\ that only looks like a sequence would be read as one, so its marks become elements.
  return fromV2Xml(usual, d) === fromV2Xml(exact, d) ? usual : exact;
}
