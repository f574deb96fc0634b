// Validates the fields of one segment: required values, repetitions, data types and tables.
import { NULL } from "../../codec/data_types.ts";
import { CODED_TYPES, type Definition, type Dictionary, type Tables } from "../dictionary.ts";
import {
  deepestLevel,
  definitionsAt,
  fieldsOf,
  isDefined,
  type NumberedSegment,
  pathLevelsAmong,
  type Value,
  valuesOf,
} from "../walk.ts";
import type { Problem } from "./problem.ts";
import { dataTypeError, tableError } from "./values.ts";

/** What a segment is checked against. */
export interface Standard {
  dictionary: Dictionary;
  tables: Tables;
}

// These segments have as many fields as their use calls for.
const OPEN_ENDED = ["ADD", "QPD", "RDT"];

function* valueProblems(
  { dictionary, tables }: Standard,
  label: string,
  fields: Definition[],
  values: Value[],
): Iterable<Problem> {
  const stepsTo = pathLevelsAmong(values);
  const field = fields[values[0].field - 1];
  // A coded element that names its coding system does not take its code from the field's table.
  const ownSystem = values.some(({ component, text }) => component === 3 && !text.startsWith("HL7"));
  const codeTable = CODED_TYPES.includes(field.type) && !ownSystem ? field.table : undefined;
  let extra = false;
  for (const value of values.filter(({ text }) => text !== NULL)) {
    const definitions = definitionsAt(dictionary, fields, value);
    const problem = (severity: Problem["severity"], code: Problem["code"], text: string): Problem => (
      { severity, code, ...deepestLevel(stepsTo(label, value, definitions)), text }
    );
    const leaf = definitions.at(-1)!;
    if (!isDefined(definitions, value)) {
      if (!extra) {
        yield problem("warning", "extra-part", `is beyond the parts of ${leaf.type} in ${dictionary.version}`);
      }
      extra = true;
      continue;
    }
    const unfit = dataTypeError(leaf.type, value.text);
    if (unfit) yield problem("error", "data-type", unfit);
    const table = leaf.table ?? (value.component === 1 ? codeTable : undefined);
    const unknown = table && tableError(tables, table, value.text);
    if (unknown) yield problem(unknown.closed ? "error" : "warning", "table-value", unknown.text);
  }
}

function* missingComponents(
  dictionary: Dictionary,
  path: string,
  field: Definition,
  values: Value[],
): Iterable<Problem> {
  const required = [...(dictionary.components(field.type) ?? []).entries()].filter(([, { required }]) => required);
  if (required.length === 0) return;
  for (const [repetition, own] of Map.groupBy(values, (value) => value.repetition)) {
    if (own.every(({ text }) => text === NULL)) continue;
    const start = values.at(-1)!.repetition > 1 ? `${path}[${repetition}]` : path;
    for (const [at, { name }] of required) {
      if (own.some(({ component }) => component === at + 1)) continue;
      yield error("required", `${start}.${at + 1}`, `${field.name} / ${name}`, "is required when its field is valued");
    }
  }
}

function error(code: Problem["code"], path: string, name: string, text: string): Problem {
  return { severity: "error", code, path, name, text };
}

/** The problems in the fields of a segment that the dictionary knows. */
export function* fieldProblems(standard: Standard, { segment, label }: NumberedSegment): Iterable<Problem> {
  const { dictionary } = standard;
  const fields = fieldsOf(segment, dictionary.segment(segment.name));
  const byField = Map.groupBy(valuesOf(segment), ({ field }) => field);
  for (const [at, field] of fields.entries()) {
    const path = `${label}-${at + 1}`;
    const values = byField.get(at + 1);
    if (!values) {
      if (field.required) yield error("required", path, field.name, "is required");
      else if (segment.name === "OBX" && at + 1 === 2 && byField.has(5)) {
        yield error("required", path, field.name, "is required when OBX-5 is valued");
      }
      continue;
    }
    const count = values.at(-1)!.repetition;
    if (count > field.repeats) {
      const allowed = field.repeats === 1 ? "may not repeat" : `may have ${field.repeats} repetitions`;
      yield error("repetition", path, field.name, `${allowed}, but has ${count} repetitions`);
    }
    // Where the type is given by another field, or is the bare CM of 2.1, nothing is known of the parts.
    if (!dictionary.components(field.type) || field.type === "VARIES" || field.type === "CM") continue;
    yield* missingComponents(dictionary, path, field, values);
    yield* valueProblems(standard, label, fields, values);
  }
  const beyond = byField.keys().find((field) => field > fields.length);
  if (beyond && !OPEN_ENDED.includes(segment.name)) {
    const text = `is beyond the ${fields.length} fields of ${segment.name} in ${dictionary.version}`;
    yield { severity: "warning", code: "extra-part", path: `${label}-${beyond}`, name: "Unknown field", text };
  }
}
