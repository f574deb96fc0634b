// Reading one stored message by its id, and setting how long it is kept. Handlers and operators both do these.
import { HloError, reasonOf } from "../../base/errors.ts";
import { type Message, parse } from "../../codec/message.ts";
import type { MessageRecord } from "../../store/record.ts";
import type { Runtime } from "./runtime.ts";

/** A stored message, read as it was when it arrived. */
export function storedMessage({ charset }: MessageRecord, content: Uint8Array): Message {
  return parse(content, { charset });
}

export function notFound(id: number | string): HloError {
  // The value of a condition is patient data.
  if (/^[A-Z]\w\w[-.[].*[=~<>]/.test(String(id))) {
    return new HloError("a condition is not a message's id", { hint: "Search with: hlo messages --where PATH=VALUE" });
  }
  return new HloError(`there is no stored message ${id}`, { hint: "See: hlo messages" });
}

/** A stored message with its record. It throws if there is none, or if it is not HL7. */
export async function readStored(
  { store }: Pick<Runtime, "store">,
  id: number,
): Promise<{ record: MessageRecord; content: Uint8Array; message: Message }> {
  const record = Number.isSafeInteger(id) ? await store.messages.record(id) : undefined;
  const content = record && await store.messages.content(id);
  if (!record || !content) throw notFound(id);
  try {
    return { record, content, message: storedMessage(record, content) };
  } catch (cause) {
    throw new HloError(`stored message ${id} is not HL7: ${reasonOf(cause)}`, {
      cause,
      hint: `See: hlo show ${id} --raw`,
    });
  }
}

/** Sets when a message may be purged. One that is undelivered or unhandled stays all the same, until it is neither. */
export async function setPurge(
  { store, clock }: Pick<Runtime, "store" | "clock">,
  id: number,
  time: Date | number = clock.now(),
): Promise<void> {
  const at = Math.round(+time);
  if (!Number.isSafeInteger(at)) throw new HloError(`cannot set the purge of message ${id}: that is not a time`);
  const found = await store.messages.update(id, (record, changes) => {
    record.keepUntil = at;
    if (record.purgeAt !== undefined) record.purgeAt = at;
    changes.save(record);
    return true;
  });
  if (!found) throw notFound(id);
}
