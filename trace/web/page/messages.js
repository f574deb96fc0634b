// @ts-check
// Starts the page on a store or on files: a search with its results, beside the overview or one message.
/** @import { Overview } from "../console/console_data.ts" */
import { Changes } from "./changes.js";
import { byId, sentenceOf, tell, useTimeZone } from "./elements.js";
import { showOverview } from "./feeds.js";
import { startKeys } from "./keys.js";
import { MessagePane } from "./message.js";
import { ask, poll } from "./requests.js";
import { Results } from "./results.js";
import { startTips } from "./views.js";

const POLL_MS = 2000;
const NARROW = matchMedia("(max-width: 860px)");

const changes = new Changes((ids) => {
  if (ids.length === 1) open(ids[0]);
  results.refresh(true);
  refresh();
});
const results = new Results({ onPick: open, onSearch: () => NARROW.matches && showPane("results") });
const message = new MessagePane({
  changes,
  open,
  close: back,
  findPatient: (id) => results.narrow({ text: id.includes(" ") ? `"${id}"` : id }),
  onLoad: (listed) => results.amend(listed),
});

/** A narrow page shows one pane at a time. A wide one always has the results. @param {string} pane */
function showPane(pane) {
  byId("app").dataset.pane = pane;
  byId("message").hidden = pane !== "message";
  byId("overview").hidden = pane === "message";
  for (const button of byId("panes").querySelectorAll("button")) button.ariaPressed = String(button.value === pane);
  if (pane === "message") return;
  message.forget();
  if (pane === "overview") results.list.select(-1);
  if (location.hash) history.replaceState(null, "", "/");
}

/** The address names the message by its id alone, so that Back and Reload work. @param {number | undefined} id */
function open(id) {
  if (id === undefined) return;
  history[location.hash ? "replaceState" : "pushState"](null, "", `#message-${id}`);
  showPane("message");
  results.list.select(id);
  message.show(id);
}

function back() {
  showPane(NARROW.matches ? "results" : "overview");
  byId("rows").focus({ preventScroll: true });
}

function followAddress() {
  const [, id] = /^#message-(\d+)$/.exec(location.hash) ?? [];
  if (id) open(Number(id));
  else if (byId("app").dataset.pane === "message") back();
}

/** @param {Overview} overview */
function showHeader({ name, privacy, mayChange, store, timeZone }) {
  byId("source").textContent = name;
  byId("zone").textContent = store ? `Times are in ${timeZone}` : "";
  byId("change-keys").hidden = !mayChange;
  tell("mode", privacy === "redacted" ? "Redacted" : mayChange ? "Changes allowed" : "Read-only");
  const count = store?.problems.length;
  tell("health", store && (count ? `● ${count} ${count === 1 ? "problem" : "problems"}` : "● Healthy"));
  byId("health").className = `pill ${count ? "bad" : "good"}`;
  document.title = count ? `(${count}) hlo console` : "hlo console";
}

let isStarted = false;

/** Shows how things stand, and says whether that can change. */
async function refresh() {
  try {
    /** @type {Overview} */
    const overview = await ask("overview");
    tell("trouble");
    useTimeZone(overview.timeZone);
    showHeader(overview);
    changes.overview = message.overview = overview;
    results.update(overview);
    showOverview(overview, { results, changes, open });
    if (isStarted) message.refresh();
    else showPane(overview.store || location.hash ? byId("app").dataset.pane ?? "" : "results");
    if (!isStarted && wanted) location.replace(wanted);
    isStarted = true;
    return overview.store !== undefined;
  } catch (error) {
    // What was known may no longer be so.
    tell("health");
    tell("trouble", sentenceOf(error));
    if (!isStarted) byId("overview").replaceChildren(), byId("count").textContent = "";
    return true;
  }
}

const wanted = location.hash;
startKeys(results.list, open, {
  ...message.keys,
  o: () => showPane("overview"),
  Escape: () => results.cancel() || back(),
});
startTips();
addEventListener("hashchange", followAddress);
byId("panes").addEventListener("click", ({ target }) => target instanceof HTMLButtonElement && showPane(target.value));
byId("home").addEventListener("click", (event) => (event.preventDefault(), showPane("overview")));
if (!NARROW.matches) byId("filter").focus();
poll(POLL_MS, refresh);
