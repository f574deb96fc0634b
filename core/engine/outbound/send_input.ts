// The input of a send: a stream of messages, in which one that could not be read keeps its place. Of files, only what
// was named is sent, and only as it was saved: no folder, no traffic, and no repair that had to guess.
import { HloError } from "../../base/errors.ts";
import type { Message } from "../../codec/message.ts";
import type { StoreMessage } from "./send_now.ts";
import { expanded, inputInfoOf, isOnDisk } from "../../files/file_names.ts";
import {
  checkSendable,
  chunksOf,
  type Input,
  type InputHost,
  type InputOptions,
  notForSending,
  placeOf,
  runsOf,
} from "../../files/message_files.ts";
import { openFile } from "../../files/source.ts";

export interface MessageToSend {
  message: Message;
  /** How an error names it, as in "admit.hl7, message 2 at line 9". */
  place: string;
  /** Where it came from, as keys for the caller's own report. */
  source?: object;
  /** Replaces the usual way of storing it. */
  storeMessage?: StoreMessage;
}

/** A message, or the reason why the next one could not be read. */
export type SendInput = MessageToSend | HloError;

/** Refuses a folder, an archive, a recording or a capture before anything is sent. A pipe can be judged only in its turn. */
async function checkFile(file: string): Promise<void> {
  if (inputInfoOf(file)?.isDirectory) throw notForSending(file, "folder");
  if (!isOnDisk(file)) return;
  // A file that cannot be read is reported in its place in the order.
  await using source = await openFile(chunksOf(file)).catch(() => undefined);
  if (source) checkSendable(file, source);
}

function sendInputOf(input: Input): SendInput {
  const { message, file, index, guess } = input;
  if (!guess) return { message, place: placeOf(input), source: { file, index } };
  return new HloError(`cannot send ${placeOf(input)}: the repair of line ${guess.line} may have changed a value`, {
    hint: "Check what hlo convert FILE prints. To send that, run: hlo convert FILE | hlo send --to HOST:PORT",
  });
}

/** The messages of the files in order, each or else the reason why it cannot be sent. */
export async function* readSendInputs(
  words: string[],
  options: InputOptions,
  host: InputHost,
): AsyncGenerator<SendInput> {
  const files = words.flatMap(expanded);
  for (const file of files) await checkFile(file);
  const broken: HloError[] = [];
  for (const file of files) {
    try {
      for await (const run of runsOf(file, { ...options, transmitting: true, onBroken: (e) => broken.push(e) }, host)) {
        for (const input of run) yield* [...broken.splice(0), sendInputOf(input)];
      }
    } catch (error) {
      if (!(error instanceof HloError)) throw error;
      broken.push(error);
    }
    yield* broken.splice(0);
  }
}
