// The waiting messages that another configuration would leave with nowhere to go.
import { linkNameOf } from "../../../store/record.ts";
import type { QueueState } from "../../../store/queues.ts";
import type { AnyListenerConfig } from "../../config/config.ts";
import { findListener } from "../../handlers/find_handlers.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { HloError } from "../../../base/errors.ts";

/** What an engine runs, or would. */
export interface Setup extends Pick<Runtime, "settings" | "handlers"> {
  listeners: AnyListenerConfig[];
}

export function removedLinks(present: Setup, next: Setup): string[] {
  return [...present.settings.links.keys()].filter((name) => !next.settings.links.has(name));
}

/** The messages of a sequence queue may each be for another link. */
async function* linksAwaitedBy({ store }: Pick<Runtime, "store">, queue: QueueState): AsyncGenerator<string> {
  if (queue.kind === "out") yield linkNameOf(queue.peer);
  for (const { id } of queue.kind === "seq" ? await store.queues.entries(queue) : []) {
    const record = await store.messages.record(id);
    if (record) yield linkNameOf(record.link);
  }
}

/** An error for each link and listener that `next` takes away from messages that wait for it. */
export async function strandedBy(runtime: Pick<Runtime, "store">, present: Setup, next: Setup): Promise<HloError[]> {
  const links = removedLinks(present, next);
  const losses = new Set<string>();
  for (const queue of await runtime.store.queues.list()) {
    for await (const link of links.length > 0 ? linksAwaitedBy(runtime, queue) : []) {
      if (links.includes(link)) losses.add(`the link ${link}`);
    }
    for (
      const { listener: id, handler } of queue.kind === "in" ? await runtime.store.queues.firstOfEachKind(queue) : []
    ) {
      const [before, after] = [findListener(present.listeners, id), findListener(next.listeners, id)];
      if (before && !after) losses.add(`the listener ${id}`);
      // A handler in a file goes on serving the messages that have its name. Routes cannot.
      const isGone = handler === before?.handler && present.handlers.exists(handler!) &&
        !next.handlers.exists(handler!);
      if (after && after.handler === undefined && isGone) losses.add(`the routes or handler of the listener ${id}`);
    }
  }
  const hint = "Keep it until they have gone, or give them up with hlo queue. To see them: hlo queue-count";
  return [...losses].map((what) =>
    new HloError(`cannot remove ${what}: messages wait for it`, { code: "messages-wait", hint })
  );
}
