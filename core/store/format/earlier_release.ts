// Ends the engines of an earlier release before their store is upgraded. Afterwards they could store nothing, and a
// listener would lose the messages that ask for no ack: those that it holds, and all that it is sent.
import { sleep, systemClock } from "../../base/clock.ts";
import { type Database, type OpenOptions, StoreError } from "../database.ts";
import { askToStop, isStoppable, LIVE_NODES, type NodeInfo, nodeLabel } from "../nodes.ts";
import { SCHEMA_VERSION } from "../schema.ts";
import { sql } from "../sql.ts";

const POLL_MS = 50;
// A graceful stop has several steps, each of which may take 5 seconds by default.
const LEAST_PATIENCE_MS = 30_000;
/** The queries of the commands that only look must work on every format from this one on. */
const OLDEST_READABLE = 3;

const living = sql<{ id: string; info: string; format?: number }>(`SELECT * FROM nodes WHERE id IN ${LIVE_NODES}`);

const ended = new WeakMap<Database, NodeInfo[]>();

/** The engines that were asked to stop as this database was opened. */
export function stoppedForUpgrade(database: Database): NodeInfo[] {
  return ended.get(database) ?? [];
}

async function earlierNodes(database: Database): Promise<(NodeInfo & { id: string })[]> {
  const rows = await database.read(living());
  return rows.filter(({ format = 1 }) => format < SCHEMA_VERSION).map(({ id, info }) => ({ id, ...JSON.parse(info) }));
}

/** Clears the way for upgrading a store of `version`, and says whether to do that. A look never stops an engine. */
export async function prepareUpgrade(
  database: Database,
  version: number,
  { lockMs, onlyLooks }: OpenOptions & { lockMs: number },
): Promise<boolean> {
  if (version === SCHEMA_VERSION || (onlyLooks && version >= OLDEST_READABLE)) return false;
  if (version === 0) return true;
  if (!onlyLooks) return await stopEarlierRelease(database, lockMs), true;
  const [node] = await earlierNodes(database);
  if (!node) return true;
  throw new StoreError(
    `cannot read the store ${database.name}: its format is version ${version}, and ${nodeLabel(node)} is using it`,
    { hint: "Look with that program's release of hlo. To end it and upgrade the store, run: hlo stop" },
  );
}

/** Asks the engines to stop, and waits for them. It throws if one keeps a port open. */
async function stopEarlierRelease(database: Database, lockMs: number): Promise<void> {
  const deadline = performance.now() + Math.max(lockMs, LEAST_PATIENCE_MS);
  for (const asked = new Set<string>();; await sleep(systemClock, POLL_MS)) {
    const nodes = await earlierNodes(database);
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
