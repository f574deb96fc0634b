// Says whether a segment stops in a field of free text, which the next line of a file may then continue.
import { isHeaderName } from "../../codec/delimiters.ts";

const TEXT_FIELDS: Record<string, number> = { NTE: 3, OBX: 5, DSP: 3 };
const PROSE = /^[^^]*[^\s^] [^\s^][^^]*$/;

/** Whether a segment stops in a field that the standard gives to notes and reports. */
export function endsInText(segment: string, field: string): boolean {
  return segment.split(field, 7).length - 1 === TEXT_FIELDS[segment.slice(0, 3)];
}

/** The same, or it stops in words, as a comment in a Z segment or in OBR-13 does. No value of a header has lines. */
export function mayEndInText(segment: string, field: string): boolean {
  if (isHeaderName(segment.slice(0, 3))) return false;
  return endsInText(segment, field) || PROSE.test(segment.slice(segment.lastIndexOf(field) + 1).slice(-200));
}
