// What an edit is, and the order of work: edits are made as listed, each on every message that the one before gave.
import type { Message } from "../codec/message.ts";

/** Changes a message in place and returns nothing, or returns the messages that replace it: none, one or several. */
export interface Edit {
  (message: Message): void | Message[] | Promise<void | Message[]>;
  /** Warns of what could not be done. It is called after the last message. */
  finish?(): void;
}

/** The messages that the edits make of one. They may change it, so clone a message that is still needed. */
export async function applyEdits(edits: readonly Edit[], message: Message): Promise<Message[]> {
  let messages = [message];
  for (const edit of edits) {
    const edited: Message[] = [];
    for (const one of messages) {
      const result = edit(one);
      for (const made of (result instanceof Promise ? await result : result) ?? [one]) edited.push(made);
    }
    messages = edited;
  }
  return messages;
}
