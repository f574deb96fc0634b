// What `filter` asks of a message: whether some conditions hold.
import { type Condition, parseCondition, type Scope } from "../codec/condition.ts";
import type { Warn } from "../codec/lookalikes.ts";
import type { Subject } from "./columns.ts";
import { checkValue, laterMatchFinder } from "./condition_warnings.ts";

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
