// @ts-check
// The search, and the list of what it finds. Results are shown as they come.
/** @import { ErrorGroup, Listed, Overview, SearchProgress, SearchRequest } from "../console/console_data.ts" */
import { byId, capitalized, counted, dateAndTime, element, sentenceOf, spelled, tell } from "./elements.js";
import { List } from "./list.js";
import { stream } from "./requests.js";

const ROW_PIXELS = 52;
/** A search waits this long for the next key. */
const TYPING_MS = 250;
/** A list that is left open all day keeps this many, and looks again at no more than these of the last ids. */
const MOST_KEPT = 2000;
const HOUR_MS = 3_600_000;
/** @type {Record<string, number>} */
const SPANS = { hour: HOUR_MS, day: 24 * HOUR_MS, week: 7 * 24 * HOUR_MS };
/** @type {Record<string, string>} */
const TONES = { success: "good", pending: "warn", error: "bad" };
const STATES = [["", "Any outcome"], ["error", "Errors"], ["pending", "Pending"], ["success", "Successes"], [
  "unrouted",
  "Unrouted",
]];

/** @param {string} id */
function control(id) {
  return /** @type {HTMLInputElement} */ (byId(id));
}

/** @param {Pick<Listed, "status" | "outcome" | "unrouted">} message */
export function outcomeChip({ status = "", outcome, unrouted }) {
  return unrouted && status === "success"
    ? element("span.chip.warn", "unrouted")
    : element(`span.chip.${TONES[status] ?? "quiet"}`, outcome ?? "purged");
}

/** Today's messages are told apart by their seconds, and older ones by their date. @param {number} time */
export function shortTime(time) {
  const text = dateAndTime(time);
  return text.startsWith(dateAndTime(Date.now()).slice(0, 10)) ? text.slice(11, 19) : text.slice(0, 16);
}

/** The moment of a date and time in the zone that the page shows, which need not be the browser's. @param {string} text */
function momentOf(text) {
  const wall = Date.parse(`${text}Z`);
  /** @param {number} guess */
  const corrected = (guess) => guess + wall - Date.parse(`${dateAndTime(guess).replace(" ", "T")}Z`);
  return Number.isNaN(wall) ? undefined : corrected(corrected(wall));
}

/** @param {Listed} listed */
function rowOf(listed) {
  const { patient, name = "", type, controlId, feed, time, written = "", direction, route, error, resent } = listed;
  const when = time ? shortTime(time) : written.replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d).*/, "$1-$2-$3 $4:$5");
  const where = direction ? `${direction === "in" ? "from" : "to"} ${feed}` : feed;
  return element(
    "div.listed",
    element(
      "span",
      patient ? element("b.patient", spelled(patient)) : element("i.quiet", "no patient id"),
      spelled(name),
    ),
    element("time.quiet", spelled(when)),
    element(
      "span.quiet",
      element("span.kind", spelled(type)),
      element("span.place", spelled(route && !error ? `${where} (${route})` : where)),
      error ? element("span.bad", spelled(error)) : element("span.control-id", spelled(controlId)),
    ),
    element("span", resent && element("span.chip.quiet", "resent"), direction && outcomeChip(listed)),
  );
}

/** @param {string} id @param {string[][]} choices */
function offer(id, choices) {
  const select = byId(id);
  const { value } = control(id);
  if (select.dataset.offered === JSON.stringify(choices)) return;
  select.dataset.offered = JSON.stringify(choices);
  select.replaceChildren(...choices.map(([key, label]) => new Option(spelled(label), key, false, key === value)));
}

export class Results {
  list;
  /** @type {Map<number, Listed>} */
  #found = new Map();
  /** @type {Overview | undefined} */
  #overview;
  /** @type {ErrorGroup | undefined} */
  #group;
  /** @type {SearchRequest} */
  #request = { text: "" };
  /** `more` has stopped with enough for a while. @type {"running" | "more" | "complete" | "cancelled" | "failed"} */
  #state = "running";
  #running = new AbortController();
  #failure = "";
  #share = 0;
  /** The highest id that the search has taken in. */
  #newest = Infinity;
  #isRefreshing = false;
  /** What the overview said at the last refresh. While that is the same, so is the list. */
  #signs = "";
  #typing = 0;
  #onSearch;

  /** @param {{ onPick(id: number): void, onSearch(): unknown }} page */
  constructor({ onPick, onSearch }) {
    this.#onSearch = onSearch;
    this.list = new List(byId("rows"), {
      rowPixels: ROW_PIXELS,
      rowOf: (id) => rowOf(/** @type {Listed} */ (this.#found.get(id))),
      onPick,
      whenEmpty: () => this.#whyEmpty(),
      onEnd: () => this.#state === "more" && this.#run(),
    });
    const search = () => (this.#search(), onSearch());
    control("filter").addEventListener("input", () => {
      clearTimeout(this.#typing);
      this.#typing = Number(setTimeout(search, TYPING_MS));
    });
    control("filter").addEventListener("keydown", (event) => {
      if (event.key === "Enter") search();
      if (event.key === "Escape" && this.cancel()) event.preventDefault();
    });
    for (const id of ["time", "feed", "outcome", "since", "until"]) byId(id).addEventListener("change", search);
    byId("cancel").addEventListener("click", () => this.cancel());
    byId("go-on").addEventListener("click", () => this.#run());
    byId("clear").addEventListener("click", () => (this.narrow({}), control("filter").focus()));
  }

  /** Takes in how the source stands now. @param {Overview} overview */
  update(overview) {
    const { feeds, store } = overview;
    const isFirst = !this.#overview;
    this.#overview = overview;
    offer("feed", [["", store ? "Any feed" : "Any file"], ...feeds.map(({ key, name }) => [key, name])]);
    offer("outcome", [...STATES, ...store?.outcomes.map((outcome) => [outcome, `– ${outcome}`]) ?? []]);
    byId("time").hidden = byId("outcome").hidden = !store;
    byId("feed").hidden = !store && feeds.length < 2;
    if (isFirst) this.#search();
    else this.refresh();
  }

  /** Searches for just this. @param {{ text?: string, feed?: string, state?: string, group?: ErrorGroup }} terms */
  narrow({ text = "", feed = "", state = "", group }) {
    for (const [id, value] of Object.entries({ filter: text, feed, outcome: state, time: "" })) {
      control(id).value = value;
    }
    this.#group = group;
    this.#search();
    this.#onSearch();
  }

  /** Stops the search, and says whether one was running. */
  cancel() {
    if (this.#state !== "running") return false;
    this.#running.abort();
    this.#state = "cancelled";
    this.#show();
    return true;
  }

  /** Takes in newer facts about a message, if it is listed. @param {Listed} listed */
  amend(listed) {
    if (this.#found.has(listed.id)) this.#found.set(listed.id, listed), this.list.show(this.list.keys);
  }

  /**
   * Adds what has been stored since, and looks again at what was pending. The list stands still while it is scrolled.
   * @param {boolean} [isDue] Whether something is known to have changed.
   */
  async refresh(isDue = false) {
    const store = this.#overview?.store;
    if (!store || this.#isRefreshing || !["more", "complete"].includes(this.#state) || byId("rows").scrollTop > 0) {
      return;
    }
    const pending = this.list.keys.slice(0, this.list.rowsInSight + 1).filter((id) =>
      this.#found.get(id)?.status === "pending"
    );
    // A message may come to match some time after it was stored, as when it fails.
    const watched = this.#request.state && this.#request.state !== "success" ? [0] : [];
    const signs = JSON.stringify([store.newest, store.waiting, store.today, store.errorsWaiting]);
    if (!isDue && signs === this.#signs) return;
    const afterId = Math.max(
      0,
      this.#newest - MOST_KEPT,
      Math.min(this.#newest, ...watched, ...pending.map((id) => id - 1)),
    );
    const { signal } = this.#running;
    this.#isRefreshing = true;
    try {
      /** @type {SearchProgress[]} */
      const parts = await Array.fromAsync(stream("search", { ...this.#request, afterId }, signal));
      if (signal.aborted) return;
      const found = parts.flatMap((part) => part.found);
      const { hasMore, newest = 0 } = parts[parts.length - 1];
      for (const listed of found) this.#found.set(listed.id, listed);
      [this.#newest, this.#signs] = [newest, signs];
      // With a gap behind the new ones, the rest is found again when it is scrolled to.
      if (hasMore) this.#state = "more";
      this.list.keys = [...found.map(({ id }) => id), ...hasMore ? [] : this.list.keys.filter((id) => id <= afterId)];
      if (found.length > 0 && this.list.keys.splice(MOST_KEPT).length > 0) this.#state = "more";
      const kept = new Set(this.list.keys);
      for (const id of this.#found.keys()) if (!kept.has(id)) this.#found.delete(id);
      this.#show();
    } catch {
      // The overview says so if the server is away, and the next look tries again.
    } finally {
      this.#isRefreshing = false;
    }
  }

  #search() {
    clearTimeout(this.#typing);
    if (!this.#overview) return;
    const time = control("time").value;
    const now = this.#overview.store?.now ?? Date.now();
    byId("range").hidden = time !== "range";
    const until = time === "range" ? momentOf(control("until").value) : undefined;
    this.#request = {
      text: control("filter").value.trim(),
      feed: control("feed").value || undefined,
      state: control("outcome").value || undefined,
      since: time === "range"
        ? momentOf(control("since").value)
        : time === "today"
        ? momentOf(`${dateAndTime(now).slice(0, 10)}T00:00`)
        : time
        ? now - SPANS[time]
        : undefined,
      until: until && until + 59_999,
      ids: this.#group?.ids,
    };
    tell("group", this.#group && `Errors of ${this.#group.feed}: ${spelled(this.#group.reason)}`);
    this.#found.clear();
    [this.list.keys, this.#newest, this.#share, byId("rows").scrollTop] = [[], Infinity, 0, 0];
    this.#run();
  }

  /** Runs the search from behind the last message that it has found. */
  async #run() {
    this.#running.abort();
    const { signal } = this.#running = new AbortController();
    this.#state = "running";
    tell("search-note");
    this.#show();
    try {
      for await (const part of stream("search", { ...this.#request, from: this.list.keys.at(-1) }, signal)) {
        if (signal.aborted) return;
        const { found, share, hasMore, newest = Infinity, warning } = /** @type {SearchProgress} */ (part);
        for (const listed of found) this.#found.set(listed.id, listed), this.list.keys.push(listed.id);
        [this.#share, this.#newest] = [share, Math.min(this.#newest, newest)];
        if (warning) tell("search-note", spelled(capitalized(warning)));
        if (hasMore) return this.#state = "more", this.#show();
        this.#show();
      }
      if (signal.aborted) return;
      this.#state = "complete";
    } catch (error) {
      if (signal.aborted) return;
      [this.#state, this.#failure] = ["failed", sentenceOf(error)];
      if (this.list.keys.length > 0) tell("search-note", this.#failure);
    }
    this.#show();
  }

  get #isNarrowed() {
    return Object.values(this.#request).some(Boolean);
  }

  #show() {
    const state = this.#state;
    const count = counted(this.list.keys.length, "message");
    const percent = `${Math.floor(this.#share * 100)}%`;
    byId("count").textContent = {
      running: `Searching… ${count}, ${percent}`,
      more: `The ${this.#overview?.store ? "newest" : "first"} ${count}`,
      complete: count,
      cancelled: `Cancelled at ${percent}, with ${count}`,
      failed: "The search failed",
    }[state];
    Object.assign(byId("progress"), { hidden: state !== "running", value: this.#share });
    byId("cancel").hidden = state !== "running";
    byId("go-on").hidden = state !== "cancelled" && state !== "failed";
    byId("clear").hidden = !this.#isNarrowed;
    this.list.show(this.list.keys);
  }

  #whyEmpty() {
    const { store, privacy } = this.#overview ?? {};
    /** @param {string} heading @param {string} advice */
    const said = (heading, advice) => element("div", element("h3", heading), element("p", advice));
    if (this.#state === "running") return "";
    if (this.#state === "failed") return said("The search failed", this.#failure);
    if (this.#state === "cancelled") {
      return said("Nothing so far", "Not all was searched. Search on, or narrow it by time.");
    }
    if (!this.#isNarrowed) {
      return store
        ? said("No messages yet", "They appear here as they are stored. If you expected some, check --db or --config.")
        : said("No messages", "Name a file that holds HL7.");
    }
    return said(
      "No message matches",
      privacy === "redacted"
        ? "Only what is shown is searched, so a true name or id finds nothing."
        : "Try fewer words, or clear the filters. A condition looks like PV1-2=I or OBX[*]-8~^H.",
    );
  }
}
