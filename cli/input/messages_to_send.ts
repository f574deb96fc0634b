// Reads files as the input of a send, in which a message that cannot be read keeps its place in the order.
// Only what was named is sent, and only as it was saved: no folder, no traffic, and no repair that had to guess.
import { HloError } from "../../core/base/errors.ts";
import { openSource } from "../../core/files/source.ts";
import type { SendInput } from "../../core/engine/outbound/send_input.ts";
import { expanded, infoOf } from "../../core/files/file_names.ts";
import { chunksOf, type Input, type InputOptions, notForSending, placeOf, runsOf } from "./message_files.ts";

/** Refuses a folder, a recording or a capture before anything is sent. A pipe can be judged only in its turn. */
async function checkSendable(file: string): Promise<void> {
  const info = infoOf(file);
  if (info?.isDirectory) throw notForSending(file, "folder");
  if (!info?.isFile || file.startsWith("/dev/")) return;
  // A file that cannot be read is reported in its place in the order.
  await using source = await openSource(chunksOf(file)).catch(() => undefined);
  if (source?.traffic) throw notForSending(file, source.traffic);
}

function sendInputOf(input: Input): SendInput {
  const { message, file, index, guess } = input;
  if (!guess) return { message, place: placeOf(input), source: { file, index } };
  return new HloError(`cannot send ${placeOf(input)}: the repair of line ${guess.line} may have changed a value`, {
    hint: "Check what hlo convert FILE prints. To send that, run: hlo convert FILE | hlo send --to HOST:PORT",
  });
}

/** The messages of the files in order, each or else the reason why it cannot be sent. */
export async function* messagesToSend(words: string[], options: InputOptions): AsyncGenerator<SendInput> {
  const files = words.flatMap(expanded);
  for (const file of files) await checkSendable(file);
  const broken: HloError[] = [];
  for (const file of files) {
    try {
      for await (const run of runsOf(file, { ...options, transmitting: true, onBroken: (e) => broken.push(e) })) {
        for (const input of run) yield* [...broken.splice(0), sendInputOf(input)];
      }
    } catch (error) {
      if (!(error instanceof HloError)) throw error;
      broken.push(error);
    }
    yield* broken.splice(0);
  }
}
