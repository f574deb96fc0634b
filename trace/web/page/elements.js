// @ts-check
// The means to show things. Text reaches the page only as text nodes, so markup in it stays text.
/// <reference lib="dom" />

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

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

/** @param {string} name As for `element`. @param {string} label @param {() => unknown} onClick */
export function button(name, label, onClick) {
  const made = Object.assign(element(name, label), { type: "button" });
  made.addEventListener("click", onClick);
  return made;
}

/** @param {string} tag @param {Record<string, string | number>} attributes @param {string} [text] */
export function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.textContent = text;
  return made;
}

/** @param {string} label @param {string} value @param {string} [tone] */
export function total(label, value, tone = "plain") {
  return element("div", element("dt", label), element(`dd.${tone}`, value));
}

/** Says something in a place that is hidden while it has nothing to say. @param {string} id @param {string} [text] */
export function tell(id, text = "") {
  if (byId(id).textContent !== text) byId(id).textContent = text;
  byId(id).hidden = text === "";
}

/** An error as sentences, with what to try. @param {unknown} error */
export function sentenceOf(error) {
  const { message, hint = "" } = /** @type {Error & { hint?: string }} */ (error);
  return `${capitalized(message)}. ${hint}`.trim();
}

/** A URL stays as it is. @param {string} text */
export function capitalized(text) {
  return /^\w+:\//.test(text) ? text : text.charAt(0).toUpperCase() + text.slice(1);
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

/** @type {Intl.DateTimeFormat} */
let clock;

/** Times are shown in the zone of the machine that has the data, as its terminal shows them. @param {string} timeZone */
export function useTimeZone(timeZone) {
  // Swedish writes dates and times as ISO 8601 does.
  clock ??= new Intl.DateTimeFormat("sv", { timeZone, dateStyle: "short", timeStyle: "medium" });
}

/** As in `2030-01-01 12:00:00.000`. @param {number} time */
export function dateAndTime(time) {
  return `${clock.format(time)}.${String(Math.floor(time) % 1000).padStart(3, "0")}`;
}

/** @param {number} time */
export function clockTime(time) {
  return dateAndTime(time).slice(-12);
}

/** @param {string} code */
export function isAccepted(code) {
  return code === "AA" || code === "CA";
}
