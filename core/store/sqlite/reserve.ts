// Room that a store keeps back on its disk, in a file beside it. Deleting a message is a write like any other, so
// without this a purge would fail just when it is needed.
import { dirname } from "node:path";
import { infoOf } from "../../base/file_info.ts";
import { orUndefined } from "../../base/or_undefined.ts";
import { DraftFile, openPrivateFile, writeAll } from "../../base/private_file.ts";

const MIB = 1024 * 1024;
// Enough to move a whole journal into the store's file, or to write a new one.
const MOST_BYTES = 20 * MIB;
// More than opening a store takes from the reserve.
const LEAST_FREE_BYTES = MIB / 4;
const BLOCK_BYTES = 64 * 1024;

/** Zeros would take no room on a disk that compresses. */
function randomBlock(): Uint8Array {
  return crypto.getRandomValues(new Uint8Array(BLOCK_BYTES));
}

/** Whether the disk that holds a file is as good as full. */
export function isDiskFull(path: string): boolean {
  try {
    using probe = new DraftFile(dirname(path));
    for (let size = 0; size < LEAST_FREE_BYTES; size += BLOCK_BYTES) probe.write(randomBlock());
    return false;
  } catch (error) {
    return ["ENOSPC", "EDQUOT"].includes((error as { code?: string }).code ?? "");
  }
}

export class Reserve {
  isLent = false;
  readonly #path: string;
  /** The size that this process last gave it. It is not made up again for less, since a purge may be using the room. */
  #keptBytes = 0;

  constructor(storePath: string) {
    this.#path = `${storePath}-reserve`;
  }

  /** Whether it is worth a look at the store's size. */
  get mayGrow(): boolean {
    return !this.isLent && this.#keptBytes < MOST_BYTES;
  }

  /** Lets it grow with the store. A store that is nearly empty has nothing worth a purge, and gets none. */
  keepFor(storeBytes: number): void {
    const wanted = storeBytes < MIB / 4 ? 0 : Math.min(Math.ceil(2 * storeBytes / MIB) * MIB, MOST_BYTES);
    if (wanted <= this.#keptBytes) return;
    this.#keptBytes = wanted;
    const before = this.#size();
    try {
      using file = openPrivateFile(this.#path);
      for (let size = file.seekSync(0, Deno.SeekMode.End); size < wanted; size += BLOCK_BYTES) {
        writeAll(file, randomBlock());
      }
    } catch {
      // It must not be what fills the disk.
      this.#shrinkTo(Math.max(before, this.#size() - MIB));
    }
  }

  /** Takes back the room that was lent, as far as a store of this size needs it. */
  renewFor(storeBytes: number): void {
    this.#keptBytes = 0;
    this.isLent = false;
    this.keepFor(storeBytes);
  }

  /** Gives all its room to the disk, until it is renewed. */
  lend(): void {
    this.isLent = true;
    this.#shrinkTo(0);
  }

  /** Gives a little of its room to the disk. */
  spare(bytes: number): void {
    this.#shrinkTo(Math.max(0, this.#size() - bytes));
  }

  #size(): number {
    return infoOf(this.#path)?.size ?? 0;
  }

  #shrinkTo(bytes: number): void {
    if (bytes < this.#size()) orUndefined(() => Deno.truncateSync(this.#path, bytes));
  }
}
