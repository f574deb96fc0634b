// Which links are down, and when each is tried again.
import { linkNameOf } from "../../store/record.ts";
import { reportFailure, type Runtime } from "../runtime/runtime.ts";
import { SECOND_MS } from "../config/settings.ts";
import type { PossibleLoss } from "../rules/delivery.ts";

/** Why a link counts as down after a possible loss. */
export function outageAfter({ reason }: PossibleLoss): string {
  return `a message is possibly lost: ${reason}`;
}

/** Which links rest after a failure to connect, or a possible loss. The outage is in the store, for the monitor; the rest is this process's own. */
export class LinkHealth {
  readonly #runtime: Pick<Runtime, "store" | "clock" | "settings" | "events">;
  /** The links that are down, and when each may be tried again. */
  readonly #restUntil = new Map<string, number>();
  /** The links whose outage is known to be in the store. */
  readonly #noted = new Set<string>();
  readonly #working = new Set<string>();

  constructor(runtime: Pick<Runtime, "store" | "clock" | "settings" | "events">) {
    this.#runtime = runtime;
  }

  isResting(link: string): boolean {
    const { clock, settings } = this.#runtime;
    const leftMs = (this.#restUntil.get(link) ?? 0) - clock.now();
    // More than a whole rest is left only if the clock was set back.
    return leftMs > 0 && leftMs <= Math.ceil(settings.timeouts.rest * SECOND_MS);
  }

  /** Ends the rest of links that an operator has started, or that another node has reached. */
  async refresh(): Promise<void> {
    const resting = [...this.#noted].filter((link) => this.isResting(link));
    if (resting.length === 0) return;
    const down = new Set((await this.#runtime.store.queues.outages()).map(({ peer }) => peer));
    for (const link of resting) if (!down.has(link) && this.#noted.delete(link)) this.#restUntil.set(link, 0);
  }

  /** Notes the end of a delivery. Going down and coming up are each said once. */
  report(link: string, failure?: string): void {
    if (failure === undefined && this.#working.has(link)) return;
    // One broken connection may lose many messages.
    if (failure !== undefined && this.isResting(link)) return;
    const { store, events, clock, settings } = this.#runtime;
    const failed = (error: unknown): void => reportFailure(this.#runtime, `note the state of ${link}`, error);
    this.#noted.delete(link);
    if (failure === undefined) {
      this.#working.add(link);
      if (this.#restUntil.delete(link)) events.emit({ event: "link-up", link });
      store.queues.endOutage(link).catch(failed);
    } else {
      this.#working.delete(link);
      const known = this.#restUntil.has(link);
      this.#restUntil.set(link, clock.now() + settings.timeouts.rest * SECOND_MS);
      if (!known) events.emit({ event: "link-down", link, reason: failure });
      store.queues.beginOutage(link, failure).then(() => this.#noted.add(link), failed);
    }
  }

  /** Forgets that a link was down, on any of its ports: it has been given other settings, or removed. */
  async reset(name: string): Promise<void> {
    const { queues } = this.#runtime.store;
    for (const link of this.#restUntil.keys()) {
      if (linkNameOf(link) === name) this.#restUntil.delete(link), this.#noted.delete(link);
    }
    for (const { peer } of await queues.outages()) if (linkNameOf(peer) === name) await queues.endOutage(peer);
  }

  /** Another node may fail on the link while this one is not working it. */
  forget(link: string): void {
    this.#working.delete(link);
  }
}
