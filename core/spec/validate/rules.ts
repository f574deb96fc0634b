// Applies a guide's rules to an element: conformance statements, predicates and bindings to value sets.
import type { Binding, Predicate, SpecRule } from "../model.ts";
import { type Element, elementsAt, PartElement, placeAt } from "./elements.ts";
import type { Report } from "./problem.ts";

/** Where the results of rules go. */
export interface RuleContext {
  report: Report;
  /** Takes a rule that neither passed nor failed. */
  undecided(rule: SpecRule): void;
}

function valueAt(element: Element, path: Binding["locations"][number]["code"]): PartElement | undefined {
  const [found] = elementsAt(element, path);
  return found instanceof PartElement && found.text !== "" && !found.isNull ? found : undefined;
}

/** The value by which an element breaks a binding, and how, if it does. */
export function bindingError(element: Element, binding: Binding): { value: PartElement; text: string } | undefined {
  const { sets, locations } = binding;
  let error: { value: PartElement; text: string } | undefined;
  for (const location of locations) {
    const value = valueAt(element, location.code);
    if (!value) continue;
    const system = location.system && valueAt(element, location.system);
    const listed = sets.map((set) => set.systemsOf(value.text)).filter((systems) => systems !== undefined);
    if (listed.some((systems) => !system || systems.length === 0 || systems.includes(system.text))) return undefined;
    const titles = sets.map(({ title }) => title).join(" or ");
    error ??= system && listed.length > 0
      ? { value: system, text: `is not the coding system that ${titles} gives for the code` }
      : { value, text: `is not a code of ${titles}` };
  }
  return error;
}

/** Reports a code that is not in its value set. */
export function checkBinding({ report }: RuleContext, element: Element, binding: Binding): void {
  const error = bindingError(element, binding);
  if (error) report(binding.severity, "table-value", error.value.placeOfValue(), error.text);
}

function checkUsage({ report }: RuleContext, context: Element, predicate: Predicate, holds: boolean): void {
  const { target, id, text } = predicate;
  const usage = holds ? predicate.whenTrue : predicate.whenFalse;
  if (usage !== "R" && usage !== "X") return;
  const last = target.at(-1)!;
  const because = `since this ${holds ? "holds" : "does not hold"}: ${text}`;
  // Nothing is asked of a part whose parent is absent.
  for (const parent of elementsAt(context, target.slice(0, -1))) {
    const definition = parent.definitions[last.position - 1];
    if (!definition || (parent instanceof PartElement && parent.isNull)) continue;
    const isPart = "usage" in definition;
    // What the definition itself asks has been reported.
    if ((isPart ? definition : definition.occurs)?.usage === usage) continue;
    // An empty first repetition does not make a field absent.
    const [found] = last.instance === 1 ? parent.children(last.position) : elementsAt(parent, [last]);
    if (usage === "R" && !found) {
      report(
        "error",
        isPart ? "required" : "missing-segment",
        parent.place(last.position),
        `is required, ${because}`,
        id,
      );
    } else if (usage === "X" && found) {
      const [code, what] = isPart
        ? ["not-allowed", "must be empty"] as const
        : ["unexpected-segment", "is not allowed"] as const;
      report("error", code, found.place(), `${what}, ${because}`, id);
    }
  }
}

/** Reports the rules that an element breaks. */
export function applyRules(context: RuleContext, element: Element, rules: SpecRule[]): void {
  for (const rule of rules) {
    const result = rule.test(element);
    if (result === undefined) context.undecided(rule);
    else if (rule.kind === "predicate") checkUsage(context, element, rule, result);
    else if (rule.kind === "binding") {
      for (const target of result ? elementsAt(element, rule.target) : []) checkBinding(context, target, rule.binding);
    } else if (!result) {
      const text = `breaks ${rule.id ?? "a rule"}: ${rule.text}`;
      context.report(rule.severity, "statement", placeAt(element, rule.target), text, rule.id);
    }
  }
}
