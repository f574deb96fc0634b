// Finds the objects in a stream of JSON: one a line as hlo writes them, spread over lines as jq does, or in one array.
import { ParseError } from "../base/errors.ts";
import { LineSplitter } from "./line_splitter.ts";
import { UTF_8, WINDOWS_1252 } from "../codec/charsets/charset.ts";
import { MAX_MESSAGE_BYTES } from "./reader.ts";

/** The text of one object, and the line on which it starts. */
interface JsonText {
  line: number;
  /** Throws `ParseError` if the text is not JSON. */
  value(): unknown;
}

// A message's JSON is a few times its size.
const MAX_BYTES = 4 * MAX_MESSAGE_BYTES;
const BETWEEN = " \t,[]\xef\xbb\xbf";

function objectAt(line: number, view: string): JsonText {
  return {
    line,
    value() {
      try {
        return JSON.parse(UTF_8.decode(WINDOWS_1252.encode(view)) ?? "");
      } catch {
        // The runtime's message quotes the text, which is patient data.
        throw new ParseError("cannot read the JSON: it is malformed, cut off or not in UTF-8");
      }
    },
  };
}

/** Reads one object at a time. */
export async function* readJsonObjects(source: AsyncIterable<Uint8Array>): AsyncIterable<JsonText> {
  const found: JsonText[] = [];
  let open = "";
  let first = 0;
  let depth = 0;
  let fault: ParseError | undefined;
  const lines = new LineSplitter(MAX_BYTES, ({ text, number, size }) => {
    if (open.length + size > MAX_BYTES) {
      fault ??= new ParseError(`line ${number} is past the limit of ${MAX_BYTES} bytes`);
    }
    let start = 0;
    for (let at = 0, quoted = false; at < text.length && !fault; at++) {
      const mark = text[at];
      if (quoted) {
        if (mark === "\\") at++;
        quoted = mark !== '"';
      } else if (mark === "{") {
        if (depth++ === 0) [start, first] = [at, number];
      } else if (depth === 0 && !BETWEEN.includes(mark)) fault = new ParseError(`line ${number} is not a JSON object`);
      else if (mark === '"') quoted = true;
      else if (mark === "}" && --depth === 0) {
        found.push(objectAt(first, open + text.slice(start, at + 1)));
        open = "";
      }
    }
    if (depth > 0) open += `${text.slice(start)}\n`;
  });
  for await (const chunk of source) {
    lines.push(chunk);
    yield* found.splice(0);
    if (fault) throw fault;
  }
  lines.push(new Uint8Array(), true);
  yield* found;
  if (fault) throw fault;
  if (depth > 0) yield objectAt(first, open);
}
