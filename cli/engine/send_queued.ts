// `hlo send --queue` and its kin: puts messages on a queue, for an engine to send.
import { freshControlId } from "../../core/codec/control_id.ts";
import { HloError } from "../../core/base/errors.ts";
import type { Message } from "../../core/codec/message.ts";
import { withNewId } from "../../core/engine/admin/resend.ts";
import { fileOf } from "../../core/engine/config/handler_name.ts";
import { requireLink } from "../../core/engine/config/links.ts";
import { type Outgoing, prepare } from "../../core/engine/outbound/enqueue.ts";
import { enqueueAll } from "../../core/engine/outbound/enqueue_all.ts";
import type { SendInput } from "../../core/engine/outbound/send_input.ts";
import { Subscriptions } from "../../core/engine/outbound/subscriptions.ts";
import type { Recipient } from "../../core/engine/runtime/send_types.ts";
import { loadEnvironment, openService, openStored } from "./open_engine.ts";
import { refuseClientFlags } from "../flags/peer_flags.ts";
import { messagesToSend } from "../input/messages_to_send.ts";
import { interruption } from "../input/signals.ts";
import { printQueued } from "../output/delivery_report.ts";
import { EXIT, report } from "../output/output.ts";
import { senderOf, type SendFlags } from "../flags/send_flags.ts";
import { watch } from "./send_watched.ts";

/** Queues the messages of the files, or of --watch, and gives the exit status. */
export async function queueFiles(files: string[], flags: SendFlags): Promise<number> {
  refuseClientFlags(flags, "send without a queue");
  const environment = await loadEnvironment(flags);
  const { to, via, application, subscription, queue, sequence, onCommitAck, onApplicationAck, onFailure } = flags;
  if (to !== undefined) requireLink(environment.settings, to);
  for (const name of new Set([onCommitAck, onApplicationAck, onFailure])) {
    if (!name || fileOf(name)) continue;
    const hint = "To name a file, write ./lab.ts, or ./lab.ts#name for a named export.";
    report(
      "warning",
      `the callback ${name} is not a file, so it runs only in a program that registers that name`,
      hint,
    );
  }
  await using service = await (subscription === undefined ? openService : openStored)(flags, "send", environment);
  environment.events.onNews((event) => event.event === "notice" && report("warning", event.reason));
  const { runtime } = service;
  const recipients: Recipient[] = subscription === undefined
    ? [{ link: to, via, application }]
    : await new Subscriptions(runtime).recipients(subscription);
  if (recipients.length === 0) throw new HloError(`subscription ${subscription} has no active recipient`);
  const prepareAll = async (read: Message): Promise<Outgoing[]> => {
    const message = flags.newId ? withNewId(read, freshControlId(), Date.now()) : read;
    const options = { from: senderOf(message, flags), queue, sequence, onCommitAck, onApplicationAck, onFailure };
    const copies = await Promise.all(recipients.map((recipient) => prepare(runtime, message, recipient, options)));
    for (const { draft } of copies) draft.charset = flags.charset ?? draft.charset;
    return copies;
  };
  const enqueue = (inputs: AsyncIterable<SendInput>): Promise<boolean> =>
    enqueueAll(runtime, inputs, {
      prepare: prepareAll,
      keepGoing: flags.keepGoing,
      onQueued: (record) => printQueued(record, flags.json),
      onError: ({ message, hint }) =>
        report("error", flags.keepGoing ? message : `${message}; nothing from here on is queued`, hint),
    });
  if (flags.watch === undefined) return await enqueue(messagesToSend(files, flags)) ? EXIT.ok : EXIT.usage;
  // One message to a commit, so that a kill can repeat no more than one.
  return await watch(flags, interruption(), async (inputs, onDone) => {
    for await (const input of inputs) {
      const queued = await enqueue(ReadableStream.from([input]));
      onDone(queued ? "ok" : "bad-input");
      if (!queued && !flags.keepGoing) break;
    }
    return "ok";
  });
}
