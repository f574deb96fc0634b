// What a transport gives the engine for receiving. Admission, duplicates, the commit and the acks are written once,
// above it, in `Reception`.
import type { Message } from "../../codec/message.ts";
import type { MessageRecord } from "../../store/record.ts";
import type { Origin } from "./intake_transaction.ts";

/** One sender's messages in their order, such as a connection or a file. It hands the bytes of each to its `Reception`. */
export interface MessageSource extends Origin {
  /** Tells this process's sources apart. Events give it as `connection`. */
  readonly id: number;
  /** Hears whether a frame was taken: after its commit, and before any answer to it. */
  confirm(
    frame: { taken: boolean; bytes: Uint8Array; message?: Message; record?: MessageRecord },
  ): Promise<unknown> | void;
  /** Gives the sender an answer to the message, and says whether all of it was written. */
  answer(content: Uint8Array, message?: Message): Promise<boolean>;
  /** Says better than the codec why these bytes are no message, if it can. */
  whyUnreadable?(bytes: Uint8Array): string | undefined;
  /** Whether the sender has stopped sending, and so may never read an answer. */
  hasEnded(): boolean;
  close(): void;
}
