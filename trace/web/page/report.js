// @ts-check
// Starts the page as a report, with its data inside it.
import { rowTest } from "../row_search.ts";
import { byId } from "./elements.js";
import { TraceView } from "./trace.js";
import { report } from "./trace_data.js";

/** A long report is filtered in turns of about this length, so that typing goes on. */
const TURN_MS = 30;

Object.assign(report, JSON.parse(byId("data").textContent ?? ""));
const view = new TraceView({
  open: (index) => ({ row: report.rows[index], labels: report.labels }),
  whenEmpty: () => "There was no traffic.",
  async *find(text, signal) {
    const matches = rowTest(text, report.problems);
    for (let index = 0; index < report.rows.length && !signal.aborted; await new Promise((go) => setTimeout(go))) {
      const found = [];
      for (const end = performance.now() + TURN_MS; index < report.rows.length && performance.now() < end; index++) {
        if (matches(report.rows[index])) found.push(index);
      }
      if (found.length > 0) yield found;
    }
  },
});
view.update();
view.followLink(location.hash);
