// @ts-check
// Starts the page on a trace that a server has, and follows it while it runs.
/** @import { TraceUpdate } from "../console/console_data.ts" */
import { byId, sentenceOf, tell } from "./elements.js";
import { ask, poll, stream } from "./requests.js";
import { TraceView } from "./trace.js";
import { report } from "./trace_data.js";

const POLL_MS = 700;
/** A search waits this long for the next key. */
const TYPING_MS = 150;
const STATES = {
  live: ["good", "● Live"],
  ended: ["quiet", "The trace is complete"],
  full: ["warn", "The page is full; the trace goes on in the terminal"],
};

let cursor = 0;
let shownSummary = "";
const view = new TraceView({
  open: (index) => ask("row", { index }),
  whenEmpty: () =>
    byId("state").matches(".good")
      ? "No traffic yet. Each message will appear here as it passes."
      : "There was no traffic.",
  async *find(text, signal) {
    await new Promise((go) => setTimeout(go, TYPING_MS));
    for await (const { found } of stream("search", { text }, signal)) yield found;
  },
});

/** Takes in what has changed, and says whether more may come. */
async function catchUp() {
  /** @type {TraceUpdate} */
  const { rows, cursor: next, hasMore, state, name, ...facts } = await ask("rows", { cursor });
  cursor = next;
  Object.assign(report, facts);
  for (const [index, row] of rows) report.rows[index] = row;
  tell("trouble");
  tell("state", hasMore ? "Loading…" : STATES[state][1]);
  byId("state").className = `pill ${STATES[state][0]}`;
  byId("heading").textContent = name;
  changed.push(...rows.map(([index]) => index));
  if (hasMore) return await catchUp();
  const summary = JSON.stringify([state, facts.summary]);
  if (changed.length > 0 || summary !== shownSummary) view.update(changed.splice(0));
  shownSummary = summary;
  return state !== "ended";
}

/** @type {number[]} */
const changed = [];
byId("made-by").hidden = true;
tell("state", "Loading…");
poll(POLL_MS, () =>
  catchUp().catch((error) => {
    tell("trouble", sentenceOf(error));
    tell("state");
    return true;
  }));
