// Checks a message against a step's expectations, with the conditions of `filter` and the comparison of `diff`.
import { splitCondition } from "../../core/codec/comparison.ts";
import { parseCondition, shownValues } from "../../core/codec/condition.ts";
import type { Message } from "../../core/codec/message.ts";
import { hasParts } from "../../core/codec/parts.ts";
import { parsePath } from "../../core/codec/path.ts";
import { type Dictionary, dictionaryOf } from "../../core/standard/dictionary.ts";
import { diff } from "../../core/tools/diff.ts";
import { type Filler, rewritten, type Value } from "../../core/tools/template/values.ts";
import { definitionsAt, fieldsOf, segmentName } from "../../core/standard/walk.ts";
import type { Expectations, Failure } from "./model.ts";

const EMPTY = "(empty)";
const OPERATOR_WORDS: Record<string, string> = {
  "!=": "anything but ",
  "~": "a match of ",
  "!~": "no match of ",
  "<": "less than ",
  "<=": "at most ",
  ">": "more than ",
  ">=": "at least ",
};

function spelled(text: string): string {
  return text === "" ? EMPTY : text === text.trim() ? text : `"${text}"`;
}

function nameAt(dictionary: Dictionary, message: Message, text: string): string {
  const { segment: id, field, component, subcomponent } = parsePath(text);
  if (field === 0) return segmentName(dictionary, id);
  const [segment, definition] = [message.segment(id), dictionary.segment(id)];
  const fields = segment ? fieldsOf(segment, definition) : definition?.fields ?? [];
  const place = { field, repetition: 1, component: component ?? 1, subcomponent: subcomponent ?? 1 };
  const names = definitionsAt(dictionary, fields, place).map(({ name }) => name);
  return names.slice(0, subcomponent ? 3 : component ? 2 : 1).join(" / ");
}

/**
 * A copied value, as this message would write it. `A&B` in a condition matches one value or two, and `A\T\B` matches
 * one that was escaped once or twice. So a single value with a separator in it must be found both plain and `escaped`.
 */
function copied({ text, from }: Value, message: Message, escaped: boolean): string {
  if (!from) return text;
  const isSingle = !hasParts(from.raw, from.message.delimiters);
  if (isSingle && !(escaped && hasParts(text, message.delimiters))) return text;
  if (from.message.raw("MSH-2") === message.raw("MSH-2")) return from.raw;
  return rewritten(from, message.delimiters, (leaf) => message.escape(leaf));
}

function unmet(message: Message, typed: string, filler: Filler): Omit<Failure, "line"> | undefined {
  const forms = [false, true].map((escaped) => filler.condition(typed, (value) => copied(value, message, escaped)));
  const { path, comparison } = splitCondition(forms[0])!;
  const results = forms.map((form) => parseCondition(form)(message));
  if (comparison.negated ? results.includes(true) : !results.includes(false)) return undefined;
  const [, operator, value] = /^(!?==?|!?~|[<>]=?)(.*)$/s.exec(forms[results.indexOf(false)].slice(path.length))!;
  const { segment } = parsePath(path);
  const values = shownValues(message, path).map(spelled);
  return {
    text: `${typed} does not hold`,
    path: path.trim(),
    expected: (OPERATOR_WORDS[operator.replace("==", "=")] ?? "") + spelled(value),
    actual: !message.segment(segment) ? `(no ${segment} segment)` : values.join(", ") || "(nothing matches the path)",
  };
}

/** Every expectation that the message does not meet. `named` gives the scenario's earlier messages. */
export async function check(
  message: Message,
  { conditions, counts, equals }: Expectations,
  filler: Filler,
  named: (name: string) => Message,
): Promise<Failure[]> {
  const failures: Failure[] = [];
  for (const { text, line } of conditions) {
    const failure = unmet(message, text, filler);
    if (failure) failures.push({ line, ...failure });
  }
  for (const { segments, least, most, line } of counts) {
    const { length } = message.segments(segments);
    if (length >= least && length <= most) continue;
    const expected = least === most ? `${least}` : most === Infinity ? `at least ${least}` : `${least} to ${most}`;
    const path = segments.replace("[*]", "");
    failures.push({ line, text: `the count of ${path} is wrong`, path, expected, actual: `${length}` });
  }
  for (const failure of failures) {
    failure.name = nameAt(await dictionaryOf(message), message, failure.path!);
  }
  if (!equals) return failures;
  const { line, template, ignore } = equals;
  const model = template ? filler.message(template) : named(equals.name);
  for (const { kind, path, name, left, right } of await diff(model, message, { ignore })) {
    const expected = kind === "added" ? "(no such segment)" : spelled(left);
    const actual = kind === "removed" ? "(no such segment)" : spelled(right);
    failures.push({ line, text: `it differs from ${equals.name}`, path, name, expected, actual });
  }
  return failures;
}
