// @ts-check
// A row of the timeline.
/** @import { TimelineRow } from "../report_data.ts" */
import { clockTime, duration, element, isAccepted, spelled } from "./elements.js";
import { report } from "./trace_data.js";

/** @param {TimelineRow} row */
function codesOf({ findings }) {
  return [...new Set(findings.map(({ problem }) => report.problems[problem].code))];
}

/** @param {TimelineRow} row */
function cellsOf(row) {
  const { kind, time, connection, from, title, patient = "", acks, latencyMs } = row;
  // An AA for another control id accepts nothing.
  const isAnswered = latencyMs !== undefined || !codesOf(row).includes("ack-id-mismatch");
  const answers = acks.slice(0, 3).map((code) =>
    element(`span.ack.${isAnswered && isAccepted(code) ? "good" : "bad"}`, spelled(code))
  );
  return [
    element("span.quiet", clockTime(time)),
    element("span.quiet", connection !== undefined && `#${connection}`),
    element("span.title", from && element("span.arrow", from === "client" ? "→" : "←"), spelled(title)),
    element("span.patient", spelled(patient)),
    element("span", ...answers, kind === "exchange" && acks.length === 0 && element("span.quiet", "none")),
    element("span", latencyMs !== undefined && duration(latencyMs)),
    element("span", ...codesOf(row).map((code) => element("span.code", code))),
  ];
}

/** @param {number} index */
export function timelineRow(index) {
  const row = report.rows[index];
  return element(`div.row.${row.kind}`, ...cellsOf(row));
}
