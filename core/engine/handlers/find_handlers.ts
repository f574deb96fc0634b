// The handlers that a stored message would get if it came now: those of its listener, or else of the registry.
import type { Message } from "../../codec/message.ts";
import type { MessageRecord } from "../../store/record.ts";
import type { AnyListenerConfig } from "../config/config.ts";
import { listenerId } from "../config/listener_id.ts";
import { DEFAULT_QUEUE } from "../config/settings.ts";
import { assign, assignHandlers, type Assignment, inboundFrameOf } from "../rules/admission.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { originalsOf, peerOptionsOf } from "./handle_message.ts";

export interface HandlerChoice {
  /** The listener that the message came to, as it is now. */
  listener?: AnyListenerConfig;
  /** An operator's choice, which outranks all else. */
  named?: string;
}

/** The listener that was known by this id. It may have been given a name since. */
export function findListener(listeners: AnyListenerConfig[], id: string | undefined): AnyListenerConfig | undefined {
  if (id === undefined) return undefined;
  return listeners.find((listener) => listenerId(listener) === id) ??
    listeners.find((listener) => listenerId({ ...listener, name: undefined }) === id);
}

/**
 * Gives what puts the handlers and their queue on the message's record, and says whether there is any. Where the
 * configuration names none, the message keeps those that it had.
 */
export async function findHandlers(
  { settings, store }: Pick<Runtime, "store" | "settings">,
  record: MessageRecord,
  message: Message,
  { listener, named }: HandlerChoice,
): Promise<(record: MessageRecord) => boolean> {
  const inbound = inboundFrameOf(message, peerOptionsOf(record)!, settings, named ?? listener?.handler);
  inbound.listener = listener;
  const answered = inbound.handlerInputs[0]?.message === message ? [record.ackTo?.id] : originalsOf(record);
  const originals = new Map<number | undefined, MessageRecord | undefined>();
  for (const id of new Set(answered)) if (id !== undefined) originals.set(id, await store.messages.record(id));
  const assignments = inbound.handlerInputs.map(({ message }, at): Assignment => {
    if (named !== undefined) return { handler: named, queue: named };
    const original = originals.get(answered[at]);
    const present = assign(message, inbound, settings, original && { original, answers: [], whole: true });
    const handler = record.members?.[at]?.handler ?? record.handler;
    return present?.handler === undefined ? { handler, queue: record.queue ?? DEFAULT_QUEUE } : present;
  });
  return (record) => assignHandlers(record, inbound, assignments);
}
