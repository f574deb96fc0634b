// What the monitor shows, and what counts as healthy. Nothing here costs more with more stored messages.
import { sleep } from "../../base/clock.ts";
import type { QueueKey } from "../../store/changes.ts";
import { DISK_FULL } from "../../store/database.ts";
import { type NodeState, type Problem } from "../../store/nodes.ts";
import type { Stop } from "../../store/queues.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { staleEngines } from "./health/config_change.ts";
import {
  type LinkState,
  linkStates,
  type ListenerHealth,
  listenerStates,
  type Observer,
  readFeeds,
} from "./health/feeds.ts";
import { problemsBesideQueues, stuckQueue } from "./health/problems.ts";
import { type QueueCount, type QueueCounts, queueCounts, queueLabel, whyUnworked } from "./queue_counts.ts";
import { totalOf, type Totals } from "./statistics.ts";

// A working engine takes a queue up well within this time, even between turns.
const SECOND_LOOK_MS = 400;

/** A queue, and why nothing works it although nothing blocks it. */
export interface ReportedQueue extends QueueCount {
  unattended?: string;
}

export interface QueueReport extends QueueCounts {
  queues: ReportedQueue[];
}

/** Bounds past which a queue is a problem. */
export interface Thresholds {
  maxDepth?: number;
  /** In seconds. */
  maxAge?: number;
}

interface StatusOptions extends Thresholds {
  /** An engine hears of a full disk from its commits. It does not try the disk, so that an idle one writes nothing. */
  fromEngine?: boolean;
}

export interface Status {
  healthy: boolean;
  problems: string[];
  /** The same problems, each with its code and subject. */
  problemDetails: Problem[];
  /** Each with the queues that it is working. */
  nodes: (NodeState & { working: QueueKey[]; configChanged: boolean })[];
  /** Whether the file of any running engine differs from the configuration that it runs. */
  configChanged: boolean;
  listeners: ListenerHealth[];
  links: LinkState[];
  pending: QueueReport;
  stopped: Stop[];
  /** The errors that are kept until someone acts on them. A store of an earlier format does not count them. */
  errorsWaiting?: number;
  store: { name: string; sizeBytes: number; format: number };
  today: Totals;
}

/** A command that only borrows a queue, or only reads, is no engine. */
function isEngine({ role, listeners, outdated }: NodeState): boolean {
  return !outdated && (role === "run" || role === "library" || listeners.length > 0);
}

/** The queue counts, and which queues nobody works. It looks twice before it blames a running engine. */
export async function queueReport(runtime: Pick<Runtime, "store" | "clock">): Promise<QueueReport> {
  const { store } = runtime;
  const idle = (queue: QueueCount): boolean => queue.kind !== "seq" && !queue.working && queue.blocked === undefined;
  const first = await queueCounts(runtime);
  if (!first.queues.some(idle)) return first;
  const running = (await store.nodes.list()).some(isEngine);
  const cause = store.database.disk?.isFull()
    ? "the store's disk is full"
    : running
    ? undefined
    : "no engine is running";
  if (!cause) await sleep(store.realTime, SECOND_LOOK_MS);
  const counts = cause ? first : await queueCounts(runtime);
  const heads = new Set(first.queues.filter(idle).map(({ headId }) => headId));
  const queues = counts.queues.map((queue) =>
    idle(queue) && heads.has(queue.headId)
      ? { ...queue, unattended: cause ? `nothing is working it: ${cause}` : whyUnworked(queue) }
      : queue
  );
  return { ...counts, queues };
}

/** Each threshold that a queue is past. */
export function breaches(queues: QueueCount[], { maxDepth = Infinity, maxAge = Infinity }: Thresholds): Problem[] {
  return queues.flatMap(({ depth, oldestSeconds = 0, ...queue }) => {
    const subject = queueLabel(queue);
    const problem = (code: string, text: string): Problem[] => [{ code, subject, text: `${subject} ${text}` }];
    return [
      ...depth > maxDepth ? problem("queue-too-deep", `holds ${depth}, more than ${maxDepth}`) : [],
      ...oldestSeconds > maxAge ? problem("queue-too-old", `has waited ${oldestSeconds} s, more than ${maxAge}`) : [],
    ];
  });
}

/** Why nothing at all can move. On a full disk an engine cannot even say that it runs. */
function standstill({ store: { database } }: Observer, nodes: NodeState[], probesDisk: boolean): Problem | undefined {
  const subject = database.name;
  if (probesDisk && database.disk?.isFull()) {
    const text = "the store's disk is full, so nothing can be stored; free some space on it, or run hlo purge";
    return { code: DISK_FULL, subject, text };
  }
  return nodes.some(isEngine) ? undefined : { code: "no-engine", subject, text: "no engine is running" };
}

/** Healthy: an engine is running, no listener or link is silent or failing, and every queue can move. */
export async function systemStatus(runtime: Observer, options: StatusOptions = {}): Promise<Status> {
  const { store, clock, settings } = runtime;
  const { database } = store;
  const pending = await queueReport(runtime);
  const sources = await readFeeds(runtime);
  const nodes = sources.nodes.toSorted((a, b) => a.startedAt - b.startedAt);
  const held = Map.groupBy(await store.queues.list(), ({ holder }) => holder);
  const stale = await staleEngines(nodes, settings);
  const halt = standstill(runtime, nodes, !options.fromEngine);
  const problems = [
    ...halt ? [halt] : [],
    ...problemsBesideQueues(runtime, sources),
    ...pending.queues.flatMap((queue) => {
      const reason = queue.blocked ?? (halt ? undefined : queue.unattended);
      return reason === undefined ? [] : [stuckQueue(queue, reason)];
    }),
    ...breaches(pending.queues, options),
  ];
  return {
    healthy: problems.length === 0,
    problems: problems.map(({ text }) => text),
    problemDetails: problems,
    nodes: nodes.map((node) => ({
      ...node,
      working: (held.get(node.id) ?? []).map(({ kind, peer, name }) => ({ kind, peer, name })),
      configChanged: stale.includes(node),
    })),
    configChanged: stale.length > 0,
    listeners: (await listenerStates(runtime, sources)).map((listener) =>
      halt?.code === DISK_FULL && listener.state === "closed" ? { ...listener, state: "unknown" } : listener
    ),
    links: await linkStates(runtime, sources),
    pending,
    stopped: (await store.queues.stops()).filter(({ kind }) => kind !== "link"),
    errorsWaiting: await store.feeds.unresolvedErrors(),
    store: { name: database.name, sizeBytes: await database.sizeBytes(), format: database.format },
    today: totalOf(await store.statistics.list("day", { since: clock.now(), until: clock.now() })),
  };
}
