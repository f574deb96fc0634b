// Finds the queues that this process can work, and gives each a worker.
import { linkNameOf } from "../../store/record.ts";
import { sleep, within } from "../../base/clock.ts";
import type { QueueKey } from "../../store/changes.ts";
import type { LeaseTerms, Task } from "../../store/leases.ts";
import { type Entry, isPaused, type QueueState } from "../../store/queues.ts";
import { ClientPool, laneOf } from "../outbound/client_pool.ts";
import { Filer } from "../handlers/filer.ts";
import type { LoadWatch } from "../handlers/load_watch.ts";
import { unlessReceivedElsewhere } from "../inbound/received_under.ts";
import { LinkHealth } from "../outbound/link_health.ts";
import { findLink, type Link } from "../config/links.ts";
import { reportFailure, type Runtime } from "../runtime/runtime.ts";
import { SECOND_MS } from "../config/settings.ts";
import { RenamedQueues } from "./renamed_queues.ts";
import { Sharing } from "./sharing.ts";
import { sendJob } from "../outbound/send_queue.ts";
import { type QueueJob, workQueue } from "../runtime/queue_worker.ts";
import type { AnyListenerConfig } from "../config/config.ts";
import { awaitsPeer } from "../transports/transports.ts";

// New work is announced. Polling finds the end of a pause, and a holder that has died.
const POLL_MS = 150;
const AFTER_FAILURE_MS = 1000;
const LET_EMPTY_MS = { every: 250, most: 50 };

/**
 * `all`: every queue that the process is able to work. `own`: only its own handlers, and application acks, so that a
 * listener never consumes another engine's backlog.
 */
export type Scope = "all" | "own";

/** One turn at a queue. */
interface Turn {
  link?: Link;
  /** It is claimed in the commit that adds to the queue. */
  offered?: boolean;
  /** It ends at a message that came after this one, which waits elsewhere. */
  before: number;
}

export class Dispatcher {
  scope: Scope;
  /** The listeners of this process, through which waiting messages find their handlers. Replace it to change it. */
  listeners: AnyListenerConfig[];
  readonly #runtime: Runtime;
  readonly #clients: ClientPool;
  readonly #links: LinkHealth;
  readonly #sharing: Sharing;
  readonly #loads: LoadWatch;
  /** It has one configuration for good, so that a message is handled wholly by one. */
  #filer: Filer;
  readonly #renamed: RenamedQueues;
  /** The queues that this process holds, or is about to claim. */
  readonly #working = new Set<string>();
  /** The queues that were added to during their turn, perhaps just as it ended. */
  readonly #grown = new Set<string>();
  readonly #stopping = new AbortController();
  readonly #abandon = new AbortController();
  readonly #workers = new Map<string, QueueKey & { done: Promise<void> }>();
  /** By link: aborts when the engine stops, or the link's settings are replaced. */
  readonly #linkStops = new Map<string, AbortController>();
  /** The links that may still have a message in flight, or a connection, under their old settings. */
  readonly #retiring = new Map<string, Promise<void>>();
  /** When each queue last had a turn, so that none starves. */
  readonly #lastTurn = new Map<string, number>();
  /**
   * The heads that this process leaves alone, and until when. One is a head that it lost while in its handler: the next
   * node is given time to finish, or the two could take that message from each other for ever. The other belongs to
   * an engine with other settings.
   */
  readonly #shunned = new Map<string, { id: number; until: number }>();
  /** The lanes whose last claim found nothing to do. */
  readonly #missed = new Set<string>();
  readonly #running: Promise<void>;
  #idleWaiters: ((left: QueueState[]) => void)[] = [];
  #woken = Promise.withResolvers<void>();
  #turns = 0;
  #letEmptyAt = -Infinity;
  /** Whether a queue was left waiting for a worker at the last look. No newcomer may then go before it. */
  #crowded = false;
  #isFilingPaused = false;

  constructor(runtime: Runtime, scope: Scope, listeners: AnyListenerConfig[], loads: LoadWatch) {
    this.listeners = listeners;
    this.scope = scope;
    this.#runtime = runtime;
    this.#clients = new ClientPool(runtime);
    this.#links = new LinkHealth(runtime);
    this.#sharing = new Sharing(runtime);
    this.#loads = loads;
    this.#filer = this.#newFiler();
    this.#renamed = new RenamedQueues(runtime);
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

  /** As `idle`, for a process that will then end: it gives the last message of each sequence time for its application ack. */
  async drained(): Promise<QueueState[]> {
    const { store, realTime, settings } = this.#runtime;
    await this.idle();
    const stopping = this.#stopping.signal;
    const isDueHere = ({ awaited, awaiting }: QueueState): boolean =>
      awaited === "due" && this.#clients.awaitsAckOf(awaiting!);
    const deadline = realTime.elapsed() + settings.timeouts.handler * SECOND_MS;
    while (
      !stopping.aborted && realTime.elapsed() < deadline && (await store.queues.list().catch(() => [])).some(isDueHere)
    ) {
      await sleep(realTime, POLL_MS, stopping);
    }
    return await this.idle();
  }

  /** Begins no incoming message until the result is disposed of. `ended` waits for those that have begun. */
  pauseFiling(): Disposable & { ended(): Promise<unknown[]> } {
    this.#isFilingPaused = true;
    return {
      ended: () => this.#turnsAt(({ kind }) => kind === "in"),
      [Symbol.dispose]: () => (this.#isFilingPaused = false, this.#wake()),
    };
  }

  /** Takes up the runtime's new configuration. Each turn ends after the message that it has in hand. */
  reconfigure(): void {
    this.#filer = this.#newFiler();
    this.#shunned.forEach(({ until }, lane) => until === Infinity && this.#shunned.delete(lane));
  }

  /** For a link whose settings have changed: ends its connections after what is in flight, and then tries it anew. */
  retireLink(name: string): Promise<void> {
    const { queues } = this.#runtime.store;
    const isOfLink = ({ kind, peer }: QueueKey): boolean => kind === "out" && linkNameOf(peer) === name;
    this.#linkStops.get(name)?.abort();
    this.#linkStops.delete(name);
    return this.#retiring.getOrInsertComputed(name, async () => {
      try {
        await this.#turnsAt(isOfLink);
        await this.#clients.closeLink(name);
        await this.#links.reset(name);
        // A pause after no answer may last half an hour, and was for the old address.
        for (const queue of (await queues.list()).filter(isOfLink)) if (!queue.held) await queues.resume(queue);
      } catch (error) {
        reportFailure(this.#runtime, `take up the new settings of ${name}`, error);
      }
      this.#retiring.delete(name);
      this.#wake();
    });
  }

  /** Takes no more work, and finishes what is in flight within the deadline. The rest stays on its queue. */
  async stop(): Promise<void> {
    const deadlineMs = this.#runtime.settings.timeouts.shutdown * SECOND_MS;
    const workers = (): Promise<unknown> => Promise.all([this.#turnsAt(() => true), ...this.#retiring.values()]);
    for (const each of [this.#stopping, ...this.#linkStops.values()]) each.abort();
    this.#wake();
    await within(this.#runtime.realTime, deadlineMs, this.#running.then(workers).then(() => this.#clients.close()));
    this.#abandon.abort();
    this.#clients.abort();
    await within(this.#runtime.realTime, deadlineMs, workers());
    this.#clients.abort();
    for (const resolve of this.#idleWaiters.splice(0)) resolve([]);
  }

  #wake = (): void => this.#woken.resolve();

  #newFiler(): Filer {
    return new Filer({ ...this.#runtime }, this.#loads, this.#abandon.signal);
  }

  /** Resolves when the turns that are under way at such queues have ended. */
  #turnsAt(test: (queue: QueueKey) => boolean): Promise<unknown[]> {
    return Promise.all([...this.#workers.values()].filter(test).map(({ done }) => done));
  }

  /** Whether an incoming message may begin with no look at the queues. */
  get #isFilingOpen(): boolean {
    return !this.#stopping.signal.aborted && !this.#isFilingPaused && this.#renamed.areNone(this.listeners);
  }

  #letEmpty = (queue: QueueKey): Promise<unknown> | void => {
    const { realTime } = this.#runtime;
    const worker = this.#workers.get(laneOf(queue));
    if (!worker || realTime.elapsed() < this.#letEmptyAt + LET_EMPTY_MS.every) return;
    this.#letEmptyAt = realTime.elapsed();
    return within(realTime, LET_EMPTY_MS.most, worker.done);
  };

  /** Claims a queue in the commit that adds to it. Whatever needs a look at the other queues is left to `#run`. */
  #takeOffer = (queue: QueueKey): boolean => {
    const isOurs = queue.kind === "in" || (this.scope === "all" && this.#sharing.isAlone);
    if (!isOurs || this.#stopping.signal.aborted) return false;
    const lane = laneOf(queue);
    if (this.#workers.has(lane)) return this.#grown.add(lane), this.#working.has(lane);
    const link = this.#linkOf(queue);
    if (queue.kind === "out" && (!link || link.singleConnection)) return false;
    if (this.#shunned.has(lane) || this.#missed.has(lane) || this.#isFull(queue.kind) || this.#crowded) return false;
    if (link ? !this.#isUsable(link) : !this.#sharing.isAlone || !this.#isFilingOpen) return false;
    this.#startTurn(queue, lane, { link, offered: true, before: Infinity });
    return true;
  };

  async #run(): Promise<void> {
    const { store, heartbeat } = this.#runtime;
    const unwatch = store.watch("queues", this.#wake);
    const endOffers = store.leases.onOffer(this.#takeOffer);
    this.#runtime.filing.isFree = (queue) => this.#isFilingOpen && !this.#workers.has(laneOf(queue));
    this.#runtime.filing.letEmpty = this.#letEmpty;
    while (!this.#stopping.signal.aborted) {
      this.#woken = Promise.withResolvers();
      try {
        heartbeat.shares = this.scope === "all";
        await heartbeat.join();
        await this.#links.refresh();
        const waiters = this.#workers.size === 0 ? this.#idleWaiters.length : 0;
        const { listeners } = this;
        const [queues] = await Promise.all([store.queues.list(), heartbeat.shares && this.#sharing.refresh()]);
        await this.#renamed.refresh(queues, listeners);
        // What was learnt of renamed queues is out of date.
        if (listeners !== this.listeners) continue;
        this.#startWorkers(queues);
        if (waiters > 0 && this.#workers.size === 0 && !queues.some((queue) => this.#willMove(queue, queues))) {
          for (const resolve of this.#idleWaiters.splice(0, waiters)) resolve(queues.filter(({ depth }) => depth > 0));
        }
      } catch (error) {
        reportFailure(this.#runtime, "look at the queues", error);
      }
      await within(this.#runtime.realTime, POLL_MS, this.#woken.promise);
      // The answers that the same commit set free leave first, and one look serves all that woke it meanwhile.
      await this.#runtime.realTime.nextTurn();
    }
    heartbeat.shares = false;
    unwatch();
    endOffers();
  }

  #canWork(queue: QueueKey, head: Entry, link: Link | undefined): boolean {
    const { purpose, handler } = head;
    const { handlers } = this.#runtime;
    if (queue.kind === "out") return (this.scope === "all" || purpose === "ack") && link !== undefined;
    if (queue.kind !== "in") return false;
    if (handlers.owns(handler!) || this.#renamed.isReplaced(head)) return true;
    return this.scope === "all" && handlers.exists(handler!);
  }

  #mustWait(queue: QueueState, queues: QueueState[]): boolean {
    return queue.head!.id > this.#renamed.oldestElsewhere(queue, queues);
  }

  #willMove(queue: QueueState, queues: QueueState[]): boolean {
    if (!queue.head) return false;
    if (queue.kind === "seq") return this.scope === "all" && queue.awaited === "due";
    if (queue.holder !== undefined) return this.scope === "all";
    // A listener does not stay for a link that is down: its acks remain queued, for `run`.
    const isResting = this.#isOutOfReach(this.#linkOf(queue)) || isPaused(queue, this.#runtime.clock.now());
    // Nor does anyone stay for a handler that cannot be loaded.
    if (isResting && (this.scope === "own" || queue.kind === "in")) return false;
    if (this.#shunnedUntil(queue) === Infinity || this.#mustWait(queue, queues)) return false;
    return !queue.stopped && !queue.held && this.#canWork(queue, queue.head, this.#linkOf(queue));
  }

  #linkOf({ kind, peer }: QueueKey): Link | undefined {
    return kind === "out" ? findLink(this.#runtime.settings, peer) : undefined;
  }

  #isOutOfReach(link: Link | undefined): boolean {
    return link !== undefined && (this.#links.isResting(link.name) || awaitsPeer(this.#runtime, link));
  }

  #isUsable(link: Link): boolean {
    return !this.#isOutOfReach(link) && !this.#retiring.has(linkNameOf(link.name));
  }

  #shunnedUntil(queue: QueueState): number {
    const shunned = this.#shunned.get(laneOf(queue));
    return shunned && shunned.id === queue.head?.id ? shunned.until : -Infinity;
  }

  /** Queue names come and go, so nothing is remembered of a queue that is empty. */
  #forgetAllBut(queues: QueueState[]): void {
    const lanes = new Set(queues.map((queue) => laneOf(queue)));
    for (const known of [this.#lastTurn, this.#shunned, this.#missed]) {
      for (const lane of known.keys()) if (!lanes.has(lane)) known.delete(lane);
    }
  }

  #isReady(queue: QueueState): boolean {
    const { clock, heartbeat } = this.#runtime;
    if (!queue.head || queue.stopped || isPaused(queue, clock.now())) return false;
    if ([queue.holder, queue.keeper, queue.borrower].some((node) => node && node !== heartbeat.id)) return false;
    if (this.#shunnedUntil(queue) > this.#runtime.realTime.elapsed()) return false;
    const link = this.#linkOf(queue);
    if (this.#workers.has(laneOf(queue, link)) || (link ? !this.#isUsable(link) : this.#isFilingPaused)) return false;
    return this.#canWork(queue, queue.head, link);
  }

  #startWorkers(queues: QueueState[]): void {
    const lastTurn = (queue: QueueKey): number => this.#lastTurn.get(laneOf(queue)) ?? 0;
    this.#forgetAllBut(queues);
    if (this.#stopping.signal.aborted) return;
    const ready = queues.filter((queue) => this.#isReady(queue) && !this.#mustWait(queue, queues));
    ready.sort((a, b) => lastTurn(a) - lastTurn(b));
    // The queues of a link that allows one connection can only move together, so they stay where they are.
    const movable = ready.filter((queue) => !this.#linkOf(queue)?.singleConnection);
    const surplus = this.#sharing.surplus(movable, this.#working);
    this.#crowded = false;
    for (const queue of ready) {
      const { kind, peer, name } = queue;
      const key = { kind, peer, name };
      const link = this.#linkOf(key);
      const lane = laneOf(key, link);
      if (surplus.has(queue)) {
        if (queue.keeper) this.#occupy(key, lane, () => this.#handOver(key, lane));
        continue;
      }
      if (this.#workers.has(lane)) continue;
      if (this.#isFull(kind)) this.#crowded = true;
      else this.#startTurn(key, lane, { link, before: this.#renamed.oldestElsewhere(key, queues) });
    }
  }

  #isFull(kind: QueueKey["kind"]): boolean {
    const busy = this.#workers.values().filter((worker) => worker.kind === kind).toArray().length;
    return busy >= this.#runtime.settings.limits.workers;
  }

  #startTurn(queue: QueueKey, lane: string, turn: Turn): void {
    this.#lastTurn.set(laneOf(queue), ++this.#turns);
    this.#occupy(queue, lane, () => this.#turn(queue, lane, turn), turn.offered);
  }

  #occupy({ kind, peer, name }: QueueKey, lane: string, job: () => Promise<void>, offered = false): void {
    const done = job().catch(async (error) => {
      reportFailure(this.#runtime, `work the queue ${name}`, error);
      await sleep(this.#runtime.realTime, AFTER_FAILURE_MS, this.#stopping.signal);
    }).finally(() => {
      this.#workers.delete(lane);
      // A turn that leaves something on its queue announces that. Most of a listener's leave nothing to look at.
      const leftNothing = offered && !this.#missed.has(lane) && !this.#crowded && this.#idleWaiters.length === 0;
      if (this.#grown.delete(lane) || !leftNothing) this.#wake();
    });
    this.#workers.set(lane, { kind, peer, name, done });
  }

  async #handOver(queue: QueueKey, lane: string): Promise<void> {
    await this.#clients.closeLane(lane);
    await this.#runtime.store.leases.handOver(queue, this.#runtime.heartbeat.id);
  }

  async #turn(queue: QueueKey, lane: string, { link, offered, before }: Turn): Promise<void> {
    const { settings, store, heartbeat } = this.#runtime;
    const { signal: stopping } = link
      ? this.#linkStops.getOrInsertComputed(linkNameOf(link.name), () => new AbortController())
      : this.#stopping;
    const isCurrent = (): boolean =>
      this.#runtime.settings === settings && (link !== undefined || !this.#isFilingPaused);
    // An idle connection stays for one linger, and may take another to close. A listener keeps nothing from an engine.
    const keepMs = link && this.scope === "all" ? 2 * settings.timeouts.linger * SECOND_MS : 0;
    let taken = 0;
    const terms: LeaseTerms = {
      node: heartbeat.id,
      queue,
      wholePeer: link?.singleConnection,
      keepMs,
      wants: (head) =>
        !stopping.aborted && isCurrent() && head.id <= before && taken++ < settings.limits.messagesPerTurn &&
        this.#canWork(queue, head, link),
    };
    let task;
    this.#working.add(lane);
    try {
      task = await store.leases.claim(terms);
      if (task && task !== "busy") {
        // The commit ack for the same commit leaves first, since a handler may keep the event loop.
        if (offered && !link) await store.realTime.nextTurn();
        await this.#work(terms, task, lane, link, stopping);
        if (keepMs > 0) this.#sharing.keep(lane, keepMs);
      }
    } finally {
      this.#working.delete(lane);
    }
    // One miss is a race. If a queue keeps looking ready and is not, claiming it at once again would spin.
    const missedAgain = !task && this.#missed.has(laneOf(queue));
    if (task) this.#missed.delete(laneOf(queue));
    else this.#missed.add(laneOf(queue));
    if (task !== "busy" && !missedAgain) return;
    // Another node was quicker, which leaves this one room for a different queue.
    this.#wake();
    await sleep(this.#runtime.realTime, POLL_MS, stopping);
  }

  async #work(
    terms: LeaseTerms,
    task: Task,
    lane: string,
    link: Link | undefined,
    stopping: AbortSignal,
  ): Promise<void> {
    const runtime = this.#runtime;
    const abandon = this.#abandon.signal;
    const shun = (id: number): void => void this.#shunned.set(laneOf(terms.queue), { id, until: Infinity });
    if (!link) {
      this.#shunned.delete(lane);
      const job: QueueJob = (task) => this.#filer.jobFor(terms, () => this.listeners)(task);
      const lost = await workQueue(runtime, terms, task, unlessReceivedElsewhere(runtime, job, shun), abandon);
      const until = this.#runtime.realTime.elapsed() + runtime.settings.timeouts.handler * SECOND_MS;
      return void (lost && this.#shunned.set(lane, { id: lost.record.id, until }));
    }
    const onLink = (failure?: string): void => void (abandon.aborted || this.#links.report(link.name, failure));
    await this.#clients.lend(
      lane,
      link,
      onLink,
      (client) =>
        workQueue(runtime, terms, task, sendJob(runtime, client, { stopping, onLink, onWrongLink: shun }), abandon),
    ).finally(() => this.#links.forget(link.name));
  }
}
