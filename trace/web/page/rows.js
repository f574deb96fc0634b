// @ts-check
// The timeline. Only the rows in sight are in the document, so its length costs nothing.
/** @import { TimelineRow } from "../report_data.ts" */
import { byId, clockTime, counted, duration, element, isAccepted, report, spelled } from "./elements.js";

// As in page.css.
const ROW_PIXELS = 28;
export const ROWS_IN_SIGHT = 10;

/** @param {TimelineRow} row */
function codesOf({ findings }) {
  return [...new Set(findings.map(({ problem }) => report.problems[problem].code))];
}

/** @param {TimelineRow} row */
function cellsOf(row) {
  const { kind, time, connection, from, title, acks, latencyMs } = row;
  // An AA for another control id accepts nothing.
  const isAnswered = latencyMs !== undefined || !codesOf(row).includes("ack-id-mismatch");
  const answers = acks.slice(0, 3).map((code) =>
    element(`span.ack.${isAnswered && isAccepted(code) ? "good" : "bad"}`, spelled(code))
  );
  return [
    element("span.quiet", clockTime(time)),
    element("span.quiet", connection !== undefined && `#${connection}`),
    element("span.title", from && element("span.arrow", from === "client" ? "→" : "←"), spelled(title)),
    element("span", ...answers, kind === "exchange" && acks.length === 0 && element("span.quiet", "none")),
    element("span", latencyMs !== undefined && duration(latencyMs)),
    element("span", ...codesOf(row).map((code) => element("span.code", code))),
  ];
}

export class RowList {
  /** The indexes of the rows that pass the filter. */
  shown = [...report.rows.keys()];
  selected = -1;
  #list = byId("rows");
  /** What the filter searches, made when it is first used. @type {string[] | undefined} */
  #texts;

  /** @param {(index: number) => void} onPick */
  constructor(onPick) {
    this.#list.addEventListener("scroll", () => this.#draw());
    this.#list.addEventListener("click", ({ target }) => {
      const row = target instanceof Element && target.closest(".row");
      if (row) onPick(Number(row.id.slice("option-".length)));
    });
  }

  /** Keeps the rows that have every word. @param {string} query @param {boolean} onlyFindings */
  filter(query, onlyFindings) {
    const words = query.toLowerCase().split(/\s+/).filter(Boolean);
    const texts = words.length === 0
      ? []
      : this.#texts ??= report.rows.map((row) =>
        [row.title, `#${row.connection ?? ""}`, ...codesOf(row), ...row.parts.map(({ text }) => text)].join(" ")
          .toLowerCase()
      );
    this.shown = [...report.rows.keys()].filter((at) =>
      (!onlyFindings || report.rows[at].findings.length > 0) && words.every((word) => texts[at].includes(word))
    );
    const all = counted(report.rows.length, "row");
    byId("count").textContent = this.shown.length < report.rows.length
      ? `${counted(this.shown.length)} of ${all}`
      : all;
    this.#draw();
  }

  /** Selects a row, and scrolls to it: by one row if it is next, else to the middle. @param {number} index */
  select(index) {
    this.selected = index;
    const top = this.shown.indexOf(index) * ROW_PIXELS;
    const { scrollTop, clientHeight } = this.#list;
    const isFar = top < scrollTop - ROW_PIXELS || top > scrollTop + clientHeight;
    this.#list.scrollTop = isFar
      ? top - ROW_PIXELS * (ROWS_IN_SIGHT / 2 - 1)
      : Math.min(top, Math.max(scrollTop, top + ROW_PIXELS - clientHeight));
    this.#list.setAttribute("aria-activedescendant", `option-${index}`);
    this.#draw();
  }

  #draw() {
    const inSight = byId("window");
    inSight.style.height = `${Math.max(this.shown.length, 1) * ROW_PIXELS}px`;
    const first = Math.max(0, Math.floor(this.#list.scrollTop / ROW_PIXELS) - ROWS_IN_SIGHT);
    inSight.style.paddingTop = `${first * ROW_PIXELS}px`;
    inSight.replaceChildren(
      ...this.shown.slice(first, first + 3 * ROWS_IN_SIGHT).map((index, at) =>
        Object.assign(element(`div.row.${report.rows[index].kind}`, ...cellsOf(report.rows[index])), {
          id: `option-${index}`,
          role: "option",
          ariaSelected: String(index === this.selected),
          ariaPosInSet: String(first + at + 1),
          ariaSetSize: String(this.shown.length),
        })
      ),
    );
    if (this.shown.length === 0) inSight.append(element("p.empty.quiet", "There are no rows to show."));
  }
}
