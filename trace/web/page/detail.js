// @ts-check
// Shows one row in full: its findings, and what the client sent beside what the server sent.
/** @import { Label, Part, TimelineRow } from "../report_data.ts" */
import { byId, clockTime, counted, dateAndTime, duration, element, spelled } from "./elements.js";
import { report } from "./trace_data.js";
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

/** @typedef {{ row: TimelineRow, labels: Label[] }} OpenRow A row with its parts, whose values are named. */

/** @param {OpenRow} open @param {Part} part @param {string} view */
function partOf({ row, labels }, part, view) {
  const isAnswer = part !== row.parts[0];
  const marked = row.findings.flatMap(({ problem }) => FIELDS_AT_FAULT[report.problems[problem].code] ?? [])
    .filter((field) => !isAnswer || !["MSH-10", "MSH-15", "MSH-16"].includes(field));
  const facts = [clockTime(part.time), counted(part.size, "byte")];
  if (isAnswer) facts.push(`after ${duration(Math.max(0, part.time - row.time))}`);
  if (part.connection !== undefined) facts.push(`on connection #${part.connection}`);
  if (part.cut) facts.push("only the start is shown");
  return element(
    "article",
    element("h4", spelled(part.title), element("span.quiet", facts.join(" · "))),
    VIEWS[view](part, { labels, marked, privacy: report.privacy }),
  );
}

/** @param {OpenRow} open @param {"client" | "server"} side @param {string} view */
function columnOf(open, side, view) {
  const { row } = open;
  const parts = row.parts.filter(({ from }) => from === side).map((part) => partOf(open, part, view));
  const silence = side === "server" && row.kind === "exchange" ? "No answer came." : "Nothing.";
  return element(
    `div.column.${side}`,
    element("p.direction", side === "client" ? "Client → server" : "Server → client"),
    ...parts.length > 0 ? parts : [element("p.quiet", silence)],
  );
}

/** @param {OpenRow | undefined} open @param {string} view */
export function showDetail(open, view) {
  byId("tip").hidden = true;
  byId("detail").hidden = !open;
  if (!open) return;
  const { connection, time, title, findings, notes, parts } = open.row;
  const where = connection === undefined ? "" : ` · #${connection}, ${report.connections[connection] ?? ""}`;
  byId("detail-heading").replaceChildren(spelled(title), element("span.quiet", spelled(dateAndTime(time) + where)));
  byId("views").hidden = parts.length === 0;
  byId("detail-body").replaceChildren(element(
    "div",
    ...findings.map(({ problem, evidence }) =>
      element("p.evidence", element("span.code", report.problems[problem].code), spelled(evidence))
    ),
    parts.length > 0 && element("div.columns", columnOf(open, "client", view), columnOf(open, "server", view)),
    notes.length > 0 && element("ul.notes.quiet", ...notes.map((note) => element("li", note))),
  ));
}
