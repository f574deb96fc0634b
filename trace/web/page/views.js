// @ts-check
// The three views of a frame: its text with names on hover, a table of its fields, and its bytes in hex.
/** @import { Label, Part } from "../report_data.ts" */
import { element, hexOf, report, spelled } from "./elements.js";

/** @typedef {Label & { start: number, end: number, value: string }} Placed A segment's id or a value, in its text. */

const HEX_ROW = 16;
const AFTER_LINE = /(?<=\n|\r(?!\n))/;

/** @param {Part} part @returns {Generator<Placed>} */
function* placedIn({ text, values, decoded }) {
  for (let [at, end] = [0, 0]; at < values.length; at += 3) {
    const start = end + values[at];
    end = start + values[at + 1];
    yield { ...report.labels[values[at + 2]], start, end, value: decoded?.[at / 3] ?? text.slice(start, end) };
  }
}

/** @param {Label} label @param {string[]} marked The fields that a finding is about. */
function isMarked({ path }, marked) {
  return marked.includes(path.replace(/\[\d+\]|\..*/g, ""));
}

/** @param {Part} part @param {string[]} marked */
function textView(part, marked) {
  const { text } = part;
  const lines = [element("div.segment")];
  let shown = 0;
  /** Adds what lies between values. @param {number} end */
  const fillTo = (end) => {
    for (const piece of shown < end ? text.slice(shown, end).split(AFTER_LINE) : []) {
      lines[lines.length - 1].append(element(piece.includes("\n") ? "span.odd" : "span.mark", spelled(piece)));
      if (/[\r\n]$/.test(piece)) lines.push(element("div.segment"));
    }
  };
  for (const placed of placedIn(part)) {
    const { start, end, path, name, meaning = "", value, isSegment } = placed;
    if (start === end) continue;
    fillTo(start);
    const span = element(
      isMarked(placed, marked) ? "mark" : isSegment ? "span.id" : "span.value",
      spelled(text.slice(start, end)),
    );
    Object.assign(span.dataset, { path, name, meaning, value });
    lines[lines.length - 1].append(span);
    shown = end;
  }
  const isNamed = part.values.length > 0 && !part.hasMore;
  if (isNamed) fillTo(text.length);
  const rest = !isNamed && element("div.rest", spelled(text.slice(shown)).replace(/<CR>(?!<LF>)|<LF>/g, "$&\n"));
  return element("div.wire", ...lines.filter((line) => line.hasChildNodes()), rest);
}

/** @param {Part} part @param {string[]} marked */
function fieldsView(part, marked) {
  const rows = Array.from(placedIn(part), (placed) => {
    const { path, name, meaning, isSegment } = placed;
    if (isSegment) return element("tr.segment-name", element("th", path), element("td", name), element("td"));
    const value = element(isMarked(placed, marked) ? "mark" : "span", spelled(placed.value));
    return element(
      "tr",
      element("th", path),
      element("td.quiet", name),
      element("td", element("code", value), meaning && element("span.meaning", meaning)),
    );
  });
  const more = rows.length === 0 ? "This is not HL7. The text view has it." : part.hasMore && "The text view has more.";
  return element("div.fields", element("table", ...rows), more && element("p.quiet", more));
}

/** @param {Part} part */
function hexView({ text, bytes }) {
  const all = bytes ? Uint8Array.from(atob(bytes), (it) => it.charCodeAt(0)) : new TextEncoder().encode(text);
  const lines = [];
  for (let at = 0; at < all.length; at += HEX_ROW) {
    const row = [...all.subarray(at, at + HEX_ROW)];
    const letters = row.map((byte) => byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : ".").join("");
    lines.push(`${hexOf(at, 4)}  ${row.map((byte) => hexOf(byte, 2)).join(" ").padEnd(HEX_ROW * 3)} ${letters}`);
  }
  const hidden = report.privacy !== "plain" && element("p.quiet", `These are the bytes of the ${report.privacy} text.`);
  return element("div", element("pre.hex", lines.join("\n")), hidden);
}

/** @type {Record<string, (part: Part, marked: string[]) => HTMLElement>} */
export const VIEWS = { text: textView, fields: fieldsView, hex: hexView };
