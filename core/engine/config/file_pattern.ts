// The `pattern` that chooses among the files of a drop folder.

/** It leaves out what other kinds of pattern give a meaning to, since that would match nothing in silence. */
export const FILE_PATTERN: RegExp = /^[^\p{Cc}/\\[\]{}|]{1,255}$/u;
export const FILE_PATTERN_FORM = "a file's name with * or ?, such as *.hl7, without any of / \\ [ ] { } |";

/** Case does not count, since Windows programs write `.HL7` and `.hl7` alike. */
export function matchesPattern(name: string, pattern: string): boolean {
  const [text, wanted] = [name, pattern].map((each) => [...each.normalize().toLowerCase()]);
  let [at, next, star, starAt] = [0, 0, -1, 0];
  // Only the last * ever needs to take more, so no name makes this slow, as one could a regular expression.
  while (at < text.length) {
    if (wanted[next] === "*") [star, starAt] = [next++, at];
    else if (wanted[next] === "?" || wanted[next] === text[at]) [at, next] = [at + 1, next + 1];
    else if (star < 0) return false;
    else [at, next] = [++starAt, star + 1];
  }
  return wanted.slice(next).every((mark) => mark === "*");
}
