// Gives the meaning of a code in one of the standard's tables, such as "Inpatient" for I in PV1-2.
import type { Segment } from "../codec/segment.ts";
import { CODED_TYPES, type Definition, loadPackagedTables } from "./dictionary.ts";
import { correctMeaning } from "./errata.ts";
import { isDefined, type Value } from "./walk.ts";

/** What this table gives for a message structure is a list of events, and no meaning. */
const STRUCTURES = 354;

/** The meaning of a value, given the definitions of its field, component and subcomponent. */
export type Meanings = (segment: Segment, value: Value, definitions: Definition[]) => string | undefined;

/** The table that a value is taken from. That of a composite is for its first part. */
function tableOf(segment: Segment, value: Value, definitions: Definition[]): number | undefined {
  const { field, repetition, component, subcomponent } = value;
  if (!isDefined(definitions, value)) return undefined;
  const owners = definitions.slice(subcomponent > 1 ? 2 : component > 1 ? 1 : 0);
  const owner = owners.findLast(({ table }) => table);
  if (!owner || !CODED_TYPES.includes(owner.type)) return owner?.table;
  // A coded element may name another coding system, in which the same code means something else.
  const system = owner === definitions[0]
    ? segment.get(field, 3, 1, repetition)
    : segment.get(field, component, 3, repetition);
  return system === "" || +system.replace(/^HL7/i, "") === owner.table ? owner.table : undefined;
}

/** Loads the tables. One edition serves every version. */
export async function loadMeanings(): Promise<Meanings> {
  const tables = await loadPackagedTables();
  return (segment, value, definitions) => {
    const table = tableOf(segment, value, definitions);
    const values = table === undefined || table === STRUCTURES ? undefined : tables[table]?.values;
    const meaning = values && Object.hasOwn(values, value.text) ? correctMeaning(values[value.text].trim()) : "";
    return meaning && meaning !== value.text ? meaning : undefined;
  };
}
