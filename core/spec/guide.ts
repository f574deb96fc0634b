// Loads the XML files of a guide, which are known by their root elements: an IGAMT export, static profiles, or both.
import { dirname } from "node:path";
import { HloError } from "../base/errors.ts";
import { Profiles } from "./igamt/profile.ts";
import { RuleReader } from "./igamt/rules.ts";
import { ValueSets } from "./igamt/value_sets.ts";
import type { Guide } from "./model.ts";
import { guidePatterns, type Patterns } from "./pattern.ts";
import type { Source } from "./source.ts";
import { addStaticProfile } from "./static_profile.ts";
import { parseRoot, type Tag } from "./xml.ts";

const STATIC_ROOTS = ["HL7v2xConformanceProfile", "HL7v2xStaticDef"];
// The files of an export that are not applied, each with the elements in it that are one rule.
const UNAPPLIED = [
  { root: "CoConstraintContext", reason: "co-constraint tables", rule: /^(?:Simple|Conditional)Table$/ },
  { root: "ProfileSlicing", reason: "slicings", rule: /.Slicing$/, container: /^(?:Segment|Field)Slicing$/ },
];

function rulesUnder(tag: Tag, kind: typeof UNAPPLIED[number]): Tag[] {
  return tag.children().flatMap((it) =>
    kind.rule.test(it.name) && !kind.container?.test(it.name) ? [it] : rulesUnder(it, kind)
  );
}

/** Exports reuse ids such as `CWE`, so a folder that has a profile and its constraints is read apart from the others. */
function exportsAmong(roots: Tag[]): Tag[][] {
  const folders = [...Map.groupBy(roots, ({ source }) => dirname(source.path)).values()];
  const isWhole = (files: Tag[]): boolean =>
    ["ConformanceProfile", "ConformanceContext"].every((root) => files.some(({ name }) => name === root));
  const whole = folders.filter(isWhole);
  if (whole.length < 2) return [roots];
  const others = folders.filter((files) => !isWhole(files)).flat();
  // Value sets in a folder of their own serve every export that lacks them.
  const shared = others.filter(({ name }) => name === "ValueSetLibrary");
  return [...whole.map((files) => [...shared, ...files]), others];
}

function addExport(guide: Guide, files: Tag[], patterns: Patterns): void {
  const roots = Map.groupBy(files, ({ name }) => name);
  const named = (...names: string[]): Tag[] => names.flatMap((name) => roots.get(name) ?? []);
  const valueSets = new ValueSets(named("ValueSetLibrary"), guide.unchecked, patterns);
  const profiles = new Profiles(valueSets);
  for (const root of named("ConformanceProfile")) profiles.add(root);
  const rules = new RuleReader(guide, profiles, valueSets, patterns);
  for (const root of named("ConformanceContext", "ValueSetBindingsContext")) rules.add(root);
  for (const message of profiles.messages) guide.messages.push(message);
  if (profiles.messages.length > 0 && !roots.has("ConformanceContext")) {
    const rule = "all predicates and conformance statements; name the export's whole folder";
    guide.unchecked.push({ reason: "the file of constraints is missing", rule });
  }
  for (const rule of profiles.conditional.values()) {
    guide.unchecked.push({ reason: "conditional usages without a condition", rule });
  }
  for (const kind of UNAPPLIED) {
    for (const root of named(kind.root)) {
      const found = rulesUnder(root, kind);
      // A file in a form that is not known here still holds rules.
      const tags = found.length > 0 ? found : root.children().filter((it) => it.children().length > 0);
      for (const { name } of tags) {
        guide.unchecked.push({ reason: kind.reason, rule: `<${name}> in ${root.source.path}` });
      }
    }
  }
}

/** The guide that these files make up. `path` is what the user named. */
export function loadGuide(path: string, sources: Source[]): Guide {
  const roots = sources.map(parseRoot);
  const guide: Guide = { messages: [], unchecked: [], ruleIds: [] };
  const patterns = guidePatterns();
  for (const files of exportsAmong(roots)) addExport(guide, files, patterns);
  for (const root of roots) if (STATIC_ROOTS.includes(root.name)) addStaticProfile(guide, root);
  if (guide.messages.length > 0) return guide;
  throw new HloError(`cannot load the spec: ${path} has no <ConformanceProfile> and no <HL7v2xConformanceProfile>`, {
    hint: "Name the whole folder of an IGAMT export, a static profile, or a YAML file.",
  });
}
