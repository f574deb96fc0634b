// Messages wait under the names that their handler and queue had when they came. This gives them the present names, in
// their order, after either was renamed.
import { HloError } from "../../base/errors.ts";
import type { QueueKey } from "../../store/changes.ts";
import { isOwnPurpose } from "../../store/entries.ts";
import type { Entry, QueueState } from "../../store/queues.ts";
import type { MessageRecord } from "../../store/record.ts";
import { indexable } from "../../store/sql.ts";
import type { AnyListenerConfig } from "../config/config.ts";
import { fileOf } from "../config/handler_name.ts";
import { isFaultOfMessage } from "../runtime/message_failure.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { noteAction } from "./history/operator.ts";
import { queueLabel } from "./queue_counts.ts";
import { findHandlers } from "./reprocess.ts";

type ReassignRuntime = Pick<Runtime, "store" | "settings" | "handlers">;
type Listener = Pick<AnyListenerConfig, "port" | "handler">;

/** Where a waiting message would go if it came now. */
interface NewRoute {
  handler: string;
  queue: string;
  assign(record: MessageRecord): void;
}

/** A queue whose messages came under a name that has changed since. */
export interface RenamedQueue {
  queue: QueueKey;
  /** The name of the queue that later messages of their kind now join. It must wait for this one. */
  successor?: string;
  /** What is wrong, and what to do. */
  warning: string;
}

function isMissingFile({ handlers }: ReassignRuntime, handler: string): boolean {
  return fileOf(handler) !== undefined && !handlers.exists(handler);
}

async function newRouteOf(
  runtime: ReassignRuntime,
  entry: Entry,
  listeners: Listener[],
  named?: string,
): Promise<NewRoute | undefined> {
  const old = isOwnPurpose(entry.purpose) ? await runtime.store.messages.record(entry.id) : undefined;
  if (!old) return undefined;
  // A listener's own queue has the name of its handler.
  const wasOfListener = old.queue === old.handler;
  const sole = listeners.length === 1 && isMissingFile(runtime, entry.handler!) ? listeners[0] : undefined;
  const listener = wasOfListener ? listeners.find(({ port }) => port === old.port) ?? sole : undefined;
  try {
    const { record, assign } = await findHandlers(runtime, entry.id, { handler: named ?? listener?.handler });
    const staysOnQueue = entry.purpose === "application-ack" || named !== undefined;
    return { handler: record.handler!, queue: staysOnQueue && !wasOfListener ? old.queue! : record.queue!, assign };
  } catch (error) {
    if (!isFaultOfMessage(error)) throw error;
  }
}

/**
 * Says whether a queue's head waits under an old name, going by the registry and these listeners. `runsAnyHandler` says
 * that this process would work the queue as it is, if only its handler exists.
 */
export async function renamedQueue(
  runtime: ReassignRuntime,
  { kind, peer, name, head }: QueueState,
  listeners: Listener[],
  runsAnyHandler: boolean,
): Promise<RenamedQueue | undefined> {
  if (kind !== "in" || !head) return undefined;
  const queue = { kind, peer, name };
  const route = await newRouteOf(runtime, head, listeners);
  const successor = route && indexable(route.queue) !== name ? indexable(route.queue) : undefined;
  const isReplaced = route !== undefined && route.handler !== head.handler;
  if (runtime.handlers.exists(head.handler!)) {
    if ((isReplaced && !runsAnyHandler) || successor === undefined || head.purpose !== "message") return undefined;
    const warning = `${queueLabel(queue)} is now named ${successor}; what waits under its old name goes first`;
    return { queue, successor, warning };
  }
  // A name that is not a file's may be registered in another program.
  if (!isReplaced && !fileOf(head.handler!)) return undefined;
  const flag = !isReplaced
    ? " --handler FILE"
    : route.queue === route.handler
    ? ` --handler ${JSON.stringify(route.handler)}`
    : "";
  const problem = `${queueLabel(queue)} waits for the handler ${head.handler}, which cannot be found`;
  return { queue, successor, warning: `${problem}; to go on in order, run: hlo queue reassign id:${head.id}${flag}` };
}

async function queueOf({ store }: ReassignRuntime, id: number): Promise<QueueState> {
  for (const state of await store.queues.list()) {
    if (state.kind === "in" && (await store.queues.entries(state)).some((entry) => entry.id === id)) return state;
  }
  throw new HloError(`cannot reassign message ${id}: it is on no incoming queue`, { hint: "See: hlo queue-count" });
}

/**
 * Reassigns all that waits on the same queue as a message, and says how many entries changed. `handler` replaces the
 * handler of the queue's head; without it, the configuration says where each message goes.
 */
export async function reassignQueue(runtime: ReassignRuntime, id: number, handler?: string): Promise<number> {
  const { store, handlers, settings } = runtime;
  const state = await queueOf(runtime, id);
  const named = handler === undefined ? undefined : handlers.nameOf(handler);
  const namedFor = (entry: Entry): string | undefined => entry.handler === state.head!.handler ? named : undefined;
  const routes = new Map<number, NewRoute | undefined>();
  for (const entry of await store.queues.entries(state)) {
    if (isOwnPurpose(entry.purpose)) {
      routes.set(entry.id, await newRouteOf(runtime, entry, settings.listeners, namedFor(entry)));
    }
  }
  const next = named ?? routes.get(state.head!.id)?.handler ?? state.head!.handler!;
  if (isMissingFile(runtime, next)) {
    throw new HloError(
      `cannot reassign message ${id}: the configuration names no handler for it that can be found`,
      {
        hint: "Name the configuration with --config, or a handler with --handler.",
      },
    );
  }
  const changed = new Set<string>();
  await store.queues.reassign(state, (entry, changes) => {
    const route = routes.get(entry.id);
    const { handler = entry.handler, queue = state.name } = route ?? { handler: namedFor(entry) };
    if (handler === entry.handler && queue === state.name) return { handler, queue };
    changed.add(`${entry.id} ${entry.purpose}`);
    changes.amend(entry.id, (record) => {
      route?.assign(record);
      if (route) record.queue = queue;
      noteAction(record, "reassign", `an operator reassigned it from ${entry.handler} to ${handler}`, changes.now);
    });
    return { handler, queue };
  });
  return changed.size;
}
