// Keeps the order of messages across a renamed handler or queue: what comes under the new name waits for what is left
// under the old one.
import type { QueueState } from "../../store/queues.ts";
import { type RenamedQueue, renamedQueue } from "../admin/reassign.ts";
import type { Runtime } from "../runtime/runtime.ts";
import type { Server } from "../inbound/listener.ts";

export class RenamedQueues {
  readonly #runtime: Runtime;
  readonly #servers: Server[];
  /** The number of listeners, and the scope, at the last survey. The configuration cannot change otherwise. */
  #surveyed = "";
  #found: RenamedQueue[] = [];

  /** `servers` is the list of this process's listeners, which may grow. */
  constructor(runtime: Runtime, servers: Server[]) {
    this.#runtime = runtime;
    this.#servers = servers;
  }

  /** Warns of the queues that have an old name, as an engine or a listener starts, and forgets those that have emptied. */
  async refresh(queues: QueueState[], runsAnyHandler: boolean): Promise<void> {
    const state = this.#state(runsAnyHandler);
    if (this.#surveyed !== state) {
      const servers = [...this.#servers];
      const found = await Promise.all(
        queues.map((queue) => renamedQueue(this.#runtime, queue, servers, runsAnyHandler)),
      );
      const told = new Set(this.#found.map(({ warning }) => warning));
      this.#found = found.filter((renamed) => renamed !== undefined);
      this.#surveyed = state;
      for (const { warning } of this.#found) {
        if (!told.has(warning)) this.#runtime.events.emit({ event: "notice", code: "queue-renamed", reason: warning });
      }
    }
    this.#found = this.#found.filter(({ queue }) =>
      queues.some(({ kind, peer, name }) => kind === "in" && peer === queue.peer && name === queue.name)
    );
  }

  /** Whether it is known, without a look at the queues, that none has to wait. */
  areNone(runsAnyHandler: boolean): boolean {
    return this.#found.length === 0 && this.#surveyed === this.#state(runsAnyHandler);
  }

  #state(runsAnyHandler: boolean): string {
    return `${this.#servers.length} ${runsAnyHandler}`;
  }

  /** Whether older messages of the queue's kind are left under another name. */
  mustWait({ kind, peer, name, head }: QueueState, queues: QueueState[]): boolean {
    return kind === "in" && this.#found.some(({ queue, successor }) =>
      queue.peer === peer && successor === name &&
      queues.some((old) => old.kind === kind && old.peer === peer && old.name === queue.name && old.head!.id < head!.id)
    );
  }
}
