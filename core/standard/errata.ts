// Corrections to the hl7-dictionary package, found by comparing its versions with each other and by reading what
// `validate` says of public messages. Each makes a rule looser or a type truer: a false error costs more than a missed one.
// Versions compare as text, since every part of one is a single digit.
import type { Definition, StructureElement } from "./dictionary.ts";

function words(text: string): string[] {
  return text.split(" ");
}

// Marked as required in these versions, though the field is conditional or optional.
const NOT_REQUIRED: Record<string, string[]> = {
  "2.3": words(
    "AIL-3 ARQ-15 CM1-2 CSP-1 EVN-1 NK1-7 OBR-27 OBX-2 OM3-7 ORC-7 PR1-2 PR1-6 PRA-1 PRC-2 ROL-1 RXE-1 RXG-2 RXG-3 RXO-1 RXO-2 RXO-4 SCH-1 STF-1",
  ),
  "2.3.1": words("AIL-4 OBX-2 OBX-4 PR1-6 PRA-1 ROL-1 RXE-1 RXG-3 STF-1"),
  "2.4": words("AIL-4 RXE-1 RXG-3"),
};

// Marked as single in these versions, though neighbouring versions let the field repeat.
const REPEATING: Record<string, string[]> = {
  "2.2": words("OBR-16"),
  "2.3": words("CDM-7 OBR-27 OBX-10 ODS-4 OM1-14 OM1-28 PID-26 PV1-15 RXG-13"),
  "2.4": words("OBX-8 OBX-16"),
  "2.6": words("IN2-58 OBX-20"),
};

const EVERY_VERSION: Record<string, Partial<Definition>> = {
  // Packaged as a CE in 2.4.
  "AL1-1": { type: "SI" },
  // Packaged as a CX in 2.3.
  "MRG-7": { type: "XPN" },
  // Packaged with the table's number as its count of repetitions in 2.5.1.
  "OBX-2": { repeats: 1 },
  // Packaged as an ST from 2.7.
  "OBX-5": { type: "VARIES" },
  // Each stands for any number of fields of any type.
  "QPD-3": { type: "VARIES", repeats: Infinity },
  "RDT-1": { type: "VARIES", repeats: Infinity },
};

/** A field's definition, corrected. */
export function correctField(version: string, path: string, field: Definition): Definition {
  if (NOT_REQUIRED[version]?.includes(path)) field.required = false;
  if (REPEATING[version]?.includes(path)) field.repeats = Infinity;
  if (/^reserved/i.test(field.name)) return { ...field, type: "VARIES", repeats: Infinity };
  return Object.assign(field, EVERY_VERSION[path]);
}

/** The components of a TS, which is packaged as plain text before 2.5 and not at all from 2.7. */
export const TIME_STAMP: Definition[] = [
  { name: "Time", type: "DTM", required: false, repeats: 1 },
  { name: "Degree of Precision", type: "ID", required: false, repeats: 1 },
];

/** Events that some versions of the package lack, and the event whose structure each shares. */
export const SAME_STRUCTURE: Map<string, string> = new Map(
  Object.entries({
    MDM_T01: "MDM_T03 MDM_T05 MDM_T07 MDM_T09 MDM_T11",
    MDM_T02: "MDM_T04 MDM_T06 MDM_T08 MDM_T10",
    ORU_R01: "ORU_R03",
    ORU_R30: "ORU_R31 ORU_R32",
    REF_I12: "REF_I13 REF_I14 REF_I15",
    RRI_I12: "RRI_I13 RRI_I14 RRI_I15",
  }).flatMap(([shared, events]) => words(events).map((event) => [event, shared] as const)),
);

/** Structures that leave room for any segments, which the package leaves out. */
export const OPEN_STRUCTURES: string[] = words("ERP_R09 QBP_Q11 RSP_K11");

// In these, optional and repeating groups are packaged as required and single.
const LOST_COUNTS = words("OMG_O19 OML_O21 OML_O33 OML_O35 ORB_O28 ORI_O24 OUL_R22 RSP_Z82 SQR_S25");
// A pharmacy order's detail is an RXO with its routes and components.
const PHARMACY_DETAIL: StructureElement[] = words("RXR RXC").map((name) => ({ name, min: 1, max: 1 }));

// A few structures require a note, a continuation pointer, or the score of a match.
const NEVER_REQUIRED = words("NTE DSC QRI");

function correctSlot(version: string, structure: string, slot: StructureElement): StructureElement {
  if (slot.compounds) {
    const pharmacy = slot.compounds.some(({ name }) => name === "RXO");
    return pharmacy ? { ...slot, compounds: [...slot.compounds, ...PHARMACY_DETAIL] } : slot;
  }
  if (!slot.children) return NEVER_REQUIRED.includes(slot.name) ? { ...slot, min: 0 } : slot;
  const lost = slot.min === 1 && slot.max === 1 && LOST_COUNTS.includes(structure);
  // A query for demographics may find any number of patients.
  const many = lost || structure === "RSP_K21";
  return { ...slot, ...many && { min: 0, max: 0 }, children: correctSlots(version, structure, slot.children) };
}

function optional(name: string, max = 0): StructureElement {
  return { name, min: 0, max };
}

// From 2.6 these have access restrictions after the patient's demographics.
const WITH_ARV = /^ADT_A(?:04|08|13|30|3[456]|4[346789])$/;
const CHARGE_DETAIL: StructureElement[] = [optional("DG1"), optional("DRG", 1), optional("GT1"), {
  ...optional("FINANCIAL_INSURANCE"),
  children: [{ name: "IN1", min: 1, max: 1 }, optional("IN2", 1), optional("IN3"), optional("ROL")],
}];

/** The slots of one group, with those that the package left out. */
function completed(version: string, structure: string, slots: StructureElement[]): StructureElement[] {
  const names = slots.map(({ name }) => name);
  const after = (at: number, slot: StructureElement): StructureElement[] =>
    at < 0 || names[at + 1] === slot.name ? slots : slots.toSpliced(at + 1, 0, slot);
  if (version === "2.4" && structure === "DFT_P03" && names[0] === "FT1") return [...slots, ...CHARGE_DETAIL];
  if (version >= "2.6" && WITH_ARV.test(structure)) return after(names.indexOf("PD1"), optional("ARV"));
  if (version === "2.6" && /^OM[GL]_/.test(structure) && names.includes("OBR")) {
    return after(names.indexOf("NTE", names.indexOf("OBR")), optional("ROL"));
  }
  return slots;
}

function correctSlots(version: string, structure: string, slots: StructureElement[]): StructureElement[] {
  return completed(version, structure, slots).map((slot) => correctSlot(version, structure, slot));
}

/** A message's structure, corrected. Many packaged ones lack SFT or UAC, and a few lack MSH. */
export function correctStructure(version: string, name: string, slots: StructureElement[]): StructureElement[] {
  const opening: StructureElement[] = [{ name: "MSH", min: 1, max: 1 }];
  if (version >= "2.5") opening.push({ name: "SFT", min: 0, max: 0 });
  if (version >= "2.6") opening.push({ name: "UAC", min: 0, max: 1 });
  const rest = slots.slice(slots.findIndex((slot) => !opening.some(({ name }) => name === slot.name)));
  return [...opening, ...correctSlots(version, name, rest)];
}

// The package has one edition of the tables, so it lacks codes that are older or newer.
const MISSING_CODES: Record<number, string[]> = {
  1: words("X"),
  85: words("A B V"),
  104: words("2.7 2.7.1 2.8 2.8.1 2.8.2 2.9 2.9.1"),
  123: words("M N"),
  125: words("CE CNE DR ID IS MA NA TS"),
  191: words("Application Audio Image application audio image text"),
  291: words("BASIC DICOM FAX GIF HTML JOT JPEG Octet-stream PDF PICT PNG PostScript RTF SGML TIFF XML pdf"),
  301: words("CLIA CLIP EUI64 NPI"),
};

/** A table's codes, corrected. */
export function correctTable(table: number, codes: string[]): string[] {
  return [...codes, ...MISSING_CODES[table] ?? []];
}

/** A code's meaning, corrected. */
export function correctMeaning(meaning: string): string {
  return meaning === "Release 1.5.1" ? "Release 2.5.1" : meaning;
}
