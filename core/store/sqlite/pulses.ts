// A node that has nothing new to say shows that it is alive by the time of an empty file beside the store. A commit for
// each beat would write a gigabyte a day. A lock would cost nothing either, but a process that hangs keeps its locks.
import { realpathSync, rmSync, statSync, utimesSync } from "node:fs";
import { orUndefined } from "../../base/or_undefined.ts";
import { createPrivateFile } from "../../base/private_file.ts";
import type { Pulses } from "../database.ts";

// Some file systems keep whole seconds only, which is too coarse for a lease.
const MOST_ROUNDING_MS = 20;

export class PulseFiles implements Pulses {
  readonly #prefix: string;
  readonly #now: () => number;

  constructor(storePath: string, now: () => number) {
    // Processes may reach one store through different links.
    this.#prefix = `${orUndefined(() => realpathSync(storePath)) ?? storePath}-alive-`;
    this.#now = now;
  }

  give(node: string): boolean {
    const path = this.#pathOf(node);
    const now = this.#now();
    return orUndefined(() => {
      if (this.#timeOf(node) === undefined) createPrivateFile(path).close();
      utimesSync(path, now / 1000, now / 1000);
      return Math.abs(this.#timeOf(node)! - now) <= MOST_ROUNDING_MS;
    }) ?? false;
  }

  forget(node: string): void {
    orUndefined(() => rmSync(this.#pathOf(node)));
  }

  /** The later of a node's last committed beat and its last pulse. The clock may have been set back between them. */
  lastSeen(node: string, committedAt: number): number {
    const pulsedAt = this.#timeOf(node) ?? committedAt;
    const now = this.#now();
    return Math.abs(pulsedAt - now) < Math.abs(committedAt - now) ? pulsedAt : committedAt;
  }

  #timeOf(node: string): number | undefined {
    const info = orUndefined(() => statSync(this.#pathOf(node), { throwIfNoEntry: false }));
    return info && Math.round(info.mtimeMs);
  }

  #pathOf(node: string): string {
    return this.#prefix + encodeURIComponent(node);
  }
}
