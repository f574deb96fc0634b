// The folder of a listener or of `send --watch`: which file is next, when it has settled, and where it goes afterwards.
import { join } from "node:path";
import type { RealTime } from "../../../base/clock.ts";
import { syncFolder } from "../../../base/private_file.ts";
import { matchesPattern } from "../../config/file_pattern.ts";
import { SECOND_MS } from "../../config/settings.ts";
import { endsWhole, heldBy, HeldFile, isSystemError } from "./dropped_file.ts";
import { makeFolder } from "./message_folder.ts";
import { freeName, infoIfAny } from "./names.ts";

/** How long to pause when no file is ready. */
export const LOOK_MS = 100;
/** How long to pause before a file that could not be read or moved is tried again. */
export const RETRY_MS = 500;

const PASSED_OVER = /^\.|\.(tmp|part)$/i;
const SETTLE_SECONDS = 2;
/** A file with no line end at its end must be unchanged for this many times as long. */
const UNENDED_TIMES = 10;
/** A long backlog is listed again only this often, and so that listing takes no more than its share of the time. */
const RELIST_MS = 1000;
const LISTING_SHARE = 0.1;
const LOOKS_AT_ONCE = 64;

export interface DropOptions {
  folder: string;
  pattern?: string;
  /** How long a file must stay unchanged before it is taken. */
  settleSeconds?: number;
  /** Hears once of a file whose writer may have paused inside a value. `remark` can follow a word for the file. */
  onUnended(name: string, remark: string): void;
}

export interface Dropped {
  name: string;
  /** Changes whenever the file does. */
  stamp: string;
}

interface Listed extends Dropped {
  modifiedAt: number;
  /** When it was first seen with this stamp. The file's own times may come from another machine's clock. */
  seenAt: number;
  isUnended?: boolean;
}

export class DropFolder {
  readonly #options: DropOptions;
  readonly #time: RealTime;
  readonly #byName = new Intl.Collator("en", { numeric: true }).compare;
  /** The oldest is the last. */
  #files: Listed[] = [];
  #listedAt = -Infinity;
  #restsUntil = -Infinity;
  #wasEmpty = false;

  constructor(options: DropOptions, time: RealTime) {
    this.#options = options;
    this.#time = time;
  }

  /** Whether the last listing found no file to take, now or later. */
  get isEmpty(): boolean {
    return this.#wasEmpty;
  }

  pathOf(name: string): string {
    return join(this.#options.folder, name);
  }

  /**
   * The oldest file, if it has settled. Until then the newer ones wait too, to keep the order. A file that was `begun`
   * goes first. It throws `HeldFile` while the file cannot be read.
   */
  async next(begun?: string): Promise<Dropped | undefined> {
    const first = (): Listed | undefined =>
      (begun === undefined ? undefined : this.#files.findLast(({ name }) => name === begun)) ?? this.#files.at(-1);
    const now = this.#time.elapsed();
    const mayList = now >= this.#restsUntil;
    if (!(mayList && now - this.#listedAt > RELIST_MS) && await this.#hasSettled(first())) return first();
    if (!mayList && this.#files.length > 0) return undefined;
    await this.#list();
    return await this.#hasSettled(first()) ? first() : undefined;
  }

  async hasChanged({ name, stamp }: Dropped): Promise<boolean> {
    return (await this.#look(name))?.stamp !== stamp;
  }

  /** Moves a file into a folder of this one, and gives its path there. A file that has changed stays, and gives none. */
  async move(file: Dropped, place: string): Promise<string | undefined> {
    const [path, folder] = [this.pathOf(file.name), this.pathOf(place)];
    await makeFolder(folder);
    const target = await freeName(folder, file.name);
    const before = await infoIfAny(path);
    if (!before || await this.hasChanged(file)) return undefined;
    await Deno.rename(path, target);
    const after = await infoIfAny(target) ?? before;
    // A writer came between the look and the move, so this is not what was taken.
    const isOther = after.size !== before.size || after.mtime?.getTime() !== before.mtime?.getTime();
    if (isOther) await Deno.rename(target, await freeName(this.#options.folder, file.name));
    const at = this.#files.findLastIndex(({ name }) => name === file.name);
    if (at >= 0) this.#files.splice(at, 1);
    await Promise.all([syncFolder(folder), syncFolder(this.#options.folder)]);
    return isOther ? undefined : target;
  }

  async #hasSettled(file: Listed | undefined): Promise<boolean> {
    const { settleSeconds = SETTLE_SECONDS, onUnended } = this.#options;
    if (!file) return false;
    const stillSeconds = (this.#listedAt - file.seenAt) / SECOND_MS;
    if (stillSeconds < settleSeconds || await this.hasChanged(file)) return false;
    if (await endsWhole(this.#options.folder, file.name)) return true;
    const seconds = +(settleSeconds * UNENDED_TIMES).toFixed(3);
    const waits = seconds > 0 ? `; it is taken once it has been unchanged for ${seconds} s` : "";
    if (!file.isUnended) onUnended(file.name, `does not end with a line end, so it may be unfinished${waits}`);
    file.isUnended = true;
    return stillSeconds >= seconds;
  }

  async #look(name: string): Promise<Listed | undefined> {
    try {
      const { isFile, size, mtime, ctime, ino } = await Deno.stat(this.pathOf(name));
      const modifiedAt = mtime?.getTime() ?? 0;
      const stamp = [ino, size, modifiedAt, ctime?.getTime()].join(" ");
      return isFile ? { name, stamp, modifiedAt, seenAt: this.#time.elapsed() } : undefined;
    } catch (error) {
      // It has gone, or is a link that leads nowhere.
      if (["ENOENT", "ELOOP", "ENOTDIR"].includes((error as { code: string }).code)) return undefined;
      throw isSystemError(error) ? heldBy(name, error) : error;
    }
  }

  async #list(): Promise<void> {
    const { folder, pattern = "*" } = this.#options;
    const start = this.#time.elapsed();
    const known = new Map(this.#files.map((file) => [file.name, file]));
    const names = (await Array.fromAsync(Deno.readDir(folder), ({ name }) => name))
      .filter((name) => !PASSED_OVER.test(name) && matchesPattern(name, pattern));
    const files: Listed[] = [];
    for (let at = 0; at < names.length; at += LOOKS_AT_ONCE) {
      for (const file of await Promise.all(names.slice(at, at + LOOKS_AT_ONCE).map((name) => this.#look(name)))) {
        if (file) files.push(known.get(file.name)?.stamp === file.stamp ? known.get(file.name)! : file);
      }
    }
    this.#files = files.sort((a, b) => b.modifiedAt - a.modifiedAt || this.#byName(b.name, a.name));
    this.#wasEmpty = files.length === 0;
    this.#listedAt = this.#time.elapsed();
    this.#restsUntil = start + (this.#listedAt - start) / LISTING_SHARE;
    // Deno can list such a name, but not open it. It holds up no other file, and must not lie there unnoticed.
    const garbled = files.length === 0 ? names.find((name) => name.includes("\ufffd")) : undefined;
    if (garbled && !await infoIfAny(this.pathOf(garbled))) {
      throw new HeldFile(garbled, "its name is not UTF-8; rename it");
    }
  }
}
