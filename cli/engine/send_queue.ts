import { nextTurn } from "../../core/clock.ts";
import { HloError } from "../../core/codec/errors.ts";
import type { Message } from "../../core/codec/message.ts";
import { visible } from "../../core/codec/visible.ts";
import { enqueueOutgoing, type Outgoing } from "../../core/engine/outbound/enqueue.ts";
import type { Runtime } from "../../core/engine/runtime/runtime.ts";
import type { MessageRecord } from "../../core/store/record.ts";
import { failureAt } from "../output/failure.ts";
import { EXIT, print, printJson, report } from "../output/output.ts";
import type { Item } from "./send_now.ts";

const MOST_WAITING = 500;
const MOST_WAITING_BYTES = 16 * 1024 * 1024;

export function printQueued({ id, controlId, link, queue, sequence, resendOf }: MessageRecord, json?: boolean): void {
  if (json) printJson({ id, controlId, result: "queued", link, queue, sequence, resendOf });
  else print(visible(`${controlId}  queued as message ${id} on ${sequence ?? queue} for ${link}`));
}

/** Queues the items in order, up to the first that cannot be, unless `keepGoing`. Gives the exit status. */
export async function queueAll(
  { store }: Runtime,
  items: AsyncIterable<Item>,
  prepare: (message: Message) => Promise<Outgoing[]>,
  options: { json?: boolean; keepGoing?: boolean },
): Promise<number> {
  const waiting: Outgoing[] = [];
  let waitingBytes = 0;
  let status: number = EXIT.ok;
  // One commit at a time, so that a failed one leaves no gap in the queue.
  let committing: Promise<void> | undefined;
  const commit = async (): Promise<void> => {
    while (waiting.length > 0) {
      await nextTurn();
      const group = waiting.splice(0);
      waitingBytes = 0;
      const records = await store.messages.add((changes) => group.map((message) => enqueueOutgoing(message, changes)));
      for (const record of records) printQueued(record, options.json);
    }
    committing = undefined;
  };

  for await (const item of items) {
    try {
      if (item instanceof HloError) throw item;
      for (const message of await prepare(item.message)) {
        waiting.push(message);
        waitingBytes += message.content.length;
      }
    } catch (error) {
      const { message, hint } = item instanceof HloError ? item : failureAt("queue", item.place, error);
      await committing;
      report("error", options.keepGoing ? message : `${message}; nothing from here on is queued`, hint);
      status = EXIT.usage;
      if (!options.keepGoing) break;
    }
    if (waiting.length > 0 && !committing) (committing = commit()).catch(() => {});
    if (waiting.length >= MOST_WAITING || waitingBytes >= MOST_WAITING_BYTES) await committing;
  }
  await committing;
  return status;
}
