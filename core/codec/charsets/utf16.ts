// Tells UTF-16 by its first bytes. Windows editors and shells save text so, with or without a byte-order mark.
import { ParseError } from "../../base/errors.ts";

/** The label for `TextDecoder`, if text that starts with these four bytes is in UTF-16. Throws for UTF-32. */
export function utf16Encoding([a, b, c, d]: Uint8Array): string | undefined {
  if ((a === 0xff && b === 0xfe && c === 0 && d === 0) || (a === 0 && b === 0 && c === 0xfe && d === 0xff)) {
    throw new ParseError("it is in UTF-32", { hint: "Save it as UTF-8." });
  }
  if ((a === 0xff && b === 0xfe) || (a && b === 0 && c && d === 0)) return "utf-16le";
  if ((a === 0xfe && b === 0xff) || (a === 0 && b && c === 0 && d)) return "utf-16be";
}
