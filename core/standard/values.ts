// Validates one value against its data type and its HL7 table.
import { NUMBER } from "../codec/data_types.ts";
import { dateTimeOf } from "../codec/date_time.ts";
import type { Tables } from "./dictionary.ts";

// Stricter than the codec, which also reads what senders get slightly wrong.
function isDateTime(text: string): boolean {
  return /^\d+(?:\.\d{1,4})?(?:[+-]\d{4})?$/.test(text) && dateTimeOf(text) !== undefined;
}

const DATE_TIME = { fits: isDateTime, form: "a real date and time, as YYYY[MM[DD[HH[MM[SS[.S]]]]]][+ZZZZ]" };
const FORMS = new Map<string, { fits: (text: string) => boolean; form: string }>(Object.entries({
  NM: { fits: (text: string) => NUMBER.test(text), form: "a number" },
  SI: { fits: (text: string) => /^\d+$/.test(text), form: "a whole number" },
  DT: { fits: (text: string) => text.length <= 8 && isDateTime(text), form: "a real date, as YYYY[MM[DD]]" },
  TM: {
    fits: (text: string) => /^\d/.test(text) && isDateTime(`20000101${text}`),
    form: "a time of day, as HH[MM[SS[.S]]][+ZZZZ]",
  },
  DTM: DATE_TIME,
  TS: DATE_TIME,
}));

/** Why a value does not fit its type, if it does not. */
export function dataTypeError(type: string, text: string): string | undefined {
  const rule = FORMS.get(type);
  return rule && !rule.fits(text) ? `is not ${rule.form} (${type})` : undefined;
}

// Tables that only HL7 may extend, and whose codes of every version are in the dictionary.
const CLOSED_TABLES = [8, 38, 85, 103, 119, 123, 125, 136, 155, 271];
// Tables that sites extend, or that changed between versions, yet whose usual codes most receivers expect.
const OPEN_TABLES = [1, 4, 61, 65, 74, 78, 105, 190, 191, 200, 201, 202, 203, 206, 207, 211, 272, 273, 299, 301, 322];
export const MOST_CODES_LISTED = 16;

/** Whether a table's codes are checked. */
export function isCheckedTable(table: number): boolean {
  return CLOSED_TABLES.includes(table) || OPEN_TABLES.includes(table);
}

/** Why a code is not one of its table's, if it is not. Other tables hold only suggestions, and are not checked. */
export function tableError(tables: Tables, table: number, code: string): { closed: boolean; text: string } | undefined {
  const closed = CLOSED_TABLES.includes(table);
  const codes = tables.get(table);
  if (!codes || codes.has(code) || !isCheckedTable(table)) return undefined;
  const listed = codes.size > MOST_CODES_LISTED ? "" : ` (${[...codes].sort().join(", ")})`;
  return { closed, text: `is not a code of table ${String(table).padStart(4, "0")}${listed}` };
}
