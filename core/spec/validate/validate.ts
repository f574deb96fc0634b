// Validates a message against its version of the standard, or against a spec.
import type { Message } from "../../codec/message.ts";
import { isEnvelope } from "../../codec/segment_list.ts";
import { loadDictionary, loadTables, type Tables, VERSIONS } from "../../standard/dictionary.ts";
import { bestFit, type Choice, type Tally } from "../choose.ts";
import type { MessageRules } from "../model.ts";
import type { Spec } from "../spec.ts";
import { standardOf } from "../standard.ts";
import { type Section, sections, versionOf } from "../../standard/walk.ts";
import { EnvelopeCheck } from "./envelope.ts";
import {
  checkSeverities,
  ERROR_CODES,
  type Finding,
  type Location,
  type Problem,
  problemOf,
  type ProblemPlace,
  type Report,
  type Severities,
} from "./problem.ts";
import { checkSegments } from "./segments.ts";
import { slipOf } from "./slipped_header.ts";

/** What to validate against. */
export interface ValidateOptions {
  /** From `loadSpec`. The default is the standard. */
  spec?: Spec;
  /** New severities, by the code of a problem or the id of a guide's rule, as in `{ length: "error" }`. */
  severity?: Severities;
}

const VERSION_TABLE = 104;

function headerPlace(field: number, name: string): ProblemPlace {
  return { at: 0, path: `MSH-${field}`, name, location: { segment: "MSH", sequence: 1, field } };
}

function checkHeader(report: Report, rules: MessageRules, section: Section, tables: Tables): void {
  const version = versionOf(section);
  // An empty version or type is reported as a required field.
  if (rules.version && version !== "" && version !== rules.version) {
    const known = tables.get(VERSION_TABLE)!.has(version);
    const text = `${known ? "has no dictionary here" : "is not a version of HL7 v2"}; checked as ${rules.version}`;
    report(known ? "warning" : "error", "version", headerPlace(12, "Version ID"), text);
  }
  if (!rules.structure && section.message.header.type) {
    const text =
      `has no fixed structure in the dictionary of ${rules.version}, so the order of segments is not checked`;
    report("warning", "unknown-structure", headerPlace(9, "Message Type"), text);
  }
}

/** Gives each missing segment the number that it would have. The findings are in order. */
function numberMissing(findings: Finding[], { segments }: Section): void {
  const counts = new Map<string, number>();
  let next = 0;
  for (const { at, location } of findings) {
    if (location.sequence > 0) continue;
    for (; next < at; next++) counts.set(segments[next].name, (counts.get(segments[next].name) ?? 0) + 1);
    location.sequence = (counts.get(location.segment) ?? 0) + 1;
  }
}

function findingsUnder(
  { rules, refusal }: Choice,
  section: Section,
  tables: Tables,
  { spec, severity: changes }: ValidateOptions,
): Finding[] {
  const { member } = section;
  const version = versionOf(section);
  const isNewer = rules?.version !== undefined && version.startsWith("2.") && version > VERSIONS.at(-1)!;
  const severities = new Map(Object.entries({ ...spec?.severity, ...changes }));
  const findings: Finding[] = [];
  const report: Report = (usual, code, { path, name, at, location }, text, rule) => {
    const severity = (rule && severities.get(rule)) || severities.get(code) || usual;
    if (severity === "off") return;
    findings.push({ severity, code, path, name, text, ...rule && { rule }, ...member && { member }, at, location });
  };
  if (refusal) {
    report(refusal.severity ?? "error", refusal.code, headerPlace(refusal.field, refusal.name), refusal.text);
  }
  if (!rules) return findings;
  if (member !== 0) checkHeader(report, rules, section, tables);
  const context = { report, tables, version: rules.version, isNewer, undecided: spec?.undecided ?? (() => {}) };
  checkSegments(context, rules, section);
  numberMissing(findings.sort((a, b) => a.at - b.at), section);
  return findings;
}

async function sectionFindings(section: Section, options: ValidateOptions): Promise<Finding[]> {
  const { message, member } = section;
  const tables = await loadTables();
  const under = (choice: Choice): Finding[] => findingsUnder(choice, section, tables, options);
  const slip = member === 0 ? undefined : slipOf(message);
  const slipped = slip ? under({ refusal: slip }) : [];
  if (slipped.length > 0) return slipped;
  const choice: Choice = options.spec && member !== 0
    ? await options.spec.rulesFor(message)
    : { rules: standardOf(await loadDictionary(versionOf(section))).rulesFor(message) };
  const count = (rules: MessageRules): Tally => {
    const findings = under({ rules });
    const errors = findings.filter(({ severity }) => severity === "error").length;
    return { errors, warnings: findings.length - errors };
  };
  return under(choice.candidates ? bestFit(choice, count) : choice);
}

function envelopeFindings(batch: Message, { spec, severity }: ValidateOptions): Finding[] {
  const check = new EnvelopeCheck({ ...spec?.severity, ...severity });
  for (const segment of batch.segments()) {
    if (segment.name === "MSH") check.message();
    else if (isEnvelope(segment.name)) check.segment(`${segment}`);
  }
  check.end();
  return check.take();
}

/** The problems of a message or a batch, each with its exact place. */
export async function findProblems(message: Message, options: ValidateOptions = {}): Promise<Finding[]> {
  if (options.severity) checkSeverities(options.severity, options.spec?.ruleIds);
  const findings: Finding[] = [];
  for (const section of sections(message)) for (const it of await sectionFindings(section, options)) findings.push(it);
  return message.isBatch ? findings.concat(envelopeFindings(message, options)) : findings;
}

/**
 * Checks a message, or each message of a batch, against the version in its MSH-12: the order of segments, required
 * fields, repetition, data types and table values. Z segments may stand anywhere.
 */
export function validate(message: Message): Promise<Problem[]>;
/** Checks a message, or each message of a batch, against a spec, or with changed severities. */
export function validate(message: Message, options: ValidateOptions): Promise<Problem[]>;
export async function validate(message: Message, options?: ValidateOptions): Promise<Problem[]> {
  return (await findProblems(message, options)).map(problemOf);
}

/** An error, with all that an ERR segment says of it. It holds no value from the message. */
export interface SpecError extends Location {
  /** Its code in HL7's table 0357, such as 101 for a required field that is missing. */
  code: string;
  /** A sentence, as in "PID-8 (Administrative Sex) is required". */
  text: string;
}

/** The errors of a message under a spec, in order, without its warnings. */
export async function specErrors(spec: Spec, message: Message): Promise<SpecError[]> {
  const errors = (await findProblems(message, { spec })).filter(({ severity }) => severity === "error");
  return errors.map(({ location, code, path, name, text }) => (
    { ...location, code: ERROR_CODES[code], text: `${path} (${name}) ${text}` }
  ));
}
