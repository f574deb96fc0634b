// Giving waiting messages another handler and queue, in their order: those that an operator names, or those of the
// configuration, where the messages cannot find them through their listener.
import { HloError } from "../../base/errors.ts";
import { isOwnPurpose } from "../../store/entries.ts";
import type { Entry, QueueState } from "../../store/queues.ts";
import type { MessageRecord } from "../../store/record.ts";
import type { AnyListenerConfig } from "../config/config.ts";
import { fileOf } from "../config/handler_name.ts";
import { findHandlers, findListener } from "../handlers/find_handlers.ts";
import { isOnListenersQueue } from "../rules/admission.ts";
import { isFaultOfMessage } from "../runtime/message_failure.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { readStored } from "../runtime/stored_messages.ts";
import { noteAction } from "./history/operator.ts";

type ReassignRuntime = Pick<Runtime, "store" | "settings" | "handlers">;

/** Where a waiting message would go if it came now. */
interface NewRoute {
  handler: string;
  queue: string;
  assign(record: MessageRecord): void;
}

function isMissingFile({ handlers }: ReassignRuntime, handler: string): boolean {
  return fileOf(handler) !== undefined && !handlers.exists(handler);
}

/** The listener that may have taken the place of one that is not known by its id. */
function likelyListener(
  runtime: ReassignRuntime,
  record: MessageRecord,
  listeners: AnyListenerConfig[],
): AnyListenerConfig | undefined {
  if (!isOnListenersQueue(record)) return undefined;
  // An address that is not ours belongs to another listener, even on our port.
  const onPort = record.listener?.includes(":")
    ? undefined
    : listeners.find(({ port, folder }) => folder === undefined && port === record.port);
  return onPort ?? (listeners.length === 1 && isMissingFile(runtime, record.handler!) ? listeners[0] : undefined);
}

/** It goes by the registry and these listeners, unless a handler is `named`. A callback has no route. */
export async function newRouteOf(
  runtime: ReassignRuntime,
  entry: Entry,
  listeners: AnyListenerConfig[],
  named?: string,
): Promise<NewRoute | undefined> {
  const old = isOwnPurpose(entry.purpose) ? await runtime.store.messages.record(entry.id) : undefined;
  if (!old) return undefined;
  const listener = findListener(listeners, old.listener) ?? likelyListener(runtime, old, listeners);
  try {
    const { record, message } = await readStored(runtime, entry.id);
    const assign = await findHandlers(runtime, record, message, { listener, named });
    assign(record);
    // Only a queue that has its handler's name changes with that handler.
    const staysOnQueue = old.queue !== old.handler &&
      (named !== undefined || (entry.purpose === "application-ack" && entry.listener === undefined));
    return { handler: record.handler!, queue: staysOnQueue ? old.queue! : record.queue!, assign };
  } catch (error) {
    if (!isFaultOfMessage(error)) throw error;
  }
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
    // A handler that was named outranks the listener's.
    const listener = namedFor(entry) === undefined ? entry.listener : undefined;
    if (handler === entry.handler && queue === state.name) return { handler, listener, queue };
    changed.add(`${entry.id} ${entry.purpose}`);
    changes.amend(entry.id, (record) => {
      route?.assign(record);
      if (route) record.queue = queue;
      noteAction(record, "reassign", `an operator reassigned it from ${entry.handler} to ${handler}`, changes.now);
    });
    return { handler, listener, queue };
  });
  return changed.size;
}
