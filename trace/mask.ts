// Hiding values for a shared screen. What is not known to be structure is hidden, so broken input is hidden too.
import { findDelimiters, USUAL } from "../core/codec/delimiters.ts";

/** The fields by which an exchange is followed: type, control ids, version, ack modes, charset and counts. */
const KEPT: Record<string, number[]> = {
  MSH: [9, 10, 11, 12, 15, 16, 18],
  MSA: [1, 2],
  BHS: [11, 12],
  BTS: [1],
  FTS: [1],
};
const HEADER = /^(?:MSH|BHS|FHS)/;
const LINE_ENDS = "\r\n\v\x1c";

function stars(text: string, kept: string): string {
  return text.replace(/[^]/gu, (character) => kept.includes(character) ? character : "*");
}

/** One value, such as a path holds. */
export function maskValue(value: string, path = ""): string {
  const [, segment, field] = /^(\w{3})(?:\[\d+\])?-(\d+)/.exec(path) ?? [];
  return KEPT[segment]?.includes(+field) ? value : stars(value, "");
}

/** A star for each character of a value. Segment names, delimiters, line ends and framing bytes stay. */
export function maskText(text: string): string {
  const found = findDelimiters(text.slice(0, 32));
  if (typeof found === "string") return stars(text, USUAL + LINE_ENDS);
  const { field, component, repetition, escape, subcomponent } = found;
  const marks = field + component + repetition + escape + subcomponent;
  return text.replace(/[^\r\n]+/g, (line) => {
    const [name, ...fields] = line.split(field);
    if (!/^[A-Z][A-Z0-9]{2}$/.test(name) || fields.length === 0) return stars(line, marks + LINE_ENDS);
    const first = HEADER.test(name) ? 2 : 1;
    const masked = fields.map((value, at) =>
      KEPT[name]?.includes(at + first) ? value : stars(value, marks + LINE_ENDS)
    );
    return [name, ...masked].join(field);
  });
}
