// Reads files as the input of a send, in which a message that cannot be read keeps its place in the order.
import { HloError } from "../../core/codec/errors.ts";
import type { SendInput } from "../../core/engine/outbound/send_input.ts";
import { type InputOptions, placeOf, readInputs } from "./message_files.ts";

export async function* messagesToSend(files: string[], options: InputOptions): AsyncGenerator<SendInput> {
  const broken: HloError[] = [];
  for (const file of files) {
    try {
      for await (const input of readInputs([file], { ...options, onBroken: (error) => broken.push(error) })) {
        yield* broken.splice(0);
        yield { message: input.message, place: placeOf(input), source: { file: input.file, index: input.index } };
      }
    } catch (error) {
      if (!(error instanceof HloError)) throw error;
      broken.push(error);
    }
    yield* broken.splice(0);
  }
}
