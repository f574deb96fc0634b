// Reads the HL7 messages of a file or a pipe. It holds one slice of the file at a time, and does no I/O of its own.
import type { ParseError } from "../base/errors.ts";
import type { Message, ParseOptions } from "../codec/message.ts";
import { readRunsWith } from "./file_reader.ts";
import type { Repair } from "./repair_kinds.ts";
import { openSource, type Source, type Unpacked } from "./source.ts";

export { MAX_MESSAGE_BYTES } from "./file_reader.ts";

/** How to read a file. */
export interface ReadOptions extends ParseOptions {
  /** Gives each batch, from BHS to BTS, as one message. The default is to give the messages inside it. */
  batch?: boolean;
  /** Changes no byte of a message: only takes the messages out of the file and drops MLLP framing. */
  raw?: boolean;
  /** The limit on one message, or with `batch` on one batch. The default is 64 MiB. */
  maxBytes?: number;
  /** Is told of repairs: each doubtful one, and the first of each other kind. */
  onRepair?: (repair: Repair) => void;
  /** Is given each FHS, BHS, BTS and FTS that is not inside a message, in its turn, so that a copy can keep them. */
  onEnvelope?: (segment: Uint8Array) => void;
  /** Is told of a broken message, after which reading goes on. The default is to throw the error. */
  onBroken?: (error: ParseError) => void;
}

/** What our own commands may add. */
export interface RunOptions extends ReadOptions {
  /** Says that the caller only reads values and warnings, so a message need not have its own bytes, or CR line ends. */
  valuesOnly?: boolean;
}

/** A message and its place in the file. */
export interface FileMessage {
  /** The message, with CR after each segment. */
  message: Message;
  /** Its number in the file, from 1. A broken message is counted too. */
  index: number;
  /** The line on which it starts, from 1. */
  line: number;
  /** The FHS and BHS that it stands under, if any. */
  envelope?: Message;
  /** The first repair that had to guess, if any. The message may then differ from the one that was saved. */
  guess?: Repair;
}

/** `readMessages` for a caller in a hurry: the messages come in runs, so that there is one wait for many. */
export function readRuns(source: Unpacked, options: RunOptions): AsyncIterable<Iterable<FileMessage>> {
  return readRunsWith(source, options, () => import("./careful_reader.ts"));
}

/**
 * Reads the messages of a file, as people save them, one at a time: also from gzip, CSV, XML, JSON, a log or a mail.
 * Throws `ParseError`, with the reason, if it holds no HL7 at all.
 */
export async function* readMessages(source: Source, options: ReadOptions = {}): AsyncIterable<FileMessage> {
  await using unpacked = await openSource(source);
  for await (const run of readRuns(unpacked, options)) for (const found of run) yield found;
}
