// Ends the engines of an earlier release before their store is upgraded. Afterwards they could store nothing, and a
// listener would lose the messages that ask for no ack: those that it holds, and all that it is sent.
import { sleep, systemClock } from "../../base/clock.ts";
import { type Database, StoreError } from "../database.ts";
import { askToStop, isStoppable, LIVE_NODES, type NodeInfo, nodeLabel } from "../nodes.ts";
import { SCHEMA_VERSION } from "../schema.ts";
import { sql } from "../sql.ts";

const POLL_MS = 50;
// A graceful stop has several steps, each of which may take 5 seconds by default.
const LEAST_PATIENCE_MS = 30_000;

const living = sql<{ id: string; info: string }>(`SELECT * FROM nodes WHERE id IN ${LIVE_NODES}`);

const ended = new WeakMap<Database, NodeInfo[]>();

/** The engines that were asked to stop as this database was opened. */
export function stoppedForUpgrade(database: Database): NodeInfo[] {
  return ended.get(database) ?? [];
}

/** Asks the engines on a store of `version` to stop, and waits for them. It throws if one keeps a port open. */
export async function stopEarlierRelease(database: Database, version: number, lockMs: number): Promise<void> {
  if (version === 0 || version >= SCHEMA_VERSION) return;
  const deadline = performance.now() + Math.max(lockMs, LEAST_PATIENCE_MS);
  for (const asked = new Set<string>();; await sleep(systemClock, POLL_MS)) {
    const nodes = (await database.read(living())).map((row): NodeInfo & { id: string; format?: number } => ({
      ...row,
      ...JSON.parse(row.info),
    })).filter(({ format = 1 }) => format < SCHEMA_VERSION);
    const isLate = performance.now() > deadline;
    const listening = nodes.find((node) => node.listeners.length > 0 && (isLate || !isStoppable(node)));
    if (listening) {
      throw new StoreError(
        `cannot upgrade the store ${database.name}: ${nodeLabel(listening)}, of an earlier release, is listening on it`,
        { hint: "End that program first. After the upgrade it could not store what it receives." },
      );
    }
    const stoppable = nodes.filter(isStoppable);
    if (stoppable.length === 0 || isLate) return;
    for (const node of stoppable.filter(({ id }) => !asked.has(id))) {
      asked.add(node.id);
      ended.getOrInsert(database, []).push(node);
      await database.write(askToStop(node.id));
    }
  }
}
