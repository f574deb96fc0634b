// The interface that SQLite and PostgreSQL both provide, and the errors of the store.
import { HloError } from "../base/errors.ts";
import type { Work } from "./sql.ts";

/** The store could not be opened, read or written. */
export class StoreError extends HloError {
  /** @internal */
  static override readonly code: string = "store";
}

/** A write was cut off, and it is certain that none of it was committed. It is worth another try at once. */
export class RolledBackError extends StoreError {}

/** A later release has upgraded the store, so this process can never write to it again. */
export class OutdatedError extends StoreError {
  constructor() {
    super("cannot write to the store: a later release of hlo has upgraded it", { hint: "Upgrade hlo here too." });
  }
}

/** The `code` of a `StoreError` whose cause is a full disk. */
export const DISK_FULL = "disk-full";

export interface OpenOptions {
  /** Nothing will be written. So a store of an earlier format is read as it is, and no engine is stopped. */
  onlyLooks?: boolean;
}

/** The disk under a store that is a local file. */
export interface Disk {
  /** It finds out by writing a little. */
  isFull(): boolean;
  /** Runs writes that will free space. If the disk is full, they get the room that was kept back for them. */
  withReserve<T>(write: () => Promise<T>): Promise<T>;
}

/** Signs of life that write nothing, for the processes of one machine. `{seenAt}` reads them. */
export interface Pulses {
  /** Says whether it worked. If not, the node must commit its beat. */
  give(node: string): boolean;
  forget(node: string): void;
}

/** What a commit changed that someone may be waiting for. */
export type Topic = "queues" | "records";

/** What a commit tells other processes. */
export interface News {
  readonly topics: ReadonlySet<Topic>;
  /** The ids of the records that it changed. */
  readonly changed: ReadonlySet<number>;
}

/** So many ids, `unless` a stored message has this control id and sender. */
export interface Draw {
  count: number;
  unless?: readonly [string, string];
}

/** What a database provides whose writers can run side by side. */
export interface Concurrency {
  /** Takes those of the locks that are free, without waiting, and counts the others. */
  tryLocks(locks: string[]): Work<{ missed: number }[]>;
  /** Gives new message ids, in rising order. One that is not committed is never used. */
  drawIds(draws: Draw[]): Work<{ id: number }[]>;
  /** For a writer that ran alone, and counted on from the highest id. */
  skipUsedIds(): Work<unknown>;
  /** Waits a moment for the writers that have drawn ids by now. Says whether they have all ended. */
  awaitDrawnIds(): Promise<boolean>;
}

/** What SQLite and PostgreSQL each provide. All else in the store is written once, on top of this. */
export interface Database {
  /** The file or URL, without any password. */
  readonly name: string;
  /** The version of the format in which it is read. */
  readonly format: number;
  readonly concurrency?: Concurrency;
  readonly disk?: Disk;
  readonly pulses?: Pulses;
  /**
   * Runs the work in one transaction, and resolves once that is on disk. `news` is read after the work. The work runs
   * alone among all writers in all processes, unless the database has `concurrency` and is given the `locks` to take.
   */
  write<T>(work: Work<T>, news?: News, locks?: string[]): Promise<T>;
  /** Runs work that only reads. A later statement may see commits that an earlier one did not. */
  read<T>(work: Work<T>): Promise<T>;
  /** Starts to report what other processes commit. It may report too much, never too little. */
  watch(listener: (topic: Topic, changed?: number[]) => void): void;
  /** The store's size on disk. */
  sizeBytes(): Promise<number>;
  /** Gives free space back. */
  reclaim(): Promise<void>;
  /** Copies the live store to a new file. */
  backup(path: string): Promise<void>;
  close(): Promise<void>;
}
