// How the engine gives its own reason for a refusal: in ERR, and in MSA-3 too until 2.7 withdraws that field.
import { type AckCode, acknowledge, type AckOptions, isPositive } from "../../codec/ack.ts";
import { type AckError, isVersionFrom } from "../../codec/err.ts";
import type { Message } from "../../codec/message.ts";
import { BLANK } from "./hlo_headers.ts";

/** The options that put a reason into the ack of this message. MSA-3 gets the first error's text. */
export function reasonFor(message: Message, errors: AckError[]): Pick<AckOptions, "text" | "errors"> {
  return { text: isVersionFrom(message.header.version, 7) ? undefined : errors[0].text, errors };
}

/** The options for a text that a user chose. It goes where the message's version has a place for it. */
export function chosenTextFor(message: Message, code: AckCode, text?: string): Pick<AckOptions, "text" | "errors"> {
  if (!text || !isVersionFrom(message.header.version, 7)) return { text };
  return { errors: [{ text, severity: isPositive(code) ? "I" : "E" }] };
}

/** The refusal of a frame that has no header to mirror. */
export function refusalOfUnreadable(text: string, time: number): Message {
  return acknowledge(BLANK, { code: "AR", time, ...reasonFor(BLANK, [{ code: "100", text }]) });
}
