// @ts-check
// The view of a trace: its findings, plot and timeline, and one row in full.
/** @import { OpenRow } from "./detail.js" */
import { showDetail } from "./detail.js";
import { byId, counted, sentenceOf, tell, useTimeZone } from "./elements.js";
import { showFindings } from "./findings.js";
import { startKeys } from "./keys.js";
import { List } from "./list.js";
import { Plot } from "./plot.js";
import { timelineRow } from "./rows.js";
import { report } from "./trace_data.js";
import { startTips, ViewChoice } from "./views.js";

/**
 * @typedef {object} TraceData Where the bytes of the rows are.
 * @property {(text: string, signal: AbortSignal) => AsyncIterable<number[]>} find Gives the rows that match. One
 *   that goes on with the trace gives an empty list once it has caught up.
 * @property {(index: number) => Promise<OpenRow> | OpenRow} open
 * @property {() => string} whenEmpty
 */

const ROW_PIXELS = 28;

/** @param {number} index */
function hasFindings(index) {
  return report.rows[index].findings.length > 0;
}

export class TraceView {
  #data;
  #query = /** @type {HTMLInputElement} */ (byId("filter"));
  #onlyFindings = /** @type {HTMLInputElement} */ (byId("only-findings"));
  #plot = new Plot((index) => this.#goTo(index));
  #view = new ViewChoice(() => showDetail(this.#open, this.#view.name));
  #list;
  /** @type {OpenRow | undefined} */
  #open;
  /** The rows that the filter has found, if it has any text. @type {Set<number> | undefined} */
  #found;
  #finding = new AbortController();
  #isFinding = false;

  /** @param {TraceData} data */
  constructor(data) {
    this.#data = data;
    const list = this.#list = new List(byId("rows"), {
      rowPixels: ROW_PIXELS,
      rowOf: timelineRow,
      onPick: (index) => this.#select(index),
      whenEmpty: () =>
        this.#isFinding ? "Searching…" : report.rows.length > 0 ? "There are no rows to show." : data.whenEmpty(),
    });
    startKeys(list, (index) => this.#goTo(index), {
      ...this.#view.keys,
      n: () => this.#goTo(list.keys.find((index) => index > list.selected && hasFindings(index))),
      p: () => this.#goTo(list.keys.findLast((index) => index < list.selected && hasFindings(index))),
    });
    startTips();
    this.#query.addEventListener("input", () => this.#filter());
    this.#onlyFindings.addEventListener("change", () => this.#showRows());
    // A link that is followed a second time changes no hash.
    byId("findings").addEventListener(
      "click",
      ({ target }) => this.followLink(/** @type {Element} */ (target).closest("a")?.hash ?? ""),
    );
    addEventListener("hashchange", () => this.followLink(location.hash));
  }

  /** Shows the trace as it is now. @param {number[]} [changed] The rows that have gained something. */
  update(changed = []) {
    useTimeZone(report.timeZone);
    showFindings();
    this.#plot.update();
    const box = byId("rows");
    const isAtEnd = this.#list.keys.length > 0 && box.scrollTop + box.clientHeight >= box.scrollHeight - 1;
    if (changed.includes(this.#list.selected)) this.#load(this.#list.selected);
    this.#showRows();
    if (isAtEnd) box.scrollTop = box.scrollHeight;
  }

  /** @param {string} hash As in `#row-12`. */
  followLink(hash) {
    this.#goTo(Number(/^#row-(\d+)$/.exec(hash)?.[1]) - 1);
  }

  /** @param {number} index */
  #select(index) {
    this.#list.select(index);
    this.#plot.select(index);
    this.#load(index);
  }

  /** @param {number} index */
  async #load(index) {
    try {
      const open = index < 0 ? undefined : await this.#data.open(index);
      if (index === this.#list.selected) showDetail(this.#open = open, this.#view.name);
    } catch (error) {
      showDetail(this.#open = undefined, this.#view.name);
      tell("trouble", sentenceOf(error));
    }
  }

  /** Shows a row and its bytes, whatever the filter was. @param {number | undefined} index */
  #goTo(index) {
    if (index === undefined || !report.rows[index]) return;
    if (!this.#list.keys.includes(index)) {
      [this.#query.value, this.#onlyFindings.checked] = ["", false];
      this.#filter();
    }
    this.#select(index);
    byId("rows").focus({ preventScroll: true });
    byId("timeline").scrollIntoView();
  }

  async #filter() {
    this.#finding.abort();
    const { signal } = this.#finding = new AbortController();
    const text = this.#query.value.trim();
    const found = this.#found = text ? new Set() : undefined;
    tell("filter-error");
    this.#isFinding = found !== undefined;
    this.#showRows();
    if (!found) return;
    try {
      for await (const indexes of this.#data.find(text, signal)) {
        if (signal.aborted) return;
        if (indexes.length === 0) this.#isFinding = false;
        for (const index of indexes) found.add(index);
        this.#showRows();
      }
    } catch (error) {
      if (!signal.aborted) tell("filter-error", sentenceOf(error));
    }
    if (signal.aborted) return;
    this.#isFinding = false;
    this.#showRows();
  }

  #showRows() {
    const { rows } = report;
    const keys = [...rows.keys()].filter((index) =>
      (this.#found?.has(index) ?? true) && (!this.#onlyFindings.checked || hasFindings(index))
    );
    const all = counted(rows.length, "row");
    const count = keys.length < rows.length ? `${counted(keys.length)} of ${all}` : all;
    byId("count").textContent = this.#isFinding ? `Searching… ${count}` : count;
    this.#list.show(keys);
    if (keys.includes(this.#list.selected)) return;
    const withBytes = keys.filter((index) => rows[index].kind !== "event");
    const isFirstLook = keys.length === rows.length;
    this.#select((isFirstLook ? withBytes.find(hasFindings) ?? withBytes[0] : keys[0]) ?? -1);
  }
}
