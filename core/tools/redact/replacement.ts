// Chooses the replacement for a redacted value. Where it can, the replacement fits the field's data type, so that the
// message stays valid.
import { DateTime, DAY_MS } from "../../codec/date_time.ts";
import { dateOf } from "../validate/values.ts";
import { type Candidate, codedPart } from "./kept_values.ts";
import { type Pseudonyms, REDACTED } from "./pseudonyms.ts";

/** What a value is, as far as its place tells. */
type Kind =
  | "date"
  | "name"
  | "id"
  | "label"
  | "street"
  | "town"
  | "phone"
  | "mail"
  | "document"
  | "text"
  | "other";

// By data type and the number of the part.
const PARTS: Record<string, Record<number, Kind>> = {
  XPN: { 1: "name", 2: "name", 3: "name" },
  XCN: { 1: "id", 2: "name", 3: "name", 4: "name" },
  PPN: { 1: "id", 2: "name", 3: "name", 4: "name" },
  CNN: { 1: "id", 2: "name", 3: "name", 4: "name" },
  FN: { 1: "name", 2: "name", 3: "name", 4: "name", 5: "name" },
  CX: { 1: "id" },
  DLN: { 1: "id" },
  EI: { 1: "id", 2: "label" },
  HD: { 1: "label" },
  PL: { 1: "label", 2: "label", 3: "label" },
  XON: { 1: "label" },
  SAD: { 1: "street" },
  XAD: { 3: "town" },
  XTN: { 1: "phone", 4: "mail", 7: "phone", 12: "phone" },
  ED: { 5: "document" },
};
// Ids that the standard types as plain text.
const ID_FIELDS = ["MSH-10", "MSA-2", "BHS-11", "BHS-12", "PID-19", "NK1-37", "GT1-12", "IN1-36", "IN2-2", "IN2-6"];

/** What a value is. */
export function kindOf(candidate: Candidate): Kind {
  const { definitions, field, component, subcomponent } = candidate;
  const type = definitions.at(-1)?.type;
  if (type === "DT" || type === "DTM" || type === "TS") return "date";
  if (ID_FIELDS.includes(field)) return "id";
  const kind = PARTS[definitions.at(-2)?.type ?? ""]?.[definitions.length === 2 ? component : subcomponent];
  if (kind) return kind;
  const free = type === "TX" || type === "FT" || (field === "OBX-5" && definitions[0]?.type === "ST");
  return free || codedPart(candidate) === "text" ? "text" : "other";
}

function shifted(text: string, days: number): string | undefined {
  const date = dateOf(text);
  if (!date || date.year < 1000) return undefined;
  // A year or a month alone moves as its middle does.
  const ms = Date.UTC(date.year, (date.month ?? 7) - 1, date.day ?? (date.month ? 15 : 1)) - days * DAY_MS;
  const day = DateTime.fromDate(new Date(ms), { offsetMinutes: 0 }).toString();
  return text.trim().replace(/^\d{4,8}/, ({ length }) => day.slice(0, length));
}

function phone(text: string, pseudonyms: Pseudonyms): string {
  const local = pseudonyms.phone(text);
  if (/^\d+$/.test(text)) return text.length > local.length ? `202${local}` : local;
  return `(202)${local.slice(0, 3)}-${local.slice(3)}`;
}

function document(encoding: string): string {
  if (/^base64$/i.test(encoding)) return btoa(REDACTED);
  return /^hex$/i.test(encoding) ? new TextEncoder().encode(REDACTED).toHex() : REDACTED;
}

/** The pseudonym for a value. */
export function replacement(candidate: Candidate, pseudonyms: Pseudonyms): string {
  const { text } = candidate;
  switch (kindOf(candidate)) {
    case "date":
      return shifted(text, pseudonyms.shiftDays) ?? pseudonyms.id(text);
    case "name":
    case "town":
      return pseudonyms.name(text);
    case "id":
    case "label":
      return pseudonyms.id(text);
    case "street":
      return `1 ${pseudonyms.name(text)} St`;
    case "phone":
      return phone(text, pseudonyms);
    case "mail":
      return `${pseudonyms.name(text).toLowerCase()}@example.org`;
    case "document":
      return document(candidate.sibling(4));
    case "text":
      return REDACTED;
    case "other":
      return /\s/.test(text.trim()) ? REDACTED : pseudonyms.id(text);
  }
}
