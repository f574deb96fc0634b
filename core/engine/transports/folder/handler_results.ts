// What handlers and routes make of a dropped file's messages. They run after the commit, and their refusals too decide
// where the file goes.
import { within } from "../../../base/clock.ts";
import type { MessageRecord } from "../../../store/record.ts";
import { indexable } from "../../../store/sql.ts";
import { SECOND_MS } from "../../config/settings.ts";
import { recordWhen } from "../../runtime/record_watch.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { LOOK_MS } from "./drop_folder.ts";

const PAGE = 500;

/** Of the messages that a listener has stored under a control id, the ids of the last few. */
export async function lastStoredAs(
  { store }: Runtime,
  listener: string,
  { controlId, count }: { controlId: string; count: number },
): Promise<number[]> {
  let ids: number[] = [];
  for (let afterId = 0;;) {
    const page = await store.messages.page({ direction: "in", controlId }, afterId, PAGE);
    ids = [...ids, ...page.filter((record) => record.listener === listener).map(({ id }) => id)].slice(-count);
    if (page.length < PAGE) return ids;
    afterId = page.at(-1)!.id;
  }
}

/** Whether the message holds its queue, or stands in one that waits for an operator. */
async function standstillOf({ store }: Runtime, record: MessageRecord): Promise<"failed" | "waiting" | undefined> {
  const queues = (await store.queues.list()).filter(({ kind, name, held, stopped, head }) =>
    kind === "in" && name === indexable(record.queue ?? "") && (held || stopped) && head && head.id <= record.id
  );
  if (queues.length === 0) return undefined;
  return queues.some(({ held, head }) => held && head!.id === record.id) ? "failed" : "waiting";
}

async function resultOf(runtime: Runtime, id: number, patienceMs: number, stopping: AbortSignal): Promise<Result> {
  const { store, realTime } = runtime;
  const over = new AbortController();
  const ended = recordWhen(store, id, ({ status }) => status !== "pending", over.signal).then((record) => ({ record }));
  try {
    for (let waitedMs = 0; waitedMs < patienceMs && !stopping.aborted; waitedMs += LOOK_MS) {
      const { record } = await within(realTime, LOOK_MS, ended) ?? { record: await store.messages.record(id) };
      if (record?.status !== "pending") return record?.status === "error" ? "failed" : "handled";
      const standstill = await standstillOf(runtime, record);
      if (standstill) return standstill;
    }
    return "waiting";
  } finally {
    over.abort();
  }
}

type Result = "handled" | "failed" | "waiting";

/**
 * Waits for the messages in turn, and counts those that failed or were refused. It ends at the first that is not being
 * handled, since the folder must not stand still with a queue.
 */
export async function countFailures(runtime: Runtime, ids: number[], stopping: AbortSignal): Promise<number> {
  // A handler that hangs has failed by then.
  const patienceMs = 2 * runtime.settings.timeouts.handler * SECOND_MS;
  let failures = 0;
  for (const id of ids) {
    const result = await resultOf(runtime, id, patienceMs, stopping);
    if (result === "waiting") break;
    failures += +(result === "failed");
  }
  return failures;
}
