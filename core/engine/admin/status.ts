// What the monitor shows, and what counts as healthy. Nothing here costs more with more stored messages.
import { sleep } from "../../base/clock.ts";
import { addressOf } from "../../net/transport.ts";
import type { QueueKey } from "../../store/changes.ts";
import { nodeLabel, type NodeState } from "../../store/nodes.ts";
import type { Stop } from "../../store/queues.ts";
import { findLink } from "../config/links.ts";
import { unreachedSenders, whyPeerIsAwaited } from "../runtime/reversed_ends.ts";
import type { Runtime } from "../runtime/runtime.ts";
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

export interface LinkState {
  name: string;
  /** Absent if the configuration in hand does not have the link. */
  address?: string;
  tls: boolean;
  /** `ok` means only that no failure is on record. */
  state: "ok" | "down" | "shut-down";
  /** When it began to fail. */
  downAt?: number;
  reason?: string;
  /** How many messages wait for it. */
  waiting: number;
}

export interface Status {
  healthy: boolean;
  problems: string[];
  /** Each with the queues that it is working. */
  nodes: (NodeState & { working: QueueKey[] })[];
  links: LinkState[];
  pending: QueueReport;
  stopped: Stop[];
  store: { name: string; sizeBytes: number };
  today: Totals;
}

/** A command that only borrows a queue, or only reads, is no engine. */
function isEngine({ role, listeners, outdated }: NodeState): boolean {
  return !outdated && (role === "run" || role === "library" || listeners.length > 0);
}

/** The queue counts, and which queues nobody works. It looks twice before it blames a running engine. */
export async function queueReport(runtime: Pick<Runtime, "store" | "clock">): Promise<QueueReport> {
  const idle = (queue: QueueCount): boolean => queue.kind !== "seq" && !queue.working && queue.blocked === undefined;
  const first = await queueCounts(runtime);
  if (!first.queues.some(idle)) return first;
  const running = (await runtime.store.nodes.list()).some(isEngine);
  if (running) await sleep(runtime.store.realTime, SECOND_LOOK_MS);
  const counts = running ? await queueCounts(runtime) : first;
  const heads = new Set(first.queues.filter(idle).map(({ headId }) => headId));
  const queues = counts.queues.map((queue) =>
    idle(queue) && heads.has(queue.headId)
      ? { ...queue, unattended: running ? whyUnworked(queue) : "nothing is working it: no engine is running" }
      : queue
  );
  return { ...counts, queues };
}

/** Each threshold that a queue is past, in words. */
export function breaches(queues: QueueCount[], { maxDepth = Infinity, maxAge = Infinity }: Thresholds): string[] {
  return queues.flatMap(({ depth, oldestSeconds = 0, ...queue }) => [
    ...depth > maxDepth ? [`${queueLabel(queue)} holds ${depth}, more than ${maxDepth}`] : [],
    ...oldestSeconds > maxAge ? [`${queueLabel(queue)} has waited ${oldestSeconds} s, more than ${maxAge}`] : [],
  ]);
}

/** Every link that is configured, is shut down, has failed or has messages waiting. */
export async function linkStates({ store, settings }: Pick<Runtime, "store" | "settings">): Promise<LinkState[]> {
  const outages = new Map((await store.queues.outages()).map((outage) => [outage.peer, outage]));
  const shut = new Set((await store.queues.stops()).filter(({ kind }) => kind === "link").map(({ name }) => name));
  const queues = Map.groupBy((await store.queues.list()).filter(({ kind }) => kind === "out"), ({ peer }) => peer);
  const nodes = await store.nodes.list();
  return [...new Set([...settings.links.keys(), ...outages.keys(), ...shut, ...queues.keys()])].map((name) => {
    const link = findLink(settings, name);
    const outage = outages.get(name);
    return {
      name,
      address: link && addressOf(link),
      tls: link?.tls !== undefined,
      state: shut.has(name.replace(/@\d+$/, "")) || shut.has(name) ? "shut-down" : outage ? "down" : "ok",
      downAt: outage?.since,
      reason: outage?.reason ?? whyPeerIsAwaited(nodes, name),
      waiting: (queues.get(name) ?? []).reduce((sum, { depth }) => sum + depth, 0),
    };
  });
}

/** Healthy: an engine is running, and every queue that holds something can move and is within the thresholds. */
export async function systemStatus(
  runtime: Pick<Runtime, "store" | "clock" | "settings">,
  thresholds: Thresholds = {},
): Promise<Status> {
  const { store, clock } = runtime;
  const pending = await queueReport(runtime);
  const nodes = (await store.nodes.list()).toSorted((a, b) => a.startedAt - b.startedAt);
  const held = Map.groupBy(await store.queues.list(), ({ holder }) => holder);
  const running = nodes.some(isEngine);
  const problems = [
    ...running ? [] : ["no engine is running"],
    ...nodes.filter(({ outdated }) => outdated).map((node) =>
      `${nodeLabel(node)} is of an earlier release, and can store nothing; end it`
    ),
    ...unreachedSenders(nodes),
    ...new Set(nodes.flatMap(({ problems = [] }) => problems.map(({ text }) => text))),
    ...pending.queues.flatMap((queue) => {
      const reason = queue.blocked ?? (running ? queue.unattended : undefined);
      return reason === undefined ? [] : [`${queueLabel(queue)}: ${reason}`];
    }),
    ...breaches(pending.queues, thresholds),
  ];
  return {
    healthy: problems.length === 0,
    problems,
    nodes: nodes.map((node) => ({
      ...node,
      working: (held.get(node.id) ?? []).map(({ kind, peer, name }) => ({ kind, peer, name })),
    })),
    links: await linkStates(runtime),
    pending,
    stopped: (await store.queues.stops()).filter(({ kind }) => kind !== "link"),
    store: { name: store.database.name, sizeBytes: await store.database.sizeBytes() },
    today: totalOf(await store.statistics.list("day", { since: clock.now(), until: clock.now() })),
  };
}
