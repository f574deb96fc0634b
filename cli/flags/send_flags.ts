// The flags of `hlo send`, as its ways of sending read them.
import type { Message } from "../../core/codec/message.ts";
import type { CommonOptions } from "../flags/options.ts";
import type { ClientFlags } from "../flags/peer_flags.ts";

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

/** The sending application, if the header is to be built. */
export function senderOf(message: Message, flags: SendFlags): string | undefined {
  return flags.stamp ? flags.from ?? message.header.sendingApplication : undefined;
}
