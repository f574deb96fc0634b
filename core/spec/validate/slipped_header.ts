// Finds why the fields of an MSH are not in their places. Every other problem of such a message would only follow from it.
import { counted } from "../../base/counted.ts";
import type { Message } from "../../codec/message.ts";
import type { Problem } from "./problem.ts";

/** The cause, at the field where it shows. */
export type Slip = Pick<Problem, "code" | "name" | "text"> & { field: number };

const TYPE_FIELD = 9;
const VERSION_FIELD = 12;
const SHIFTS = [-1, 1, -2, 2, -3, 3];

/** Whether a header that is cut at this separator has a type and a version, so many fields from their places. */
function fitsAt(header: string, separator: string, shift: number): boolean {
  const fields = header.split(separator, VERSION_FIELD + shift);
  const [type = "", version = ""] = [TYPE_FIELD, VERSION_FIELD].map((field) => fields[field + shift - 1]);
  return /^[A-Z][A-Z0-9]{2}(?:\W|$)/.test(type) && /^2\.\d/.test(version);
}

/** Why a message's header cannot be read by position, if it cannot. */
export function slipOf(message: Message): Slip | undefined {
  const header = `${message.segments()[0]}`;
  const { field, subcomponent, truncation } = message.delimiters;
  if (fitsAt(header, field, 0)) return undefined;
  // Without MSH-1, the real separator is read as the last of the encoding characters.
  const separator = [truncation, subcomponent, "|"].find((mark) =>
    mark && mark !== field && [0, ...SHIFTS].some((shift) => fitsAt(header, mark, shift))
  );
  if (separator) {
    const text =
      `is missing: ${separator} must follow MSH, and ${field} was read in its place; nothing else is checked`;
    return { code: "required", field: 1, name: "Field Separator", text };
  }
  const shift = SHIFTS.find((shift) => fitsAt(header, field, shift));
  return shift === undefined ? undefined : {
    code: "required",
    field: TYPE_FIELD,
    name: "Message Type",
    text: `stands in MSH-${TYPE_FIELD + shift}: the header has ${counted(Math.abs(shift), "field")} too ` +
      `${shift < 0 ? "few" : "many"} before it; nothing else is checked`,
  };
}
