// The text of a file that people write by hand, such as a spec or a scenario, however their editor saved it.
import { orUndefined } from "../base/or_undefined.ts";
import { utf16Encoding } from "../codec/charsets/utf16.ts";

/** A file and its text. */
export interface TextFile {
  path: string;
  text: string;
}

/** Reads UTF-8 or UTF-16, with or without a byte-order mark. Other bytes are in the set that XML declares, or Windows'. */
export function decoded(bytes: Uint8Array): string {
  const utf16 = utf16Encoding(bytes);
  if (utf16) return new TextDecoder(utf16).decode(bytes);
  const text = orUndefined(() => new TextDecoder("utf-8", { fatal: true }).decode(bytes));
  if (text !== undefined) return text;
  const start = new TextDecoder().decode(bytes.subarray(0, 200));
  const declared = /^<\?xml[^>]*encoding=["'](?!utf)([\w-]+)/i.exec(start)?.[1];
  return new TextDecoder(declared ?? "windows-1252").decode(bytes);
}

/** The line, from 1, of an offset in a text. */
export function lineAt(text: string, offset: number): number {
  let line = 1;
  for (const _ of text.slice(0, offset).matchAll(/\r\n?|\n/g)) line++;
  return line;
}
