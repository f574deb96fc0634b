// Reads the strings of JSON or JSON Lines, wherever they stand. Only one string is held at a time, so a file that is
// one long array streams too. `JSON.parse` does the unescaping.
import { HEADER_NAME } from "../../codec/boundaries.ts";
import { orUndefined } from "../../base/or_undefined.ts";
import { WINDOWS_1252 } from "../../codec/charsets/charset.ts";
import { utf8View } from "../line_splitter.ts";
import type { Container } from "./detect.ts";
import { Nesting } from "./records.ts";
import type { Values } from "./values.ts";

const MARKS = /["\\\n]/g;
const HL7 = new RegExp(String.raw`${HEADER_NAME}\|`);
const NUMBER = /^\s*:\s*(\d+)/;
const MALFORMED = "the JSON string that holds it is malformed or cut off";

/** The bytes of a string, given those between its quotes. Throws if they are not JSON. */
function unescaped(written: string): string {
  if (!written.includes("\\")) return written;
  // The bytes that are not escaped stay as they are, so those that are must become bytes too.
  const narrow = written.replace(
    /\\[^u]|(?:\\u(?!00[0-7])[\da-fA-F]{4})+/g,
    (escape) => escape[1] === "u" ? utf8View(JSON.parse(`"${escape}"`)) : escape,
  );
  return JSON.parse(`"${narrow}"`);
}

/** Starts to read JSON. */
export function openJson(values: Values): Container {
  let line = 1;
  let inString = false;
  let escaped = false;
  /** The string so far, or the text since the last one. */
  let held = "";
  const nesting = new Nesting();
  /** For each object or array that is open, whether it is an object. */
  const inObject: boolean[] = [];
  let key = "";
  let isKey = false;
  const follow = (between: string): void => {
    for (const mark of between) {
      if (mark === "{" || mark === "[") {
        nesting.enter(inObject.at(-1) ? key : "");
        inObject.push(isKey = mark === "{");
      } else if ((mark === "}" || mark === "]") && inObject.pop() !== undefined) {
        if (nesting.leave() === 0) values.endRecord();
      } else if (mark === "," || mark === ":") isKey = mark === "," && inObject.at(-1) === true;
    }
  };
  const take = (closed: boolean): void => {
    const written = held;
    held = "";
    if (!inString) {
      const number = isKey && NUMBER.exec(written)?.[1];
      if (number) values.noteCell(number, nesting.placeOf(key));
      follow(written);
      return HL7.test(written) ? values.refuse("it stands in JSON, but outside any string", line) : undefined;
    }
    const text = closed ? orUndefined(() => unescaped(written)) : undefined;
    if (text === undefined) return HL7.test(written) ? values.refuse(MALFORMED, line) : undefined;
    if (isKey) key = text;
    values.push(text, line, { place: nesting.placeOf(isKey ? "key" : inObject.at(-1) ? key : ""), enclosed: true });
    if (inObject.length === 0) values.endRecord();
  };
  return {
    push(bytes, last) {
      const text = WINDOWS_1252.decode(bytes);
      let start = 0;
      MARKS.lastIndex = escaped && text ? 1 : 0;
      escaped &&= !text;
      while (MARKS.test(text)) {
        const at = MARKS.lastIndex - 1;
        if (text[at] === "\\") {
          if (!inString) continue;
          escaped = at === text.length - 1;
          MARKS.lastIndex++;
          continue;
        }
        held += text.slice(start, at);
        start = at + 1;
        take(text[at] === '"');
        inString = text[at] === '"' && !inString;
        if (text[at] === "\n") line++;
      }
      held += text.slice(start);
      if (held.length > values.maxChars) throw values.tooLong(line);
      if (last) take(false);
    },
  };
}
