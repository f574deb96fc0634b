// The drop folder of `send --watch`: which file is next, when it has settled, and where it goes afterwards.
import { extname, join } from "node:path";
import { sleep, systemClock } from "../../../base/clock.ts";
import { HloError, reasonOf } from "../../../base/errors.ts";
import { SECOND_MS } from "../../config/settings.ts";
import { mayGoOn, type SendStatus } from "../../outbound/send_all.ts";
import type { SendInput } from "../../outbound/send_input.ts";
import { type Progress, ProgressFile } from "./drop_progress.ts";
import { exists } from "../../../base/file_info.ts";
import { makePrivateFolder } from "../../../base/private_file.ts";

const PASSED_OVER = /^\.|\.(tmp|part)$/i;
const SETTLE_SECONDS = 2;
const LOOK_MS = 100;
/** A long backlog is listed again only this often. */
const RELIST_MS = 1000;

/** Sends the inputs in order, and calls `onDone` for each before it takes the next. Gives the worst status. */
export type SendInputs = (inputs: AsyncGenerator<SendInput>, onDone?: (s: SendStatus) => void) => Promise<SendStatus>;

export interface WatchOptions {
  folder: string;
  /** How long a file must stay unchanged before it is sent. */
  settleSeconds?: number;
  keepGoing?: boolean;
  /** Ends the watch after the message in flight. */
  stopping: AbortSignal;
  read(path: string): AsyncGenerator<SendInput>;
  onWatching(): void;
  /** A file changed while it was being sent, or was moved to failed/. */
  onWarning(text: string, hint?: string): void;
}

interface Dropped {
  name: string;
  stamp: string;
  modifiedAt: number;
  /** When it was first seen with this stamp. The file's own times may come from another machine's clock. */
  seenAt: number;
}

/** Sends the files that land in a folder until it is stopped (`ok`), or a message gets no answer. */
export async function watchFolder(options: WatchOptions, send: SendInputs): Promise<SendStatus> {
  const { folder } = options;
  try {
    if (!Deno.statSync(folder).isDirectory) throw new HloError("it is not a folder");
    using progress = new ProgressFile(folder);
    return await new DropFolder(progress, options).run(send);
  } catch (cause) {
    const hint = cause instanceof HloError ? cause.hint : undefined;
    throw new HloError(`cannot watch ${folder}: ${reasonOf(cause)}`, { cause, hint });
  }
}

class DropFolder {
  readonly #folder: string;
  readonly #progress: ProgressFile;
  readonly #options: WatchOptions;
  /** Oldest first. */
  #files: Dropped[] = [];
  #listedAt = -Infinity;

  constructor(progress: ProgressFile, options: WatchOptions) {
    this.#folder = options.folder;
    this.#progress = progress;
    this.#options = options;
  }

  async run(send: SendInputs): Promise<SendStatus> {
    const { stopping } = this.#options;
    let resumed = this.#progress.read();
    for (const place of ["sent", "failed"]) makePrivateFolder(join(this.#folder, place));
    this.#options.onWatching();
    if (resumed && this.#look(resumed.name)?.stamp !== resumed.stamp) resumed = undefined;
    for (; !stopping.aborted; resumed = undefined) {
      const progress = resumed ?? this.#next();
      if (!progress) await sleep(systemClock, LOOK_MS, stopping);
      else if (!await this.#sendFile(progress, send) && !stopping.aborted) return "no-answer";
    }
    return "ok";
  }

  #look(name: string): Dropped | undefined {
    try {
      const { isFile, size, mtime, ctime, ino } = Deno.statSync(join(this.#folder, name));
      const modifiedAt = mtime?.getTime() ?? 0;
      const stamp = [ino, size, modifiedAt, ctime?.getTime()].join(" ");
      return isFile ? { name, stamp, modifiedAt, seenAt: performance.now() } : undefined;
    } catch (error) {
      if (error instanceof Deno.errors.NotFound) return undefined;
      throw error;
    }
  }

  /** The oldest file, if it has stopped changing. Until then the newer ones wait too, to keep the order. */
  #next(): Progress | undefined {
    const { settleSeconds = SETTLE_SECONDS } = this.#options;
    const isReady = (file: Dropped | undefined): boolean =>
      file !== undefined && this.#listedAt - file.seenAt >= settleSeconds * SECOND_MS &&
      this.#look(file.name)?.stamp === file.stamp;
    if (performance.now() - this.#listedAt > RELIST_MS || !isReady(this.#files[0])) this.#list();
    if (!isReady(this.#files[0])) return undefined;
    const { name, stamp } = this.#files.shift()!;
    return { name, stamp, done: 0, failed: false };
  }

  #list(): void {
    const known = new Map(this.#files.map((file) => [file.name, file]));
    this.#files = [...Deno.readDirSync(this.#folder)].flatMap(({ name }) => {
      const file = PASSED_OVER.test(name) ? undefined : this.#look(name);
      return !file ? [] : known.get(name)?.stamp === file.stamp ? known.get(name)! : file;
    }).sort((a, b) => a.modifiedAt - b.modifiedAt || a.name.localeCompare(b.name, "en", { numeric: true }));
    this.#listedAt = performance.now();
  }

  /** Sends what is left of a file, and moves it if that was all. Says whether the watch may go on. */
  async #sendFile(progress: Progress, send: SendInputs): Promise<boolean> {
    const { keepGoing, stopping, read, onWarning } = this.#options;
    const path = join(this.#folder, progress.name);
    const hasChanged = (): boolean => this.#look(progress.name)?.stamp !== progress.stamp;
    let halted = progress.failed && !keepGoing;
    let unanswered = false;
    let cutShort = false;
    async function* rest(skip: number): AsyncGenerator<SendInput> {
      let count = 0;
      try {
        for await (const input of read(path)) {
          if (count++ < skip) continue;
          if (unanswered || (cutShort = !halted && (stopping.aborted || hasChanged()))) return;
          yield input;
        }
        if (count === 0) throw new HloError(`cannot send ${path}: it holds no message`);
      } catch (error) {
        if (!(error instanceof HloError)) throw error;
        yield error;
      }
    }
    const onDone = (status: SendStatus): void => {
      if (halted) return;
      halted = !mayGoOn(status, keepGoing);
      if ((unanswered = status === "no-answer")) return;
      progress.done++;
      progress.failed ||= status !== "ok";
      this.#progress.write(progress);
    };
    // A late refusal or a possible loss does not reach `onDone`, but is in the status that `send` gives.
    const status = halted ? "refused" : await send(rest(progress.done), onDone);
    if (unanswered) return false;
    if (hasChanged()) {
      const next = exists(path) ? "; it is sent again, from its start, once it has settled" : "";
      onWarning(`${path} changed while it was being sent${next}`, "Write under another name, then rename.");
    } else if (cutShort) {
      this.#progress.write({ ...progress, failed: progress.failed || status !== "ok" });
      return true;
    } else this.#move(progress.name, progress.failed || status !== "ok" ? "failed" : "sent");
    this.#progress.write(undefined);
    return true;
  }

  #move(name: string, place: "sent" | "failed"): void {
    const folder = join(this.#folder, place);
    makePrivateFolder(folder);
    const extension = extname(name);
    const stem = name.slice(0, name.length - extension.length);
    let target = join(folder, name);
    for (let copy = 2; exists(target); copy++) target = join(folder, `${stem}.${copy}${extension}`);
    Deno.renameSync(join(this.#folder, name), target);
    if (place === "failed") this.#options.onWarning(`moved ${name} to ${target}`);
  }
}
