// @ts-check
// The top of the report: what it covers, the totals, and the findings, grouped by their cause.
import { byId, clockTime, counted, dateAndTime, duration, element, spelled, total } from "./elements.js";
import { report } from "./trace_data.js";

const FIRST_CASES = 3;
const MORE_CASES = 50;
const PRIVACY = {
  plain: "Contains the messages as they were sent, with any patient data",
  masked: "Masked: values are stars, but for message types, control ids and ack codes",
  redacted: "Redacted: patient data and control ids are stand-ins",
};

/** How many cases of each problem are in sight, so that a trace which grows folds none up. @type {Map<number, number>} */
const unfolded = new Map();
let shownFindings = -1;

/** @param {number} problem @param {{ index: number, evidence: string }[]} cases */
function cardOf(problem, cases) {
  const { code, cause, fix, reason } = report.problems[problem];
  const list = element("ul");
  const more = element("button.more");
  /** @param {number} count */
  const extend = (count) => {
    const added = cases.slice(list.children.length, list.children.length + count).map(({ index, evidence }) => {
      const link = element(
        "a",
        element("time", clockTime(report.rows[index].time)),
        element("span", spelled(evidence)),
      );
      return Object.assign(link, { href: `#row-${index + 1}` });
    });
    list.append(...added.map((link) => element("li", link)));
    const left = cases.length - list.children.length;
    more.textContent = left > MORE_CASES ? `Show ${MORE_CASES} more of ${counted(left)}` : `Show ${left} more`;
    more.hidden = left === 0;
    return added;
  };
  extend(unfolded.get(problem) ?? FIRST_CASES);
  more.addEventListener("click", () => {
    extend(MORE_CASES)[0].focus();
    unfolded.set(problem, list.children.length);
  });
  return element(
    "article.problem.panel",
    element("h3", element("span.code", code), element("span.quiet", cases.length > 1 && counted(cases.length, "time"))),
    element("div", list, more),
    element(
      "dl",
      reason && element("dt", "Reason"),
      reason && element("dd.reason", spelled(reason)),
      element("dt", "Cause"),
      element("dd", cause),
      element("dt", "Fix"),
      element("dd", fix),
    ),
  );
}

export function showFindings() {
  const { rows, privacy, summary: { connections, messages, accepted, refused, latencyMs } } = report;
  const [from, to] = [rows[0], rows.at(-1)].map((row) => row ? dateAndTime(row.time).slice(0, 19) : "");
  const until = to.startsWith(from.slice(0, 10)) ? to.slice(11) : to;
  byId("period").textContent = from &&
    `${from} to ${until} (${report.timeZone}) · ${counted(connections, "connection")}`;
  Object.assign(byId("privacy"), { className: privacy, textContent: PRIVACY[privacy] });

  const found = rows.flatMap(({ findings }, index) => findings.map((finding) => ({ ...finding, index })));
  const silent = messages - accepted - refused;
  byId("totals").replaceChildren(
    total("Messages", counted(messages)),
    total("Accepted", counted(accepted)),
    total("Refused", counted(refused), refused ? "bad" : "plain"),
    total("Without an ack", counted(silent)),
    total("Median ack", latencyMs ? duration(latencyMs.median) : "–"),
    total("Slowest ack", latencyMs ? duration(latencyMs.max) : "–"),
  );
  if (found.length === shownFindings) return;
  shownFindings = found.length;
  const cards = [...Map.groupBy(found, ({ problem }) => problem)].map(([at, cases]) => cardOf(at, cases));
  byId("findings").replaceChildren(...cards.length > 0 ? cards : [element("p.clean.panel.good", "No findings.")]);
}
