// Decides from the messages which end of a connection is the sender, where a proxy or a capture cannot know it.
import { msasOf } from "../../core/codec/ack.ts";
import type { Message } from "../../core/codec/message.ts";

/** The types that a system pushes of its own accord, and that never subscribe to anything. */
const PUSHED = ["ADT", "DFT", "ESU", "MDM", "OML", "ORM", "ORU", "OUL", "SIU", "SSU"];

export function isAnswer(message: Message): boolean {
  return message.header.type === "ACK" || msasOf(message).length > 0;
}

/**
 * Whether a message from the end that was taken for the receiver shows it to be the sender. The other end has sent
 * `count` frames, and may have opened with a hello, such as a subscription.
 */
export function showsSender(message: Message, count: number, hello: Message | undefined): boolean {
  if (count > 1 || isAnswer(message)) return false;
  if (count === 0) return true;
  return PUSHED.includes(message.header.type) && !hello?.isBatch && !PUSHED.includes(hello?.header.type ?? "");
}
