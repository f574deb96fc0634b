// The edit that calls a user's function, for what no other edit can do.
import { HloError, reasonOf } from "../base/errors.ts";
import { type Message, parse } from "../codec/message.ts";
import { TextMessage } from "../codec/text_message.ts";
import type { Edit } from "./edit.ts";

/**
 * Returns a message, a list of them, or null to drop the one that it was given. Returning nothing keeps that message, as
 * the function changed it.
 */
export type EditFunction = (
  message: Message,
) => Message | Message[] | null | void | Promise<Message | Message[] | null | void>;

function messageOf(value: unknown, name: string): Message {
  if (value instanceof TextMessage) return value;
  // The function's file may import another copy of the library.
  const foreign = value as Partial<Message> | null | undefined;
  if (typeof foreign?.toBytes === "function") return parse(String(foreign), { charset: foreign.charset });
  throw new HloError(`${name} returned something that is not a message`, {
    code: "bad-result",
    hint: "Return a message, a list of messages, null to drop it, or nothing. parse() makes a message of text.",
  });
}

/** The edit that a function makes. `name` is for its errors. */
export function calling(change: EditFunction, name: string): Edit {
  return async (message) => {
    let result;
    try {
      result = await change(message);
    } catch (cause) {
      throw new HloError(`${name} failed: ${reasonOf(cause)}`, { cause, code: "function-failed" });
    }
    if (result === undefined) return;
    const seen = new Set<Message>();
    return (result === null ? [] : [result].flat()).map((value) => {
      const made = messageOf(value, name);
      // Later edits change messages in place. The function may list one twice, or keep one for its next call.
      return made === message && !seen.has(made) ? (seen.add(made), made) : made.clone();
    });
  };
}
