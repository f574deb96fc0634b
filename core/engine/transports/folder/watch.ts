// `send --watch`: sends the files of a drop folder, and moves each to sent/ or failed/.
import { sleep, systemTime } from "../../../base/clock.ts";
import { HloError, reasonOf } from "../../../base/errors.ts";
import { exists } from "../../../base/file_info.ts";
import { mayGoOn, type SendStatus } from "../../outbound/send_all.ts";
import type { SendInput } from "../../outbound/send_input.ts";
import { DropFolder, type DropOptions, LOOK_MS, RETRY_MS } from "./drop_folder.ts";
import { type Progress, ProgressFile } from "./drop_progress.ts";
import { heldBy, HeldFile, isPassing } from "./dropped_file.ts";
import { makeFolder } from "./message_folder.ts";

const RENAME_HINT = "Write under another name, then rename.";

/** Sends the inputs in order, and calls `onDone` for each before it takes the next. Gives the worst status. */
export type SendInputs = (inputs: AsyncGenerator<SendInput>, onDone?: (s: SendStatus) => void) => Promise<SendStatus>;

export interface WatchOptions extends Omit<DropOptions, "onUnended"> {
  keepGoing?: boolean;
  /** Ends the watch after the message in flight. */
  stopping: AbortSignal;
  read(path: string): AsyncGenerator<SendInput>;
  onWatching(): void;
  /** A file has to wait, changed while it was being sent, or was moved to failed/. */
  onWarning(text: string, hint?: string): void;
}

/** Sends the files that land in a folder until it is stopped (`ok`), or a message gets no answer. */
export async function watchFolder(options: WatchOptions, send: SendInputs): Promise<SendStatus> {
  const { folder } = options;
  try {
    if (!Deno.statSync(folder).isDirectory) throw new HloError("it is not a folder");
    using progress = new ProgressFile(folder);
    return await new Watch(progress, options, send).run();
  } catch (cause) {
    const hint = cause instanceof HloError ? cause.hint : undefined;
    throw new HloError(`cannot watch ${folder}: ${reasonOf(cause)}`, { cause, hint });
  }
}

class Watch {
  readonly #files: DropFolder;
  readonly #saved: ProgressFile;
  readonly #options: WatchOptions;
  readonly #send: SendInputs;
  /** The file that is begun, and not yet moved. */
  #begun: Progress | undefined;
  #lastWarning: string | undefined;

  constructor(saved: ProgressFile, options: WatchOptions, send: SendInputs) {
    const onUnended = (name: string, remark: string): void =>
      options.onWarning(`${this.#files.pathOf(name)} ${remark}`, RENAME_HINT);
    this.#files = new DropFolder({ ...options, onUnended }, systemTime);
    this.#saved = saved;
    this.#options = options;
    this.#send = send;
  }

  async run(): Promise<SendStatus> {
    const { stopping } = this.#options;
    this.#begun = this.#saved.read();
    for (const place of ["sent", "failed"]) await makeFolder(this.#files.pathOf(place));
    this.#options.onWatching();
    while (!stopping.aborted) {
      try {
        const progress = this.#begun = await this.#next();
        if (!progress) await sleep(systemTime, LOOK_MS, stopping);
        else if (!await this.#sendFile(progress) && !stopping.aborted) return "no-answer";
      } catch (error) {
        if (!(error instanceof HeldFile)) throw error;
        await this.#wait(`cannot read ${this.#files.pathOf(error.file)}: ${error.message}`);
      }
    }
    return "ok";
  }

  async #next(): Promise<Progress | undefined> {
    if (this.#begun && !await this.#files.hasChanged(this.#begun)) return this.#begun;
    const file = await this.#files.next();
    return file && { name: file.name, stamp: file.stamp, done: 0, failed: false };
  }

  /** Each reason is told once. */
  #wait(reason: string): Promise<void> {
    if (reason !== this.#lastWarning) this.#options.onWarning(`${reason}; trying again`);
    this.#lastWarning = reason;
    return sleep(systemTime, RETRY_MS, this.#options.stopping);
  }

  /** Sends what is left of a file, and moves it if that was all. Says whether the watch may go on. */
  async #sendFile(progress: Progress): Promise<boolean> {
    const { keepGoing, stopping, read } = this.#options;
    const files = this.#files;
    const path = files.pathOf(progress.name);
    let halted = progress.failed && !keepGoing;
    let unanswered = false;
    let cutShort = false;
    let held: HeldFile | undefined;
    async function* rest(skip: number): AsyncGenerator<SendInput> {
      let count = 0;
      try {
        for await (const input of read(path)) {
          if (isPassing(input)) throw input;
          if (count++ < skip) continue;
          if (unanswered || (cutShort = !halted && (stopping.aborted || await files.hasChanged(progress)))) return;
          yield input;
        }
        if (count === 0) throw new HloError(`cannot send ${path}: it holds no message`);
      } catch (error) {
        if (!(error instanceof HloError)) throw error;
        if (isPassing(error)) held = heldBy(progress.name, error);
        else yield error;
      }
    }
    const onDone = (status: SendStatus): void => {
      if (halted) return;
      halted = !mayGoOn(status, keepGoing);
      if ((unanswered = status === "no-answer")) return;
      progress.done++;
      progress.failed ||= status !== "ok";
      this.#saved.write(progress);
    };
    const status = halted ? "refused" : await this.#send(rest(progress.done), onDone);
    if (unanswered) return false;
    // A late refusal or a possible loss does not reach `onDone`, but is in the status that `send` gives.
    if (status !== "ok" && !progress.failed) this.#saved.write(Object.assign(progress, { failed: true }));
    if (held) throw held;
    if (!cutShort || await files.hasChanged(progress)) await this.#finish(progress);
    return true;
  }

  async #finish(progress: Progress): Promise<void> {
    const { stopping, onWarning } = this.#options;
    const path = this.#files.pathOf(progress.name);
    let target;
    for (;;) {
      try {
        target = await this.#files.move(progress, progress.failed ? "failed" : "sent");
        break;
      } catch (error) {
        await this.#wait(`cannot move ${path}: ${reasonOf(error)}`);
        if (stopping.aborted) return;
      }
    }
    if (target === undefined) {
      const next = exists(path) ? "; it is sent again, from its start, once it has settled" : "";
      onWarning(`${path} changed while it was being sent${next}`, RENAME_HINT);
    } else if (progress.failed) onWarning(`moved ${progress.name} to ${target}`);
    this.#saved.write(this.#begun = this.#lastWarning = undefined);
  }
}
