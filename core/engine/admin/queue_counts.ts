// What waits on each queue, and why a queue cannot move.
import type { QueueKey } from "../../store/changes.ts";
import type { Outage, QueueState, Stop } from "../../store/queues.ts";
import { whyPeerIsAwaited } from "../runtime/reversed_ends.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { HloError } from "../../base/errors.ts";

/** One queue. */
export interface QueueCount extends QueueKey {
  /** How many messages wait on it. The one whose ack a sequence queue awaits has left it. */
  depth: number;
  /** How long its head has waited, in seconds. */
  oldestSeconds?: number;
  /** The store id of the message at its head, or of the one whose ack a sequence queue awaits. */
  headId?: number;
  /** Whether a process is working it. */
  working: boolean;
  /** Why it cannot move. */
  blocked?: string;
}

/** What waits on the queues. */
export interface QueueCounts {
  /** On all queues. */
  total: number;
  /** To be sent. */
  out: number;
  /** To be handled, callbacks included. */
  in: number;
  /** On sequence queues. */
  seq: number;
  /** Each queue that holds something or awaits an ack. */
  queues: QueueCount[];
}

/** A queue in words, as in "queue ADT to LAB". */
export function queueLabel({ kind, peer, name }: QueueKey): string {
  return kind === "seq"
    ? `sequence queue ${name}`
    : `queue ${name} ${kind === "out" ? "to" : "from"} ${peer || "(no facility)"}`;
}

/** What a stop applies to, in words. */
export function queuesNamed({ kind, name }: Stop): string {
  return `${kind === "in" ? "incoming" : "outgoing"} queues named ${name}`;
}

/** Whether a queue's peer is the link, or another port of its host. */
export function isOfLink(peer: string, link: string): boolean {
  return peer === link || peer.startsWith(`${link}@`);
}

/** Why running engines may leave alone a queue that nothing blocks. */
export function whyUnworked({ kind, headId }: QueueKey & { headId?: number }): string {
  const lack = kind === "out"
    ? "no hlo run has this link"
    : "no engine has the handler of its first message, older messages must go first";
  const remedy = kind === "in" ? `; if the handler was renamed, run hlo queue reassign id:${headId}` : "";
  return `nothing is working it: ${lack}, or all workers are busy${remedy}`;
}

/** The counts of some queues. */
export function totalled<Q extends QueueCount>(queues: Q[]): Omit<QueueCounts, "queues"> & { queues: Q[] } {
  const sum = (kind: QueueKey["kind"]): number =>
    queues.reduce((sum, queue) => queue.kind === kind ? sum + queue.depth : sum, 0);
  return { total: sum("out") + sum("in") + sum("seq"), out: sum("out"), in: sum("in"), seq: sum("seq"), queues };
}

function blockerOf(queue: QueueState, outages: Outage[]): string | undefined {
  if (queue.awaited === "overdue") return `the application ack for message ${queue.awaiting} is overdue`;
  if (queue.stopped) return queue.kind === "out" ? "it is stopped, or its link is shut down" : "it is stopped";
  if (queue.pauseReason !== undefined) return queue.pauseReason;
  const outage = queue.kind === "out" ? outages.find(({ peer }) => peer === queue.peer) : undefined;
  return outage && `the link is down: ${outage.reason}`;
}

export async function queueCounts({ store, clock }: Pick<Runtime, "store" | "clock">): Promise<QueueCounts> {
  const states = await store.queues.list();
  const outages = states.length > 0 ? await store.queues.outages() : [];
  const idle = states.some(({ kind, holder }) => kind === "out" && holder === undefined);
  const nodes = idle ? await store.nodes.list() : [];
  const queues = states.map((queue): QueueCount => {
    const { kind, peer, name, depth, head } = queue;
    return {
      kind,
      peer,
      name,
      depth,
      oldestSeconds: head && Math.max(0, Math.round((clock.now() - head.queuedAt) / 1000)),
      headId: queue.awaiting ?? head?.id,
      working: queue.holder !== undefined,
      blocked: blockerOf(queue, outages) ?? (kind === "out" ? whyPeerIsAwaited(nodes, peer) : undefined),
    };
  });
  return totalled(queues);
}

/** The one non-empty queue that matches. If several do, the error lists them. */
export async function findQueue(
  runtime: Runtime,
  name: string,
  { kind, peer }: Partial<QueueKey>,
): Promise<QueueCount> {
  const found = (await queueCounts(runtime)).queues.filter((queue) =>
    queue.name === name && queue.kind === (kind ?? queue.kind) && queue.peer === (peer ?? queue.peer)
  );
  if (found.length === 1) return found[0];
  if (found.length === 0) {
    throw new HloError(`no matching queue named ${name} holds any message`, { hint: "See: hlo queue-count" });
  }
  throw new HloError(`"${name}" is ambiguous: it may mean ${found.slice(0, 8).map(queueLabel).join(", ")}`, {
    hint: "Name one with --link and --kind.",
  });
}
