// Queues messages for an engine to send: those of a stream, or those that land in a drop folder.
import { HloError } from "../../base/errors.ts";
import { freshControlId } from "../../codec/control_id.ts";
import type { Message } from "../../codec/message.ts";
import type { Callbacks } from "../../store/record.ts";
import { type Outgoing, prepare } from "../outbound/enqueue.ts";
import { enqueueAll, type EnqueueAllOptions } from "../outbound/enqueue_all.ts";
import type { SendStatus } from "../outbound/send_all.ts";
import type { SendInput } from "../outbound/send_input.ts";
import { Subscriptions } from "../outbound/subscriptions.ts";
import { ownHeaderOf } from "../rules/hlo_headers.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { watchFolder, type WatchOptions } from "../transports/folder/watch.ts";
import { withNewId } from "./resend.ts";
import type { HeaderOptions } from "./send_direct.ts";

/** Where the messages go: `to` one link, or to each recipient of a `subscription`. */
export interface QueueingOptions extends HeaderOptions, Callbacks {
  to?: string;
  via?: string;
  subscription?: number;
  queue?: string;
  sequence?: string;
  charset?: string;
}

export async function sendQueued(
  runtime: Runtime,
  source: AsyncGenerator<SendInput> | WatchOptions,
  options: QueueingOptions & Omit<EnqueueAllOptions, "prepare">,
): Promise<SendStatus> {
  const { to, via, application, subscription, queue, sequence, onCommitAck, onApplicationAck, onFailure } = options;
  const recipients = subscription === undefined
    ? [{ link: to, via, application }]
    : await new Subscriptions(runtime).recipients(subscription);
  if (recipients.length === 0) throw new HloError(`subscription ${subscription} has no active recipient`);
  const prepareAll = async (read: Message): Promise<Outgoing[]> => {
    const message = options.newId ? withNewId(read, freshControlId(), Date.now()) : read;
    const from = options.stamp ? options.from ?? ownHeaderOf(message).sendingApplication : undefined;
    const how = { from, queue, sequence, onCommitAck, onApplicationAck, onFailure };
    const copies = await Promise.all(recipients.map((recipient) => prepare(runtime, message, recipient, how)));
    for (const { draft } of copies) draft.charset = options.charset ?? draft.charset;
    return copies;
  };
  const enqueue = async (inputs: AsyncIterable<SendInput>): Promise<SendStatus> =>
    await enqueueAll(runtime, inputs, { ...options, prepare: prepareAll }) ? "ok" : "bad-input";
  if (!("folder" in source)) return await enqueue(source);
  // One message to a commit, so that a kill can repeat no more than one.
  return await watchFolder(source, async (inputs, onDone) => {
    for await (const input of inputs) {
      const status = await enqueue(ReadableStream.from([input]));
      onDone?.(status);
      if (status !== "ok" && !options.keepGoing) break;
    }
    return "ok";
  });
}
