// Finds what is odd in the form of a message that can still be read.
import { fragmentWarning } from "./boundaries.ts";
import type { Warning } from "./charsets/decode.ts";
import { type Delimiters, encodingCharacters, isRegular } from "./delimiters.ts";

/** The warnings about a message's line ends, its delimiters, and its being a piece of a longer one. */
export function formWarnings(text: string, d: Delimiters): Warning[] {
  const warnings: Warning[] = [];
  if (text.includes("\n")) {
    warnings.push({ code: "line-feeds", text: "the message contains LF, but HL7 ends segments with CR alone" });
  }
  if (!isRegular(text, d)) {
    const declared = encodingCharacters(d);
    warnings.push({
      code: "odd-delimiters",
      text: `the encoding characters (MSH-2) are incomplete or irregular, and were read as ${declared}`,
    });
  }
  const fragment = fragmentWarning(text, d.field);
  if (fragment) warnings.push({ code: "fragment", text: fragment });
  return warnings;
}
