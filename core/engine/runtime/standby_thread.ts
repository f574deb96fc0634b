// A thread that beats for its process while a handler keeps the main thread busy. A process that is paused or dead has
// no running thread at all, so it still loses its queues.
import { parentPort } from "node:worker_threads";
import { sleep, systemTime } from "../../base/clock.ts";
import type { Database } from "../../store/database.ts";
import { touch } from "../../store/nodes.ts";
import { openSqlite } from "../../store/sqlite.ts";

/** What the thread is sent first. At a second message it lets go of the store, and says "left". */
export interface StandbyOrders {
  node: string;
  location: string;
  isRemote: boolean;
  lockMs: number;
  /** The main thread counts here whenever it gets a turn to beat. */
  pulse: Int32Array;
  /** How long a pulse may take when all is well. */
  pulseMs: number;
  /** A main thread that is busy for longer is taken for hung. */
  patienceMs: number;
}

const LOOK_MS = 100;

async function standBy({ node, location, isRemote, lockMs, pulse, pulseMs, patienceMs }: StandbyOrders): Promise<void> {
  const leaving = new AbortController();
  const { signal } = leaving;
  parentPort!.once("message", () => leaving.abort());
  const postgres = isRemote ? await import("../../store/postgres.ts") : undefined;
  parentPort!.postMessage("ready");
  let database: Database | undefined;
  for (let seen = 0, seenAt = performance.now(); !signal.aborted; await sleep(systemTime, LOOK_MS, signal)) {
    if (Atomics.load(pulse, 0) !== seen) [seen, seenAt] = [Atomics.load(pulse, 0), performance.now()];
    const silentMs = performance.now() - seenAt;
    try {
      if (silentMs > pulseMs + LOOK_MS && silentMs < patienceMs) {
        database ??= await (postgres?.openPostgres(location, lockMs) ?? openSqlite(location, lockMs, systemTime));
        await database.write(touch(node), undefined, []);
      } else if (database) {
        await database.close();
        database = undefined;
      }
    } catch {
      // The main thread reports a store that fails.
    }
  }
  await database?.close().catch(() => {});
  parentPort!.postMessage("left");
}

parentPort!.once("message", standBy);
