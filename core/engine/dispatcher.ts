// Finds the queues that this process can work, and gives each a worker.
import { sleep, systemClock, within } from "../mllp/clock.ts";
import type { QueueKey } from "../store/changes.ts";
import type { Head, Terms } from "../store/holds.ts";
import type { QueueState } from "../store/queues.ts";
import { ClientPool, laneOf } from "./client_pool.ts";
import { filing } from "./filer.ts";
import { LinkHealth } from "./link_health.ts";
import { findLink, type Link } from "./links.ts";
import { reportFailure, type Runtime } from "./runtime.ts";
import { SECOND_MS } from "./settings.ts";
import { transmitting } from "./transmitter.ts";
import { workQueue } from "./worker.ts";

// New work is announced. Polling finds the end of a pause, and a holder that has died.
const POLL_MS = 150;
const AFTER_FAILURE_MS = 1000;

/**
 * `all`: every queue that the process is able to work. `own`: only its own handlers, and application acks, so that a
 * listener never consumes another engine's backlog.
 */
export type Scope = "all" | "own";

export class Dispatcher {
  scope: Scope;
  readonly #runtime: Runtime;
  readonly #clients: ClientPool;
  readonly #links: LinkHealth;
  readonly #stopping = new AbortController();
  readonly #abandon = new AbortController();
  readonly #workers = new Map<string, { kind: QueueKey["kind"]; done: Promise<void> }>();
  /** When each queue last had a turn, so that none starves. */
  readonly #lastTurn = new Map<string, number>();
  readonly #running: Promise<void>;
  #idleWaiters: ((left: QueueState[]) => void)[] = [];
  #woken = new AbortController();
  #turns = 0;

  constructor(runtime: Runtime, scope: Scope) {
    this.scope = scope;
    this.#runtime = runtime;
    this.#clients = new ClientPool(runtime);
    this.#links = new LinkHealth(runtime);
    this.#running = this.#run();
  }

  /** Resolves when nothing is queued that will move by itself, with the queues that still hold something. */
  idle(): Promise<QueueState[]> {
    const { promise, resolve } = Promise.withResolvers<QueueState[]>();
    if (this.#stopping.signal.aborted) resolve([]);
    this.#idleWaiters.push(resolve);
    this.#wake();
    return promise;
  }

  /** Takes no more work, and finishes what is in flight within the deadline. The rest stays on its queue. */
  async stop(): Promise<void> {
    const deadlineMs = this.#runtime.settings.timeouts.shutdown * SECOND_MS;
    const workers = (): Promise<unknown> => Promise.all([...this.#workers.values()].map(({ done }) => done));
    this.#stopping.abort();
    this.#wake();
    await within(systemClock, deadlineMs, this.#running.then(workers).then(() => this.#clients.close()));
    this.#abandon.abort();
    this.#clients.abort();
    await within(systemClock, deadlineMs, workers());
    this.#clients.abort();
    for (const resolve of this.#idleWaiters.splice(0)) resolve([]);
  }

  #wake = (): void => this.#woken.abort(null);

  async #run(): Promise<void> {
    const { store, presence } = this.#runtime;
    const unwatch = store.watch("queues", this.#wake);
    while (!this.#stopping.signal.aborted) {
      this.#woken = new AbortController();
      try {
        await presence.join();
        await this.#links.refresh();
        const waiters = this.#workers.size === 0 ? this.#idleWaiters.length : 0;
        const queues = await store.queues.list();
        this.#startWorkers(queues);
        if (waiters > 0 && this.#workers.size === 0 && !queues.some((queue) => this.#willMove(queue))) {
          for (const resolve of this.#idleWaiters.splice(0, waiters)) resolve(queues.filter(({ depth }) => depth > 0));
        }
      } catch (error) {
        reportFailure(this.#runtime, "look at the queues", error);
      }
      await sleep(systemClock, POLL_MS, this.#woken.signal);
    }
    unwatch();
  }

  #canWork(queue: QueueKey, { purpose, handler }: Head): boolean {
    const { handlers, settings } = this.#runtime;
    if (queue.kind === "out") return (this.scope === "all" || purpose === "ack") && !!findLink(settings, queue.peer);
    return queue.kind === "in" && (handlers.owns(handler!) || (this.scope === "all" && handlers.exists(handler!)));
  }

  #willMove(queue: QueueState): boolean {
    if (!queue.head) return false;
    if (queue.kind === "seq") return this.scope === "all" && queue.awaited === "due";
    if (queue.holder !== undefined) return this.scope === "all";
    // A listener does not stay for a link that is down: its acks remain queued, for `run`.
    if (this.scope === "own" && queue.kind === "out" && this.#links.isResting(queue.peer)) return false;
    return !queue.stopped && !queue.held && this.#canWork(queue, queue.head);
  }

  #startWorkers(queues: QueueState[]): void {
    const { settings, clock, presence } = this.#runtime;
    const free = (node?: string): boolean => node === undefined || node === presence.id;
    const lastTurn = (queue: QueueKey): number => this.#lastTurn.get(laneOf(queue)) ?? 0;
    if (queues.length === 0) this.#lastTurn.clear();
    for (const queue of queues.toSorted((a, b) => lastTurn(a) - lastTurn(b))) {
      const { kind, peer, name, head } = queue;
      if (!head || queue.stopped || (queue.pausedUntil ?? 0) > clock.now() || this.#stopping.signal.aborted) continue;
      const link = kind === "out" ? findLink(settings, peer) : undefined;
      const lane = laneOf(queue, link);
      if (this.#workers.has(lane) || !free(queue.holder) || !free(queue.borrower) || !this.#canWork(queue, head)) {
        continue;
      }
      if (link && this.#links.isResting(peer)) continue;
      if (this.#workers.values().filter((worker) => worker.kind === kind).toArray().length >= settings.limits.workers) {
        continue;
      }
      this.#lastTurn.set(laneOf(queue), ++this.#turns);
      const done = this.#turn({ kind, peer, name }, lane, link).catch(async (error) => {
        reportFailure(this.#runtime, `work the queue ${name}`, error);
        await sleep(systemClock, AFTER_FAILURE_MS, this.#stopping.signal);
      }).finally(() => {
        this.#workers.delete(lane);
        this.#wake();
      });
      this.#workers.set(lane, { kind, done });
    }
  }

  async #turn(queue: QueueKey, lane: string, link: Link | undefined): Promise<void> {
    const runtime = this.#runtime;
    const stopping = this.#stopping.signal;
    const abandon = this.#abandon.signal;
    let taken = 0;
    const terms: Terms = {
      node: runtime.presence.id,
      queue,
      wholePeer: link?.singleConnection,
      wants: (head) =>
        !stopping.aborted && taken++ < runtime.settings.limits.messagesPerTurn && this.#canWork(queue, head),
    };
    const task = await runtime.store.holds.claim(terms);
    if (task === "busy") return await sleep(systemClock, POLL_MS, stopping);
    if (!task) return;
    if (!link) return await workQueue(runtime, terms, task, filing(runtime, abandon), abandon);
    this.#links.forget(link.name);
    const onLink = (failure?: string): void => void (abandon.aborted || this.#links.report(link.name, failure));
    await this.#clients.lend(
      lane,
      link,
      (client) => workQueue(runtime, terms, task, transmitting(runtime, client, { stopping, onLink }), abandon),
    );
  }
}
