// Shortens values. Characters are counted after unescaping, as `validate` counts them.
import { NULL } from "../codec/data_types.ts";
import type { Message } from "../codec/message.ts";
import { hasParts } from "../codec/parts.ts";
import type { Path } from "../codec/path.ts";
import { selectedAmong, type TextSegment } from "../codec/text_segment.ts";

/** Accents, and whatever else is drawn as a part of the character before it. */
const JOINED = String.raw`(?:[\p{M}\p{Emoji_Modifier}]|\u200d[^])*`;
const patterns = new Map<string, RegExp>();

/** Matches each piece of a text that must stay whole: an escape sequence, or a character with its accents. */
function piecesFor(escape: string): RegExp {
  return patterns.getOrInsertComputed(escape, () => {
    if (!escape) return new RegExp(`[^]${JOINED}`, "gu");
    const mark = `\\u{${escape.codePointAt(0)!.toString(16)}}`;
    // The bytes of one character may be spread over adjacent sequences.
    const bytes = `(?:${mark}X[89A-Fa-f][0-9A-Fa-f]+${mark})+`;
    const sequence = `${mark}(?:[FSRETPHN]|[XCM][0-9A-Fa-f]+|Z\\w*|\\.[a-z]{2} ?[+-]?\\d*)${mark}`;
    return new RegExp(`(?:${bytes}|${sequence}|[^])${JOINED}`, "gu");
  });
}

function shortened(raw: string, most: number, message: Message): string {
  if (raw === NULL) return raw;
  let length = 0, end = 0;
  for (const { 0: piece, index } of raw.matchAll(piecesFor(message.delimiters.escape))) {
    length += [...message.unescape(piece)].length;
    if (length > most) return raw.slice(0, end);
    if (!hasParts(piece[0], message.delimiters)) end = index + piece.length;
  }
  return raw;
}

/** Cuts the values at a path, in every segment and repetition unless it names one. Separators count as characters. */
export function cutValues(message: Message, path: Path, most: number): void {
  const at: Path = { ...path, occurrence: path.occurrence ?? "*", repetition: path.repetition ?? "*" };
  const cut = (raw: string): string => shortened(raw, most, message);
  for (const segment of selectedAmong(message.segments(at.segment) as TextSegment[], at)) {
    segment.changeAt(at, cut);
  }
}
