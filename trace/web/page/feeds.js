// @ts-check
// The overview: of a store, its health, feeds, errors and queues; of files, what was read.
/** @import { ErrorGroup, FeedRow, Overview, QueueRow } from "../console/console_data.ts" */
/** @import { Changes } from "./changes.js" */
/** @import { Results } from "./results.js" */
import { button, byId, capitalized, counted, element, shape, spelled, total } from "./elements.js";
import { shortTime } from "./results.js";

/** @typedef {{ results: Results, changes: Changes, open(id: number): void }} Page */

/** Any other state is bad. @type {Record<string, string>} */
const TONES = {
  "ok": "good",
  "untried": "quiet",
  "closed": "quiet",
  "unknown": "warn",
  "silent": "warn",
  "held": "warn",
  "shut-down": "warn",
};
const PLOT_HEIGHT = 24;

/** @param {number} seconds */
function age(seconds) {
  const [size, unit] = seconds < 90
    ? [1, "s"]
    : seconds < 5400
    ? [60, "min"]
    : seconds < 172_800
    ? [3600, "h"]
    : [86_400, "d"];
  return `${Math.max(0, Math.round(seconds / size))} ${unit}`;
}

/** A bar for each five minutes, with its errors in red. @param {FeedRow["traffic"]} traffic */
function trafficPlot(traffic) {
  const most = Math.max(1, ...traffic.flat());
  /** @param {number} which */
  const bars = (which) =>
    traffic.map((counts, at) => {
      const height = counts[which] && Math.max(2 + which, counts[which] / most * PLOT_HEIGHT);
      return height ? `M${at} ${PLOT_HEIGHT}v${-height}h.75v${height}z` : "";
    }).join("");
  const [messages, errors] = [0, 1].map((which) => traffic.reduce((sum, counts) => sum + counts[which], 0));
  const label = `${counted(messages, "message")} and ${counted(errors, "error")} in the last 4 hours`;
  const viewBox = `0 0 ${traffic.length} ${PLOT_HEIGHT}`;
  const plot = shape("svg", { "class": "traffic", viewBox, "preserveAspectRatio": "none", "role": "img" });
  plot.append(shape("title", {}, label), shape("path", { d: bars(0) }), shape("path", { class: "bad", d: bars(1) }));
  return plot;
}

/** @param {string} tag @param {...(Node | string | false | undefined)} cells */
function tableRow(tag, ...cells) {
  return element("tr", ...cells.map((cell) => element(tag, cell)));
}

/** @param {FeedRow[]} rows Of one kind. @param {number} now @param {Page} page */
function feedTable(rows, now, { results, changes }) {
  if (rows.length === 0) return false;
  const title = rows[0].kind === "link" ? "Links" : "Listeners";
  const lines = rows.flatMap(({ kind, name, address = "", state, reason, lastMessageAt, today, waiting, traffic }) => {
    const feed = `${kind}:${name}`;
    /** @param {number} count @param {string} tone @param {string} state */
    const tally = (count, tone, state) =>
      count > 0
        ? button(`button.link.${tone}`, counted(count), () => results.narrow({ feed, state }))
        : element("span.quiet", "0");
    const line = tableRow(
      "td",
      element(
        "div",
        button("button.link.name", spelled(name), () => results.narrow({ feed })),
        address !== name && Object.assign(element("small.quiet", spelled(address)), { title: address }),
      ),
      element(`span.chip.${TONES[state] ?? "bad"}`, state),
      trafficPlot(traffic),
      counted(today.messages),
      tally(today.errors, "bad", "error"),
      tally(waiting, "warn", "pending"),
      element("span.quiet", lastMessageAt === undefined ? "–" : `${age((now - lastMessageAt) / 1000)} ago`),
      kind === "link" && changes.linkButtons(name, state),
    );
    const remark = (reason && element("span.bad", spelled(capitalized(reason)))) || (today.unrouted > 0 &&
      button(
        "button.link.warn",
        `${counted(today.unrouted, "message")} today matched no route`,
        () => results.narrow({ feed, state: "unrouted" }),
      ));
    return remark ? [line, element("tr.remark", Object.assign(element("td", remark), { colSpan: 8 }))] : [line];
  });
  const heading = tableRow(
    "th",
    element("h2", title),
    "State",
    "Last 4 hours",
    "Today",
    "Errors",
    "Waiting",
    "Last",
    "",
  );
  return element("table.feeds", element("thead", heading), element("tbody", ...lines));
}

/** @param {ErrorGroup} group @param {Page} page */
function errorLine(group, { results, changes, open }) {
  const { reason, ids, direction, feed, outcome, lastAt } = group;
  const show = () => (results.narrow({ group }), ids.length === 1 && open(ids[0]));
  return element(
    "li",
    element("b.tally.bad", counted(ids.length)),
    element(
      "div",
      button("button.link.name", spelled(reason), show),
      element(
        "small.quiet",
        spelled(`${outcome}, ${direction === "in" ? "from" : "to"} ${feed} · last at ${shortTime(lastAt)}`),
      ),
    ),
    changes.groupButton(group),
  );
}

/** @param {QueueRow} queue @param {Page} page */
function queueLine(queue, { changes, open }) {
  const { label, depth, oldestSeconds, headId, blocked } = queue;
  const name = spelled(capitalized(label));
  const waited = oldestSeconds !== undefined && `The oldest has waited ${age(oldestSeconds)}. `;
  return element(
    "li",
    element(`b.tally.${blocked ? "warn" : "quiet"}`, counted(depth)),
    element(
      "div",
      headId === undefined ? element("b", name) : button("button.link.name", name, () => open(headId)),
      element("small.quiet", waited, blocked && element("span.warn", spelled(capitalized(blocked)))),
    ),
    changes.queueButton(queue),
  );
}

/** @param {string} title @param {HTMLElement[]} lines @param {string} whenNone @param {Node | false} [aside] */
function group(title, lines, whenNone, aside) {
  const list = lines.length > 0 ? element("ul.groups", ...lines) : element("p.quiet", whenNone);
  return element("section", element("div.bar", element("h2", title), aside), list);
}

/** @param {NonNullable<Overview["store"]>} store @param {Page} page */
function storeParts({ now, today, waiting, errorsWaiting, moreErrors, problems, engines, rows, errors, queues }, page) {
  const grouped = errors.reduce((sum, { ids }) => sum + ids.length, 0);
  return [
    Object.assign(
      element(
        "dl",
        total("Received today", counted(today.received)),
        total("Sent today", counted(today.sent)),
        total("Waiting", counted(waiting), waiting ? "warn" : "plain"),
        total("Errors to deal with", counted(errorsWaiting) + (moreErrors ? "+" : ""), errorsWaiting ? "bad" : "plain"),
      ),
      { id: "totals" },
    ),
    problems.length > 0 && element(
      "ul.banner.bad",
      ...problems.map((problem) => element("li", spelled(capitalized(problem)))),
      engines === 0 && element("li.quiet", "To start an engine, run: hlo run"),
    ),
    ...["listener", "link"].map((kind) => feedTable(rows.filter((row) => row.kind === kind), now, page)),
    rows.length === 0 &&
    group(
      "Listeners and links",
      [],
      "None is in use. Name your configuration with --config, or make one with hlo init.",
    ),
    group(
      "Errors by reason",
      errors.map((each) => errorLine(each, page)),
      "No error waits for someone.",
      grouped < errorsWaiting && element("span.quiet", `the newest ${counted(grouped)}`),
    ),
    group("Queues", queues.map((queue) => queueLine(queue, page)), "Nothing waits.", page.changes.anyQueueButton()),
  ];
}

/** @param {Overview["feeds"]} files @param {Page} page */
function fileParts(files, { results }) {
  const lines = files.map(({ key, name, count = 0 }) =>
    element(
      "li",
      element("b.tally.quiet", counted(count)),
      button("button.link.name", spelled(name), () => results.narrow({ feed: key })),
    )
  );
  const examples = [
    ["sodium mmol", "every word, anywhere, in any case"],
    ["PV1-2=I", "a field's value"],
    ["MSH-9.1=ORU OBX[*]-8~^H", "results that are flagged high"],
    ["MSH-7>=2030-01-07T08:00", "messages from that time on"],
  ].map(([text, meaning]) =>
    element("li", button("button.link.example", text, () => results.narrow({ text })), element("span.quiet", meaning))
  );
  return [group("Files", lines, "No message was read."), group("Choose a message, or search", examples, "")];
}

/** Draws the overview again where it has changed, and keeps the keyboard's place. @param {Overview} overview @param {Page} page */
export function showOverview({ store, feeds, notices }, page) {
  const pane = byId("overview");
  const parts = [
    ...notices.map((notice) => element("p.banner.warn", spelled(notice))),
    ...store ? storeParts(store, page) : fileParts(feeds, page),
  ].filter((part) => part !== false);
  // A button that is replaced while it is pressed would get no click.
  if (pane.matches(":active")) return;
  const buttons = () => [...pane.querySelectorAll("button")];
  const focused = buttons().findIndex((it) => it === document.activeElement);
  const label = buttons()[focused]?.textContent;
  pane.replaceChildren(...parts);
  const alike = buttons().filter((it) => it.textContent === label);
  (alike.includes(buttons()[focused]) || alike.length === 0 ? buttons()[focused] : alike[0])?.focus({
    preventScroll: true,
  });
}
