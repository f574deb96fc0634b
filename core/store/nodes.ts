import type { GroupCommit } from "./group_commit.ts";
import { sql } from "./sql.ts";

/** A node that has not been heard from for this long is dead, and its queues are free. */
export const LEASE_MS = 1500;

/** SQL for the ids of the nodes that are alive. */
export const LIVE_NODES = `(SELECT id FROM nodes WHERE seen_at > {now} - ${LEASE_MS})`;

/** What a process that works on the store says of itself. */
export interface NodeInfo {
  /** The command that it runs, or `library`. */
  role: string;
  host: string;
  pid: number;
  startedAt: number;
  /** The addresses on which it listens. */
  listeners: string[];
}

export interface NodeState extends NodeInfo {
  id: string;
  /** Whether it has been asked to stop. */
  stopping: boolean;
}

const beat = sql<{ stop: number }>(`
  INSERT INTO nodes (id, seen_at, info) VALUES ($1, {now}, $2)
  ON CONFLICT (id) DO UPDATE SET seen_at = excluded.seen_at, info = excluded.info RETURNING stop`);
const leave = sql(`DELETE FROM nodes WHERE id = $1 OR seen_at < {now} - 3600000`);
const living = sql<{ id: string; stop: number; info: string }>(
  `SELECT id, stop, info FROM nodes WHERE id IN ${LIVE_NODES} ORDER BY id`,
);
const askToStop = sql(`UPDATE nodes SET stop = 1 WHERE id = $1`);

/** The processes that work on the store. */
export class Nodes {
  readonly #commits: GroupCommit;

  constructor(commits: GroupCommit) {
    this.#commits = commits;
  }

  /** Keeps a node and its holds alive, and says whether it has been asked to stop. */
  async beat(id: string, info: NodeInfo): Promise<boolean> {
    return (await this.#commits.write(() => beat(id, JSON.stringify(info))))[0].stop === 1;
  }

  /** Ends a node, and so its holds. The long dead are forgotten too. */
  leave(id: string): Promise<void> {
    return this.#commits.write(function* (transaction) {
      yield* leave(id);
      transaction.topics.add("queues");
    });
  }

  async list(): Promise<NodeState[]> {
    const rows = await this.#commits.read(living());
    return rows.map(({ id, stop, info }) => ({ id, ...JSON.parse(info), stopping: stop === 1 }));
  }

  async askToStop(id: string): Promise<void> {
    await this.#commits.write(() => askToStop(id));
  }
}
