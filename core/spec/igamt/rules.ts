// Loads the predicates, conformance statements and bindings of an IGAMT export, and attaches each to what it is about.
import { elementsAt, type PartElement } from "../validate/elements.ts";
import {
  type Binding,
  describeRule,
  type Guide,
  type Part,
  type Slot,
  type SpecRule,
  type Statement,
  type Step,
  type Test,
} from "../model.ts";
import type { Patterns } from "../pattern.ts";
import type { Tag } from "../xml.ts";
import { allOf, Expressions, implies, pathIn } from "./expressions.ts";
import type { Owner, Profiles } from "./profile.ts";
import type { ValueSets } from "./value_sets.ts";

function definitionAt(definitions: Owner["definitions"], path: Step[]): Part | Slot | undefined {
  let found: Part | Slot | undefined;
  for (const { position } of path) {
    found = definitions[position - 1];
    if (!found) return undefined;
    definitions = "type" in found ? found.type.components : found.children ?? found.segment!.fields;
  }
  return found;
}

function only(tag: Tag, name: string): Tag {
  const [child] = tag.children(name);
  if (!child) throw tag.error(`has no <${name}>`);
  return child;
}

function wordsOf(tag: Tag, name = "Description"): string {
  return tag.children(name)[0]?.text ?? "";
}

function locationsOf(tag: Tag): Binding["locations"] {
  const locations = tag.children("BindingLocations").flatMap((list) => list.children()).map((location) => ({
    code: pathIn(location, "CodeLocation"),
    system: location.get("CodeSystemLocation") ? pathIn(location, "CodeSystemLocation") : undefined,
  }));
  return locations.length > 0 ? locations : [{ code: [] }];
}

/** Reads the files of rules. */
export class RuleReader {
  readonly #guide: Guide;
  readonly #profiles: Profiles;
  readonly #valueSets: ValueSets;
  readonly #patterns: Patterns;

  constructor(guide: Guide, profiles: Profiles, valueSets: ValueSets, patterns: Patterns) {
    this.#patterns = patterns;
    this.#guide = guide;
    this.#profiles = profiles;
    this.#valueSets = valueSets;
  }

  #statement(tag: Tag, expressions: Expressions, kind: string): Statement {
    const test = expressions.inside(only(tag, "Assertion"));
    const isAdvice = tag.get("Strength")?.toUpperCase() === "SHOULD" || tag.get("Classification") !== undefined;
    // Without a target, a data type's rule is about the whole value.
    const target = tag.get("Target") ? pathIn(tag, "Target") : kind === "Datatype" ? [] : expressions.lastPath;
    const severity = isAdvice ? "warning" : "error";
    return { kind: "statement", id: tag.get("ID"), text: wordsOf(tag), target, test, severity };
  }

  #predicate(tag: Tag, expressions: Expressions): SpecRule {
    const target = pathIn(tag, "Target");
    if (target.length === 0) throw tag.error("has itself as its Target");
    const test = expressions.inside(only(tag, "Condition"));
    const usages = { whenTrue: tag.usage("TrueUsage"), whenFalse: tag.usage("FalseUsage") };
    return { kind: "predicate", id: tag.get("ID"), text: wordsOf(tag), target, test, ...usages };
  }

  #coConstraint(tag: Tag, expressions: Expressions): SpecRule {
    const plain = only(only(tag, "Assertion"), "PlainCoConstraint");
    const [path, key] = [pathIn(plain, "KeyPath"), plain.required("KeyValue")];
    const hasKey: Test = (context) => elementsAt(context, path).some((it) => (it as PartElement).text === key);
    const consequence = allOf(plain.children().map((it) => expressions.compile(it)));
    const test = expressions.unlessUnknown(plain) ?? implies(hasKey, consequence);
    return { kind: "statement", text: wordsOf(tag), target: expressions.lastPath, test, severity: "error" };
  }

  #binding(tag: Tag, expressions: Expressions): SpecRule | undefined {
    const [predicate] = tag.children("Predicate");
    const test = predicate ? expressions.inside(only(predicate, "Condition")) : () => true;
    const ids = tag.below("Bindings", "Binding").map((it) => it.required("BindingIdentifier"));
    const [code, system] = [tag.get("Code"), tag.get("CodeSystem")];
    const systemsOf = (value: string): string[] | undefined => value !== code ? undefined : system ? [system] : [];
    const binding: Binding | undefined = code
      ? { sets: [{ title: `the spec's list (${code})`, systemsOf }], locations: locationsOf(tag), severity: "error" }
      : this.#valueSets.binding(tag, ids, locationsOf(tag));
    const text = predicate ? wordsOf(predicate) : ids.join(", ");
    return binding && { kind: "binding", text, target: pathIn(tag, "Target"), test, binding };
  }

  /** Enough items of a list must meet a pattern's trigger, constraints and inner patterns, in any order. */
  #pattern(context: Tag, pattern: Tag, expressions: Expressions): Test {
    const list = pathIn(context, "List");
    const assertions = [only(pattern, "Trigger"), ...pattern.below("Constraints", "Constraint")];
    const test = allOf([
      ...assertions.map((tag) => expressions.inside(only(tag, "Assertion"))),
      ...pattern.below("Contexts", "Context").flatMap((inner) =>
        inner.children("Pattern").map((it) => this.#pattern(inner, it, expressions))
      ),
    ]);
    const least = pattern.number("Cardinality") ?? 1;
    return (element) => {
      const results = elementsAt(element, list).map(test);
      if (results.filter(Boolean).length >= least) return true;
      return results.includes(undefined) ? undefined : false;
    };
  }

  #rule(tag: Tag, expressions: Expressions, kind: string): SpecRule | undefined {
    if (tag.name === "Constraint") return this.#statement(tag, expressions, kind);
    if (tag.name === "Predicate") return this.#predicate(tag, expressions);
    if (tag.name === "CoConstraint") return this.#coConstraint(tag, expressions);
    if (tag.name === "ValueSetBinding" || tag.name === "SingleCodeBinding") return this.#binding(tag, expressions);
    this.#guide.unchecked.push({ reason: "tests of an unknown kind", rule: `<${tag.name}>` });
  }

  #attach(owners: Owner[], read: (expressions: Expressions) => SpecRule | undefined): void {
    const expressions = new Expressions(this.#valueSets, this.#patterns);
    const rule = read(expressions);
    if (!rule) return;
    const reason = owners.length === 0 ? "rules for parts that the profile lacks" : expressions.obstacle;
    if (reason) this.#guide.unchecked.push({ reason, rule: describeRule(rule) });
    if (rule.id) this.#guide.ruleIds.push(rule.id);
    for (const { holder, definitions } of owners) {
      (holder.rules ??= []).push(rule);
      if (rule.kind === "predicate") this.#profiles.conditional.delete(definitionAt(definitions, rule.target)!);
    }
  }

  /** Adds a `ConformanceContext` or a `ValueSetBindingsContext`. */
  add(root: Tag): void {
    const sections = root.children(
      "Predicates",
      "Constraints",
      "CoConstraints",
      "ValueSetBindings",
      "SingleCodeBindings",
    );
    for (const kind of sections.flatMap((section) => section.children())) {
      for (const by of kind.children("ByID", "ByName")) {
        const owners = this.#profiles.owners(kind.name, by);
        for (const tag of by.children()) {
          this.#attach(owners, (expressions) => {
            const rule = this.#rule(tag, expressions, kind.name);
            return rule && { ...rule, test: expressions.unlessUnknown(tag) ?? rule.test };
          });
        }
      }
    }
    const messages = this.#profiles.messages.map((holder) => ({ holder, definitions: holder.structure.slots }));
    for (const context of root.below("OrderIndifferent", "Context")) {
      for (const pattern of context.children("Pattern")) {
        this.#attach(messages, (expressions) => ({
          kind: "statement",
          text: wordsOf(only(pattern, "Trigger"), "ErrorMessage"),
          target: [],
          test: this.#pattern(context, pattern, expressions),
          severity: "error",
        }));
      }
    }
  }
}
