// Virtual time, and processes that live in it. Timers, sockets and commits all reach a process as events on one
// timeline, so holding its events back pauses it, and dropping them kills it.
import { nextTurn } from "../../core/base/clock.ts";

interface Event {
  at: number;
  action?: () => void;
}

export class Timeline {
  /** Milliseconds since the run began. */
  now = 0;
  /** How many events have run. */
  count = 0;
  /** The latest first. Events of one time keep the order in which they were made. */
  readonly #events: Event[] = [];

  after(ms: number, action: () => void) {
    const event: Event = { at: this.now + Math.max(0, Math.ceil(ms)), action };
    this.#events.splice(this.#events.findLastIndex(({ at }) => at > event.at) + 1, 0, event);
    return () => void (event.action = undefined);
  }

  sleep(ms: number) {
    return new Promise<void>((resolve) => this.after(ms, resolve));
  }

  /** Runs events, one at a time and each with all the promises that it settles, until the script has ended. */
  async run<T>(script: Promise<T>, mostEvents: number) {
    let ended = false;
    script.then(() => ended = true, () => ended = true);
    for (await nextTurn(); !ended;) {
      const event = this.#events.pop();
      if (!event || this.count > mostEvents) throw new Error(`something hangs or spins, after ${this.now} ms`);
      if (!event.action) continue;
      this.count++;
      this.now = event.at;
      event.action();
      await nextTurn();
    }
    return await script;
  }
}

export class Process {
  readonly name: string;
  readonly host: string;
  state: "running" | "paused" | "dead" = "running";
  /** What the system closes when the process ends. */
  readonly resources = new Set<{ close(): unknown }>();
  readonly #timeline: Timeline;
  readonly #held: (() => void)[] = [];

  constructor(timeline: Timeline, name: string, host: string) {
    this.#timeline = timeline;
    this.name = name;
    this.host = host;
  }

  after(ms: number, action: () => void) {
    let cancelled = false;
    const fire = () => {
      if (cancelled || this.state === "dead") return;
      if (this.state === "paused") this.#held.push(fire);
      else action();
    };
    const cancel = this.#timeline.after(ms, fire);
    return () => (cancelled = true, cancel());
  }

  sleep(ms: number) {
    return new Promise<void>((resolve) => this.after(ms, resolve));
  }

  pause() {
    if (this.state === "running") this.state = "paused";
  }

  /** `delayOf` spreads the held events, since a process that wakes finds timers and sockets ready in any order. */
  resume(delayOf = () => 0) {
    if (this.state !== "paused") return;
    this.state = "running";
    for (const fire of this.#held.splice(0)) this.#timeline.after(delayOf(), fire);
  }

  kill() {
    this.state = "dead";
    for (const resource of [...this.resources]) resource.close();
    this.resources.clear();
  }
}
