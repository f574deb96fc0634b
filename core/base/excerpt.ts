// Cuts a value that differs from another to a length that can be shown.
import { visible } from "./visible.ts";

const SHOWN_CHARS = 400;
const LEAD_CHARS = 40;

/** A long value, such as a document, is shown from just before where it differs from the other. */
export function excerpt(text: string, other: string): string {
  if (text.length <= SHOWN_CHARS) return visible(text);
  let same = 0;
  while (same < text.length && text[same] === other[same]) same++;
  const start = Math.max(same - LEAD_CHARS, 0);
  return `${start ? "..." : ""}${visible(text.slice(start, start + SHOWN_CHARS))}... (${text.length} characters)`;
}
