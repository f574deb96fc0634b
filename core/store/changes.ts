// The list of changes that the engine decides on, and the store then commits as one.
import type { Draft, MessageRecord } from "./record.ts";

/** A queue: outgoing by link, incoming by sending facility, or a sequence queue, whose `peer` is empty. */
export interface QueueKey {
  /** Outgoing, incoming or sequence. */
  kind: "out" | "in" | "seq";
  /** The link or `HOST:PORT` of an outgoing queue; the sending facility of an incoming one. */
  peer: string;
  /** The queue's name. */
  name: string;
}

/** Why a handler is called. */
export type CallReason = "message" | "reprocess" | "commit-ack" | "application-ack" | "failure" | "sequence-timeout";

/** Why a message is on a queue: to be sent (`send`, or `ack` for an application ack), or to be given to a handler. */
export type Purpose = "send" | "ack" | CallReason;

/** What tells a repeat of an incoming message. */
export interface Identity {
  sender: string;
  /** A checksum of the content, which narrows the search for an equal one. */
  digest: number;
  /** The same of each message in a batch. */
  members?: MemberKey[];
}

export interface MemberKey extends Omit<Identity, "members"> {
  controlId: string;
}

/** What is counted of a message. Only its listener or link counts `successes` and `unrouted`. */
export type Tally = "messages" | "errors" | "commitAcks" | "successes" | "unrouted";

/** Says that a message of a dropped file is stored: the one at `index`, from 0. */
export interface FolderStep {
  listener: string;
  node: string;
  file: string;
  fingerprint: string;
  index: number;
  isRefused: boolean;
}

export type Change =
  | { change: "folder-step" } & FolderStep
  | { change: "owe-file"; folder: string; id: number }
  | { change: "add"; record: MessageRecord; content: Uint8Array; identity?: Identity }
  | { change: "reply"; id: number; content: Uint8Array }
  | { change: "enqueue"; queue: QueueKey; id: number; purpose: Purpose; handler?: string; listener?: string }
  | { change: "amend"; id: number; amend(record: MessageRecord): void }
  | { change: "dequeue"; id: number }
  | { change: "release"; sequence: string; id: number }
  | { change: "tally"; record: MessageRecord; tally: Tally; address?: string };

/** What the engine has decided, for the store to commit as one. Records are written as they stand at the end. */
export class Changes {
  readonly now: number;
  readonly list: Change[] = [];
  readonly saved: Set<MessageRecord> = new Set();
  readonly #newId: () => number;

  constructor(now: number, newId: () => number) {
    this.now = now;
    this.#newId = newId;
  }

  /** Stores a new message. */
  add(draft: Draft, content: Uint8Array, identity?: Identity): MessageRecord {
    // A copy that starts with a key of its own is made key by key.
    const record = { ...draft, id: this.#newId() };
    this.list.push({ change: "add", record, content, identity });
    return record;
  }

  /** Writes back a record that was read in this transaction. */
  save(record: MessageRecord): void {
    this.saved.add(record);
  }

  /** Changes a record that is not in hand, unless it has been purged. `amend` may ask for further changes. */
  amend(id: number, amend: (record: MessageRecord) => void): void {
    this.list.push({ change: "amend", id, amend });
  }

  /** Keeps the answer that a message got on its own connection. */
  keepReply(id: number, content: Uint8Array): void {
    this.list.push({ change: "reply", id, content });
  }

  /**
   * Puts a message at the end of a queue. An idle sequence queue passes it straight on to its outgoing queue. With
   * `listener`, it gets the handler that the listener has when its turn comes.
   */
  enqueue(queue: QueueKey, id: number, purpose: Purpose, handler?: string, listener?: string): void {
    this.list.push({ change: "enqueue", queue, id, purpose, handler, listener });
  }

  /** Takes a message off the queue on which it waits to be sent or handled. Its callbacks stay. */
  dequeue(id: number): void {
    this.list.push({ change: "dequeue", id });
  }

  /** Lets a sequence queue go on, if `id` is the message that it awaits. */
  release(sequence: string, id: number): void {
    this.list.push({ change: "release", sequence, id });
  }

  /** The commit fails unless the node holds the folder, and the message is the file's next. */
  stepInFolder(step: FolderStep): void {
    this.list.push({ change: "folder-step", ...step });
  }

  /** Notes that a new message is still to be written to a folder. */
  oweFile(folder: string, id: number): void {
    this.list.push({ change: "owe-file", folder, id });
  }

  /** Counts the message in this hour's statistics, and for its listener or link. `address` is where it was sent. */
  tally(record: MessageRecord, tally: Tally, address?: string): void {
    this.list.push({ change: "tally", record, tally, address });
  }
}
