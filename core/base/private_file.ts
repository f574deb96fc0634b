// The one way to write files. They may hold patient data, so only their owner can read them.
import { exists } from "./file_info.ts";
import { dirname, join } from "node:path";

export const PRIVATE_MODE = 0o600;
export const PRIVATE_FOLDER_MODE = 0o700;
const IS_WINDOWS = Deno.build.os === "windows";
/** Windows syncs only what is open for writing, and other systems open no folder so. */
const TO_SYNC_A_FOLDER = { read: true, write: IS_WINDOWS };

/** Makes its parents too. A folder that exists is left as it is. */
export function makePrivateFolder(path: string): void {
  Deno.mkdirSync(path, { recursive: true, mode: PRIVATE_FOLDER_MODE });
}

/** Opens a new file. If the name is taken, it throws `Deno.errors.AlreadyExists`. */
export function createPrivateFile(path: string): Deno.FsFile {
  return Deno.openSync(path, { write: true, createNew: true, mode: PRIVATE_MODE });
}

/** Opens a file to read it and to write in place, and makes it if need be. */
export function openPrivateFile(path: string): Deno.FsFile {
  return Deno.openSync(path, { read: true, write: true, create: true, mode: PRIVATE_MODE });
}

/** One write may take only a part. */
export function writeAll(file: Pick<Deno.FsFile, "writeSync">, data: Uint8Array | string): void {
  const bytes = typeof data === "string" ? new TextEncoder().encode(data) : data;
  for (let at = 0; at < bytes.length;) at += file.writeSync(bytes.subarray(at));
}

/** A dot name, under which a file can grow unseen. It is new, unless a `key` of 36 hex digits is given. */
export function draftPathIn(folder: string, key: string = crypto.randomUUID()): string {
  return join(folder, `.hlo-${key}.tmp`);
}

export function isDraft(name: string): boolean {
  return /^\.hlo-[\da-f-]{36}\.tmp$/.test(name);
}

/** Some shares cannot sync a folder, and one that may only be written cannot be opened. Windows has many codes for it. */
function cannotSync(error: unknown): boolean {
  return IS_WINDOWS || ["EINVAL", "ENOTSUP", "EOPNOTSUPP", "EACCES"].includes((error as { code: string }).code);
}

/** Waits until the names in a folder are on the disk, where that can be asked. */
export async function syncFolder(path: string): Promise<void> {
  try {
    using folder = await Deno.open(path, TO_SYNC_A_FOLDER);
    await folder.sync();
  } catch (error) {
    if (!cannotSync(error)) throw error;
  }
}

/** A file that appears whole or not at all. It grows under a dot name, and is removed unless it is published. */
export class DraftFile implements Disposable {
  readonly #path: string;
  readonly #file: Deno.FsFile;
  #isPublished = false;

  /** `folder` is where it will be published, since a rename cannot cross file systems. */
  constructor(folder: string) {
    this.#path = draftPathIn(folder);
    this.#file = createPrivateFile(this.#path);
  }

  write(data: Uint8Array | string): void {
    writeAll(this.#file, data);
  }

  /** It replaces any file of that name. With `sync`, it waits until the bytes and the name are on the disk. */
  publish(path: string, { sync = false }: { sync?: boolean } = {}): void {
    if (sync) this.#file.syncSync();
    Deno.renameSync(this.#path, path);
    this.#isPublished = true;
    if (!sync) return;
    try {
      using folder = Deno.openSync(dirname(path), TO_SYNC_A_FOLDER);
      folder.syncSync();
    } catch (error) {
      if (!cannotSync(error)) throw error;
    }
  }

  [Symbol.dispose](): void {
    this.#file.close();
    if (!this.#isPublished && exists(this.#path)) Deno.removeSync(this.#path);
  }
}
