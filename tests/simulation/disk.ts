// What stands between the processes of a site and their real SQLite file: commits take virtual time, and can fail.
import { type Database, StoreError, type Topic } from "../../core/store/database.ts";
import type { Random } from "./random.ts";
import type { Process } from "./timeline.ts";

const NOTICE_MS = 25;

export class Disk {
  failing = false;
  /** How many write transactions have been asked for. */
  transactions = 0;
  readonly #random: Random;
  readonly #watchers = new Map<Process, (topic: Topic) => void>();

  constructor(random: Random) {
    this.#random = random;
  }

  attach(real: Database, process: Process, { mayFail }: { mayFail: boolean }) {
    const close = () => (this.#watchers.delete(process), real.close());
    process.resources.add({ close });
    const replaced: Partial<Database> = {
      // A kill or a pause may come before the commit, or between the commit and the news of it.
      write: async (work, news, ...rest) => {
        this.transactions++;
        await process.sleep(this.#random.between(0, 2));
        if (mayFail && this.failing) throw new StoreError("cannot write to the store: the disk is full");
        const result = await real.write(work, news, ...rest);
        for (const [watcher, listener] of this.#watchers) {
          if (watcher !== process) {
            for (const topic of news?.topics ?? []) {
              watcher.after(NOTICE_MS, () => listener(topic));
            }
          }
        }
        await process.sleep(1);
        return result;
      },
      read: (...args) => process.state === "dead" ? new Promise(() => {}) : real.read(...args),
      // SQLite's own polling would be most of a run's events.
      watch: (listener) => void this.#watchers.set(process, listener),
      close,
    };
    return new Proxy(real, {
      get(_, key: keyof Database) {
        const value = replaced[key] ?? real[key];
        return typeof value === "function" ? value.bind(real) : value;
      },
    });
  }
}
