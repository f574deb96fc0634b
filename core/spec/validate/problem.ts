// The kinds of problem that validation finds, and their severities.
import { HloError } from "../../base/errors.ts";

/** Each kind of problem, with the nearest code of HL7's table 0357. */
export const ERROR_CODES: Record<Problem["code"], string> = {
  "version": "203",
  "unknown-message": "200",
  "ambiguous-message": "200",
  "unknown-structure": "200",
  "missing-segment": "100",
  "unexpected-segment": "100",
  "unknown-segment": "100",
  "not-a-segment": "100",
  "required": "101",
  "not-allowed": "102",
  "withdrawn": "102",
  "repetition": "102",
  "length": "102",
  "data-type": "102",
  "escape": "102",
  "extra-part": "102",
  "statement": "102",
  "table-value": "103",
  "constant": "103",
};

/** How much a problem matters. */
export type Severity = Problem["severity"];

/** One way in which a message departs from the standard or a spec. It holds no patient data. */
export interface Problem {
  /** An error breaks a rule; a warning is what sites may agree on, or what could not be checked. */
  severity: "error" | "warning";
  /** The kind of problem. */
  code:
    | "version"
    | "unknown-message"
    | "ambiguous-message"
    | "unknown-structure"
    | "missing-segment"
    | "unexpected-segment"
    | "unknown-segment"
    | "not-a-segment"
    | "required"
    | "not-allowed"
    | "withdrawn"
    | "repetition"
    | "length"
    | "data-type"
    | "escape"
    | "table-value"
    | "constant"
    | "statement"
    | "extra-part";
  /** Where it is, as in `OBX[2]-11`. */
  path: string;
  /** The name of the segment or field at that path. */
  name: string;
  /** What is wrong there, as in "is required". */
  text: string;
  /** The id of the guide's rule, if it has one. */
  rule?: string;
  /** In a batch, the number of the message, from 1. */
  member?: number;
}

/** A place as an ERR segment gives it. Each number counts from 1. */
export interface Location {
  /** "" for a line that is no segment. */
  segment: string;
  /** Which segment of that id. For a missing one, the number that it would have. */
  sequence: number;
  field?: number;
  repetition?: number;
  component?: number;
  subcomponent?: number;
}

/** Where a problem is. `at` is the index of its segment, or of the segment that follows what is missing. */
export interface ProblemPlace extends Pick<Problem, "path" | "name"> {
  at: number;
  location: Location;
}

/** A problem with its exact place. */
export type Finding = Problem & ProblemPlace;

/** A finding as users see it. */
export function problemOf({ at: _at, location: _location, ...problem }: Finding): Problem {
  return problem;
}

/** Takes a problem that has been found. */
export type Report = (
  severity: Severity,
  code: Problem["code"],
  place: ProblemPlace,
  text: string,
  rule?: string,
) => void;

/** New severities, by the code of a problem or the id of a guide's rule. `off` drops the problem. */
export type Severities = Record<string, Severity | "off">;

/** Why a change of severity cannot be made, if it cannot. */
export function severityError(key: string, value: string, ruleIds: string[] = []): string | undefined {
  if (!["error", "warning", "off"].includes(value)) return `the severity of ${key} must be error, warning or off`;
  if (Object.hasOwn(ERROR_CODES, key) || ruleIds.includes(key)) return undefined;
  return `${key} is neither the id of a rule nor one of the codes ${Object.keys(ERROR_CODES).join(", ")}`;
}

/** Refuses changes of severity that name nothing. */
export function checkSeverities(severities: Severities, ruleIds?: string[]): void {
  for (const [key, value] of Object.entries(severities)) {
    const error = severityError(key, value, ruleIds);
    if (error) throw new HloError(`cannot change a severity: ${error}`);
  }
}
