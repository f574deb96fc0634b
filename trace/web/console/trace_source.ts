// Serves a trace, which may still be running. The page gets light rows as they change, and one row's bytes at a time.
import { nextTurn, sleep, systemClock } from "../../../core/base/clock.ts";
import { HloError } from "../../../core/base/errors.ts";
import type { Spec } from "../../../core/spec/spec.ts";
import type { ShownStep } from "../../render/shown.ts";
import type { Summary } from "../../steps.ts";
import { ValueNamer } from "../named_values.ts";
import type { Label, ReportData, TimelineRow } from "../report_data.ts";
import { rowTest } from "../row_search.ts";
import { Timeline, TIMELINE_FULL } from "../timeline.ts";
import { bounded, TURN_MS } from "./bounded_search.ts";
import type { TraceUpdate } from "./console_data.ts";
import { type Asked, type Audit, type ConsoleSource, idsText } from "./source.ts";

/** The exchange runs in this process too, so it is never held up for more rows than these. */
const AT_ONCE = { sent: 2000, searched: 200 };
const FOLLOW_MS = 500;

export interface TraceSourceOptions {
  name: string;
  privacy: ReportData["privacy"];
  audit: Audit;
  spec?: Spec;
}

export class TraceSource implements ConsoleSource {
  readonly page = "live";
  readonly calls: ConsoleSource["calls"] = {
    rows: (asked) => this.#update(asked.number("cursor") ?? 0),
    row: (asked) => this.#row(asked.number("index") ?? -1),
    search: (asked, left) => this.#search(asked, left),
  };
  /** Gives the totals while the trace runs. */
  summarize: (() => Summary) | undefined;
  readonly #options: TraceSourceOptions;
  readonly #timeline = new Timeline();
  /** The index of a row for each time that it was found new or changed. A page's cursor is a place in this. */
  readonly #changes: number[] = [];
  /** How much each row held at the last look. */
  readonly #weights: number[] = [];
  #state: TraceUpdate["state"] = "live";
  #isStale = false;

  constructor(options: TraceSourceOptions) {
    this.#options = options;
  }

  get isFull(): boolean {
    return this.#state === "full";
  }

  /** A trace that outgrows the page goes on without it. */
  add(step: ShownStep): void {
    if (this.#state === "full" && step.event !== "summary") return;
    this.#isStale = true;
    try {
      this.#timeline.add(step);
    } catch (error) {
      if ((error as HloError).code !== TIMELINE_FULL) throw error;
      this.#state = "full";
    }
    if (step.event === "summary" && this.#state === "live") this.#state = "ended";
  }

  /** The rows that have changed since a cursor, as many as are taken at once. */
  #changedSince(cursor: number, most: number): [number, TimelineRow][] {
    const rowAt = this.#timeline.rowReader();
    for (let index = 0; this.#isStale && index < this.#timeline.rows.length; index++) {
      const { parts, findings, notes } = rowAt(index);
      const weight = parts.length + findings.length + notes.length;
      if (weight !== this.#weights[index]) this.#changes.push(index);
      this.#weights[index] = weight;
    }
    this.#isStale = false;
    return this.#changes.slice(cursor, cursor + most).map((index) => [index, rowAt(index)]);
  }

  #update(cursor: number): TraceUpdate {
    const { name, privacy } = this.#options;
    const changed = this.#changedSince(cursor, AT_ONCE.sent);
    const facts = this.#timeline.facts();
    return {
      ...facts,
      summary: this.summarize?.() ?? facts.summary,
      name,
      privacy,
      rows: changed.map(([index, row]) => [index, { ...row, parts: [] }]),
      cursor: cursor + changed.length,
      hasMore: cursor + changed.length < this.#changes.length,
      state: this.#state,
    };
  }

  async #row(index: number): Promise<{ row: TimelineRow; labels: Label[] }> {
    const row = this.#timeline.rowReader()(index);
    if (!row) throw new HloError(`there is no row ${index + 1}`);
    this.#options.audit("view", `row ${index + 1}`);
    const namer = new ValueNamer(this.#options.spec);
    const parts = [];
    for (const part of [...row.parts]) parts.push({ ...part, ...await namer.name(part.text, part.charset) });
    return { row: { ...row, parts }, labels: namer.labels };
  }

  /**
   * Gives the indexes of the matching rows, and then of those that come to match, for as long as any can. An empty list
   * says that it has caught up.
   */
  async *#search(asked: Asked, left: AbortSignal): AsyncGenerator<{ found: number[] }> {
    const typed = asked.text("text") ?? "";
    const matches = bounded(typed, rowTest(typed, this.#timeline.facts().problems));
    const first: number[] = [];
    let isLogged = false;
    const log = (): void => {
      if (!isLogged) this.#options.audit("search", `found rows: ${idsText(first.map((index) => index + 1))}`);
      isLogged = true;
    };
    try {
      for (let cursor = 0; !left.aborted;) {
        const changed = this.#changedSince(cursor, AT_ONCE.searched);
        const found = [];
        const turnAt = performance.now();
        for (const [index, row] of changed) {
          cursor++;
          if (matches(row)) found.push(index);
          if (performance.now() - turnAt > TURN_MS) break;
        }
        if (!isLogged) first.push(...found);
        if (found.length > 0) yield { found };
        if (changed.length > 0) await nextTurn();
        else if (this.#state !== "live") return;
        else {
          if (!isLogged) yield { found: [] };
          log();
          await sleep(systemClock, FOLLOW_MS, left);
        }
      }
    } finally {
      log();
    }
  }
}
