// Watches for problems from inside a running engine: it logs them, and calls `onAlert` as each starts and ends.
import { within } from "../../base/clock.ts";
import { storable } from "../../store/health/alerts.ts";
import { nodeLabel, type NodeState, type Problem } from "../../store/nodes.ts";
import { readFeeds } from "../admin/health/feeds.ts";
import { problemKey, problemsBesideQueues } from "../admin/health/problems.ts";
import type { Alert } from "../runtime/alert.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { StuckQueues } from "./stuck_queues.ts";

/** The other problems reach the log through events of their own. */
const LOGGED = ["listener-silent", "listener-failing", "link-failing"];
/** A call that takes longer goes on, but later alerts and the engine's stop do not wait for it. */
const CALL_MS = 3000;

type Problems = Map<string, Problem>;

function byKey(problems: Problem[]): Problems {
  return new Map(problems.map((problem) => [problemKey(problem), problem]));
}

/** What has changed since `told`. It takes two looks that agree, so that a moment's trouble wakes nobody. */
function changesSince(told: Problems, looks: Problems[]): Alert[] {
  if (looks.length < 2) return [];
  const started = [...looks[1]].filter(([key]) => looks[0].has(key) && !told.has(key));
  const ended = [...told].filter(([key]) => !looks.some((look) => look.has(key)));
  return [
    ...ended.map(([, problem]) => ({ ...problem, ended: true })),
    ...started.map(([, problem]) => ({ ...problem, ended: false })),
  ];
}

function noteTold(told: Problems, { ended, ...problem }: Alert): void {
  if (ended) told.delete(problemKey(problem));
  else told.set(problemKey(problem), problem);
}

/** Two nodes may see a problem end at different times, and would then take turns to start and end it. So one judges. */
function judgeOf(nodes: NodeState[]): NodeState | undefined {
  return nodes.filter(({ alerts, stopping }) => alerts && !stopping).toSorted((a, b) => a.startedAt - b.startedAt)[0];
}

export class HealthWatch implements Disposable {
  readonly queues: StuckQueues;
  readonly #runtime: Runtime;
  readonly #stopping: AbortSignal;
  readonly #unlisten: () => void;
  /** The last two looks at the whole system, and at this engine's own store. */
  #looks: Problems[] = [];
  #storeLooks: Problems[] = [];
  readonly #logged: Problems = new Map();
  /** A store that fails cannot note that this has been announced. So each engine speaks for itself. */
  readonly #toldOfStore: Problems = new Map();
  #storeFailure: string | undefined;
  #isStoreBack = true;

  constructor(runtime: Runtime, stopping: AbortSignal) {
    this.#runtime = runtime;
    this.#stopping = stopping;
    this.queues = new StuckQueues(runtime);
    this.#unlisten = runtime.events.onNotable((event) => {
      if (event.event === "store-failed") [this.#storeFailure, this.#isStoreBack] = [event.reason, false];
      else if (event.event === "store-recovered") this.#isStoreBack = true;
    });
  }

  async look(): Promise<void> {
    this.#runtime.heartbeat.alerts = this.#canAlert();
    await this.#lookAtStore();
    // While beats fail, every node and its listeners seem to have gone.
    if (this.#storeFailure !== undefined) return void (this.#looks = []);
    const runtime = this.#runtime;
    const sources = await readFeeds(runtime);
    if (this.#stopping.aborted || !sources.nodes.some(({ id }) => id === runtime.heartbeat.id)) return;
    const found = [...problemsBesideQueues(runtime, sources), ...this.queues.problems];
    this.#looks = [...this.#looks.slice(-1), byKey(found.map(storable))];
    this.#log();
    if (judgeOf(sources.nodes)?.id === runtime.heartbeat.id) await this.#announce();
  }

  [Symbol.dispose](): void {
    this.#unlisten();
  }

  async #lookAtStore(): Promise<void> {
    const { store, heartbeat } = this.#runtime;
    // A beat may still fit on a disk that has no room for a message.
    if (this.#storeFailure !== undefined && this.#isStoreBack && !store.database.disk?.isFull()) {
      this.#storeFailure = undefined;
    }
    const text = this.#storeFailure;
    if (text !== undefined) this.queues.excuse();
    const found = text === undefined ? [] : [{ code: "store-failed", subject: nodeLabel(heartbeat.info()), text }];
    this.#storeLooks = [...this.#storeLooks.slice(-1), byKey(found)];
    if (!this.#canAlert()) return;
    for (const alert of changesSince(this.#toldOfStore, this.#storeLooks)) {
      noteTold(this.#toldOfStore, alert);
      await this.#call(alert);
    }
  }

  #log(): void {
    for (const alert of changesSince(this.#logged, this.#looks).filter(({ code }) => LOGGED.includes(code))) {
      noteTold(this.#logged, alert);
      const { code, text, ended } = alert;
      const notice = ended ? { code: `${code}-ended`, reason: `no longer so: ${text}` } : { code, reason: text };
      this.#runtime.events.emit({ event: "notice", ...notice });
    }
  }

  async #announce(): Promise<void> {
    const { alerts } = this.#runtime.store;
    for (const alert of changesSince(byKey(await alerts.list()), this.#looks)) {
      if (this.#stopping.aborted) return;
      // An engine that has just started cannot tell yet whether a queue that nobody works is still stuck.
      if (alert.ended && this.queues.doubtful.has(alert.subject)) continue;
      if (await alerts.note(alert, alert.ended)) await this.#call(alert);
    }
  }

  /** Nothing counts as announced while there is nobody to hear it. */
  #canAlert(): boolean {
    const { settings: { onAlert }, handlers } = this.#runtime;
    return onAlert !== undefined && handlers.isLoaded(onAlert);
  }

  async #call(alert: Alert): Promise<void> {
    const { settings, handlers, heartbeat, events, realTime } = this.#runtime;
    // It may run a program and wait for it, which must not cost the engine its queues.
    await heartbeat.readyForLongWork();
    const onAlert = (await handlers.load(settings.onAlert!)).handler as unknown as (alert: Alert) => unknown;
    const calling = Promise.try(onAlert, { ...alert }).catch((error) => {
      // Its own words could hold anything, and the log holds no patient data.
      const reason = `it threw ${error instanceof Error ? error.name : "a value"}`;
      events.emit({ event: "error", code: "alert-failed", action: `call onAlert for ${alert.code}`, reason });
    });
    await within(realTime, CALL_MS, calling);
  }
}
