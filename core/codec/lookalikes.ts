// Notices a value that was probably not meant as text: a second condition, another field's path, or a pattern. The value
// still counts as text, since it may be just that, and a warning shows the form that was probably meant.
import type { Message } from "./message.ts";

/** Takes a warning, and what to try. */
export type Warn = (text: string, hint?: string) => void;

const INDEX = String.raw`(?:\[[^\]]{1,100}\])?`;
const PATH = String.raw`[A-Z][A-Z0-9]{2}${INDEX}[-.]\d{1,3}${INDEX}(?:[-.]\d{1,2}){0,2}`;
/** Every path has this. It spares most commands the time that the patterns below take to compile. */
const NUMBERED = /[-.]\d/;
const BARE_PATH = new RegExp(`^${PATH}$`, "i");
const MARKED_PATH = new RegExp(String.raw`(?:\{ ?|[$%@<]\(?|^[[(])(?:(?:message|msg)\.)?(${PATH})(?: ?[})\]%>]|$)`);
const NEXT_EXPRESSION = new RegExp(
  String.raw`(?:\s(and|or|not)\s|(&&?|\|\|?|[,;\s]))[\s(]{0,9}(${PATH}) ?(?:[!:]?=|!?~|[<>])`,
  "i",
);

/** Whether a word has the form of a field's path. So has a code such as ICD-10. */
export function looksLikePath(word: string): boolean {
  return NUMBERED.test(word) && BARE_PATH.test(word);
}

/** The path of a second condition or assignment within a value, and whether it was joined by "or". */
export function secondExpressionIn(value: string): { path: string; isEither: boolean } | undefined {
  const [, word, mark, path] = (NUMBERED.test(value) && NEXT_EXPRESSION.exec(value)) || [];
  return path ? { path, isEither: /^(or|\|\|?)$/i.test(word ?? mark) } : undefined;
}

/** A path that a value holds as a placeholder would, as in `{PID-18}` or `$PID-18`. */
export function placeholderIn(value: string): string | undefined {
  return NUMBERED.test(value) ? MARKED_PATH.exec(value)?.[1] : undefined;
}

/** Calls `warn` once, at the first message that has the segment which a value such as `MRG-1` seems to name. */
export function watchForPath(value: string, warn: () => void): ((message: Message) => void) | undefined {
  if (!looksLikePath(value)) return undefined;
  let warned = false;
  return (message) => {
    if (warned || !message.segment(value.slice(0, 3))) return;
    warned = true;
    warn();
  };
}

/** The type that was meant by one such as ADTA08, which is what cmd.exe leaves of an unquoted ADT^A08. */
export function withLostCarets(type: string): string | undefined {
  return /^([A-Z]{3})([A-Z][A-Z\d]\d)([A-Z]{3}(?:_\w{3})?)?$/.exec(type)?.slice(1).filter(Boolean).join("^");
}

/** How to keep the ^ of an argument. */
export function caretHint(argument: string): string {
  return `cmd.exe removes a ^ that is not in double quotes, so write "${argument}".`;
}

/** Warns if a value for MSH-9 has lost its ^. */
export function checkType(path: string, operator: string, value: string, warn: Warn): void {
  const type = /^MSH(\[.\])?[-.]9$/i.test(path) ? withLostCarets(value) : undefined;
  if (type) warn(`the type ${value} has no ^`, caretHint(path + operator + type));
}

/** The right form of two conditions that were written as one. */
export function secondConditionHint(first: string, { path, isEither }: { path: string; isEither: boolean }): string {
  const example = `Give each condition separately, as in "${first}=A" "${path}=B".`;
  return `${example} All must hold${isEither ? ", or with filter --any, at least one" : ""}.`;
}

/** What to do instead of naming a second path in a condition. */
export function compareFieldsHint(first: string, second: string): string {
  return `A condition compares a path with a fixed value. To see two fields side by side, run: hlo get "${first},${second}" FILE`;
}
