// Lists the values that redaction keeps; docs/redact.md repeats the list, and a test checks that they agree. Being
// listed is never enough: a value must also look like what belongs in its field.
import { SEGMENT_NAME } from "../../codec/boundaries.ts";
import { findCharset } from "../../codec/charsets/charset.ts";
import { CODED_TYPES, type Tables } from "../../standard/dictionary.ts";
import { dataTypeError } from "../../standard/values.ts";
import {
  holdsDateOrNumber,
  holdsPackedDate,
  isCharsetName,
  isCompoundUnit,
  isFinding,
  isQuantity,
  isSigns,
  isTitle,
} from "./forms.ts";
import { remembered } from "./remembered.ts";
import type { Candidate, FieldPlace } from "./places.ts";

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

const RESULT_FIELDS = fields("OBX-5 OBX-6 OBX-7 OBX-8");
const TEXT_TYPES = ["ST", "TX", "FT"];
const WORD = /^[\w.:-]{1,40}$/;
const SEGMENT = new RegExp(`^${SEGMENT_NAME}$`);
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
  "PID-8": /^[A-Za-z]$/,
  "OBX-4": /^\d{1,3}(?:\.\d{1,3}){0,5}$/,
  "ERR-1": SEGMENT,
  "ERR-2": SEGMENT,
}));

const CODING_SYSTEMS = 396;
const OTHER_SYSTEMS =
  /^(?:HL7\d{4}|99\w{1,8}|L|LOINC|SCT|SNOMED|UCUM|RXNORM|CPT|NCIT|CDCREC|I10C?|ICD-?(?:9|10)\w{0,3})$/i;
const LOCAL_SYSTEM = /^(?:L$|99)/i;
// HL7 lists these among the coding systems, but their codes are providers and postal codes.
const IDENTIFYING_SYSTEM = /^(?:NPI|UPIN|USPS)$/i;
const SNOMED = /^(?:SCT|SNOMED|SNM)/i;
const CODE = /^[^\s\p{Cc}@]{1,30}$/u;
/** The form of a code, by the name of its system. The last is for all others: a code has a digit, or is short. */
const CODE_FORMS: [system: RegExp, code: RegExp][] = [
  [/^(?:LN|LOINC)$/i, /^(?:L[AP])?\d{1,6}-\d$/],
  // The last digit of a concept's id is a check digit, and the two before it are 00 or 10.
  [SNOMED, /^(?:[1-9]\d{2,14}[01]0\d|[A-Z][A-Z\d]?-?[A-Z\d]\d[A-Z\d]{2,3})$/],
  [
    /^(?:I9|I10|ICD)/i,
    /^(?:[A-Z]\d[A-Z\d]{1,5}|\d{2,5}|\d(?=.*[A-Z])[A-Z\d]{6}|[A-Z\d]\d[A-Z\d]{0,2}\.[A-Z\d]{0,4})[-+*!†]?$/i,
  ],
  [/^HL7/i, /^(?:[A-Z\d<>]{1,4}|[A-Z]{1,3}\d{1,3})$/],
  [/^/, /\d|^.{1,5}$|\//],
];

/**
 * `always`: one of the standard's own words, which no patient's data can change. `if-clean`: kept, provided that it
 * holds nothing that is replaced elsewhere in its message.
 */
export type Verdict = "always" | "if-clean" | "never";

/** Judges the values of one place. */
type KeepRule = (candidate: Candidate) => Verdict;

const ifClean = (fits: boolean): Verdict => fits ? "if-clean" : "never";
const fitsTitle = remembered(isTitle);
const fitsQuantity = remembered(isQuantity);
const fitsUnit = remembered(isCompoundUnit);
const fitsCode = remembered((text) => CODE.test(text) && !holdsDateOrNumber(text));

function isCode(text: string, system: string): boolean {
  return fitsCode(text) && !IDENTIFYING_SYSTEM.test(system) && (!holdsPackedDate(text) || SNOMED.test(system));
}

function systemVerdict(tables: Tables, text: string): Verdict {
  const isListed = tables.get(CODING_SYSTEMS)!.has(text) || /^HL7(?:0\d{3}|9999)$/.test(text);
  return isListed ? "always" : ifClean(OTHER_SYSTEMS.test(text));
}

function catalogueRule({ coded, index }: FieldPlace): KeepRule {
  if (coded === "code") return (it) => fitsUnit(it.text) ? "always" : ifClean(isCode(it.text, it.sibling(index + 2)));
  // Text without a code did not come from a catalogue.
  return (it) =>
    ifClean(
      index < 9 && CODE.test(it.sibling(index - 1)) && fitsTitle(it.text) &&
        !IDENTIFYING_SYSTEM.test(it.sibling(index + 1)),
    );
}

function clinicalRule(tables: Tables, { index }: FieldPlace): KeepRule {
  return (candidate) => {
    const { text } = candidate;
    const system = candidate.sibling(index + 2);
    if (systemVerdict(tables, system) === "never" || LOCAL_SYSTEM.test(system)) return "never";
    if (system.startsWith("HL7") && tables.get(Number(system.slice(3)))?.has(text)) return "always";
    return ifClean(isCode(text, system) && CODE_FORMS.find(([name]) => name.test(system))![1].test(text));
  };
}

function numberRule({ field, fieldType }: FieldPlace): KeepRule {
  if (field === "OBX-5" && fieldType !== "NM" && fieldType !== "SN") {
    // Ids and postal codes are sent as text too.
    return ({ text }) => ifClean(TEXT_TYPES.includes(fieldType) && fitsQuantity(text) && !/\d{4}/.test(text));
  }
  return ({ text }) => {
    if (fieldType === "SN" && /^(?:[<>]=?|<>|[=+/.:-])$/.test(text)) return "always";
    return ifClean(fitsQuantity(text));
  };
}

function formRule(tables: Tables, place: FieldPlace): KeepRule | undefined {
  const { field, component, type, coded } = place;
  if (place.definitions.length === 0) return undefined;
  if (field === "MSH-18") {
    return ({ text }) => component > 1 ? "never" : findCharset(text) ? "always" : ifClean(isCharsetName(text));
  }
  if (coded === "system" || field === "DG1-2" || field === "PR1-2") return ({ text }) => systemVerdict(tables, text);
  // A code in the wrong case is a common reason why an ack is not understood.
  if (field === "MSH-15" || field === "MSH-16" || field === "MSA-1") {
    return ({ text }) => ifClean(/^ ?(?:[AC][AER]|AL|NE|ER|SU|OK|N?ACK|NAK) ?$/i.test(text));
  }
  if (type === "SI") return ({ text }) => ifClean(/^\d{1,4}$/.test(text));
  const shape = (component === 1 || field === "MSH-9" || field === "MSH-21") && SHAPES.get(field);
  if (shape) {
    const fits = remembered((text) => shape.test(text) && !holdsDateOrNumber(text) && !holdsPackedDate(text));
    return ({ text }) => ifClean(fits(text));
  }
  if (coded && CATALOGUE_FIELDS.has(field)) return catalogueRule(place);
  if (coded) return coded === "code" && CLINICAL_FIELDS.has(field) ? clinicalRule(tables, place) : undefined;
  if (type === "TM") return ({ text }) => ifClean(!dataTypeError("TM", text));
  if (place.fieldType === "XAD" && component === 6) return ({ text }) => ifClean(/^[A-Z]{2,3}$/.test(text));
  return NUMBER_FIELDS.has(field) ? numberRule(place) : undefined;
}

/** Whether a sign or a word for a finding is a result here. In an OBX-5 that is a name or an address, it is not. */
function holdsResult({ field, fieldType, definitions, kind }: FieldPlace): boolean {
  const isPlain = definitions.length === 1 || fieldType === "SN" || CODED_TYPES.includes(fieldType);
  return RESULT_FIELDS.has(field) && definitions.length > 0 && isPlain && kind !== "date";
}

/** Gives a function that says whether a value may be kept, going by its place and its form. */
export function allowList(tables: Tables): KeepRule {
  const rules = new Map<FieldPlace, KeepRule>();
  const ruleFor = (place: FieldPlace): KeepRule => {
    const rule: KeepRule = formRule(tables, place) ?? (() => "never");
    if (!holdsResult(place)) return rule;
    return (it) => {
      const verdict = rule(it);
      return verdict === "never" ? ifClean(isSigns(it.text) || isFinding(it.text)) : verdict;
    };
  };
  return (candidate) => {
    const { place, text } = candidate;
    return place.table?.has(text) ? "always" : rules.getOrInsertComputed(place, ruleFor)(candidate);
  };
}
