// @ts-check
// The three views of a frame: its text with names on hover, a table of its fields, and its bytes in hex.
/** @import { Label, PartText } from "../report_data.ts" */
import { byId, element, hexOf, spelled } from "./elements.js";

/** @typedef {Label & { start: number, end: number, value: string }} Placed A segment's id or a value, in its text. */

/**
 * @typedef {object} Context
 * @property {Label[]} labels What the values of a part refer to.
 * @property {string[]} marked The fields at fault, as in `PID-3`.
 * @property {string} privacy
 */

const TIP_GAP = 6;
const HEX_ROW = 16;
const AFTER_LINE = /(?<=\n|\r(?!\n))/;

/** @param {PartText} part @param {Label[]} labels @returns {Generator<Placed>} */
function* placedIn({ text, values, decoded }, labels) {
  for (let [at, end] = [0, 0]; at < values.length; at += 3) {
    const start = end + values[at];
    end = start + values[at + 1];
    yield { ...labels[values[at + 2]], start, end, value: decoded?.[at / 3] ?? text.slice(start, end) };
  }
}

/** The field that a path is in. @param {string} path */
export function fieldOf(path) {
  return path.replace(/\[\d+\]|\..*/g, "");
}

/** @param {Label} label @param {string[]} marked */
function isMarked({ path }, marked) {
  return marked.includes(fieldOf(path));
}

/** @param {PartText} part @param {Context} context */
function textView(part, { labels, marked }) {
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
  for (const placed of placedIn(part, labels)) {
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

/** @param {PartText} part @param {Context} context */
function fieldsView(part, { labels, marked }) {
  const rows = Array.from(placedIn(part, labels), (placed) => {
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

/** @param {PartText} part @param {Context} context */
function hexView({ text, bytes }, { privacy }) {
  const all = bytes ? Uint8Array.from(atob(bytes), (it) => it.charCodeAt(0)) : new TextEncoder().encode(text);
  const lines = [];
  for (let at = 0; at < all.length; at += HEX_ROW) {
    const row = [...all.subarray(at, at + HEX_ROW)];
    const letters = row.map((byte) => byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : ".").join("");
    lines.push(`${hexOf(at, 4)}  ${row.map((byte) => hexOf(byte, 2)).join(" ").padEnd(HEX_ROW * 3)} ${letters}`);
  }
  const hidden = privacy !== "plain" && element("p.quiet", `These are the bytes of the ${privacy} text.`);
  return element("div", element("pre.hex", lines.join("\n")), hidden);
}

/** @type {Record<string, (part: PartText, context: Context) => HTMLElement>} */
export const VIEWS = { text: textView, fields: fieldsView, hex: hexView };

/** The buttons and keys that choose a view. */
export class ViewChoice {
  name = "text";
  keys = { t: () => this.#choose("text"), f: () => this.#choose("fields"), x: () => this.#choose("hex") };
  #onChange;

  /** @param {() => void} onChange */
  constructor(onChange) {
    this.#onChange = onChange;
    byId("views").addEventListener(
      "click",
      ({ target }) => target instanceof HTMLButtonElement && this.#choose(target.value),
    );
  }

  /** @param {string} name */
  #choose(name) {
    this.name = name;
    for (const button of byId("views").querySelectorAll("button")) button.ariaPressed = String(button.value === name);
    byId("tip").hidden = true;
    this.#onChange();
  }
}

/** Names the value under the pointer. */
export function startTips() {
  const tip = byId("tip");
  document.addEventListener("scroll", () => tip.hidden = true, true);
  document.addEventListener("pointerover", ({ target }) => {
    tip.hidden = !(target instanceof HTMLElement && target.dataset.path);
    if (tip.hidden || !(target instanceof HTMLElement)) return;
    const { path, name, meaning, value = "" } = target.dataset;
    const said = meaning ? `${spelled(value)}: ${meaning}` : spelled(value) !== target.textContent && spelled(value);
    tip.replaceChildren(element("b", path), ` ${name}`, element("div", said));
    // A dialog lies above all that is outside it.
    (target.closest("dialog") ?? document.body).append(tip);
    const { left, top, bottom } = target.getClientRects()[0];
    tip.style.left = `${Math.max(TIP_GAP, Math.min(left, innerWidth - tip.offsetWidth - 4 * TIP_GAP))}px`;
    const fitsBelow = bottom + TIP_GAP + tip.offsetHeight < innerHeight;
    tip.style.top = `${fitsBelow ? bottom + TIP_GAP : top - tip.offsetHeight - TIP_GAP}px`;
  });
}
