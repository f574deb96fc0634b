// A folder listener. The node that holds the folder stores each file's messages, and only then moves it.
import { join } from "node:path";
import { sleep, within } from "../../../base/clock.ts";
import { HloError, reasonOf } from "../../../base/errors.ts";
import { counted } from "../../../base/counted.ts";
import { FolderLostError } from "../../../store/commit/folder_steps.ts";
import { StoreError } from "../../../store/database.ts";
import type { FolderProgress } from "../../../store/folders.ts";
import { listenerId } from "../../config/listener_id.ts";
import { SECOND_MS } from "../../config/settings.ts";
import { type Inlet, openServer, type Server, type ServerOptions } from "../../inbound/listener.ts";
import type { ListenerState } from "../../inbound/reception.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { DropFolder, type Dropped, LOOK_MS, RETRY_MS } from "./drop_folder.ts";
import { heldBy, HeldFile, isSystemError } from "./dropped_file.ts";
import { FileSource, fingerprintOf } from "./file_source.ts";
import { makeFolder } from "./message_folder.ts";

export async function serveFolder(runtime: Runtime, options: ServerOptions): Promise<Server> {
  const folder = options.folder!;
  try {
    for (const path of [folder, join(folder, "done"), join(folder, "failed")]) await makeFolder(path);
  } catch (cause) {
    throw new HloError(`cannot listen on the folder ${folder}: ${reasonOf(cause)}`, { cause });
  }
  return await openServer(runtime, options, (_, shared) => {
    // Nobody could hear an ack, so none is made, not even for a return link.
    shared.peerOptions.ackMode = "none";
    return Promise.resolve(new FolderInlet(runtime, shared));
  });
}

class FolderInlet implements Inlet {
  readonly host: string;
  readonly port = 0;
  readonly #runtime: Runtime;
  readonly #shared: ListenerState;
  readonly #name: string;
  readonly #files: DropFolder;
  readonly #stopping = new AbortController();
  #running: Promise<void> | undefined;
  #trouble: { reason: string; since: number } | undefined;
  /** Those who wait until a look has found nothing that this node can take. */
  #waiting: (() => void)[] = [];

  constructor(runtime: Runtime, shared: ListenerState) {
    const { folder, pattern, settle: settleSeconds } = shared.listener;
    this.host = folder!;
    this.#runtime = runtime;
    this.#shared = shared;
    this.#name = listenerId(shared.listener);
    const onUnended = (_: string, remark: string): void => this.#tell("file-unended", `a file in ${folder} ${remark}`);
    this.#files = new DropFolder({ folder: folder!, pattern, settleSeconds, onUnended }, runtime.realTime);
  }

  async begin(): Promise<void> {
    await this.#runtime.heartbeat.beat().catch(() => {});
    this.#runtime.events.emit({ event: "listening", address: this.host, tls: false, isFolder: true });
    this.#running = this.#run();
  }

  drained(): Promise<void> {
    return new Promise((resolve) => this.#stopping.signal.aborted ? resolve() : this.#waiting.push(resolve));
  }

  close(): void {
    this.#stopping.abort();
  }

  async closeSources(): Promise<void> {
    const { realTime, settings } = this.#runtime;
    for (const reception of this.#shared.receptions) reception.abort();
    await within(realTime, settings.timeouts.shutdown * SECOND_MS, Promise.resolve(this.#running));
  }

  async #run(): Promise<void> {
    const { store, heartbeat, realTime } = this.#runtime;
    const { signal } = this.#stopping;
    while (!signal.aborted) {
      const waiting = this.#waiting.length;
      let pauseMs = RETRY_MS;
      let isDrained = true;
      try {
        if (await store.folders.claim(this.#name, heartbeat.id)) {
          pauseMs = await this.#takeNext() ? 0 : LOOK_MS;
          isDrained = pauseMs > 0 && this.#files.isEmpty;
        }
        this.#noteTrouble(undefined);
      } catch (error) {
        // The store tells of its own failures.
        if (error instanceof StoreError || error instanceof FolderLostError) isDrained = false;
        else await this.#stepBack(error);
      }
      if (isDrained) { for (const resolve of this.#waiting.splice(0, waiting)) resolve(); }
      if (pauseMs > 0) await sleep(realTime, pauseMs, signal);
    }
    for (const resolve of this.#waiting.splice(0)) resolve();
    this.#noteTrouble(undefined);
    await this.#release();
  }

  /** If the store fails, the folder is free once this node has left. */
  #release(): Promise<void> {
    return this.#runtime.store.folders.release(this.#name, this.#runtime.heartbeat.id).catch(() => {});
  }

  /** The fault may be this machine's alone, so another node gets its chance, unless the file is only held. */
  async #stepBack(error: unknown): Promise<void> {
    const isHeld = error instanceof HeldFile;
    const what = isHeld ? "take the next file from" : "take files from";
    this.#noteTrouble(`cannot ${what} ${this.host}: ${reasonOf(error)}`, isHeld);
    if (!isHeld) await this.#release();
  }

  /** Each reason is told once. Files are often held for a moment, so that becomes a problem only if it lasts. */
  #noteTrouble(reason: string | undefined, mayPass = false): void {
    const { heartbeat, realTime, settings } = this.#runtime;
    if (reason !== undefined && reason !== this.#trouble?.reason) this.#tell("folder-stuck", `${reason}; trying again`);
    const since = this.#trouble?.since ?? realTime.elapsed();
    this.#trouble = reason === undefined ? undefined : { reason, since };
    const isNew = mayPass && realTime.elapsed() - since < settings.timeouts.rest * SECOND_MS;
    heartbeat.reportProblem("folder-stuck", this.#name, isNew ? undefined : reason);
  }

  #tell(code: string, reason: string): void {
    this.#runtime.events.emit({ event: "notice", code, reason });
  }

  /** Says whether there was a file to take. */
  async #takeNext(): Promise<boolean> {
    const { store, heartbeat } = this.#runtime;
    const begun = await store.folders.progress(this.#name);
    const file = await this.#files.next(begun?.file);
    const finish = (): Promise<void> => store.folders.finishFile(this.#name, heartbeat.id);
    if (!file) {
      // It was moved just before a kill.
      if (begun && this.#files.isEmpty) await finish();
      return false;
    }
    const path = this.#files.pathOf(file.name);
    try {
      const fingerprint = await fingerprintOf(path);
      const isBegun = begun?.file === file.name && begun.fingerprint.startsWith(fingerprint);
      if (begun && !isBegun) await finish();
      const progress = isBegun ? { ...begun } : await this.#begin(file.name, fingerprint);
      const { signal } = this.#stopping;
      const mayGoOn = async (): Promise<boolean> => !signal.aborted && !await this.#files.hasChanged(file);
      const source = new FileSource(this.#runtime, this.#shared, progress);
      const errors = await source.store(path, mayGoOn) ? await source.errors(signal) : undefined;
      if (signal.aborted) return true;
      if (errors !== undefined && await this.#move(file, errors)) await finish();
      else {
        this.#tell("file-changed", `a file in ${this.host} changed while it was being taken; it must settle again`);
      }
    } catch (error) {
      throw isSystemError(error) && !(error instanceof StoreError) ? heldBy(file.name, error) : error;
    }
    return true;
  }

  /** The folder's path is added to the fingerprint, so that a listener which is renamed finds the file that it began. */
  async #begin(file: string, ofContent: string): Promise<FolderProgress> {
    const fresh = { file, fingerprint: `${ofContent} ${this.host}`, stored: 0, refused: 0 };
    return await this.#runtime.store.folders.takeOver(this.#name, fresh) ?? fresh;
  }

  async #move(file: Dropped, errors: number): Promise<boolean> {
    const place = errors > 0 ? "failed" : "done";
    const isMoved = await this.#files.move(file, place).then(Boolean, (cause) => {
      throw new HeldFile(file.name, `its messages are stored, but it cannot be moved to ${place}/: ${reasonOf(cause)}`);
    });
    if (isMoved && errors > 0) {
      this.#tell("file-failed", `moved a file with ${counted(errors, "error")} to ${this.#files.pathOf("failed")}`);
    }
    return isMoved;
  }
}
