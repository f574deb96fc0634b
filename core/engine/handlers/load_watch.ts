// Loads handlers ahead of their calls. One that cannot be loaded is reported, and tried again until it can: that is no
// fault of any message, so none fails for it.
import { within } from "../../base/clock.ts";
import { HloError, reasonOf } from "../../base/errors.ts";
import { fileOf } from "../config/handler_name.ts";
import { SECOND_MS } from "../config/settings.ts";
import { UNPARSABLE } from "../runtime/handler_loader.ts";
import type { Runtime } from "../runtime/runtime.ts";

/** How long a slow file may keep anything else waiting that could go on without it. */
export const LOAD_MS = 5000;

/** Why a handler cannot be loaded, and when it is tried next. */
export interface LoadFailure {
  error: unknown;
  retryAt: number;
}

export class LoadWatch {
  readonly #runtime: Pick<Runtime, "handlers" | "heartbeat" | "clock" | "realTime" | "settings" | "events">;
  readonly #failing = new Map<string, { retryAt: number; pauseMs: number; cancel(): void }>();
  readonly #closed = Promise.withResolvers<true>();
  #isClosed = false;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  /** For a process that starts. It throws if a file cannot be parsed, since no wait would mend that. */
  async loadAll(names: string[]): Promise<void> {
    const loads = [...new Set(names)].filter(fileOf).map((name) => this.load(name, { mustParse: true }));
    await within(this.#runtime.realTime, LOAD_MS, Promise.all(loads));
  }

  /** Tries now, and gives the failure if there is one. */
  async load(name: string, { mustParse = false } = {}): Promise<LoadFailure | undefined> {
    const { handlers, heartbeat, clock, settings: { timeouts } } = this.#runtime;
    try {
      const loading = Promise.race([handlers.prepare(name), this.#closed.promise]);
      if (!await within(clock, timeouts.handler * SECOND_MS, loading)) {
        throw new HloError(`cannot load the handler ${name}: it has not loaded in ${timeouts.handler} s`);
      }
    } catch (error) {
      if (mustParse && error instanceof HloError && error.code === UNPARSABLE) throw error;
      return { error, retryAt: this.#noteFailure(name, reasonOf(error)) };
    }
    this.#failing.get(name)?.cancel();
    if (this.#failing.delete(name)) heartbeat.reportHandler(name);
  }

  /** For new handlers, all of which have loaded: what failed before is now either mended or no longer named. */
  forgetFailures(): void {
    for (const [name, { cancel }] of this.#failing) cancel(), this.#runtime.heartbeat.reportHandler(name);
    this.#failing.clear();
  }

  close(): void {
    this.#isClosed = true;
    this.#closed.resolve(true);
    for (const { cancel } of this.#failing.values()) cancel();
  }

  /** Gives the time of the next try, which all the queues that wait for the handler share. */
  #noteFailure(name: string, reason: string): number {
    const { handlers, heartbeat, clock, settings, events } = this.#runtime;
    const last = this.#failing.get(name);
    heartbeat.reportHandler(name, reason);
    if (!last) events.emit({ event: "notice", code: "handler-unloadable", reason: `${reason}; its messages wait` });
    if (last && clock.now() < last.retryAt) return last.retryAt;
    last?.cancel();
    const pauseMs = Math.ceil(Math.min(last ? 2 * last.pauseMs : SECOND_MS, settings.timeouts.rest * SECOND_MS));
    const retry = (): void => {
      // A timer may fire before a clock that was set back agrees.
      failure.retryAt = Math.min(failure.retryAt, clock.now());
      // Another process's handler is a problem here only for as long as a message needs it.
      if (handlers.owns(name)) void this.load(name);
      else heartbeat.reportHandler(name);
    };
    const cancel = this.#isClosed ? (): void => {} : clock.after(pauseMs, retry);
    const failure = { retryAt: clock.now() + pauseMs, pauseMs, cancel };
    this.#failing.set(name, failure);
    return failure.retryAt;
  }
}
