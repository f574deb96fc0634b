// Chooses the replacement for a redacted value. Where it can, the replacement fits the field's data type, so that the
// message stays valid. A result is the exception: an invented one could be believed.
import { DateTime, dateTimeOf, DAY_MS } from "../../codec/date_time.ts";
import { CATALOGUE_FIELDS, CLINICAL_FIELDS, NUMBER_FIELDS } from "./kept_values.ts";
import type { Candidate, FieldPlace } from "./places.ts";
import { type Pseudonyms, REDACTED } from "./pseudonyms.ts";
import { remembered } from "./remembered.ts";

const FIRST_TRUE_YEAR = 1901;
const LAST_TRUE_YEAR = 2099;
// Other dates outside those years may be true ones, with two digits for the year or in another calendar.
const PLACEHOLDER = /^(?:\d\d(?:00|99)|0001|\d{4}(?:0101|123[01])|(?:18|21)\d{6}(?!\d*[1-9]))/;
// The types of OBX-5 that describe a person, a place or a document, and not a finding.
const DESCRIPTIVE_TYPES = ["CX", "ED", "EI", "HD", "PL", "RP", "XAD", "XCN", "XON", "XPN", "XTN"];
// Nearly every date and time has this form. Its day decides whether it exists, and days repeat where times do not.
const USUAL_TIME = /^\d{8}(?:(?:[01]\d|2[0-3])(?:[0-5]\d){0,2})?(?:[+-](?:0\d|1[0-3])[0-5]\d)?$/;

const dateAt = remembered((text) => dateTimeOf(text) ?? null);

/** The date that a value stands for, perhaps without its time of day. */
function dayOf(text: string): DateTime | null {
  return dateAt(USUAL_TIME.test(text) ? text.slice(0, 8) : text);
}

/** Whether a value is a true date, or one such as 99991231 whose shifted form would give the shift away. */
export function dateKind(text: string): "true" | "placeholder" | undefined {
  const year = dayOf(text)?.year;
  if (year === undefined) return /^(?:0{8,14}|9{8,14})$/.test(text) ? "placeholder" : undefined;
  if (year >= FIRST_TRUE_YEAR && year <= LAST_TRUE_YEAR) return "true";
  return PLACEHOLDER.test(text.trim()) ? "placeholder" : undefined;
}

function holdsFinding({ field, fieldType, definitions, coded }: FieldPlace): boolean {
  if (coded === "system") return false;
  if (field === "OBX-5" && definitions.length > 0) return !DESCRIPTIVE_TYPES.includes(fieldType);
  return CATALOGUE_FIELDS.has(field) || CLINICAL_FIELDS.has(field) || (NUMBER_FIELDS.has(field) && field !== "MSH-13");
}

function document(encoding: string): string {
  if (/^base64$/i.test(encoding)) return btoa(REDACTED);
  return /^hex$/i.test(encoding) ? new TextEncoder().encode(REDACTED).toHex() : REDACTED;
}

/** Makes the replacements under one key. */
export class Replacements {
  readonly #pseudonyms: Pseudonyms;
  readonly #keepsTimes: boolean;
  readonly #shiftedDay: (digits: string) => string;

  /** Where other times are kept, a shifted date beside them would give the shift away, so none is shifted. */
  constructor(pseudonyms: Pseudonyms, keepsTimes: boolean) {
    this.#pseudonyms = pseudonyms;
    this.#keepsTimes = keepsTimes;
    this.#shiftedDay = remembered((digits) => {
      const { year, month, day } = dateAt(digits)!;
      // A year or a month alone moves as its middle does.
      const ms = Date.UTC(year, (month ?? 7) - 1, day ?? (month ? 15 : 1)) - pseudonyms.shiftDays * DAY_MS;
      return DateTime.fromDate(new Date(ms), { offsetMinutes: 0 }).toString().slice(0, digits.length);
    });
  }

  /** The stand-in for a value. `ids` are those of its message. */
  of(candidate: Candidate, ids: Set<string>): string {
    const { text, place } = candidate;
    const pseudonyms = this.#pseudonyms;
    switch (place.kind) {
      case "date":
        return this.#date(candidate);
      case "name":
      case "town":
        return pseudonyms.name(text);
      case "id":
      case "label":
        return pseudonyms.id(text);
      case "street":
        return `1 ${pseudonyms.name(text)} St`;
      case "phone":
        return this.#phone(text);
      case "mail":
        return `${pseudonyms.name(text).toLowerCase()}@example.org`;
      case "document":
        return document(candidate.sibling(4));
      case "text":
        return REDACTED;
      case "other":
        return this.#other(candidate, ids);
    }
  }

  #date({ text, place }: Candidate): string {
    if (dateKind(text) !== "true") return place.field === "OBX-5" ? REDACTED : this.#pseudonyms.id(text);
    const date = text.trim();
    const [digits] = /^\d{4,8}/.exec(date)!;
    if (this.#keepsTimes) return "19000101".slice(0, digits.length);
    return this.#shiftedDay(digits) + date.slice(digits.length);
  }

  #phone(text: string): string {
    const local = this.#pseudonyms.phone(text);
    if (/^\d+$/.test(text)) return text.length > local.length ? `202${local}` : local;
    return `(202)${local.slice(0, 3)}-${local.slice(3)}`;
  }

  #other({ text, place }: Candidate, ids: Set<string>): string {
    if (/\s/.test(text.trim())) return REDACTED;
    // Pathology names a report by its accession number, and the two must still match.
    const isReference = (place.field === "OBX-3" || place.field === "OBX-4") && ids.has(text);
    if (!isReference && holdsFinding(place)) return REDACTED;
    const standIn = this.#pseudonyms.id(text);
    // An unknown status must not turn into "final".
    return place.table?.has(standIn) ? REDACTED : standIn;
  }
}
