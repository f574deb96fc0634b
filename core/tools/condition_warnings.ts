// Warns of a condition that probably does not ask what its writer meant. Its result never changes.
import { conditionParts } from "../codec/comparison.ts";
import { type Condition, parseCondition, type Scope } from "../codec/condition.ts";
import {
  checkType,
  compareFieldsHint,
  placeholderIn,
  secondConditionHint,
  secondExpressionIn,
  type Warn,
  watchForPath,
} from "../codec/lookalikes.ts";
import type { Message } from "../codec/message.ts";
import { parsePath, widened } from "../codec/path.ts";

/** A condition with `[*]` in its path. */
export interface WiderCondition {
  path: string;
  holds: Condition;
}

/** Warns of a value that was probably not meant as text. Some can be told only from a message, by what it returns. */
export function checkValue(condition: string, warn: Warn): ((message: Message) => void) | undefined {
  const { path, operator, value } = conditionParts(condition)!;
  const isEquality = operator.endsWith("="), asPattern = `${path}${operator[0] === "!" ? "!" : ""}~`;
  const asText = `the value for ${path} is compared as text`;
  const warnOfPath = (other: string): void =>
    warn(`${asText}, and ${other} is not read`, compareFieldsHint(path, other));
  if (isEquality) checkType(path, operator, value, warn);
  const [second, placeholder] = [secondExpressionIn(value), placeholderIn(value)];
  if (second) warn(`${asText}, and the condition on ${second.path} is not tested`, secondConditionHint(path, second));
  else if (placeholder) warnOfPath(placeholder);
  else if (!isEquality) return undefined;
  else if (/^\s+\S/.test(value) && condition.includes(` ${operator}`)) {
    warn(
      `${asText}, with the space that it starts with`,
      `Write no spaces around the operator: "${path}${operator}VALUE"`,
    );
  } else if (/^(["']).+\1$/.test(value)) {
    warn(`${asText}, with its quotes`, `Put the quotes around the whole condition: "${path}${operator}VALUE"`);
  } else if (/^\w+(\|\w+| or \w+)+$/i.test(value)) {
    warn(`${asText}, and not as a choice`, `For one of several values, use a pattern: "${asPattern}^(A|B)$"`);
  } else if (/^\*?[^\s*]{2,}\*$|^\*[^\s*]{2,}$/.test(value)) {
    warn(`${asText}, and * is no wildcard`, `For a value that starts with ABC, use a pattern: "${asPattern}^ABC"`);
  } else return watchForPath(value, () => warnOfPath(value));
}

/**
 * A path without an index reads only the first segment and repetition. Given a condition's result on a message, the
 * function returned here finds the `[*]` form by which a later one would have changed it.
 */
export function laterMatchFinder(
  condition: string,
): (held: boolean, message: Message, scope?: Scope) => WiderCondition | undefined {
  const { path: text, operator, value } = conditionParts(condition)!;
  const { segment, field, occurrence, repetition } = parsePath(text);
  const forms = [[true, false], [false, true], [true, true]]
    .filter(([segments, repetitions]) => !(segments && occurrence) && !(repetitions && (repetition || field === 0)))
    .map(([segments, repetitions]) => widened(text, { segments, repetitions }))
    .map((path) => ({ path, holds: parseCondition(path + operator + value) }));
  const negated = operator[0] === "!";
  const needle = /^!?==?$/.test(operator) ? /[A-Za-z0-9]*/.exec(value)![0] : "";
  const wholeField = `${segment}[*]${field ? `-${field}` : ""}`;
  // Most messages miss, so this must cost far less than the condition did.
  const mayHaveLater = (message: Message): boolean => {
    if (segment === "MSH" && !message.isBatch) return message.raw(wholeField).includes(message.delimiters.repetition);
    const text = message.toString();
    if (!text.includes(needle)) return false;
    const first = text.indexOf(segment);
    if (!text.includes(segment, first + 1) && !text.includes(message.delimiters.repetition, first)) return false;
    const fields = message.rawAll(wholeField);
    return fields.length > 1 || (fields[0]?.includes(message.delimiters.repetition) ?? false);
  };
  return (held, message, scope) => {
    if (held !== negated || forms.length === 0 || !mayHaveLater(message)) return undefined;
    return forms.find(({ holds }) => holds(message, undefined, scope) !== held);
  };
}
