// The flags of `hlo send`, and those that `client-trace` shares with it.
import { Option } from "@commander-js/extra-typings";
import { freshControlId } from "../../core/codec/control_id.ts";
import type { Message } from "../../core/codec/message.ts";
import { withNewId } from "../../core/engine/admin/resend.ts";
import { requireLink } from "../../core/engine/config/links.ts";
import { stampedFor } from "../../core/engine/outbound/enqueue.ts";
import type { Environment, Runtime } from "../../core/engine/runtime/runtime.ts";
import { type AnyCommand, type CommonOptions, withOptions } from "./options.ts";
import { type ClientFlags, linkOf } from "./peer_flags.ts";
import { keepGoingOption } from "./shared_options.ts";
import { positiveSeconds } from "./time_flags.ts";

export interface SendFlags extends CommonOptions, ClientFlags {
  to?: string;
  via?: string;
  store: boolean;
  keepGoing?: true;
  retries?: number;
  requireAppAck?: true;
  expect?: string[];
  reply?: true;
  raw?: true;
  batch?: true;
  newId?: true;
  stamp?: true;
  from?: string;
  application?: string;
  queue?: string;
  sequence?: string;
  subscription?: number;
  onCommitAck?: string;
  onApplicationAck?: string;
  onFailure?: string;
  rate?: number;
  connections?: number;
  collect?: number;
  watch?: string;
  settle?: number;
}

/** Adds the flags that say how the messages of files are sent. */
export function withFileSendFlags<C extends AnyCommand>(command: C): C {
  const stamping = { stamp: true };
  return withOptions(command, [
    keepGoingOption(),
    new Option("--require-app-ack", "wait for each application ack, and fail if it does not come"),
    new Option(
      "--collect <seconds>",
      "after each ack, store and acknowledge further messages, until none has come for this long",
    ).argParser(positiveSeconds),
    new Option("--no-store", "do not save messages or acks in the store"),
    new Option("--raw", "send the bytes as they are, without changing line ends to CR").conflicts(["newId", "stamp"]),
    new Option("--batch", "send each batch whole, in one frame"),
    new Option("--new-id", "set a new control id (MSH-10) and time (MSH-7)").conflicts("stamp"),
    new Option("--stamp", "rebuild MSH from the configuration, as VistA's HLO does"),
    new Option("--from <application>", "the sending application for --stamp, which it implies (default: MSH-3)")
      .implies(stamping),
    new Option("--application <name>", "the receiving application for --stamp, which it implies (default: MSH-5)")
      .implies(stamping),
  ], "Sending files:");
}

/** The sending application, if the header is to be built. */
export function senderOf(message: Message, flags: SendFlags): string | undefined {
  return flags.stamp ? flags.from ?? message.header.sendingApplication : undefined;
}

/** The message with the header that --new-id or --stamp asks for. */
export async function withRequestedHeader(
  message: Message,
  flags: SendFlags,
  environment: Environment,
  runtime?: Pick<Runtime, "ids">,
): Promise<Message> {
  const { settings } = environment;
  const from = senderOf(message, flags);
  if (from === undefined) return flags.newId ? withNewId(message, freshControlId(), Date.now()) : message;
  const controlId = await runtime?.ids.forMessage() ?? freshControlId();
  const facility = flags.to === undefined ? linkOf(settings, undefined, flags) : requireLink(settings, flags.to);
  return stampedFor(
    message,
    { from, application: flags.application, facility, controlId, time: Date.now() },
    flags.requireAppAck ? { applicationAck: "AL" } : {},
    settings,
  );
}
