// @ts-check
// The buttons that change something, and the dialog in which each first shows what it would do.
/** @import { ChangePlan, ChangeRequest, ChangeResult, ErrorGroup, MessageView, Overview, QueueRow } from "../console/console_data.ts" */
/** @import { Difference } from "../../../core/tools/diff.ts" */
import { button, byId, capitalized, counted, element, sentenceOf, spelled, tell } from "./elements.js";
import { ask } from "./requests.js";
import { fieldOf, VIEWS } from "./views.js";

const TYPING_MS = 200;
const DONE_MS = 5000;

/** @param {Difference[]} differences */
export function differencesTable(differences) {
  const rows = differences.map(({ kind, path, name, left, right }) =>
    element(
      "tr",
      element("th", spelled(path)),
      element("td.quiet", name),
      element(
        "td",
        left && element("del", left),
        kind === "changed" && left && right && " → ",
        right && element("ins", right),
        kind !== "changed" && element("span.quiet", ` ${kind}`),
      ),
    )
  );
  return element("table.differences", ...rows);
}

/** @param {string} label @param {string} value @param {string} [placeholder] */
function input(label, value, placeholder = "") {
  const made = document.createElement("input");
  return Object.assign(made, { ariaLabel: label, value, placeholder, spellcheck: false, autocomplete: "off" });
}

/** @param {string} label @param {string[][]} choices */
function select(label, choices) {
  const made = Object.assign(document.createElement("select"), { ariaLabel: label });
  made.append(...choices.map(([value, text]) => new Option(text, value)));
  return made;
}

/** The edits of a resend, as rows. A click on a value of the message adds one. @param {MessageView} view */
function editForm({ parts: [part], labels, faults }) {
  const list = element("div.edits");
  const changed = () => list.dispatchEvent(new Event("input", { bubbles: true }));
  /** @param {Element} row */
  const cellsOf = (row) => /** @type {HTMLInputElement[]} */ ([...row.children]);
  const add = (path = "", value = "", kind = "set") => {
    const cells = [
      Object.assign(select("Edit", [["set", "Set"], ["remove", "Remove"]]), { value: kind }),
      input("Path", path, "PV1-3.1"),
      Object.assign(input("Value", value, "its new value"), { disabled: kind === "remove" }),
    ];
    const row = element(
      "div",
      ...cells,
      Object.assign(button("button", "×", () => (row.remove(), changed())), { ariaLabel: "Drop this edit" }),
    );
    cells[0].addEventListener("input", () => cells[2].disabled = cells[0].value === "remove");
    list.append(row);
    return cellsOf(row)[path && kind === "set" ? 2 : 1];
  };
  const first = (faults.length > 0 ? faults : [{ path: "", value: "" }]).map(({ path, value }) => add(path, value))[0];
  const text = VIEWS.text(part, { labels, marked: faults.map(({ path }) => fieldOf(path)), privacy: "plain" });
  text.addEventListener("click", ({ target }) => {
    const { path, value } = /** @type {HTMLElement} */ (target).dataset;
    if (!path) return;
    for (const row of [...list.children]) if (!cellsOf(row)[1].value) row.remove();
    const known = [...list.children].map(cellsOf).find((cells) => cells[1].value === path);
    (known?.[2] ?? add(path, value, path.includes("-") ? "set" : "remove")).select();
    changed();
  });
  const hint = element(
    "p.quiet",
    "Click a value to change it, or a segment's name to remove it. The original stays as it is.",
  );
  return {
    first,
    form: element("div", hint, text, list, button("button.link", "+ Add an edit", () => add().focus())),
    edits: () =>
      [...list.children].map(cellsOf).filter(([, path]) => path.value.trim()).map(([kind, path, value]) => ({
        kind: kind.value,
        text: path.value.trim() + (kind.value === "set" ? `=${value.value}` : ""),
      })),
  };
}

/** @param {ChangeRequest} request @param {ChangePlan} plan */
function planParts(request, { destinations, differences, warnings }) {
  const fate = "stop" in request ? request.stop ? "will be held for" : "will be let go for" : "will go to";
  return [
    ...destinations.map(({ name, count }) =>
      element("p.destination", element("b", counted(count, "message")), ` ${fate} `, element("b", spelled(name)))
    ),
    "stop" in request && request.stop &&
    element("p.quiet", "So will all that come, until you start it again. None is lost."),
    differences.length > 0 && differencesTable(differences),
    ...warnings.map((warning) => element("p.banner.warn", spelled(capitalized(warning)))),
  ].filter((part) => part !== false);
}

export class Changes {
  /** @type {Overview | undefined} */
  overview;
  #dialog = /** @type {HTMLDialogElement} */ (byId("change"));
  #confirm = /** @type {HTMLButtonElement} */ (byId("change-confirm"));
  /** @type {() => ChangeRequest} */
  #request = () => ({ action: "reprocess", ids: [] });
  /** That of the plan in sight. @type {string | undefined} */
  #ticket;
  /** Counts what was asked, so that a late answer to an earlier question is not shown. */
  #asked = 0;
  #onDone;

  /** @param {(ids: number[]) => void} onDone Is given the messages that a change has queued. */
  constructor(onDone) {
    this.#onDone = onDone;
    byId("change-form").addEventListener("input", () => this.#plan(TYPING_MS));
    byId("change-close").addEventListener("click", () => this.#dialog.close());
    this.#confirm.addEventListener("click", () => this.#apply());
    byId("change-form").addEventListener("keydown", ({ key, target }) => {
      if (key === "Enter" && target instanceof HTMLInputElement) setTimeout(() => this.#confirm.focus());
    });
  }

  /** @param {MessageView} view */
  messageButtons(view) {
    const { id, direction } = view.listed;
    const links = this.overview?.store?.links ?? [];
    /** @param {string} label @param {string} key @param {() => void} onClick */
    const keyed = (label, key, onClick) => Object.assign(button("button", label, onClick), { ariaKeyShortcuts: key });
    if (!this.overview?.mayChange) return [];
    if (direction === "out") {
      return [
        keyed("Resend", "r", () => this.#resend(view, false)),
        keyed("Edit and resend", "e", () => this.#resend(view, true)),
      ];
    }
    return [
      keyed(
        "Reprocess",
        "r",
        () => this.#begin(`Reprocess message ${id}`, "Reprocess", () => ({ action: "reprocess", ids: [id] })),
      ),
      links.length > 0 && keyed("Forward", "e", () => this.#resend(view, true)),
    ];
  }

  /** @param {ErrorGroup} group */
  groupButton({ direction, ids }) {
    const action = direction === "in" ? "reprocess" : "resend";
    const verb = capitalized(action);
    return this.#button(
      ids.length > 1 ? `${verb} all` : verb,
      () => this.#begin(`${verb} these errors`, verb, () => ({ action, ids })),
    );
  }

  /** A link that is down can be tried again at once, or shut down. @param {string} name @param {string} state */
  linkButtons(name, state) {
    /** @param {string} label @param {boolean} stop */
    const one = (label, stop) =>
      this.#button(label, () => this.#begin(`${label} link ${name}`, label, () => ({ action: "link", name, stop })));
    return element(
      "div.actions",
      state === "down" && one("Retry", false),
      state === "shut-down" ? one("Start", false) : one("Stop", true),
    );
  }

  /** @param {QueueRow} queue */
  queueButton({ kind, name, blocked }) {
    if (kind === "seq") return false;
    /** @param {string} label @param {boolean} stop */
    const one = (label, stop) =>
      this.#button(
        label,
        () => this.#begin(`${label} queue ${name}`, label, () => ({ action: "queue", kind, name, stop })),
      );
    return element("div.actions", blocked && one("Start", false), one("Stop", true));
  }

  /** A queue that holds nothing has no row, and can be stopped by its name. */
  anyQueueButton() {
    return this.#button("Stop a queue…", () => {
      const [kind, name] = [select("Kind", [["out", "Outgoing"], ["in", "Incoming"]]), input("Name", "DEFAULT")];
      /** @returns {ChangeRequest} */
      const request = () => ({
        action: "queue",
        kind: kind.value === "in" ? "in" : "out",
        name: name.value,
        stop: true,
      });
      this.#begin("Stop a queue", "Stop", request, element("p.choice", kind, "queues named", name));
    });
  }

  /** @param {string} label @param {() => void} onClick */
  #button(label, onClick) {
    return this.overview?.mayChange === true && button("button", label, onClick);
  }

  /** @param {MessageView} view @param {boolean} isEdited */
  #resend(view, isEdited) {
    const { id, direction, feed } = view.listed;
    const others = (this.overview?.store?.links ?? []).filter((name) => direction === "in" || name !== feed);
    const to = select("Destination", [
      ...direction === "out" ? [["", feed]] : [],
      ...others.map((name) => [name, name]),
    ]);
    const editing = isEdited ? editForm(view) : undefined;
    const verb = direction === "in" ? "Forward" : "Resend";
    const form = element("div", editing?.form, others.length > 0 && element("label.choice", "Send it to", to));
    const title = `${isEdited && direction === "out" ? "Edit and resend" : verb} message ${id}`;
    this.#begin(
      title,
      verb,
      () => ({ action: "resend", ids: [id], to: to.value || undefined, edits: editing?.edits() }),
      form,
    );
    editing?.first.focus();
    editing?.first.select();
  }

  /** @param {string} title @param {string} verb @param {() => ChangeRequest} request @param {HTMLElement} [form] */
  #begin(title, verb, request, form) {
    this.#request = request;
    byId("change-title").textContent = spelled(title);
    byId("change-form").replaceChildren(form ?? "");
    byId("change-plan").replaceChildren(element("p.quiet", "Working out what this would do…"));
    [this.#confirm.textContent, byId("change-close").textContent] = [verb, "Cancel"];
    this.#dialog.showModal();
    this.#plan(0);
  }

  /** @param {number} delayMs */
  async #plan(delayMs) {
    const asked = ++this.#asked;
    [this.#ticket, this.#confirm.disabled] = [undefined, true];
    await new Promise((go) => setTimeout(go, delayMs));
    if (asked !== this.#asked) return;
    const request = this.#request();
    const plan = await ask("plan", request).catch((error) => error);
    if (asked !== this.#asked) return;
    if (plan instanceof Error) return byId("change-plan").replaceChildren(element("p.banner.bad", sentenceOf(plan)));
    byId("change-plan").replaceChildren(...planParts(request, plan));
    [this.#ticket, this.#confirm.disabled] = [plan.ticket, false];
  }

  async #apply() {
    const ticket = this.#ticket;
    this.#confirm.disabled = true;
    try {
      /** @type {ChangeResult} */
      const { text, ids, failures } = await ask("apply", { ticket });
      if (failures.length === 0) this.#dialog.close();
      byId("change-plan").replaceChildren(
        element("p", text),
        ...failures.map((it) => element("p.banner.bad", spelled(it))),
      );
      byId("change-close").textContent = "Close";
      tell("done", text);
      setTimeout(() => byId("done").textContent === text && tell("done"), DONE_MS);
      this.#onDone(ids);
    } catch (error) {
      byId("change-plan").replaceChildren(element("p.banner.bad", sentenceOf(error)));
      // The same ticket can do no harm, if it is not known whether the first try arrived.
      this.#confirm.disabled = ticket !== this.#ticket;
    }
  }
}
