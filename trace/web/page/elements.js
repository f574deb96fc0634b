// @ts-check
// The report's data, and the means to show it. Text reaches the page only as text nodes, so markup in it stays text.
/// <reference lib="dom" />
/** @import { ReportData } from "../report_data.ts" */

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @type {ReportData} */
export const report = JSON.parse(byId("data").textContent ?? "");

/**
 * @param {string} name A tag and its classes, as in `span.quiet`.
 * @param {...(Node | string | false | undefined)} children
 */
export function element(name, ...children) {
  const [tag, ...classes] = name.split(".");
  const made = document.createElement(tag);
  made.className = classes.join(" ");
  for (const child of children) if (child) made.append(child);
  return made;
}

const CONTROL = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
/** @type {Record<string, string>} */
const CONTROL_NAMES = { "\t": "TAB", "\n": "LF", "\v": "VT", "\r": "CR", "\x1b": "ESC", "\x1c": "FS" };

/** Spells out control characters and direction marks, as the terminal's view does. @param {string} text */
export function spelled(text) {
  return text.replace(CONTROL, (it) => `<${CONTROL_NAMES[it] ?? hexOf(it.charCodeAt(0), 2).toUpperCase()}>`);
}

/** @param {number} number @param {number} digits */
export function hexOf(number, digits) {
  return number.toString(16).padStart(digits, "0");
}

/** @param {number} ms */
export function duration(ms) {
  if (ms < 999.5) return `${ms.toFixed(ms < 99.95 ? 1 : 0)} ms`;
  return ms < 600_000 ? `${(ms / 1000).toFixed(1)} s` : `${Math.round(ms / 60_000)} min`;
}

/** @param {number} count @param {string} [noun] */
export function counted(count, noun) {
  return count.toLocaleString("en") + (noun ? ` ${noun}${count === 1 ? "" : "s"}` : "");
}

// Swedish writes dates and times as ISO 8601 does.
const { timeZone } = report;
const CLOCK = new Intl.DateTimeFormat("sv", { timeZone, dateStyle: "short", timeStyle: "medium" });

/** As in `2030-01-01 12:00:00.000`. @param {number} time */
export function dateAndTime(time) {
  return `${CLOCK.format(time)}.${String(Math.floor(time) % 1000).padStart(3, "0")}`;
}

/** @param {number} time */
export function clockTime(time) {
  return dateAndTime(time).slice(-12);
}

/** @param {string} code */
export function isAccepted(code) {
  return code === "AA" || code === "CA";
}
