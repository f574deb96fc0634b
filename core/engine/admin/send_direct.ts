// Sends messages to one link now, with no queue: those of a stream, or those that land in a drop folder.
import { afterAbort } from "../../base/abort.ts";
import { freshControlId } from "../../codec/control_id.ts";
import type { Message } from "../../codec/message.ts";
import type { Link } from "../config/links.ts";
import { SECOND_MS } from "../config/settings.ts";
import { stampedFor } from "../outbound/enqueue.ts";
import { sendAll, type SendAllOptions, type SendStatus, type SendSummary } from "../outbound/send_all.ts";
import type { SendInput } from "../outbound/send_input.ts";
import { DirectSender, type DirectSendOptions } from "../outbound/send_now.ts";
import { ownHeaderOf } from "../rules/hlo_headers.ts";
import type { Environment, Runtime } from "../runtime/runtime.ts";
import { type SendInputs, watchFolder, type WatchOptions } from "../transports/folder/watch.ts";
import { holdAcceptPort } from "../transports/mllp/accept_port.ts";
import { withNewId } from "./resend.ts";

/** How to change each message's header before it is sent. */
export interface HeaderOptions {
  newId?: boolean;
  /** Rebuilds the header from the configuration. `from` and `application` then replace MSH-3 and MSH-5. */
  stamp?: boolean;
  from?: string;
  application?: string;
}

export interface SendDirectOptions
  extends HeaderOptions, DirectSendOptions, Pick<SendAllOptions, "observer" | "keepGoing" | "expect" | "pace"> {
  link: Link;
  /** The receiver that a stamped header names, if `link` only forwards to it. */
  facility?: Link;
  connections?: number;
  /** Called after the stream, or after each file of a folder. `storing` is whether unsent messages are stored. */
  onSummary(summary: SendSummary, storing: boolean): void;
}

async function withHeader(on: Environment | Runtime, message: Message, options: SendDirectOptions): Promise<Message> {
  if (!options.stamp) return options.newId ? withNewId(message, freshControlId(), Date.now()) : message;
  const { from = ownHeaderOf(message).sendingApplication, application, link } = options;
  // It is the peer on the wire that must be able to read the header.
  const facility = { ...options.facility ?? link, profile: link.profile };
  const controlId = "ids" in on ? await on.ids.forMessage() : freshControlId();
  const acks = options.requireApplicationAck ? { applicationAck: "AL" as const } : {};
  return stampedFor(message, { from, application, facility, controlId, time: Date.now() }, acks, on.settings);
}

/** Stores each message, if given a store. After a stop, the message in flight has `timeouts.shutdown` to finish. */
export async function sendDirect(
  environment: Environment | Runtime,
  source: AsyncGenerator<SendInput> | WatchOptions,
  options: SendDirectOptions,
): Promise<SendStatus> {
  const { link, connections = 1 } = options;
  const watch = "folder" in source ? source : undefined;
  const stopping = watch?.stopping ?? options.stopping;
  const staysOpen = watch !== undefined && link.connection === "keep";
  // What a watch has not sent is still in its file.
  const recordUnsent = "store" in environment && !watch;
  const senderOptions = {
    ...options,
    retries: options.retries ?? (watch ? Infinity : 0),
    stopping: watch?.stopping,
    finality: watch && { acksCome: true },
  };
  const prepare = (message: Message): Promise<Message> => withHeader(environment, message, options);
  using port = link.accept === undefined ? undefined : holdAcceptPort(environment, link);
  await port?.opened;
  let senders: DirectSender[] = [];
  const abort = (): void => senders.forEach((sender) => sender.abort());
  using _deadline = stopping && afterAbort(stopping, environment.settings.timeouts.shutdown * SECOND_MS, abort);
  const send: SendInputs = async (inputs, onDone) => {
    if (!staysOpen || senders.length === 0) {
      senders = Array.from({ length: connections }, () => new DirectSender(environment, link, senderOptions));
    }
    const summary = await sendAll(environment, inputs, {
      ...options,
      senders,
      recordUnsent,
      staysOpen,
      prepare,
      onDone,
    });
    options.onSummary(summary, recordUnsent);
    return summary.status;
  };
  try {
    return await ("folder" in source ? watchFolder(source, send) : send(source));
  } finally {
    if (staysOpen) await Promise.all(senders.map((sender) => sender.close()));
  }
}
