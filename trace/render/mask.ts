// Masks patient data for `--mask`. Whatever is not known to be structure is hidden, so broken input is hidden too.
import { findDelimiters, USUAL } from "../../core/codec/delimiters.ts";

const ID = /^[\w .:/@#+-]{0,64}$/;
const ACK_TYPE = /^(?:AL|NE|SU|ER)$/i;
const COUNT = /^\d{1,4}$/;

/** The fields by which an exchange is followed. Each must look the part, since a lost CR shifts a patient's fields here. */
const KEPT = new Map<string, RegExp>([
  ["MSH-9", /^\w{1,7}(?:\W\w{0,7}){0,2}$/],
  ["MSH-10", ID],
  ["MSH-11", /^[PTD]$/],
  ["MSH-12", /^2\.[\d.]{1,3}$/],
  ["MSH-15", ACK_TYPE],
  ["MSH-16", ACK_TYPE],
  ["MSH-18", /^(?:ASCII|8859\/\d+|(?:UNICODE )?UTF-\d+)$/i],
  ["MSA-1", /^\w\w$/],
  ["MSA-2", ID],
  ["BHS-11", ID],
  ["BHS-12", ID],
  ["BTS-1", COUNT],
  ["FTS-1", COUNT],
]);
const HEADER = /^(?:MSH|BHS|FHS)/;
const LINE_ENDS = "\r\n\v\x1c";

/** Gives a function that leaves only these characters of a text. */
function masker(kept: string): (text: string) => string {
  const escaped = [...kept].map((mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, "0")}`);
  const hidden = new RegExp(`[^${escaped.join("")}]+`, "g");
  const stars = (text: string): string => text.replace(hidden, ({ length }) => "*".repeat(length));
  // `replace` holds all its matches at once, and a waveform has millions.
  return (text) => text.length < 4096 ? stars(text) : text.replace(/[^]{1,4096}/g, stars);
}

/** One value, such as a path holds. */
export function maskValue(value: string, path = ""): string {
  const [, segment, field] = /^(\w{3})(?:\[\d+\])?-(\d+)/.exec(path) ?? [];
  return KEPT.get(`${segment}-${field}`)?.test(value) ? value : "*".repeat(value.length);
}

/** A star for each character of a value. Segment names, delimiters, line ends and framing bytes stay. */
export function maskText(text: string): string {
  const found = findDelimiters(text.slice(0, 32));
  if (typeof found === "string") return masker(USUAL + LINE_ENDS)(text);
  const { field, component, repetition, escape, subcomponent } = found;
  const stars = masker(field + component + repetition + escape + subcomponent + LINE_ENDS);
  return text.replace(/[^\r\n]+/g, (line) => {
    const [name, ...fields] = line.split(field);
    if (!/^[A-Z][A-Z0-9]{2}$/.test(name) || fields.length === 0) return stars(line);
    const first = HEADER.test(name) ? 2 : 1;
    const masked = fields.map((value, at) => KEPT.get(`${name}-${at + first}`)?.test(value) ? value : stars(value));
    return [name, ...masked].join(field);
  });
}
