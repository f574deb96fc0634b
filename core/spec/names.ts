// Gives a dictionary the names that a spec has for segments, fields and components.
import type { Definition, Dictionary, SegmentDefinition } from "../standard/dictionary.ts";
import type { MessageRules, Part } from "./model.ts";

/** The dictionary with these segments named as the rules name them. What the rules leave unnamed keeps its name. */
export function withNames(dictionary: Dictionary, rules: MessageRules, ids: Iterable<string>): Dictionary {
  const segments = new Map<string, SegmentDefinition>();
  const types = new Map<string, Definition[]>();
  const merged = (parts: Part[], usual: Definition[], path: string, depth: number): Definition[] => [
    ...parts.map((part, at) => definition(part, usual[at], `${path}.${at + 1}`, depth)),
    ...usual.slice(parts.length),
  ];
  const definition = (part: Part, usual: Definition | undefined, path: string, depth: number): Definition => {
    let type = usual && part.type.open ? usual.type : part.type.name;
    const standard = dictionary.components(type) ?? [];
    const components = depth < 3 ? merged(part.type.components, standard, path, depth + 1) : standard;
    const isRenamed = components.some((it, at) =>
      it.name.toLowerCase() !== standard[at]?.name.toLowerCase() || types.has(it.type)
    );
    // Components with names of their own make a type of their own.
    if (isRenamed) types.set(type = path, components);
    const name = part.name || (usual?.name ?? "");
    return { name, type, required: part.usage === "R", repeats: part.max, table: part.table || usual?.table };
  };
  for (const id of ids) {
    const segment = rules.segment(id);
    const fields = segment && merged(segment.fields, dictionary.segment(id)?.fields ?? [], id, 1);
    if (segment) segments.set(id, { name: segment.name, fields: fields! });
  }
  return dictionary.with(segments, types);
}
