// Validates a message against its version of the standard: the order of its segments, and then their fields.
import type { Message } from "../../codec/message.ts";
import { type Dictionary, loadDictionary, loadTables, VERSIONS } from "../dictionary.ts";
import {
  isSegmentId,
  type NumberedSegment,
  numberSegments,
  type Section,
  sections,
  segmentName,
  versionOf,
} from "../walk.ts";
import { fieldProblems, type Standard } from "./fields.ts";
import type { Problem } from "./problem.ts";
import { placeSegments } from "../structure/segment_order.ts";

const VERSION_TABLE = 104;
// They carry on a segment or a message, so they may stand anywhere.
const CONTINUATIONS = ["ADD", "DSC"];

function* versionProblems({ dictionary, tables }: Standard, version: string): Iterable<Problem> {
  // An empty one is reported as a required field.
  if (version === "" || version === dictionary.version) return;
  const known = tables.get(VERSION_TABLE)!.has(version);
  const text = `${known ? "has no dictionary here" : "is not a version of HL7 v2"}; checked as ${dictionary.version}`;
  yield { severity: known ? "warning" : "error", code: "version", path: "MSH-12", name: "Version ID", text };
}

/** Problems of order, by the segment that each is reported before. What is missing at the end is under `undefined`. */
function orderProblems(dictionary: Dictionary, message: Message, lines: NumberedSegment[]): Map<unknown, Problem[]> {
  const { type, event, structure: declared } = message.header;
  const structure = dictionary.structure(type, event, declared);
  if (!structure) {
    const text =
      `has no fixed structure in the dictionary of ${dictionary.version}, so the order of segments is not checked`;
    const problem = { severity: "warning", code: "unknown-structure", path: "MSH-9", name: "Message Type" } as const;
    return new Map([[lines[0], type ? [{ ...problem, text }] : []]]);
  }
  const placed = lines.filter(({ segment: { name } }) =>
    name[0] !== "Z" && !CONTINUATIONS.includes(name) && dictionary.segment(name)
  );
  const found = new Map<unknown, Problem[]>();
  for (const { kind, id, at } of placeSegments(structure, placed.map(({ segment }) => segment.name)).errors) {
    const after = placed[at - 1]?.label;
    found.getOrInsert(placed[at], []).push({
      severity: "error",
      code: `${kind}-segment`,
      path: kind === "missing" ? id : placed[at].label,
      name: segmentName(dictionary, id),
      text: `${kind === "missing" ? "is required" : "is not allowed"} after ${after} in ${structure.name}`,
    });
  }
  return found;
}

function* sectionProblems(standard: Standard, section: Section): Iterable<Problem> {
  const { dictionary } = standard;
  const lines = numberSegments(section.segments);
  const isMessage = section.member !== 0;
  if (isMessage) yield* versionProblems(standard, versionOf(section));
  const order = isMessage ? orderProblems(dictionary, section.message, lines) : undefined;
  for (const [at, line] of lines.entries()) {
    yield* order?.get(line) ?? [];
    const id = line.segment.name;
    const place = { path: line.label, name: segmentName(dictionary, id) };
    if (!isSegmentId(id)) {
      yield { severity: "error", code: "not-a-segment", ...place, text: `line ${at + 1} starts with no segment's id` };
    } else if (dictionary.segment(id)) {
      yield* fieldProblems(standard, line);
    } else if (id[0] !== "Z") {
      const text = `is not a segment of ${dictionary.version}`;
      yield { severity: "warning", code: "unknown-segment", ...place, text };
    }
  }
  yield* order?.get(undefined) ?? [];
}

/**
 * Checks a message, or each message of a batch, against the version in its MSH-12: the order of segments, required
 * fields, repetition, data types and table values. Z segments may stand anywhere.
 */
export async function validate(message: Message): Promise<Problem[]> {
  const problems: Problem[] = [];
  for (const section of sections(message)) {
    const version = versionOf(section);
    const standard = { dictionary: await loadDictionary(version), tables: await loadTables() };
    const newer = version.startsWith("2.") && version > VERSIONS.at(-1)!;
    for (const problem of sectionProblems(standard, section)) {
      // A version newer than the dictionary may well allow more.
      if (newer && (problem.code === "unexpected-segment" || problem.code === "repetition")) {
        problem.severity = "warning";
      }
      problems.push(section.member ? { ...problem, member: section.member } : problem);
    }
  }
  return problems;
}
