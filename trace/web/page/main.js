// @ts-check
// Joins the parts of the report's page, and gives them the keyboard.
import { showDetail, startTips } from "./detail.js";
import { byId, report } from "./elements.js";
import { showOverview } from "./overview.js";
import { Plot } from "./plot.js";
import { RowList, ROWS_IN_SIGHT } from "./rows.js";

const query = /** @type {HTMLInputElement} */ (byId("filter"));
const onlyFindings = /** @type {HTMLInputElement} */ (byId("only-findings"));
const rowList = new RowList(selectRow);
const latencyPlot = new Plot(goToRow);
let chosenView = "text";

/** @param {number} index */
function selectRow(index) {
  rowList.select(index);
  latencyPlot.select(index);
  showDetail(report.rows[index], chosenView);
}

/** Shows a row and its bytes, whatever the filter was. @param {number | undefined} index */
function goToRow(index) {
  if (index === undefined || !report.rows[index]) return;
  if (!rowList.shown.includes(index)) {
    [query.value, onlyFindings.checked] = ["", false];
    applyFilter();
  }
  selectRow(index);
  byId("rows").focus({ preventScroll: true });
  byId("timeline").scrollIntoView();
}

function applyFilter() {
  rowList.filter(query.value, onlyFindings.checked);
  selectRow(rowList.shown.includes(rowList.selected) ? rowList.selected : rowList.shown[0] ?? -1);
}

/** @param {number} by */
function moveSelection(by) {
  const { shown, selected } = rowList;
  goToRow(shown[Math.max(0, Math.min(shown.length - 1, shown.indexOf(selected) + by))]);
}

/** @param {string} view */
function chooseView(view) {
  showDetail(report.rows[rowList.selected], chosenView = view);
}

/** @param {string} hash As in `#row-12`. */
function followLink(hash) {
  goToRow(Number(/^#row-(\d+)$/.exec(hash)?.[1]) - 1);
}

/** @param {number} index */
function hasFindings(index) {
  return report.rows[index].findings.length > 0;
}

/** @type {Record<string, () => void>} */
const KEYS = {
  "j": () => moveSelection(1),
  "k": () => moveSelection(-1),
  "n": () => goToRow(rowList.shown.find((index) => index > rowList.selected && hasFindings(index))),
  "p": () => goToRow(rowList.shown.findLast((index) => index < rowList.selected && hasFindings(index))),
  "t": () => chooseView("text"),
  "f": () => chooseView("fields"),
  "x": () => chooseView("hex"),
  "/": () => query.select(),
};
/** Elsewhere, these scroll the page. @type {Record<string, number>} */
const LIST_KEYS = {
  ArrowDown: 1,
  ArrowUp: -1,
  PageDown: ROWS_IN_SIGHT,
  PageUp: -ROWS_IN_SIGHT,
  End: Infinity,
  Home: -Infinity,
};

document.addEventListener("keydown", (event) => {
  const { key, target, ctrlKey, metaKey, altKey } = event;
  if (ctrlKey || metaKey || altKey) return;
  if (target === query) {
    if (key !== "Enter" && key !== "ArrowDown") return;
    byId("rows").focus();
  } else if (target === byId("rows") && key in LIST_KEYS) moveSelection(LIST_KEYS[key]);
  else if (key in KEYS) KEYS[key]();
  else return;
  event.preventDefault();
});
query.addEventListener("input", applyFilter);
onlyFindings.addEventListener("change", applyFilter);
byId("views").addEventListener(
  "click",
  ({ target }) => target instanceof HTMLButtonElement && chooseView(target.value),
);
// A link that is followed a second time changes no hash.
byId("findings").addEventListener(
  "click",
  ({ target }) => followLink(/** @type {Element} */ (target).closest("a")?.hash ?? ""),
);
addEventListener("hashchange", () => followLink(location.hash));
byId("theme").addEventListener("click", () => {
  const { style } = document.documentElement;
  const isDark = style.colorScheme ? style.colorScheme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  style.colorScheme = isDark ? "light" : "dark";
});

showOverview();
startTips();
const withBytes = report.rows.flatMap(({ parts }, index) => parts.length > 0 ? index : []);
rowList.selected = withBytes.find(hasFindings) ?? withBytes[0] ?? 0;
applyFilter();
followLink(location.hash);
