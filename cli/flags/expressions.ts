// Tells the conditions, assignments and paths on a command line from the files that follow them.
import { indexOutsideBrackets } from "../../core/codec/comparison.ts";
import { looksLikePath } from "../../core/codec/lookalikes.ts";
import { HloError } from "../../core/base/errors.ts";
import { exists } from "../../core/base/file_info.ts";
import { shellWord } from "../../core/base/shell_word.ts";

/** Whether a word starts with a path and an operator, as `PID-8=F` and `OBX[3.1=K]-5>5` do, and names no file. */
function isExpression(word: string): boolean {
  const operator = indexOutsideBrackets(word, "=~<>");
  const path = word.slice(0, operator).replace(/\[.*\]/s, "[]");
  return operator >= 0 && /^[A-Za-z]\w\w(?:[-.[][^/]*|[!:\s]*)$/.test(path) && !exists(word);
}

/** Refuses a word that would be taken for a file, though it is a piece of an expression. */
function checkFile(word: string): void {
  let hint: string | undefined;
  if (/^(and|&&?|,)$/i.test(word)) hint = "Put only a space between conditions or assignments: PID-8=F PV1-2=I";
  else if (/^(or|\|\|)$/i.test(word)) hint = "For at least one condition, use: hlo filter --any PID-8=F PV1-2=I";
  else if (/^(not|!)$/i.test(word)) hint = 'For the opposite of a condition, write "PID-8!=F", or use filter --invert.';
  else if (looksLikePath(word) || /^(!?[=~]|[<>:]=|[<>]$)/.test(word)) {
    hint = "Write a path, its operator and its value as one word, without spaces: PID-8=F";
  }
  if (hint && !exists(word)) throw new HloError(`"${word}" is neither a file nor a path with a value`, { hint });
}

/** Separates the expressions from the files. With `firstIsOne`, a mistyped first word is not taken for a file. */
export function splitArguments(words: string[], firstIsOne = true): { expressions: string[]; files: string[] } {
  const kinds = words.map(isExpression);
  words.forEach((word, at) => kinds[at] || checkFile(word));
  if (firstIsOne && words.length > 0 && !(kinds.includes(true) && exists(words[0]))) kinds[0] = true;
  return { expressions: words.filter((_, at) => kinds[at]), files: words.filter((_, at) => !kinds[at]) };
}

/** Refuses paths for `get` that are separated by spaces, or that follow the file. */
export function checkPathList(list: string, files: string[]): void {
  const pathsIn = (word: string): string[] => {
    const pieces = word.split(/[\s,;]+(?![^[]*\])/).filter(Boolean);
    return pieces.every((piece) => looksLikePath(piece) || /^[A-Z][A-Z0-9]{2}$/.test(piece)) ? pieces : [];
  };
  const strays = files.filter((word) => pathsIn(word).length > 0 && !exists(word));
  const isSpaced = /[^,\s](\s+|\s*;\s*)[^,\s]/.test(list.replace(/\[.*?\]/gs, "")) && pathsIn(list).length > 1;
  if (strays.length === 0 && !isSpaced) return;
  const paths = [list, ...strays].flatMap(pathsIn).join(",");
  throw new HloError("the paths must come first, as one word with commas between them", {
    hint: `Run: hlo get ${shellWord(paths)} FILE`,
  });
}
