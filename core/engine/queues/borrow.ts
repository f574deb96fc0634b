// Working one outgoing queue in the foreground, even while an engine runs: the engine gives way, and takes it back.
import { sleep } from "../../base/clock.ts";
import type { LeaseTerms } from "../../store/leases.ts";
import { LinkHealth } from "../outbound/link_health.ts";
import type { Link } from "../config/links.ts";
import type { Runtime } from "../runtime/runtime.ts";
import type { Hooks } from "../runtime/hooks.ts";
import { sendJob, storingClient } from "../outbound/send_queue.ts";
import { workQueue } from "../runtime/queue_worker.ts";

const ASK_AGAIN_MS = 50;

export interface BorrowOptions {
  link: Link;
  queue: string;
  /** Takes no more messages than this. */
  count?: number;
  hooks?: Hooks;
  /** Ends the loan after the message in flight. */
  stopping: AbortSignal;
  /** Cuts the message in flight off. It stays at the head of its queue. */
  abandon: AbortSignal;
  /** Told once if another process is in the middle of a message. */
  onWait?(): void;
}

/** Sends from the queue until it is empty, the count is reached, or the link fails. Events tell what happened. */
export async function borrowQueue(runtime: Runtime, options: BorrowOptions): Promise<void> {
  const { link, hooks, stopping, abandon, count = Infinity } = options;
  let taken = 0;
  const terms: LeaseTerms = {
    node: runtime.heartbeat.id,
    queue: { kind: "out", peer: link.name, name: options.queue },
    borrow: true,
    wholePeer: link.singleConnection,
    wants: () => !stopping.aborted && taken++ < count,
  };
  await runtime.heartbeat.join();
  let task = await runtime.store.leases.claim(terms);
  if (task === "busy") options.onWait?.();
  while (task === "busy" && !stopping.aborted) {
    await sleep(runtime.store.realTime, ASK_AGAIN_MS, stopping);
    task = await runtime.store.leases.claim(terms);
  }
  if (!task || task === "busy") return;
  const health = new LinkHealth(runtime);
  const onLink = (failure?: string): void => void (abandon.aborted || health.report(link.name, failure));
  const client = storingClient(runtime, link, { hooks, onLink });
  const abort = (): void => client.abort();
  abandon.addEventListener("abort", abort);
  try {
    await workQueue(runtime, terms, task, sendJob(runtime, client, { hooks, stopping, onLink }), abandon);
  } finally {
    await client.close();
    abandon.removeEventListener("abort", abort);
  }
}
