// @ts-check
// One message in full: whom it is about, its journey, its documents and its content.
/** @import { JourneyStop, Listed, MessageView, Overview } from "../console/console_data.ts" */
/** @import { Changes } from "./changes.js" */
import { differencesTable } from "./changes.js";
import {
  button,
  byId,
  capitalized,
  clockTime,
  counted,
  dateAndTime,
  element,
  sentenceOf,
  spelled,
  tell,
} from "./elements.js";
import { ask, post } from "./requests.js";
import { outcomeChip } from "./results.js";
import { fieldOf, ViewChoice, VIEWS } from "./views.js";

/**
 * @typedef {object} Page
 * @property {Changes} changes
 * @property {(id: number) => void} open
 * @property {() => void} close
 * @property {(id: string) => void} findPatient
 * @property {(listed: Listed) => void} onLoad
 */

const MOST_INDENTED = 3;
/** @type {Record<string, string>} */
const RELATIONS = { copy: "Copy", resend: "Resent", ack: "Ack", repeat: "Repeated" };

/** @param {JourneyStop} stop @param {MessageView} view @param {Page} page */
function stopOf(stop, { listed }, { open }) {
  const { id, from, relation, direction, link, route, steps, error, blocked, omitted, differences, moreDifferences } =
    stop;
  const verb = relation ? RELATIONS[relation] : direction === "in" ? "Received" : "Message";
  const title = spelled(link ? `${verb} ${direction === "in" ? "from" : "to"} ${link}` : verb);
  const isShown = id === listed.id;
  const day = dateAndTime(listed.time ?? 0).slice(0, 10);
  const lines = steps.map(({ at, text, user }) =>
    element(
      "li",
      element("time.quiet", dateAndTime(at).startsWith(day) ? clockTime(at) : dateAndTime(at).slice(0, 19)),
      element("span", spelled(text), user && element("span.quiet", ` · by ${spelled(user)}`)),
    )
  );
  const made = element(
    `li.stop.depth-${Math.min(stop.depth, MOST_INDENTED)}.is-${stop.status ?? "purged"}`,
    element(
      "div.bar",
      element(
        "div",
        isShown || stop.purged ? element("b", title) : button("button.link.name", title, () => open(id)),
        element("span.quiet", route && ` by route ${spelled(route)}`, ` · message ${id}`),
      ),
      outcomeChip({ ...stop, unrouted: isShown && listed.unrouted }),
    ),
    lines.length > 0 && element("ul.steps", ...lines),
    error && !isShown && !steps.some(({ text }) => text.includes(error)) && element("p.bad", spelled(error)),
    blocked && !isShown && element("p.warn", `It waits on ${spelled(blocked)}`),
    differences &&
      (differences.length > 0
        ? differencesTable(differences)
        : element("p.quiet", `The same values as message ${from}.`)),
    Boolean(moreDifferences) && element("p.quiet", `And ${counted(moreDifferences ?? 0, "more difference")}.`),
    omitted !== undefined && element("p.quiet", `${counted(omitted, "later message")} that came of it: left out.`),
  );
  if (isShown) made.ariaCurrent = "true";
  return made;
}

/** The file's name holds no patient data. @param {number} id @param {number} index @param {string} extension */
async function download(id, index, extension) {
  try {
    const href = URL.createObjectURL(await (await post("document", { id, index })).blob());
    Object.assign(element("a"), { href, download: `message-${id}-${index + 1}.${extension}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    tell("trouble", sentenceOf(error));
  }
}

/** @param {MessageView} view @param {Page} page */
function topOf(view, page) {
  const { listed, facts, journey, documents, notices } = view;
  const { id, type, controlId, patient, name = "", time, direction, error, unrouted } = listed;
  const blocked = journey.find((stop) => stop.id === id)?.blocked;
  const about = [...time ? [["Stored", dateAndTime(time).slice(0, 19)]] : [], ...facts];
  const downloads = documents.map(({ path, extension, size, truncated }, index) =>
    element(
      "p.document",
      button("button", `Download ${extension.toUpperCase()}`, () => download(id, index, extension)),
      element("span.quiet", `${path} · ${counted(size, "byte")}`),
      truncated && element("span.warn", "Its end is missing."),
    )
  );
  return [
    element(
      "div.bar",
      element(
        "div.headline",
        element("h2", spelled(`${type} ${controlId}`), direction && outcomeChip(listed)),
        patient && element(
          "p",
          Object.assign(button("button.link.patient", spelled(patient), () => page.findPatient(patient)), {
            title: "Find this patient's messages",
          }),
          spelled(name),
        ),
      ),
      element("div.actions", ...page.changes.messageButtons(view), button("button", "Close", page.close)),
    ),
    error && element("p.banner.bad.reason", spelled(capitalized(error))),
    blocked && element("p.banner.warn.reason", `It waits on ${spelled(blocked)}`),
    unrouted && element("p.banner.warn", "No route took it. To see which condition failed, run hlo check on it."),
    ...notices.map((notice) => element("p.banner.warn", spelled(capitalized(notice)))),
    element(
      "dl.facts",
      ...about.map(([label, value]) => element("div", element("dt", label), element("dd", spelled(value)))),
    ),
    ...downloads,
    journey.length > 0 &&
    element(
      "section",
      element("h3", "Journey"),
      element("ol.journey", ...journey.map((stop) => stopOf(stop, view, page))),
    ),
  ].filter((part) => part instanceof HTMLElement);
}

export class MessagePane {
  /** @type {Overview | undefined} */
  overview;
  #choice = new ViewChoice(() => (this.#showParts(), byId("content").scrollIntoView({ block: "nearest" })));
  keys = { ...this.#choice.keys, r: () => this.#press("r"), e: () => this.#press("e") };
  #page;
  /** @type {number | undefined} */
  #id;
  /** @type {MessageView | undefined} */
  #view;

  /** @param {Page} page */
  constructor(page) {
    this.#page = page;
  }

  /** @param {number} id */
  async show(id) {
    this.#id = id;
    const pane = byId("message");
    // Until the next has come, no button of the last one may be pressed in its name.
    pane.inert = true;
    if (!this.#view) byId("message-top").replaceChildren(element("p.quiet", "Loading…"));
    const answer = await ask("message", { id }).catch((error) => error);
    if (id !== this.#id) return;
    [pane.inert, pane.scrollTop] = [false, 0];
    if (!(answer instanceof Error)) return this.#draw(answer);
    this.forget();
    byId("message-top").replaceChildren(
      element("p.banner.bad", sentenceOf(answer)),
      button("button", "Close", this.#page.close),
    );
  }

  /** Follows a journey that is still under way. */
  async refresh() {
    const [id, shown] = [this.#id, this.#view];
    if (!shown || shown.listed.id !== id || !shown.journey.some(({ status }) => status === "pending")) return;
    /** @type {MessageView} */
    const view = await ask("message", { id, again: true }).catch(() => shown);
    if (id === this.#id && JSON.stringify(view.journey) !== JSON.stringify(shown.journey)) this.#draw(view);
  }

  forget() {
    this.#id = this.#view = undefined;
    byId("content").hidden = true;
    byId("tip").hidden = true;
    byId("message-top").replaceChildren();
    byId("parts").replaceChildren();
  }

  /** @param {string} key */
  #press(key) {
    const found = byId("message").querySelector(`:not([inert]) > #message-top [aria-keyshortcuts=${key}]`);
    if (found instanceof HTMLElement) found.click();
  }

  /** @param {MessageView} view */
  #draw(view) {
    this.#view = view;
    this.#page.onLoad(view.listed);
    byId("message-top").replaceChildren(...topOf(view, this.#page));
    byId("content").hidden = false;
    this.#showParts();
  }

  #showParts() {
    if (!this.#view) return;
    const { parts, labels, faults } = this.#view;
    const context = {
      labels,
      marked: faults.map(({ path }) => fieldOf(path)),
      privacy: this.overview?.privacy ?? "plain",
    };
    byId("parts").replaceChildren(...parts.map((part, at) => {
      const size = counted(part.size, "byte") + (part.cut ? " · only the start is shown" : "");
      const title = element("h4", at > 0 ? "Its reply: " : "", spelled(part.title), element("span.quiet", size));
      return element(
        "article.part",
        title,
        VIEWS[this.#choice.name](part, at > 0 ? { ...context, marked: [] } : context),
      );
    }));
  }
}
