// Keeps the order of messages across a renamed handler or queue. A listener's new messages may join a queue of another
// name than those that wait, so the two queues take turns, by which has the older message.
import type { QueueKey } from "../../store/changes.ts";
import type { Entry, QueueState } from "../../store/queues.ts";
import { indexable } from "../../store/sql.ts";
import { queueLabel } from "../admin/queue_counts.ts";
import { newRouteOf } from "../admin/reassign.ts";
import type { AnyListenerConfig } from "../config/config.ts";
import { fileOf } from "../config/handler_name.ts";
import { findListener } from "../handlers/find_handlers.ts";
import type { Runtime } from "../runtime/runtime.ts";

type Waiting = Pick<Entry, "listener" | "handler">;

function keyOf({ listener, handler }: Waiting): string {
  return JSON.stringify([listener, handler]);
}

export class RenamedQueues {
  readonly #runtime: Runtime;
  /** The listeners at the last survey. Whoever changes them makes a new list. */
  #surveyed: AnyListenerConfig[] | undefined;
  /** The queues that hold messages whose like now join the `successor`. */
  #renamed: { queue: QueueKey; successor: string }[] = [];
  #replaced = new Set<string>();
  readonly #told = new Set<string>();

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  /** Warns of what waits under an old name, whenever the listeners have changed, and forgets what has emptied. */
  async refresh(queues: QueueState[], listeners: AnyListenerConfig[]): Promise<void> {
    const incoming = queues.filter(({ kind }) => kind === "in");
    if (this.#surveyed !== listeners) {
      [this.#renamed, this.#replaced] = [[], new Set()];
      for (const queue of incoming) {
        for (const entry of await this.#runtime.store.queues.firstOfEachKind(queue)) {
          await this.#survey(queue, entry, listeners);
        }
      }
      this.#surveyed = listeners;
    }
    this.#renamed = this.#renamed.filter(({ queue }) =>
      incoming.some(({ peer, name }) => peer === queue.peer && name === queue.name)
    );
  }

  /** Whether it is known, without a look at the queues, that none has to wait. */
  areNone(listeners: AnyListenerConfig[]): boolean {
    return this.#renamed.length === 0 && this.#surveyed === listeners;
  }

  /** Whether a listener of this process has another handler for such a message, which this process can run. */
  isReplaced(waiting: Waiting): boolean {
    return this.#replaced.size > 0 && this.#replaced.has(keyOf(waiting));
  }

  /** The id of the oldest message that waits under another name of this queue. Later ones must let it go first. */
  oldestElsewhere({ kind, peer, name }: QueueKey, queues: QueueState[]): number {
    if (kind !== "in" || this.#renamed.length === 0) return Infinity;
    const names = new Set([name]);
    for (const known of names) {
      for (const { queue, successor } of this.#renamed) {
        if (queue.peer === peer && [queue.name, successor].includes(known)) names.add(queue.name).add(successor);
      }
    }
    names.delete(name);
    const others = queues.filter((other) => other.kind === kind && other.peer === peer && names.has(other.name));
    return Math.min(...others.map(({ head }) => head!.id));
  }

  async #survey(queue: QueueKey, entry: Entry, listeners: AnyListenerConfig[]): Promise<void> {
    const { handlers } = this.#runtime;
    const route = await newRouteOf(this.#runtime, entry, listeners);
    const handler = route?.handler ?? entry.handler!;
    const successor = route && indexable(route.queue) !== queue.name ? indexable(route.queue) : undefined;
    const label = queueLabel(queue);
    const isChanged = handler !== entry.handler;
    const flag = !isChanged
      ? " --handler FILE"
      : route!.queue === handler
      ? ` --handler ${JSON.stringify(handler)}`
      : "";
    const remedy = `to go on in order, run: hlo queue reassign id:${entry.id}${flag}`;
    if (isChanged && findListener(listeners, entry.listener) && handlers.owns(handler)) {
      this.#replaced.add(keyOf(entry));
      this.#warn(`${label} holds messages for the handler ${entry.handler}; they go first, to ${handler}`);
    } else if (!handlers.exists(entry.handler!)) {
      // A name that is not a file's may be registered in another program.
      if (!isChanged && !fileOf(handler)) return;
      // The configuration still names it, so the watch on its loading tells.
      if (isChanged || !handlers.owns(handler)) {
        this.#warn(`${label} waits for the handler ${entry.handler}, which cannot be found; ${remedy}`);
      }
    } else if (successor === undefined || entry.purpose !== "message") return;
    else if (isChanged) this.#warn(`${label} waits for the handler ${entry.handler}, and goes first; ${remedy}`);
    else this.#warn(`${label} is now named ${successor}; what waits under its old name goes first`);
    if (successor !== undefined) this.#renamed.push({ queue, successor });
  }

  #warn(reason: string): void {
    if (this.#told.has(reason)) return;
    this.#told.add(reason);
    this.#runtime.events.emit({ event: "notice", code: "queue-renamed", reason });
  }
}
