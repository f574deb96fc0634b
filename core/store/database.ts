// The interface that SQLite and PostgreSQL both provide, and the errors of the store.
import { HloError } from "../codec/errors.ts";
import type { Work } from "./sql.ts";

/** The store could not be opened, read or written. */
export class StoreError extends HloError {}

/** A write was cut off, and it is certain that none of it was committed. It is worth another try at once. */
export class RolledBackError extends StoreError {}

/** A later release has upgraded the store, so this process can never write to it again. */
export class OutdatedError extends StoreError {
  constructor() {
    super("cannot write to the store: a later release of hlo has upgraded it", { hint: "Upgrade hlo here too." });
  }
}

/** What a commit changed that someone may be waiting for. */
export type Topic = "queues" | "records";

/** What SQLite and PostgreSQL each provide. All else in the store is written once, on top of this. */
export interface Database {
  /** The file or URL, without any password. */
  readonly name: string;
  /**
   * Runs the work in one transaction, alone among all writers in all processes, and resolves once that is on disk.
   * `announce` is read after the work: its topics are told to other processes.
   */
  write<T>(work: Work<T>, announce: ReadonlySet<Topic>): Promise<T>;
  /** Runs work that only reads. A later statement may see commits that an earlier one did not. */
  read<T>(work: Work<T>): Promise<T>;
  /** Starts to report what other processes commit. It may report too much, never too little. */
  watch(listener: (topic: Topic) => void): void;
  /** The store's size on disk. */
  sizeBytes(): Promise<number>;
  /** Gives free space back. */
  reclaim(): Promise<void>;
  /** Copies the live store to a new file. */
  backup(path: string): Promise<void>;
  close(): Promise<void>;
}
