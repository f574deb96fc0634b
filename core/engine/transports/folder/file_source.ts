// Stores the messages of one dropped file. Each commit notes how far that has got, so no kill has one stored twice.
import { createHash } from "node:crypto";
import { HloError } from "../../../base/errors.ts";
import { chunksOf } from "../../../files/message_files.ts";
import { nextConnectionId } from "../../../net/mllp/connection.ts";
import type { Changes } from "../../../store/changes.ts";
import type { FolderProgress } from "../../../store/folders.ts";
import type { MessageRecord } from "../../../store/record.ts";
import { listenerId } from "../../config/listener_id.ts";
import { addUnreadable } from "../../inbound/intake.ts";
import type { Companion, Stored } from "../../inbound/intake_transaction.ts";
import type { MessageSource } from "../../inbound/message_source.ts";
import { type ListenerState, Reception } from "../../inbound/reception.ts";
import type { SendInput } from "../../outbound/send_input.ts";
import { note } from "../../rules/record_state.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { isPassing } from "./dropped_file.ts";
import { fileInputs } from "./file_inputs.ts";
import { countFailures, lastStoredAs } from "./handler_results.ts";

const NOTHING = new Uint8Array();
const REFUSED_UNSTORED = "a message of the file was refused, and has no record of its own";

/** The same on every node, which the number of a file on a share is not. */
export async function fingerprintOf(path: string): Promise<string> {
  const hash = createHash("sha256");
  try {
    for await (const chunk of chunksOf(path)) hash.update(chunk);
  } catch (error) {
    if (isPassing(error)) throw error;
  }
  return `${(await Deno.stat(path)).mtime?.getTime()} ${hash.digest("hex")}`;
}

function isRefusal({ verdict }: Stored): boolean {
  return verdict === undefined || verdict.kind === "refused" ||
    (verdict.kind === "duplicate" && verdict.of.outcome === "refused");
}

interface Step {
  isRefused: boolean;
  /** The message's record, or that of the message which it repeats. */
  record?: MessageRecord;
}

export class FileSource implements MessageSource, Companion {
  readonly id: number = nextConnectionId();
  /** The folder, since a file's name may hold patient data, and this reaches the log. */
  readonly peer: string;
  readonly host = "";
  readonly #runtime: Runtime;
  readonly #shared: ListenerState;
  readonly #progress: FolderProgress;
  /** What the commit of the message in hand says of it. Nothing, until there has been one. */
  #step: Step | undefined;
  /** The store ids of the messages that were accepted and still had to be handled. */
  readonly #pending: number[] = [];
  /** How often each control id stands among the messages that were stored before, as before a kill. */
  readonly #earlier = new Map<string, number>();

  /** It keeps `progress` up to date. */
  constructor(runtime: Runtime, shared: ListenerState, progress: FolderProgress) {
    this.peer = shared.listener.folder!;
    this.#runtime = runtime;
    this.#shared = shared;
    this.#progress = progress;
  }

  /** Stores the messages that are not stored yet, for as long as it may go on. Says whether that was all of them. */
  async store(path: string, mayGoOn: () => Promise<boolean>): Promise<boolean> {
    const progress = this.#progress;
    const reception = new Reception(this.#runtime, this, { ...this.#shared, companion: this });
    const onWarning = (text: string): void =>
      this.#runtime.events.emit({ event: "notice", code: "file-repaired", reason: this.#unnamed(text, path) });
    let count = 0;
    try {
      for await (const input of fileInputs(path, this.#shared.peerOptions.charset, onWarning)) {
        if (count++ < progress.stored) {
          const controlId = input instanceof HloError ? "" : input.message.header.controlId;
          this.#earlier.set(controlId, (this.#earlier.get(controlId) ?? 0) + 1);
          continue;
        }
        if (!await mayGoOn() || !this.#shared.admitsAnother()) return false;
        const { isRefused, record } = await this.#take(reception, input, path);
        progress.stored++;
        progress.refused += +isRefused;
        if (!isRefused && record?.status === "pending") this.#pending.push(record.id);
      }
      return true;
    } finally {
      reception.endOfFrames();
      await reception.close();
    }
  }

  /** How many of the file's messages are errors, once their handlers have run. For after `store`. */
  async errors(stopping: AbortSignal): Promise<number> {
    if (this.#progress.refused > 0) return this.#progress.refused;
    const ids = new Set(this.#pending);
    for (const [controlId, count] of this.#earlier) {
      const found = await lastStoredAs(this.#runtime, listenerId(this.#shared.listener), { controlId, count });
      for (const id of found) ids.add(id);
    }
    return await countFailures(this.#runtime, [...ids].sort((a, b) => a - b), stopping);
  }

  alongside(changes: Changes, stored: Stored): void {
    const { file, fingerprint, stored: index } = this.#progress;
    const hasError = changes.list.some((change) =>
      change.change === "add" && change.record.direction === "in" && change.record.status === "error"
    );
    const isRefused = hasError || isRefusal(stored);
    // Nobody hears a refusal, so each must leave an error behind.
    if (isRefusal(stored) && !hasError) this.#addError(changes, REFUSED_UNSTORED);
    for (const change of changes.list) {
      // A route's copies may share the commit.
      if (change.change !== "add" || change.record.direction !== "in") continue;
      note(change.record, `it came from the file ${file}`, changes.now);
    }
    const [listener, node] = [listenerId(this.#shared.listener), this.#runtime.heartbeat.id];
    changes.stepInFolder({ listener, node, file, fingerprint, index, isRefused });
    this.#step = { isRefused, record: stored.verdict?.kind === "duplicate" ? stored.verdict.of : stored.record };
  }

  confirm(): void {}

  answer(): Promise<boolean> {
    return Promise.resolve(false);
  }

  hasEnded(): boolean {
    return true;
  }

  close(): void {}

  async #take(reception: Reception, input: SendInput, path: string): Promise<Step> {
    this.#step = undefined;
    if (!(input instanceof HloError)) await reception.take(input.message.toBytes());
    // A profile may pass over what it cannot read, with no commit.
    if (this.#step) return this.#step;
    const reason = input instanceof HloError ? this.#unnamed(input.message, path) : REFUSED_UNSTORED;
    const { id } = await this.#runtime.store.messages.add((changes) => {
      const record = this.#addError(changes, reason);
      this.alongside(changes, { record });
      return record;
    });
    if (input instanceof HloError) reception.tellUnread(NOTHING, { error: reason, errorCode: "not-hl7" }, id);
    return { isRefused: true };
  }

  /** The record has no content, so that `reprocess` cannot pass on a guess. The file itself is kept in failed/. */
  #addError(changes: Changes, reason: string): MessageRecord {
    return addUnreadable(changes, NOTHING, reason, this.peer, this.#shared.listener, this.#runtime.settings);
  }

  #unnamed(text: string, path: string): string {
    return text.replaceAll(path, `a file in ${this.peer}`).replace(/^cannot send /, "cannot take ");
  }
}
