// @ts-check
// Shows one row in full: its findings, and what the client sent beside what the server sent.
/** @import { Part, TimelineRow } from "../report_data.ts" */
import { byId, clockTime, counted, dateAndTime, duration, element, report, spelled } from "./elements.js";
import { VIEWS } from "./views.js";

/** The fields to mark for each finding. @type {Record<string, string[]>} */
const FIELDS_AT_FAULT = {
  "ack-id-mismatch": ["MSH-10", "MSA-2"],
  "ack-mode-mismatch": ["MSH-15", "MSH-16", "MSA-1"],
  "unexpected-ack": ["MSH-15", "MSH-16", "MSA-1", "MSA-2"],
  "refused": ["MSA-1", "MSA-3", "ERR-1", "ERR-2", "ERR-3", "ERR-8"],
  "application-ack-owed": ["MSH-16"],
  "extra-ack-unread": ["MSH-15", "MSH-16"],
  "batch-acked-once": ["MSA-2"],
  "sequence-numbers": ["MSH-13"],
  "duplicate-id": ["MSH-10"],
  "charset-mismatch": ["MSH-18"],
  "odd-delimiters": ["MSH-2"],
  "batch-count-mismatch": ["BTS-1", "FTS-1"],
};
const TIP_GAP = 6;

/** @param {TimelineRow} row @param {Part} part @param {string} view */
function partOf(row, part, view) {
  const isAnswer = part !== row.parts[0];
  const marked = row.findings.flatMap(({ problem }) => FIELDS_AT_FAULT[report.problems[problem].code] ?? [])
    .filter((field) => !isAnswer || !["MSH-10", "MSH-15", "MSH-16"].includes(field));
  const facts = [clockTime(part.time), counted(part.size, "byte")];
  if (isAnswer) facts.push(`after ${duration(Math.max(0, part.time - row.time))}`);
  if (part.connection !== undefined) facts.push(`on connection #${part.connection}`);
  if (part.cut) facts.push("only the start is in this report");
  return element(
    "article",
    element("h4", spelled(part.title), element("span.quiet", facts.join(" · "))),
    VIEWS[view](part, marked),
  );
}

/** @param {TimelineRow} row @param {"client" | "server"} side @param {string} view */
function columnOf(row, side, view) {
  const parts = row.parts.filter(({ from }) => from === side).map((part) => partOf(row, part, view));
  const silence = side === "server" && row.kind === "exchange" ? "No answer came." : "Nothing.";
  return element(
    `div.column.${side}`,
    element("p.direction", side === "client" ? "Client → server" : "Server → client"),
    ...parts.length > 0 ? parts : [element("p.quiet", silence)],
  );
}

/** @param {TimelineRow | undefined} row @param {string} view */
export function showDetail(row, view) {
  byId("tip").hidden = true;
  byId("detail").hidden = !row;
  if (!row) return;
  const { connection, time, title, findings, notes, parts } = row;
  const where = connection === undefined ? "" : ` · #${connection}, ${report.connections[connection] ?? ""}`;
  byId("detail-heading").replaceChildren(spelled(title), element("span.quiet", spelled(dateAndTime(time) + where)));
  for (const button of byId("views").querySelectorAll("button")) button.ariaPressed = String(button.value === view);
  byId("views").hidden = parts.length === 0;
  byId("detail-body").replaceChildren(element(
    "div",
    ...findings.map(({ problem, evidence }) =>
      element("p.evidence", element("span.code", report.problems[problem].code), spelled(evidence))
    ),
    parts.length > 0 && element("div.columns", columnOf(row, "client", view), columnOf(row, "server", view)),
    notes.length > 0 && element("ul.notes.quiet", ...notes.map((note) => element("li", note))),
  ));
}

/** Names the value under the pointer. */
export function startTips() {
  const tip = byId("tip");
  document.addEventListener("scroll", () => tip.hidden = true, true);
  document.addEventListener("pointermove", ({ target }) => {
    tip.hidden = !(target instanceof HTMLElement && target.dataset.path);
    if (tip.hidden || !(target instanceof HTMLElement)) return;
    const { path, name, meaning, value = "" } = target.dataset;
    const said = meaning ? `${spelled(value)}: ${meaning}` : spelled(value) !== target.textContent && spelled(value);
    tip.replaceChildren(element("b", path), ` ${name}`, element("div", said));
    const { left, top, bottom } = target.getClientRects()[0];
    tip.style.left = `${Math.max(TIP_GAP, Math.min(left, innerWidth - tip.offsetWidth - 4 * TIP_GAP))}px`;
    const fitsBelow = bottom + TIP_GAP + tip.offsetHeight < innerHeight;
    tip.style.top = `${fitsBelow ? bottom + TIP_GAP : top - tip.offsetHeight - TIP_GAP}px`;
  });
}
