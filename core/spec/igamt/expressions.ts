// Compiles the assertions and conditions of an IGAMT export into tests that pass, fail or cannot tell.
import { NUMBER } from "../../codec/data_types.ts";
import { CODED_TYPES } from "../../standard/dictionary.ts";
import { type Element, elementsAt, PartElement } from "../validate/elements.ts";
import { bindingError } from "../validate/rules.ts";
import type { Step, Test } from "../model.ts";
import type { Patterns } from "../pattern.ts";
import type { Tag } from "../xml.ts";
import { unknownAttribute } from "./attributes.ts";
import { OPERATORS, orderOf, STRING_FORMATS } from "./comparisons.ts";
import { numberedLocations, type ValueSets } from "./value_sets.ts";

type Result = boolean | undefined;

/** The most pairs of different values that one comparison of two paths looks at. */
const MAX_PAIRS = 100_000;

/** Whether one item gives `decisive`, which then is the result. Otherwise one that cannot tell spoils the result. */
function decide<T>(decisive: boolean, items: Iterable<T>, test: (item: T) => Result): Result {
  let result: Result = !decisive;
  for (const item of items) {
    const one = test(item);
    if (one === decisive) return decisive;
    if (one === undefined) result = undefined;
  }
  return result;
}

/** Passes if all pass. */
export function allOf(tests: Test[]): Test {
  return (context) => decide(false, tests, (test) => test(context));
}

function anyOf(tests: Test[]): Test {
  return (context) => decide(true, tests, (test) => test(context));
}

function not(test: Test): Test {
  return (context) => {
    const result = test(context);
    return result === undefined ? undefined : !result;
  };
}

/** Passes unless the condition passes and the consequence does not. */
export function implies(condition: Test, consequence: Test): Test {
  return anyOf([not(condition), consequence]);
}

/** Reads a path such as `3[1].2[*]`. A dot alone is the element itself. */
export function pathIn(tag: Tag, attribute: string): Step[] {
  const text = tag.required(attribute).trim();
  return text === "." ? [] : text.split(".").map((step) => {
    const [, position, instance] = /^([1-9]\d{0,5})(?:\[(?:([1-9]\d*)|\*)\])?$/.exec(step) ?? [];
    if (!position) throw tag.error(`has a ${attribute} that is not a path such as 3[1].2[*]`);
    return { position: +position, instance: instance ? +instance : undefined };
  });
}

function isValue(element: Element): element is PartElement {
  return element instanceof PartElement && (element.definitions.length === 0 || element.isNull);
}

function whenAbsent(tag: Tag, usual = true): Result {
  const behavior = tag.get("NotPresentBehavior")?.toUpperCase();
  if (behavior === "PASS" || behavior === "FAIL") return behavior === "PASS";
  if (behavior && behavior !== "INCONCLUSIVE") throw tag.error("has an unknown NotPresentBehavior");
  return behavior ? undefined : usual;
}

function operatorOf(tag: Tag): (order: number | undefined) => Result {
  const holds = OPERATORS.get(tag.required("Operator").toUpperCase());
  if (!holds) throw tag.error(`has an Operator that is not one of ${[...OPERATORS.keys()].join(", ")}`);
  return (order) => order === undefined ? undefined : holds(order);
}

/** A composite's values with their positions inside it, so that ORC-2 can equal the component OBR-29.1. */
function wholeText(element: PartElement): string {
  const { depth, values } = element;
  return JSON.stringify(values.map(({ component, subcomponent, text }) => [
    [component, subcomponent, 1, 1].slice(depth - 1, depth + 1),
    text,
  ]));
}

/** Whether enough of the items pass. */
type Quantifier = <T>(items: T[], test: (item: T) => Result) => Result;

/** From `least` to `most` items must pass. Those that cannot tell matter only if they could change the result. */
function between(least: number, most: number): Quantifier {
  return (items, test) => {
    const results = items.map(test);
    const [sure, possible] = [results.filter(Boolean).length, results.filter((it) => it !== false).length];
    if (sure > most || possible < least) return false;
    return (sure >= least && possible <= most) || undefined;
  };
}

function allOrOne(oneIsEnough: boolean): Quantifier {
  return (items, test) => decide(oneIsEnough, items, test);
}

/** How many of the elements at a test's path must pass. */
function quantifierOf(tag: Tag): Quantifier {
  const suffix = tag.name === "SubContext" ? "Occurrence" : "";
  const [least, most] = [tag.number(`Min${suffix}`), tag.number(`Max${suffix}`)];
  if (least === undefined && most === undefined) return allOrOne(tag.flag("AtLeastOnce"));
  return between(least ?? 0, most ?? Infinity);
}

/** How many of the values at one side of a comparison must pass: all, at least one, or an exact number. */
function modeOf(mode = "All"): Quantifier | undefined {
  if (/^\d+$/.test(mode)) return between(+mode, +mode);
  return /^(?:All|AtLeastOn)/i.test(mode) ? allOrOne(!/^All/i.test(mode)) : undefined;
}

/** Undefined for a comparison of a kind that is not known. */
function pathValue(tag: Tag, paths: Step[][]): Test | undefined {
  const holds = operatorOf(tag);
  const [bothAbsent, oneAbsent] = [whenAbsent(tag), whenAbsent(tag, false)];
  const modes = [tag.get("Path1Mode"), tag.get("Path2Mode")];
  const [ofLeft, ofRight] = modes.map((mode) => modeOf(mode));
  const counts = modes.some((mode) => /^\d/.test(mode ?? ""));
  const isEquality = /EQ|NE/i.test(tag.required("Operator"));
  const isComposite = tag.name === "ComplexPathValue";
  const isLoose = tag.get("Strict") !== undefined && !tag.flag("Strict");
  if (!ofLeft || !ofRight || (isComposite && (!isEquality || isLoose))) return undefined;
  const isLiteral = tag.flag("IdenticalEquality") && isEquality;
  const truncated = tag.flag("Truncated");
  const isComparable = (it: Element): it is PartElement => isComposite ? it instanceof PartElement : isValue(it);
  return (context) => {
    const [left, right] = paths.map((path) => elementsAt(context, path));
    if (left.length === 0 || right.length === 0) return left.length === right.length ? bothAbsent : oneAbsent;
    if (!left.every(isComparable) || !right.every(isComparable)) return undefined;
    const type = isComposite || (isLiteral && !truncated) ? "ST" : left[0].part.type.name;
    const [ours, theirs] = [left, right].map((values) => {
      const texts = values.map((it) => isComposite ? wholeText(it) : it.text);
      return counts ? texts : [...new Set(texts)];
    });
    if (ours.length * theirs.length > MAX_PAIRS) return undefined;
    const order = (a: string, b: string): number | undefined => a === b ? 0 : orderOf(a, b, type, truncated);
    return ofLeft(ours, (a) => ofRight(theirs, (b) => holds(order(a, b))));
  };
}

/** The set ids may run through the whole message, or start again under each parent. */
function setIdsUnder(parents: Step[], path: Step[]): Test {
  const countUp = (ids: Element[]): boolean => ids.every((id, at) => isValue(id) && +id.text === at + 1);
  return (context) => {
    const lists = elementsAt(context, parents).map((parent) => elementsAt(parent, path));
    return lists.every(countUp) || countUp(lists.flat());
  };
}

/** Compiles the expressions of one rule. */
export class Expressions {
  /** Why a part of the rule cannot be checked, if one cannot. */
  obstacle: string | undefined;
  /** The path that the rule tests last, which is what its consequence is about. */
  lastPath: Step[] = [];
  readonly #valueSets: ValueSets;
  readonly #patterns: Patterns;

  constructor(valueSets: ValueSets, patterns: Patterns) {
    this.#valueSets = valueSets;
    this.#patterns = patterns;
  }

  #cannot(reason: string): Test {
    this.obstacle ??= reason;
    return () => undefined;
  }

  #path(tag: Tag, attribute = "Path"): Step[] {
    return this.lastPath = pathIn(tag, attribute);
  }

  /** Every element at the path must pass, or one with `AtLeastOnce`, or as many as `Min` and `Max` allow. */
  #each(tag: Tag, test: Test): Test {
    const [path, absent, enough] = [this.#path(tag), whenAbsent(tag), quantifierOf(tag)];
    return (context) => {
      const found = elementsAt(context, path);
      return found.length === 0 ? absent : enough(found, test);
    };
  }

  #eachValue(tag: Tag, test: (text: string, type: string) => Result): Test {
    return this.#each(tag, (element) => isValue(element) ? test(element.text, element.part.type.name) : undefined);
  }

  #among(tag: Tag, texts: string[]): Test {
    const fold = tag.flag("IgnoreCase") ? (text: string) => text.toLowerCase() : (text: string) => text;
    const allowed = new Set(texts.map(fold));
    return this.#eachValue(tag, (text) => allowed.has(fold(text)));
  }

  #valueSet(tag: Tag): Test {
    const ids = this.#valueSets.idsIn(tag.required("ValueSetID"));
    const [coded, plain] = [true, false].map((it) => this.#valueSets.binding(tag, ids, numberedLocations(tag, it)));
    if (!coded || !plain) return this.#cannot("rules on value sets that are not checked");
    return this.#each(tag, (element) => {
      const isCoded = element instanceof PartElement && CODED_TYPES.includes(element.part.type.name);
      return !bindingError(element, isCoded ? coded : plain);
    });
  }

  #operands(tag: Tag, least: number, most = Infinity): Test[] {
    const operands = tag.children();
    if (operands.length >= least && operands.length <= most) return operands.map((it) => this.compile(it));
    throw tag.error(`must hold ${most === least ? "exactly" : "at least"} ${least === 1 ? "one test" : "two tests"}`);
  }

  /** The one expression that an element holds. */
  inside(tag: Tag): Test {
    return this.#operands(tag, 1, 1)[0];
  }

  /** A test that gives no verdict, if the element has an attribute that may change its meaning. */
  unlessUnknown(tag: Tag): Test | undefined {
    const unknown = unknownAttribute(tag);
    return unknown === undefined ? undefined : this.#cannot(`the unknown attribute ${unknown} of <${tag.name}>`);
  }

  compile(tag: Tag): Test {
    const test = this.#compileKnown(tag);
    return this.unlessUnknown(tag) ?? test;
  }

  #compileKnown(tag: Tag): Test {
    const list = (): string[] => tag.required("CSV").split(",").map((item) => item.trim());
    switch (tag.name) {
      case "AND":
      case "FORALL":
        return allOf(this.#operands(tag, 1));
      case "OR":
      case "EXIST":
        return anyOf(this.#operands(tag, 1));
      case "NOT":
        return not(this.inside(tag));
      case "IMPLY":
        return implies(...this.#operands(tag, 2, 2) as [Test, Test]);
      case "XOR": {
        const tests = this.#operands(tag, 2, 2);
        return (context) => {
          const [a, b] = tests.map((test) => test(context));
          return a === undefined || b === undefined ? undefined : a !== b;
        };
      }
      case "Presence": {
        const path = this.#path(tag);
        return (context) => elementsAt(context, path).length > 0;
      }
      case "PlainText":
        return this.#among(tag, [tag.get("Text") ?? ""]);
      case "StringList":
        return this.#among(tag, list());
      case "NumberList": {
        const numbers = new Set(list().map(Number));
        return this.#eachValue(tag, (text) => NUMBER.test(text) && numbers.has(+text));
      }
      case "Format": {
        const pattern = this.#patterns(tag.required("Regex"));
        return pattern ? this.#eachValue(tag, pattern) : this.#cannot("patterns that cannot be read");
      }
      case "StringFormat": {
        const fits = STRING_FORMATS.get(tag.required("Format").toUpperCase());
        return fits ? this.#eachValue(tag, fits) : this.#cannot("tests of an unknown kind");
      }
      case "SimpleValue": {
        const [holds, value, truncated] = [operatorOf(tag), tag.required("Value"), tag.flag("Truncated")];
        const isNumber = tag.get("Type") === "Number";
        const isLiteral = tag.flag("IdenticalEquality") && !truncated && /EQ|NE/i.test(tag.required("Operator"));
        const typeOf = (own: string): string => isLiteral ? "ST" : isNumber ? "NM" : own;
        return this.#eachValue(tag, (text, type) => holds(orderOf(text, value, typeOf(type), truncated)));
      }
      case "PathValue":
      case "ComplexPathValue":
        return pathValue(tag, [this.#path(tag, "Path1"), pathIn(tag, "Path2")]) ??
          this.#cannot("tests of an unknown kind");
      case "ValueSet":
        return this.#valueSet(tag);
      case "SetID": {
        const path = this.#path(tag);
        return (context) => elementsAt(context, path).every((id) => isValue(id) && +id.text === context.instance);
      }
      case "IZSetID":
        return setIdsUnder(this.#path(tag, "Parent"), pathIn(tag, "Element"));
      case "SubContext":
        return this.#each(tag, this.inside(tag));
      case "Plugin":
        return this.#cannot("rules in Java code");
      default:
        return this.#cannot("tests of an unknown kind");
    }
  }
}
