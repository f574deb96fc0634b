// Reads files as the input of a send, and prints the warnings.
import { readSendInputs, type SendInput } from "../../core/engine/outbound/send_input.ts";
import { HOST, type InputOptions } from "./message_files.ts";

/** The messages of the files in order, each or else the reason why it cannot be sent. */
export function messagesToSend(words: string[], options: InputOptions): AsyncGenerator<SendInput> {
  return readSendInputs(words, options, HOST);
}
