// How far a drop folder has got in the file that it is sending. This is kept in the folder, so that it survives a
// kill, with or without a store.
import { join } from "node:path";
import { HloError } from "../../../base/errors.ts";
import { openPrivateFile, writeAll } from "../../../base/private_file.ts";

const FILE = ".hlo-progress";
const VERSION = 1;
/** Every state is written over the last in one piece of this size, which holds any file name. */
const STATE_BYTES = 2048;

export interface Progress {
  /** The file's name in the folder. */
  name: string;
  /** Changes whenever the file does. */
  stamp: string;
  /** How many of its messages, from the first, need no more sending. */
  done: number;
  /** Whether any of those failed. */
  failed: boolean;
}

/** The progress file of a folder. Only one process at a time can have it open. */
export class ProgressFile implements Disposable {
  readonly #path: string;
  readonly #file: Deno.FsFile;

  constructor(folder: string) {
    this.#path = join(folder, FILE);
    this.#file = openPrivateFile(this.#path);
    if (this.#file.tryLockSync(true)) return;
    this.#file.close();
    throw new HloError("another hlo send is watching it");
  }

  read(): Progress | undefined {
    const bytes = new Uint8Array(STATE_BYTES);
    this.#file.seekSync(0, Deno.SeekMode.Start);
    const text = new TextDecoder().decode(bytes.subarray(0, this.#file.readSync(bytes) ?? 0));
    if (text.trim() === "") return undefined;
    try {
      const { version, file } = JSON.parse(text);
      if (version === VERSION && (file === undefined || Number.isInteger(file.done))) return file;
    } catch {
      // It is reported below.
    }
    throw new HloError(`cannot read ${this.#path}: it is damaged, or of a later release`, {
      hint: "If you remove it, the oldest file is sent from its first message.",
    });
  }

  write(progress: Progress | undefined): void {
    const bytes = new Uint8Array(STATE_BYTES).fill(0x20);
    new TextEncoder().encodeInto(JSON.stringify({ version: VERSION, file: progress }), bytes);
    this.#file.seekSync(0, Deno.SeekMode.Start);
    writeAll(this.#file, bytes);
    this.#file.syncDataSync();
  }

  [Symbol.dispose](): void {
    this.#file.close();
  }
}
