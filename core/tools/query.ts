// What `get` and `filter` ask of a message: the values at some paths, and whether some conditions hold.
import { shown } from "../codec/comparison.ts";
import { type Condition, holderOf, parseCondition, rawValues, type Scope } from "../codec/condition.ts";
import type { Warn } from "../codec/lookalikes.ts";
import { hasWildcard, parsePath, type Path, splitPaths } from "../codec/path.ts";
import { isLiteral } from "../codec/segment.ts";
import type { FileMessage } from "../files/reader.ts";
import { checkValue, laterMatchFinder } from "./condition_warnings.ts";

type Subject = Pick<FileMessage, "message"> & Partial<Pick<FileMessage, "envelope">>;
/** A path as it was typed, and parsed. */
export type Column = { text: string; path: Path };
/** One value, or every match of a path that has `*` or a selector. */
export type Cell = string | string[];

/** Reads paths with commas between them. */
export function parseColumns(list: string): Column[] {
  return splitPaths(list).map((text) => ({ text, path: parsePath(text) }));
}

/** A column's value. With `asText`, it is unescaped even if it has parts. */
export function cellOf({ text, path }: Column, { message, envelope }: Subject, asText?: true, scope?: Scope): Cell {
  const holder = holderOf(path, message, envelope);
  const literal = isLiteral(path.segment, path.field);
  const plain = (raw: string): string => asText && !literal ? holder.unescape(raw) : shown(raw, holder, literal);
  if (!scope && !hasWildcard(path)) return plain(holder.raw(text));
  const found = rawValues(holder, text, holder === message ? scope : undefined);
  return hasWildcard(path) ? found.map(plain) : plain(found[0]);
}

/** How conditions are read. */
export interface FilterOptions {
  /** One condition is enough. */
  any?: boolean;
  /** Is told, once for each cause, of conditions that probably do not ask what was meant. */
  onWarning?: Warn;
}

/** Whether a message meets some conditions. */
export type Filter = (subject: Subject, scope?: Scope) => boolean;

/** Reads conditions, of which all must hold, or with `any` at least one. */
export function parseFilter(texts: string[], { any = false, onWarning }: FilterOptions = {}): Filter {
  const conditions = texts.map(parseCondition);
  const meets = (tests: Condition[], { message, envelope }: Subject, scope?: Scope): boolean =>
    tests[any ? "some" : "every"]((holds) => holds(message, envelope, scope));
  if (!onWarning) return (subject, scope) => meets(conditions, subject, scope);
  const checks = texts.flatMap((text) => checkValue(text, onWarning) ?? []);
  let finders = texts.map(laterMatchFinder);

  function warnIfWiderDiffers(subject: Subject, scope?: Scope): void {
    const { message, envelope } = subject;
    const wider = conditions.map((holds, at) => finders[at](holds(message, envelope, scope), message, scope));
    const widest = conditions.map((holds, at) => wider[at]?.holds ?? holds);
    if (meets(widest, subject, scope) === meets(conditions, subject, scope)) return;
    finders = [];
    onWarning!(
      "a path without an index reads only the first segment and repetition, and a later one would change the result",
      `To test them all, write ${
        wider.flatMap((it) => it?.path ?? []).join(" and ")
      }. To mean the first, write [1] for [*].`,
    );
  }

  return (subject, scope) => {
    const { message, envelope } = subject;
    for (const check of checks) check(message);
    let met = !any, hasLater = false;
    for (let at = 0; at < conditions.length && met !== any; at++) {
      met = conditions[at](message, envelope, scope);
      hasLater ||= finders[at]?.(met, message, scope) !== undefined;
    }
    if (hasLater) warnIfWiderDiffers(subject, scope);
    return met;
  };
}
