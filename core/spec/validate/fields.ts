// Validates the fields of one segment: usage, repetitions, lengths, data types and codes.
import { counted } from "../../base/counted.ts";
import { NULL } from "../../codec/data_types.ts";
import { type Delimiters, isHeaderName } from "../../codec/delimiters.ts";
import { parts } from "../../codec/parts.ts";
import type { TextSegment } from "../../codec/text_segment.ts";
import { CODED_TYPES, type Tables } from "../../standard/dictionary.ts";
import { isDefined } from "../../standard/walk.ts";
import type { PartElement, SegmentElement } from "./elements.ts";
import { applyRules, checkBinding, type RuleContext } from "./rules.ts";
import { dataTypeError, tableError } from "../../standard/values.ts";

/** What checking a segment takes. */
export interface FieldContext extends RuleContext {
  tables: Tables;
  /** The standard's version. A guide that replaces the standard has none. */
  version: string | undefined;
  /** The message's version is newer than that, and may well allow more. */
  isNewer: boolean;
}

// Receivers skip parts that the standard lacks, but a guide lists all that may be sent.
function extraPart({ version }: FieldContext): { severity: "warning" | "error"; source: string } {
  return version ? { severity: "warning", source: version } : { severity: "error", source: "the spec" };
}

function checkValues(context: FieldContext, segment: SegmentElement, repetitions: PartElement[]): void {
  const { report, tables } = context;
  const { type, table: fieldTable } = repetitions[0].part;
  if (type.open && type.components.length === 0) return;
  // A coded element that names its coding system does not take its code from the field's table.
  const takesTable = fieldTable && CODED_TYPES.includes(type.name) &&
    !repetitions.some(({ values }) => values.some(({ component, text }) => component === 3 && !text.startsWith("HL7")));
  let hasExtra = false;
  for (const { values } of repetitions) {
    for (const value of values) {
      if (value.text === NULL) continue;
      const chain = segment.partsAt(value);
      const leaf = chain.at(-1)!;
      const isFree = chain.some(({ freeForm }) => freeForm);
      if (!isDefined(chain, value)) {
        if (hasExtra || isFree || leaf.type.open) continue;
        hasExtra = true;
        const { severity, source } = extraPart(context);
        report(
          severity,
          "extra-part",
          segment.placeOfValue(value),
          `is beyond the parts of ${leaf.type.name} in ${source}`,
        );
        continue;
      }
      const unfit = !isFree && dataTypeError(leaf.type.name, value.text);
      if (unfit) report("error", "data-type", segment.placeOfValue(value), unfit);
      const table = leaf.table ?? (takesTable && value.component === 1 ? fieldTable : undefined);
      const unknown = table && tableError(tables, table, value.text);
      if (unknown) {
        report(unknown.closed ? "error" : "warning", "table-value", segment.placeOfValue(value), unknown.text);
      }
    }
  }
}

function checkLength({ report }: FieldContext, element: PartElement): void {
  const { minLength = 0, maxLength = Infinity } = element.part;
  const text = element.joined();
  // Counting characters is slow, and each is one or two units.
  if (text.length <= maxLength && text.length >= 2 * minLength) return;
  let length = 0;
  for (const _ of text) length++;
  if (length > maxLength) {
    report("warning", "length", element.place(), `is longer than ${counted(maxLength, "character")}`);
  }
  if (length < minLength) {
    report("warning", "length", element.place(), `is shorter than ${counted(minLength, "character")}`);
  }
}

function checkPart(context: FieldContext, element: PartElement): void {
  if (element.isNull) return;
  const { report } = context;
  const { part, definitions, depth } = element;
  if (part.maxLength !== undefined || part.minLength) checkLength(context, element);
  if (part.constant && part.constant !== element.text && part.constant !== element.joined()) {
    report("error", "constant", element.place(), `must be ${part.constant}`);
  }
  if (part.binding) checkBinding(context, element, part.binding);
  for (let position = 1; position <= definitions.length; position++) {
    const { usage } = definitions[position - 1];
    const [child] = element.children(position);
    if (child && usage === "X") report("error", "not-allowed", child.place(), "must be empty");
    else if (child) checkPart(context, child);
    else if (usage === "R") {
      const text = `is required when its ${depth === 1 ? "field" : "component"} is valued`;
      report("error", "required", element.place(position), text);
    }
  }
  // A subcomponent cannot hold the parts that a composite's rules are about.
  if (part.type.rules && definitions.length === part.type.components.length) {
    applyRules(context, element, part.type.rules);
  }
}

function checkField(context: FieldContext, segment: SegmentElement, field: number): void {
  const { report } = context;
  const { usage, min, max, requiredWith, withdrawn } = segment.definitions[field - 1];
  const repetitions = segment.children(field);
  if (repetitions.length === 0) {
    if (usage === "R") report("error", "required", segment.place(field), "is required");
    else if (requiredWith && segment.children(requiredWith).length > 0) {
      const text = `is required when ${segment.segment.name}-${requiredWith} is valued`;
      report("error", "required", segment.place(field), text);
    }
    return;
  }
  if (usage === "X") return report("error", "not-allowed", segment.place(field), "must be empty");
  if (withdrawn) report("warning", "withdrawn", segment.place(field), `is withdrawn in ${context.version}`);
  const count = repetitions.at(-1)!.instance;
  if (count > max) {
    const allowed = max === 1 ? "may not repeat" : `may have ${max} repetitions`;
    const severity = context.isNewer ? "warning" : "error";
    report(severity, "repetition", segment.place(field), `${allowed}, but has ${count} repetitions`);
  } else if (count < min && !repetitions[0].isNull) {
    report("error", "repetition", segment.place(field), `must have at least ${min} repetitions, but has ${count}`);
  }
  for (const repetition of repetitions) checkPart(context, repetition);
  checkValues(context, segment, repetitions);
}

/** Reports the problems in a segment's fields. */
export function checkFields(context: FieldContext, element: SegmentElement): void {
  const { definitions: { length }, type, segment } = element;
  for (let field = 1; field <= length; field++) checkField(context, element, field);
  if (!type.open && (element.values.at(-1)?.field ?? 0) > length) {
    const { severity, source } = extraPart(context);
    const place = element.place(element.values.find(({ field }) => field > length)!.field);
    context.report(severity, "extra-part", place, `is beyond the ${length} fields of ${segment.name} in ${source}`);
  }
  if (type.rules) applyRules(context, element, type.rules);
}

/** Reports each field in which an escape character opens a sequence that nothing closes. */
export function checkEscapes({ report }: FieldContext, element: SegmentElement, d: Delimiters): void {
  const { segment } = element;
  const text = (segment as TextSegment).rawAt({ field: 0 });
  const isHeader = isHeaderName(segment.name);
  const start = isHeader ? text.indexOf(d.field, 4) : 0;
  if (!d.escape || start < 0 || !text.includes(d.escape, start)) return;
  for (const [at, field] of text.slice(start).split(d.field).entries()) {
    if (!field.includes(d.escape)) continue;
    const values = [d.repetition, d.component, d.subcomponent]
      .reduce((texts, mark) => texts.flatMap((text) => parts(text, mark)), [field]);
    if (values.every((value) => value.split(d.escape).length % 2 === 1)) continue;
    const advice = `has an escape character that nothing closes; write it as ${d.escape}E${d.escape}`;
    report("warning", "escape", element.place(isHeader ? at + 2 : at), advice);
  }
}
