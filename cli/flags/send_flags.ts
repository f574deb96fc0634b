// The flags of `hlo send`, and those that `client-trace` shares with it.
import { Option } from "@commander-js/extra-typings";
import { requireLink } from "../../core/engine/config/links.ts";
import type { SendDirectOptions } from "../../core/engine/admin/send_direct.ts";
import type { QueueingOptions } from "../../core/engine/admin/send_queued.ts";
import type { Settings } from "../../core/engine/config/settings.ts";
import { NTH_FLAG } from "./declaration.ts";
import { type AnyCommand, type CommonOptions, optionOf, withOptions } from "./options.ts";
import { type ClientFlags, linkOf } from "./peer_flags.ts";
import { keepGoingOption } from "./shared_options.ts";
import { positiveSeconds } from "./time_flags.ts";

export interface SendFlags extends CommonOptions, ClientFlags, QueueingOptions {
  store: boolean;
  keepGoing?: true;
  retries?: number;
  requireAppAck?: true;
  expect?: string[];
  reply?: true;
  raw?: true;
  batch?: true;
  nth?: string;
  rate?: number;
  pace?: number;
  connections?: number;
  collect?: number;
  watch?: string;
  pattern?: string;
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
    optionOf(NTH_FLAG),
    new Option("--new-id", "set a new control id (MSH-10) and time (MSH-7)").conflicts("stamp"),
    new Option("--stamp", "rebuild MSH from the configuration, as VistA's HLO does"),
    new Option("--from <application>", "the sending application for --stamp, which it implies (default: MSH-3)")
      .implies(stamping),
    new Option("--application <name>", "the receiving application for --stamp, which it implies (default: MSH-5)")
      .implies(stamping),
  ], "Sending files:");
}

/** What the flags say to `sendDirect`. */
export function directOptionsOf(
  settings: Settings,
  flags: SendFlags,
): Omit<SendDirectOptions, "link" | "observer" | "onSummary"> {
  const { newId, stamp, from, application, to, keepGoing, retries, connections } = flags;
  const facility = to !== undefined
    ? requireLink(settings, to)
    : stamp
    ? linkOf(settings, undefined, flags)
    : undefined;
  const waits = { requireApplicationAck: flags.requireAppAck, collectSeconds: flags.collect };
  return { newId, stamp, from, application, facility, keepGoing, retries, connections, ...waits };
}
