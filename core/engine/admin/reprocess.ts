// Handing a stored incoming message to its handler again, through its queue or at once.
import { HloError } from "../../base/errors.ts";
import type { Changes } from "../../store/changes.ts";
import type { MessageRecord } from "../../store/record.ts";
import { findHandlers, findListener } from "../handlers/find_handlers.ts";
import { handle, peerOptionsOf } from "../handlers/handle_message.ts";
import { incomingQueue } from "../inbound/intake_transaction.ts";
import { markConfiguration } from "../inbound/received_under.ts";
import { reopen } from "../rules/record_state.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { readStored } from "../runtime/stored_messages.ts";
import { noteAction } from "./history/operator.ts";

/** How to reprocess a message. */
export interface ReprocessOptions {
  /** In place of the handler that the configuration, or else the record, names. */
  handler?: string;
}

/** Finds the handlers for a stored message. `apply` puts them on its record, and makes it wait for them. */
async function prepare(
  runtime: Pick<Runtime, "store" | "settings" | "handlers">,
  id: number,
  options: ReprocessOptions,
): Promise<{ record: MessageRecord; content: Uint8Array; apply(record: MessageRecord, changes: Changes): void }> {
  const { settings, handlers } = runtime;
  const { record, message, content } = await readStored(runtime, id);
  if (record.direction !== "in") {
    throw new HloError(`cannot reprocess message ${id}: it is not incoming`, { hint: "Use resend." });
  }
  // It is past a limit or holds a broken header, and its record knows nothing of its messages.
  if (!peerOptionsOf(record)) {
    throw new HloError(`cannot reprocess message ${id}: it was kept unread`, {
      hint: `Take it out with: hlo show id:${id} --raw`,
    });
  }
  const named = options.handler === undefined ? undefined : handlers.nameOf(options.handler);
  const listener = findListener(settings.listeners, record.listener);
  const assignHandlers = await findHandlers(runtime, record, message, { listener, named });
  const ready = (record: MessageRecord): boolean => {
    const { outcome, members } = record;
    // A batch that is superseded has no message left to handle, unless another handler is to try it.
    if (outcome === "handled" || (outcome === "superseded" && (!members || named !== undefined))) {
      record.repeated = true;
      for (const member of members ?? []) member.status = member.copiedAs = undefined;
    }
    for (const member of members ?? []) member.refusedWith = undefined;
    return assignHandlers(record);
  };
  if (!ready(record)) {
    throw new HloError(`cannot reprocess message ${id}: no handler is known for it`, {
      hint: "Register one for its application, or name one with --handler.",
    });
  }
  const apply = (record: MessageRecord, changes: Changes): void => {
    const after = record.error === undefined ? "" : ` after: ${record.error}`;
    noteAction(record, "reprocess", `it was reprocessed${after}`, changes.now);
    ready(record);
    reopen(record);
    markConfiguration(record, settings);
    changes.save(record);
  };
  return { record, content, apply };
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
  if ((await prepare(runtime, id, options)).record.status === "pending") throw stillQueued(id);
}

/** Puts an incoming message back on its queue. */
export async function reprocess(
  runtime: Pick<Runtime, "store" | "settings" | "handlers">,
  id: number,
  options: ReprocessOptions = {},
): Promise<MessageRecord> {
  const { apply } = await prepare(runtime, id, options);
  return await runtime.store.messages.update(id, (record, changes, queued) => {
    if (queued) throw stillQueued(id);
    apply(record, changes);
    const listener = options.handler === undefined ? record.listener : undefined;
    changes.enqueue(incomingQueue(record), id, "reprocess", record.handler, listener);
    return record;
  }) ?? purged(id);
}

/** Hands an incoming message to its handler in this process, and gives its record as that leaves it. */
export async function processNow(runtime: Runtime, id: number, options: ReprocessOptions = {}): Promise<MessageRecord> {
  const { record, content, apply } = await prepare(runtime, id, options);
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
