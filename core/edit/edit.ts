// What an edit is, and the order of work: edits are made as listed, each on every message that the one before gave.
import { concatBytes } from "../codec/charsets/charset.ts";
import type { Warn } from "../codec/lookalikes.ts";
import type { Message } from "../codec/message.ts";

/** Changes a message in place and returns nothing, or returns the messages that replace it: none, one or several. */
export interface Edit {
  (message: Message): void | Message[] | Promise<void | Message[]>;
  /** Warns of what it has counted since the last call. A command calls it after the last message. */
  finish?(): void;
}

/** How an edit speaks to its user. */
export interface EditContext {
  onWarning: Warn;
  /** Set if edits are typed as flags. Otherwise they are items of a list, as in a route. */
  asFlags?: boolean;
}

/** An edit as its user would write it: `--remove Z*` or `remove: Z*`. */
export function spelled(kind: string, text: string, { asFlags }: EditContext): string {
  return asFlags ? `--${kind} ${text}` : `${kind}: ${text}`;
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

/** A batch's trailer that also counts the messages which edits have added. Any other segment stays as it is. */
export function recounted(envelope: Uint8Array, gained: number): Uint8Array {
  const [start, name, count] = /^(BTS\D)(\d+)/.exec(String.fromCharCode(...envelope.subarray(0, 20))) ?? [];
  if (!start) return envelope;
  return concatBytes([new TextEncoder().encode(name + (+count + gained)), envelope.subarray(start.length)]);
}
