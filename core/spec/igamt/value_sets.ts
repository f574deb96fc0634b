// Loads the value sets of an IGAMT export, and makes the bindings to them.
import type { Binding, Step, UncheckedRule, ValueSet } from "../model.ts";
import type { Pattern, Patterns } from "../pattern.ts";
import type { Tag } from "../xml.ts";

// HL7's tables stand for families of codes with lower-case letters, as in HL7nnnn and 99zzz.
const FAMILY = /^([A-Z\d]{2,})([nxzs]{3,})$/;
// Every version of table 0396 allows these, but not every export lists them.
const CODING_SYSTEMS = /^(?:HL7\d{4}|99[A-Za-z\d]{3})$/;

function familyOf(value: string, patterns: Patterns): Pattern | undefined {
  const [, prefix, letters] = FAMILY.exec(value) ?? [];
  return prefix ? patterns(prefix + letters.replace(/./g, (it) => it === "n" ? "\\d" : "[A-Za-z\\d]")) : undefined;
}

/** The set, unless it does not list all its codes. */
function readSet(id: string, tag: Tag, patterns: Patterns): ValueSet | undefined {
  const codes = new Map<string, string[]>();
  const excluded = new Set<string>();
  const families: Pattern[] = /0396/.test(id) ? [(code) => CODING_SYSTEMS.test(code)] : [];
  for (const element of tag.children("ValueElement")) {
    const value = element.get("Value")?.trim() ?? "";
    const [system, source] = [element.get("CodeSystem"), element.get("CodePattern")];
    const family = source ? patterns(source) : familyOf(value, patterns);
    if (/\.\.\.|…/.test(value) || (source && !family)) return undefined;
    if (element.get("Usage")?.toUpperCase() === "E") excluded.add(value);
    else {
      codes.getOrInsert(value, []).push(...system ? [system] : []);
      if (family) families.push(family);
    }
  }
  if (codes.size === 0) return undefined;
  const name = tag.get("Name");
  return {
    title: `value set ${id}${name && name !== id ? ` (${name})` : ""}`,
    systemsOf: (code) =>
      codes.get(code) ?? (!excluded.has(code) && families.some((has) => has(code) !== false) ? [] : undefined),
  };
}

/** The locations that a `BindingLocation` such as `1:4` names. A coded element has its system two components on. */
export function numberedLocations(tag: Tag, isCoded: boolean): Binding["locations"] {
  const numbers = (tag.get("BindingLocation") ?? "1").split(/:| or /).map(Number);
  if (!numbers.every((number) => Number.isInteger(number) && number > 0)) {
    throw tag.error("has a BindingLocation that is not like 1 or 1:4");
  }
  const at = (position: number): Step[] => [{ position }];
  return numbers.map((number) => ({ code: at(number), system: isCoded ? at(number + 2) : undefined }));
}

/** The value sets of an export. Each is read when something is bound to it. */
export class ValueSets {
  readonly #tags = new Map<string, Tag>();
  readonly #exempt = new Set<string>();
  readonly #sets = new Map<string, ValueSet | undefined>();
  readonly #unchecked: UncheckedRule[];
  readonly #patterns: Patterns;

  constructor(libraries: Tag[], unchecked: UncheckedRule[], patterns: Patterns) {
    this.#patterns = patterns;
    this.#unchecked = unchecked;
    for (const library of libraries) {
      for (const { text } of library.below("NoValidation", "BindingIdentifier")) this.#exempt.add(text);
      // Early exports have no groups of sets.
      const groups = [library, ...library.children("ValueSetDefinitions")];
      for (const tag of groups.flatMap((group) => group.children("ValueSetDefinition"))) {
        this.#tags.set(tag.required("BindingIdentifier"), tag);
      }
    }
  }

  #set(id: string): ValueSet | undefined {
    return this.#sets.getOrInsertComputed(id, () => {
      const tag = this.#tags.get(id);
      const isExempt = this.#exempt.has(id);
      const set = tag && !isExempt ? readSet(id, tag, this.#patterns) : undefined;
      const reason = isExempt ? "value sets that the guide exempts" : "value sets whose codes are not in the spec";
      if (!set) this.#unchecked.push({ reason, rule: id });
      return set;
    });
  }

  /** The ids in an attribute, which may join several with colons. */
  idsIn(text: string): string[] {
    return this.#tags.has(text) ? [text] : text.split(":");
  }

  /** A binding to any of these sets. There is none if one of them cannot be checked, since it might have any code. */
  binding(tag: Tag, ids: string[], locations: Binding["locations"]): Binding | undefined {
    const sets = ids.map((id) => this.#set(id));
    if (sets.length === 0 || !sets.every((set) => set !== undefined)) return undefined;
    return { sets, locations, severity: tag.get("BindingStrength")?.toUpperCase() === "S" ? "warning" : "error" };
  }
}
