// Tells the conditions and assignments on a command line from the files that follow them.
import { indexOutsideBrackets } from "../../core/codec/comparison.ts";
import { exists } from "../../core/base/file_info.ts";

/** Whether a word starts with a path and an operator, as `PID-8=F` and `OBX[3.1=K]-5>5` do, and names no file. */
function isExpression(word: string): boolean {
  const operator = indexOutsideBrackets(word, "=~<>");
  const path = word.slice(0, operator).replace(/\[.*\]/s, "[]");
  return operator >= 0 && /^[A-Za-z]\w\w(?:[-.[][^/]*|[!:\s]*)$/.test(path) && !exists(word);
}

/** Separates the expressions from the files. With `firstIsOne`, a mistyped first word is not taken for a file. */
export function splitArguments(words: string[], firstIsOne = true): { expressions: string[]; files: string[] } {
  const kinds = words.map((word, at) => (firstIsOne && at === 0) || isExpression(word));
  return { expressions: words.filter((_, at) => kinds[at]), files: words.filter((_, at) => !kinds[at]) };
}
