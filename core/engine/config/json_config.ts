// A configuration in JSON, with the line of each key. `JSON.parse` names no line for most mistakes, quotes the text
// around them, which may be a password, and keeps only the last of two equal keys, which would drop a link in silence.
import type { TextFile } from "../../files/text_file.ts";
import { type KeyLines, unreadableAt } from "./mistakes.ts";
import { orUndefined } from "../../base/or_undefined.ts";

const MOST_DEPTH = 100;
const TOKEN = /([ \t\r\n]*)("[^"\\\r\n]*(?:\\.[^"\\\r\n]*)*"|[\w.+-]+|[^]|$)/y;
const HINT = "It must be JSON: no comments, no comma before } or ], and each backslash in text doubled.";

/** Reads JSON, and says where it stops being JSON. */
export function readJsonConfig({ path, text }: TextFile): { value: unknown; lines: KeyLines } {
  const tokens = new RegExp(TOKEN);
  let token = "";
  let line = 1;

  function advance(): void {
    const [, space, next] = tokens.exec(text)!;
    line += space.match(/\r\n?|\n/g)?.length ?? 0;
    token = next;
  }

  function expected(what: string): Error {
    return unreadableAt(path, line, token === "" ? `it ends where ${what} belongs` : `${what} belongs here`, HINT);
  }

  function scalar(what: string): unknown {
    const value = orUndefined(() => JSON.parse(token));
    if (value === undefined) throw expected(what);
    advance();
    return value;
  }

  function take(mark: string): boolean {
    if (token !== mark) return false;
    advance();
    return true;
  }

  function key(taken: Map<unknown, unknown>): string {
    const at = line;
    if (!token.startsWith('"')) throw expected("a key in double quotes");
    const name = scalar("a key in double quotes") as string;
    if (taken.has(name)) throw unreadableAt(path, at, `the key ${JSON.stringify(name)} stands twice in one object`);
    if (!take(":")) throw expected("a colon");
    return name;
  }

  function linesOfValue(start: number, depth: number): KeyLines {
    if (depth > MOST_DEPTH) throw unreadableAt(path, line, `it is nested more than ${MOST_DEPTH} deep`);
    const end = take("{") ? "}" : take("[") ? "]" : undefined;
    if (!end) {
      scalar("a value");
      return { line: start };
    }
    const within: KeyLines["within"] = new Map();
    while (!take(end)) {
      if (within.size > 0 && !take(",")) throw expected(`a comma or ${end}`);
      const at = line;
      within.set(end === "}" ? key(within) : within.size, linesOfValue(at, depth + 1));
    }
    return { line: start, within };
  }

  advance();
  const lines = linesOfValue(line, 0);
  if (token !== "") throw unreadableAt(path, line, "there is more after its end", HINT);
  return { value: JSON.parse(text), lines };
}
