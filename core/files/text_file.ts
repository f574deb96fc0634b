// The text of a file that people write by hand, such as a spec or a scenario, however their editor saved it.
import { orUndefined } from "../base/or_undefined.ts";
import { utf16Encoding } from "../codec/charsets/utf16.ts";

/** A file and its text. */
export interface TextFile {
  path: string;
  text: string;
}

/** Is told that a file's character set had to be guessed. */
export type OnGuess = (text: string, hint?: string) => void;

/** Reads UTF-8 or UTF-16, with or without a byte-order mark. Other bytes are in the set that XML declares, or Windows'. */
export function textFileOf(path: string, bytes: Uint8Array, onGuess?: OnGuess): TextFile {
  const utf16 = utf16Encoding(bytes);
  if (utf16) return { path, text: new TextDecoder(utf16).decode(bytes) };
  const text = orUndefined(() => new TextDecoder("utf-8", { fatal: true }).decode(bytes));
  if (text !== undefined) return { path, text };
  const asUtf8 = new TextDecoder().decode(bytes);
  const declared = /^<\?xml[^>]*encoding=["'](?!utf)([\w-]+)/i.exec(asUtf8.slice(0, 200))?.[1];
  if (!declared) {
    const line = lineAt(asUtf8, asUtf8.indexOf("\ufffd"));
    onGuess?.(`${path}: line ${line} is not UTF-8, so the file was read as Windows-1252`, "Save it as UTF-8.");
  }
  return { path, text: new TextDecoder(declared ?? "windows-1252").decode(bytes) };
}

/** The line, from 1, of an offset in a text. */
export function lineAt(text: string, offset: number): number {
  let line = 1;
  for (const _ of text.slice(0, offset).matchAll(/\r\n?|\n/g)) line++;
  return line;
}
