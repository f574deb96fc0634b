// Handing a stored incoming message to its handler again, through its queue or at once.
import { HloError } from "../../base/errors.ts";
import type { Changes } from "../../store/changes.ts";
import type { MessageRecord } from "../../store/record.ts";
import { DEFAULT_QUEUE } from "../config/settings.ts";
import { handle, originalsOf, peerOptionsOf } from "../handlers/handle_message.ts";
import { assignHandlers, incomingQueue } from "../inbound/intake_transaction.ts";
import { assign, type Assignment, inboundFrameOf } from "../rules/admission.ts";
import { reopen } from "../rules/record_state.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { readStored } from "../runtime/stored_messages.ts";
import { noteAction } from "./history/operator.ts";

/** How to reprocess a message. */
export interface ReprocessOptions {
  /** In place of the handler that the registry, or else the record, names. */
  handler?: string;
}

/** Finds the handlers for a stored message. `assign` puts them on its record, and `apply` also makes it wait for them. */
export async function findHandlers(
  runtime: Pick<Runtime, "store" | "settings" | "handlers">,
  id: number,
  options: ReprocessOptions,
): Promise<
  {
    record: MessageRecord;
    content: Uint8Array;
    assign(record: MessageRecord): void;
    apply(record: MessageRecord, changes: Changes): void;
  }
> {
  const { settings, handlers, store } = runtime;
  const { record, message, content } = await readStored(runtime, id);
  if (record.direction !== "in") {
    throw new HloError(`cannot reprocess message ${id}: it is not incoming`, { hint: "Use resend." });
  }
  const peerOptions = peerOptionsOf(record);
  // It is past a limit or holds a broken header, and its record knows nothing of its messages.
  if (!peerOptions) {
    throw new HloError(`cannot reprocess message ${id}: it was kept unread`, {
      hint: `Take it out with: hlo show id:${id} --raw`,
    });
  }
  const named = options.handler === undefined ? undefined : handlers.nameOf(options.handler);
  const inbound = inboundFrameOf(message, peerOptions, settings, named);
  const answered = inbound.handlerInputs[0]?.message === message ? [record.ackTo?.id] : originalsOf(record);
  const originals = new Map<number | undefined, MessageRecord | undefined>();
  for (const id of new Set(answered)) if (id !== undefined) originals.set(id, await store.messages.record(id));
  // The registry goes before the record, so that a mended configuration takes effect.
  const assignments = inbound.handlerInputs.map(({ message }, at): Assignment => {
    if (named !== undefined) return { handler: named, queue: named };
    const original = originals.get(answered[at]);
    const registered = assign(message, inbound, settings, original && { original, answers: [], whole: true });
    const handler = record.members?.[at]?.handler ?? record.handler;
    return registered?.handler === undefined ? { handler, queue: record.queue ?? DEFAULT_QUEUE } : registered;
  });
  if (!assignHandlers(record, inbound, assignments)) {
    throw new HloError(`cannot reprocess message ${id}: no handler is known for it`, {
      hint: "Register one for its application, or name one with --handler.",
    });
  }
  // If no member of a batch has failed, all of them are handled again.
  const forgetSuccesses = ({ outcome, members = [] }: MessageRecord): void => {
    if (outcome === "handled" || members.every(({ status }) => status === "success")) {
      for (const member of members) member.status = undefined;
    }
    for (const member of members) member.refusedWith = undefined;
  };
  forgetSuccesses(record);
  const apply = (record: MessageRecord, changes: Changes): void => {
    const after = record.error === undefined ? "" : ` after: ${record.error}`;
    noteAction(record, "reprocess", `it was reprocessed${after}`, changes.now);
    assignHandlers(record, inbound, assignments);
    forgetSuccesses(record);
    reopen(record);
    changes.save(record);
  };
  return { record, content, apply, assign: (record) => void assignHandlers(record, inbound, assignments) };
}

function stillQueued(id: number): HloError {
  return new HloError(`cannot reprocess message ${id}: it is still on its queue`, {
    hint: `Let an engine handle it (hlo run), or, if its handler was renamed, run: hlo queue reassign id:${id}`,
  });
}

function purged(id: number): never {
  throw new HloError(`cannot reprocess message ${id}: it has been purged`);
}

/** Throws what `reprocess` would, and changes nothing. */
export async function rehearseReprocess(runtime: Runtime, id: number, options: ReprocessOptions): Promise<void> {
  if ((await findHandlers(runtime, id, options)).record.status === "pending") throw stillQueued(id);
}

/** Puts an incoming message back on its queue. */
export async function reprocess(
  runtime: Pick<Runtime, "store" | "settings" | "handlers">,
  id: number,
  options: ReprocessOptions = {},
): Promise<MessageRecord> {
  const { apply } = await findHandlers(runtime, id, options);
  return await runtime.store.messages.update(id, (record, changes, queued) => {
    if (queued) throw stillQueued(id);
    apply(record, changes);
    changes.enqueue(incomingQueue(record), id, "reprocess", record.handler);
    return record;
  }) ?? purged(id);
}

/** Hands an incoming message to its handler in this process, and gives its record as that leaves it. */
export async function processNow(runtime: Runtime, id: number, options: ReprocessOptions = {}): Promise<MessageRecord> {
  const { record, content, apply } = await findHandlers(runtime, id, options);
  if (record.status === "pending") throw stillQueued(id);
  const job = { record, content, handler: record.handler, reason: "reprocess" as const, redelivered: false };
  const handled = await handle(runtime, job, new AbortController().signal);
  const result = await runtime.store.messages.update(id, (record, changes, queued) => {
    // If it was queued while the handler ran here, that entry is no longer needed.
    if (queued) changes.dequeue(id);
    apply(record, changes);
    handled.commit(record, changes);
    return record;
  }) ?? purged(id);
  handled.announce();
  return result;
}
