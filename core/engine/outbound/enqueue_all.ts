// Puts a stream of messages on their queues, in order, with many messages to a commit and a bound on memory.
import { HloError } from "../../base/errors.ts";
import type { Message } from "../../codec/message.ts";
import type { MessageRecord } from "../../store/record.ts";
import { failureAt } from "../runtime/message_failure.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { enqueueOutgoing, type Outgoing } from "./enqueue.ts";
import { warnOfReusedIds } from "./reused_id.ts";
import type { SendInput } from "./send_input.ts";

const MOST_WAITING = 500;
const MOST_WAITING_BYTES = 16 * 1024 * 1024;

export interface EnqueueAllOptions {
  /** Gives the copies to queue for a message: one for each recipient. */
  prepare(message: Message): Promise<Outgoing[]>;
  /** Goes on past a message that cannot be read or prepared. Otherwise nothing after it is queued. */
  keepGoing?: boolean;
  /** A copy has been committed. */
  onQueued(record: MessageRecord): void;
  /** A message cannot be queued. All before it have been committed. */
  onError(error: HloError): void;
}

/** Queues the messages, and gives whether every one was queued. */
export async function enqueueAll(
  runtime: Runtime,
  inputs: AsyncIterable<SendInput>,
  options: EnqueueAllOptions,
): Promise<boolean> {
  const { store } = runtime;
  const waiting: Outgoing[] = [];
  let waitingBytes = 0;
  let complete = true;
  // One commit at a time, so that a failed one leaves no gap in the queue.
  let committing: Promise<void> | undefined;
  const commit = async (): Promise<void> => {
    while (waiting.length > 0) {
      await store.realTime.nextTurn();
      const group = waiting.splice(0);
      waitingBytes = 0;
      await warnOfReusedIds(runtime, group);
      const records = await store.messages.add((changes) => group.map((message) => enqueueOutgoing(message, changes)));
      for (const record of records) options.onQueued(record);
    }
    committing = undefined;
  };

  for await (const input of inputs) {
    try {
      if (input instanceof HloError) throw input;
      for (const message of await options.prepare(input.message)) {
        waiting.push(message);
        waitingBytes += message.content.length;
      }
    } catch (error) {
      const failure = input instanceof HloError ? input : failureAt("queue", input.place, error);
      await committing;
      options.onError(failure);
      complete = false;
      if (!options.keepGoing) break;
    }
    if (waiting.length > 0 && !committing) (committing = commit()).catch(() => {});
    if (waiting.length >= MOST_WAITING || waitingBytes >= MOST_WAITING_BYTES) await committing;
  }
  await committing;
  return complete;
}
