// Keeps messages that ask for no ack in order while the store is unavailable. Their sender will not send them again, so
// they wait in memory. It may open a new connection meanwhile, which must not overtake the old one.
import { type RealTime, sleep } from "../../base/clock.ts";
import { StoreError } from "../../store/database.ts";

const RETRY_MS = 250;
/** A commit that takes longer is waiting for a lock. */
const SLOW_MS = 1000;
/** A connection has caught up when no frame has come for this long. */
export const PAUSE_MS = 100;
/** One that never pauses holds the others back for no longer than this after the store's last trouble. */
const CATCH_UP_MS = 20_000;

interface LaggingConnection extends PromiseWithResolvers<void> {
  sender: string;
  cancelPause?: () => void;
}

/** The connections to one listener that have fallen behind. Their ids rise in the order of connecting. */
export class NoAckBacklog {
  readonly #lagging = new Map<number, LaggingConnection>();
  readonly #realTime: RealTime;
  #troubledAt = -Infinity;

  constructor(realTime: RealTime) {
    this.#realTime = realTime;
  }

  /** Commits a frame that nobody waits for, however long that takes, behind its sender's older connections. */
  async commit<T>(connection: number, sender: string, attempt: () => Promise<T>, aborted: AbortSignal): Promise<T> {
    const owe = (): unknown => this.#lagging.getOrInsert(connection, { sender, ...Promise.withResolvers() });
    const trouble = (): void => void (owe(), this.#troubledAt = this.#realTime.elapsed());
    this.#lagging.get(connection)?.cancelPause?.();
    for (;;) {
      for (let older; (older = this.#nextOlder(connection, sender));) {
        owe();
        await older.promise;
      }
      const cancel = this.#realTime.after(SLOW_MS, trouble);
      const start = this.#realTime.elapsed();
      try {
        const result = await attempt();
        if (this.#realTime.elapsed() > start + SLOW_MS) trouble();
        this.#awaitPause(connection);
        return result;
      } catch (error) {
        if (!(error instanceof StoreError) || aborted.aborted) throw error;
        trouble();
      } finally {
        cancel();
      }
      await sleep(this.#realTime, RETRY_MS, aborted);
    }
  }

  /** Says that a connection has nothing more to commit. */
  settle(connection: number): void {
    const lagging = this.#lagging.get(connection);
    this.#lagging.delete(connection);
    lagging?.cancelPause?.();
    lagging?.resolve();
  }

  #awaitPause(connection: number): void {
    const lagging = this.#lagging.get(connection);
    if (!lagging || this.#realTime.elapsed() > this.#troubledAt + CATCH_UP_MS) return this.settle(connection);
    lagging.cancelPause = this.#realTime.after(PAUSE_MS, () => this.settle(connection));
  }

  #nextOlder(connection: number, sender: string): LaggingConnection | undefined {
    let found = 0;
    for (const [id, lagging] of this.#lagging) {
      if (id < connection && id > found && lagging.sender === sender) found = id;
    }
    return this.#lagging.get(found);
  }
}
