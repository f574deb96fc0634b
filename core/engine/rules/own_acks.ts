// How the engine gives its own reason for a refusal: in ERR, and in MSA-3 too until 2.7 withdraws that field.
import { acknowledge, type AckOptions } from "../../codec/ack.ts";
import { type AckError, isVersionFrom } from "../../codec/err.ts";
import type { Message } from "../../codec/message.ts";
import { BLANK } from "./hlo_headers.ts";

/** The options that put a reason into the ack of this message. MSA-3 gets the first error's text. */
export function reasonFor(message: Message, errors: AckError[]): Pick<AckOptions, "text" | "errors"> {
  return { text: isVersionFrom(message.header.version, 7) ? undefined : errors[0].text, errors };
}

/** The refusal of a frame that has no header to mirror. */
export function refusalOfUnreadable(text: string, time: number): Message {
  return acknowledge(BLANK, { code: "AR", time, ...reasonFor(BLANK, [{ code: "100", text }]) });
}
