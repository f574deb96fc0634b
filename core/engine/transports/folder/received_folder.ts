// The folder of `listen --out`: one file for each accepted message. The debt of a file is committed with its message, so
// one that cannot be written now, or is cut off by a kill, is written as soon as a listener can.
import { dirname, resolve } from "node:path";
import { sleep } from "../../../base/clock.ts";
import { HloError, reasonOf } from "../../../base/errors.ts";
import { makePrivateFolder } from "../../../base/private_file.ts";
import type { Message } from "../../../codec/message.ts";
import type { Changes } from "../../../store/changes.ts";
import type { MessageRecord } from "../../../store/record.ts";
import { fileNamer } from "../../config/file_name.ts";
import type { Companion, Stored } from "../../inbound/intake_transaction.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { storedMessage } from "../../runtime/stored_messages.ts";
import { RETRY_MS } from "./drop_folder.ts";
import { checkWritable, writeMessageFile } from "./message_folder.ts";

const namesOf = fileNamer();

export class ReceivedFolder implements Companion {
  readonly #runtime: Runtime;
  readonly #folder: string;
  readonly #closed = new AbortController();
  /** The writes, one after another, so that the files appear in order. */
  #turn: Promise<unknown> = Promise.resolve();
  /** Why files are owed. While they are, new messages wait behind them in the store. */
  #trouble: string | undefined;
  #retrying: Promise<void> | undefined;

  private constructor(runtime: Runtime, folder: string) {
    this.#runtime = runtime;
    this.#folder = resolve(folder);
  }

  /** Makes the folder, and writes what an earlier listener has left owing. It throws if no file could be written. */
  static async open(runtime: Runtime, folder: string): Promise<ReceivedFolder> {
    try {
      makePrivateFolder(dirname(resolve(folder)));
    } catch (cause) {
      throw new HloError(`cannot write to the folder ${folder}: ${reasonOf(cause)}`, { cause });
    }
    await checkWritable(folder);
    const received = new ReceivedFolder(runtime, folder);
    await received.#inTurn(() => received.#catchUp());
    return received;
  }

  alongside(changes: Changes, { verdict, record }: Stored): void {
    if (verdict?.kind === "accepted") changes.oweFile(this.#folder, record!.id);
  }

  async afterCommit({ verdict, record }: Stored, message: Message): Promise<void> {
    if (verdict?.kind !== "accepted") return;
    await this.#inTurn(async () => {
      if (this.#trouble !== undefined) return;
      await this.#write(record!, message);
      // The ack need not wait for this. If it fails, the next listener finds the file written.
      this.#runtime.store.folders.settleFile(this.#folder, record!.id).catch(() => {});
    });
  }

  /** Tries once more, and says why files are still owed, if any are. */
  async close(): Promise<string | undefined> {
    this.#closed.abort();
    await this.#retrying;
    await this.#inTurn(async () => this.#trouble === undefined || await this.#catchUp());
    return this.#trouble;
  }

  #inTurn(work: () => Promise<unknown>): Promise<unknown> {
    return this.#turn = this.#turn.then(work).catch((error) => {
      const reason = reasonOf(error);
      if (reason !== this.#trouble && !this.#closed.signal.aborted) {
        const told = `${reason}; messages are still stored, and their files are written when that can be done`;
        this.#runtime.events.emit({ event: "notice", code: "folder-unwritable", reason: told });
      }
      this.#trouble = reason;
      this.#retrying ??= this.#retry();
    });
  }

  async #retry(): Promise<void> {
    const { signal } = this.#closed;
    do {
      await sleep(this.#runtime.realTime, RETRY_MS, signal);
      if (!signal.aborted) await this.#inTurn(() => this.#catchUp());
    } while (this.#trouble !== undefined && !signal.aborted);
    this.#retrying = undefined;
  }

  async #catchUp(): Promise<void> {
    const { store, events } = this.#runtime;
    for (let id; (id = await store.folders.firstOwedFile(this.#folder)) !== undefined;) {
      const [record, content] = await Promise.all([store.messages.record(id), store.messages.content(id)]);
      if (record && content) await this.#write(record, storedMessage(record, content));
      else {
        const reason = `message ${id} was purged before its file could be written to ${this.#folder}`;
        events.emit({ event: "notice", code: "file-purged", reason });
      }
      await store.folders.settleFile(this.#folder, id);
    }
    this.#trouble = undefined;
  }

  #write({ id, controlId }: MessageRecord, message: Message): Promise<string> {
    return writeMessageFile(this.#folder, namesOf({ id, controlId, message }), message.toBytes());
  }
}
