// Formats bytes from the wire as segments or as a hex dump. Control characters are spelled out, so that they cannot
// affect the terminal.
import { SEGMENT_NAME } from "../../core/codec/boundaries.ts";
import { counted } from "../../core/base/counted.ts";
import { visible } from "../../core/base/visible.ts";

const MOST_LINES = 200;
const LONGEST_LINE = 2000;
const AFTER_LINE = /(?<=\n|\r(?!\n))/;
const LEADING_NAME = new RegExp(String.raw`(?<=^|^<VT>)${SEGMENT_NAME}\b`);
const HEX_ROW = 16;
const MOST_HEX_BYTES = 16 * 1024;

/** How steps are laid out. */
export interface RenderOptions {
  paint(style: "bold" | "dim" | "cyan" | "green" | "red" | "yellow" | "magenta", text: string): string;
  /** The terminal's width. Without one, a segment stays on one line. */
  columns?: number;
}

/** Masks text for `segmentLines`. Masking is slow, and would hold up a proxy, so what will be cut off is only made stars. */
export function excerptOf(text: string, mask: (start: string) => string): string {
  const start = text.split(AFTER_LINE, MOST_LINES).join("");
  // With a margin, so that no value is taken for a short one, which might be kept, because it was cut.
  const cut = start.replace(/[^\r\n]+/g, (line) => line.slice(0, 2 * LONGEST_LINE).padEnd(line.length, "*"));
  return mask(cut).padEnd(text.length, "*");
}

/** Breaks a line at the width, but not inside a name such as `<CR>`. */
function folded(line: string, width: number): string[] {
  const rows = [""];
  for (const [token] of line.matchAll(/<[A-Z0-9]{2,4}>|[^]/gu)) {
    if (rows.at(-1)!.length + token.length > width) rows.push("  ");
    rows[rows.length - 1] += token;
  }
  return rows;
}

/** A line for each segment, with every control character spelled out. Very long text is cut, and says so. */
export function segmentLines(text: string, indent: string, { paint, columns }: RenderOptions): string[] {
  const segments = text.split(AFTER_LINE, MOST_LINES);
  const left = text.length - segments.reduce((sum, { length }) => sum + length, 0);
  const lines = segments.flatMap((segment) => {
    const over = segment.length - LONGEST_LINE;
    const line = visible(segment.slice(0, LONGEST_LINE)) + (over > 0 ? `... (${counted(over, "more character")})` : "");
    return columns && line.length > columns - indent.length ? folded(line, columns - indent.length) : line;
  });
  if (left > 0) lines.push(`... (${counted(left, "more character")})`);
  return lines.map((line) =>
    indent + line.replace(LEADING_NAME, (name) => paint("cyan", name))
      .replace(/<(?:VT|FS|CR|LF)>/g, (name) => paint("dim", name))
  );
}

/** Offsets, hex and text, sixteen bytes a line. */
export function hexLines(all: Uint8Array): string[] {
  const lines = [];
  for (let at = 0; at < Math.min(all.length, MOST_HEX_BYTES); at += HEX_ROW) {
    const row = [...all.subarray(at, at + HEX_ROW)];
    const hex = row.map((byte) => byte.toString(16).padStart(2, "0")).join(" ");
    const text = row.map((byte) => byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : ".").join("");
    lines.push(`${at.toString(16).padStart(4, "0")}  ${hex.padEnd(HEX_ROW * 3)} ${text}`);
  }
  if (all.length > MOST_HEX_BYTES) lines.push(`... (${counted(all.length - MOST_HEX_BYTES, "more byte")})`);
  return lines;
}

/** Breaks a sentence at blanks. */
export function wrapped(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of visible(text).split(" ")) {
    if (lines.length > 0 && lines.at(-1)!.length + word.length < width) lines[lines.length - 1] += ` ${word}`;
    else lines.push(word);
  }
  return lines;
}
