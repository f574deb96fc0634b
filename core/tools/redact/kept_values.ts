// Lists the values that redaction keeps; docs/redact.md repeats the list, and a test checks that they agree. Being
// listed is never enough: a value must also look like what belongs in its field.
import { findCharset } from "../../codec/charsets/charset.ts";
import { CODED_TYPES, type Definition, type Tables } from "../dictionary.ts";
import { dataTypeError, NUMBER } from "../validate/values.ts";

/** A value with what is known of its place. */
export interface Candidate {
  text: string;
  /** Its field, such as `OBX-3`. */
  field: string;
  component: number;
  subcomponent: number;
  /** From the field's definition down to its own; none where the standard has no such place. */
  definitions: Definition[];
  /** Another part of the same composite value, by its number. */
  sibling: (index: number) => string;
}

function fields(text: string): Set<string> {
  return new Set(text.trim().split(/\s+/));
}

/** Coded fields that name an entry of a catalogue (a test, a unit, a drug): code and text are kept. */
export const CATALOGUE_FIELDS: Set<string> = fields(`
  AIG-12 AIL-10 AIP-10 AIS-3 AIS-8 FT1-7 OBR-4 OBR-15 OBX-3 OBX-6 RXA-5 RXA-7 RXC-2 RXC-4 RXD-2 RXD-5 RXE-2 RXE-5
  RXG-4 RXG-7 RXO-1 RXO-4 RXR-1 RXR-2 SCH-10 SPM-4 SPM-8 TQ1-2 TQ1-6`);

/** Coded fields about the patient: a code is kept if it names a public coding system, and the text, often typed in, never. */
export const CLINICAL_FIELDS: Set<string> = fields(`
  AL1-3 DG1-3 FT1-19 FT1-25 IAM-3 OBR-31 OBR-44 OBX-5 OBX-8 OBX-17 PR1-3 PRB-3 PV2-3 RXA-9 RXA-17`);

/** Fields whose numbers are kept. */
export const NUMBER_FIELDS: Set<string> = fields(`
  AIG-11 AIL-9 AIP-9 AIS-7 BTS-1 ERR-1 ERR-2 FT1-10 FTS-1 MSA-4 MSH-13 OBX-5 OBX-7 QAK-4 RCP-2 RXA-1 RXA-2 RXA-6
  RXC-3 RXD-1 RXD-4 RXE-3 RXE-4 RXE-10 RXE-12 RXG-1 RXG-5 RXO-2 RXO-3 RXO-11 RXO-13 SCH-9 TQ1-2 TQ1-6`);

const WORD = /^[\w.:-]{1,40}$/;
const APPLICATION = /^[\p{L}\w .:/-]{1,40}$/u;
const HLO_BATCH = /^PROCESSING ID=[DPT] ACCEPT ACK TYPE=(?:AL|NE|ER|SU) APP ACK TYPE=(?:AL|NE|ER|SU) ?$/;

// What a receiver routes or groups by. Each is the first component, but for all of MSH-9 and MSH-21.
const SHAPES = new Map<string, RegExp>(Object.entries({
  "MSH-3": APPLICATION,
  "MSH-5": APPLICATION,
  "MSH-9": /^[A-Z0-9]{2,3}(?:_[A-Z0-9]{2,3})?$/,
  "MSH-12": /^\d(?:\.\d){1,2}$/,
  "MSH-17": /^[A-Z]{2,3}$/,
  "MSH-21": WORD,
  "BHS-3": APPLICATION,
  "BHS-5": APPLICATION,
  "BHS-9": HLO_BATCH,
  "FHS-3": APPLICATION,
  "FHS-5": APPLICATION,
  "EVN-1": /^[A-Z][A-Z0-9]\d$/,
  "OBX-4": /^\d{1,3}(?:\.\d{1,3}){0,5}$/,
  "ERR-1": /^[A-Z][A-Z0-9]{2}$/,
  "ERR-2": /^[A-Z][A-Z0-9]{2}$/,
}));

const CODING_SYSTEMS = 396;
const OTHER_SYSTEMS =
  /^(?:HL7\d{4}|99\w{1,8}|L|LOINC|SCT|SNOMED|UCUM|RXNORM|CPT|NCIT|CDCREC|I10C?|ICD-?(?:9|10)\w{0,3})$/i;
const LOCAL_SYSTEM = /^(?:L$|99)/i;
const CODE = /^[^\s@]{1,30}$/;
const LONGEST_TITLE = 255;
// A date, a mail address, or as many digits as a postal code has.
const TELLING = /\d{5}|\d[-/.]\d\d?[-/.]\d|\d{3}[- ]\d{4}|@/;
// Seven digits could be a phone number, an id or a date.
const LONG_NUMBER = /(?<![.\d])\d{7}/;
const SMALL = String.raw`-?\d{0,6}\.?\d{1,6}`;
const RANGE = new RegExp(String.raw`^(?:[<>]=? ?${SMALL}|${SMALL}(?: ?- ?${SMALL})?)$`);

/** A part of a coded element, wherever that stands in its field. */
export function codedPart({ definitions, component, subcomponent }: Candidate): "code" | "text" | "system" | undefined {
  if (!CODED_TYPES.includes(definitions.at(-2)?.type ?? "")) return undefined;
  const index = definitions.length === 2 ? component : subcomponent;
  return index <= 6 ? (["code", "text", "system"] as const)[(index - 1) % 3] : index === 9 ? "text" : undefined;
}

function isSystem(tables: Tables, text: string): boolean {
  return tables.get(CODING_SYSTEMS)!.has(text) || OTHER_SYSTEMS.test(text);
}

/** Whether a value is one of the standard's own words, which no patient's data can change. */
export function isVocabulary(tables: Tables, candidate: Candidate): boolean {
  const { text, field, definitions, component } = candidate;
  const part = codedPart(candidate);
  const leaf = definitions.at(-1);
  if (field === "MSH-18") return component === 1 && findCharset(text) !== undefined;
  if (part === "system" || field === "DG1-2" || field === "PR1-2") return isSystem(tables, text);
  if (leaf?.type === "SI") return /^\d{1,4}$/.test(text);
  const table = part === "code" ? definitions.at(-2)!.table : leaf?.table;
  return tables.get(table ?? 0)?.has(text) ?? false;
}

function isKeptNumber({ text, field, definitions }: Candidate): boolean {
  if (field === "OBX-7") return RANGE.test(text) && !/\d{3}-\d{4}/.test(text);
  const { type } = definitions[0];
  if (field === "OBX-5" && type !== "NM" && type !== "SN") return false;
  if (type === "SN" && /^(?:[<>]=?|<>|[=+/.:-])$/.test(text)) return true;
  return NUMBER.test(text) && !LONG_NUMBER.test(text);
}

function isKeptCode(tables: Tables, candidate: Candidate, part: "code" | "text"): boolean {
  const { text, field, definitions, sibling } = candidate;
  const index = definitions.length === 2 ? candidate.component : candidate.subcomponent;
  if (!CATALOGUE_FIELDS.has(field)) {
    const system = sibling(index + 2);
    const isPublic = isSystem(tables, system) && !LOCAL_SYSTEM.test(system);
    return part === "code" && CLINICAL_FIELDS.has(field) && CODE.test(text) && isPublic;
  }
  if (part === "code") return CODE.test(text);
  // Text without a code did not come from a catalogue.
  return index < 9 && CODE.test(sibling(index - 1)) && text.length <= LONGEST_TITLE && !TELLING.test(text);
}

/** Whether a value that is not vocabulary is kept, provided that it repeats no name or id of its message. */
export function isAllowed(tables: Tables, candidate: Candidate): boolean {
  const { text, field, component, definitions } = candidate;
  if (definitions.length === 0) return false;
  if ((component === 1 || field === "MSH-9" || field === "MSH-21") && SHAPES.get(field)?.test(text)) return true;
  const part = codedPart(candidate);
  if (part === "code" || part === "text") return isKeptCode(tables, candidate, part);
  if (definitions.at(-1)!.type === "TM") return !dataTypeError("TM", text);
  if (definitions[0].type === "XAD" && component === 6) return /^[A-Z]{2,3}$/.test(text);
  return NUMBER_FIELDS.has(field) && isKeptNumber(candidate);
}
