// The processes that work on the store, each alive for as long as its heartbeat is fresh.
import { Operations } from "./operations.ts";
import type { FeedKey } from "./commit/feed_tallies.ts";
import type { Plan } from "./commit/group_commit.ts";
import type { Pulses } from "./database.ts";
import { SCHEMA_VERSION } from "./schema.ts";
import { sql, type Work } from "./sql.ts";

/** A node that has not been heard from for this long is dead, and its queues are free. */
export const LEASE_MS = 1500;

// A beat that lies in the future was made before the clock was set back, and says no more than an old one.
const IS_FRESH = `abs({seenAt} - {now}) < ${LEASE_MS}`;

/** SQL for the ids of the nodes that are alive. */
export const LIVE_NODES = `(SELECT id FROM nodes WHERE ${IS_FRESH})`;

// A gap this long in a node's own beats means that the store may have been closed to the others too.
const STALL_MS = LEASE_MS * 2 / 3;

/**
 * SQL for the ids of the nodes whose leases the node `judge` must respect. After a restart of the database or a slow
 * commit, or a step of the clock, every node looks dead. So one that has itself missed beats goes by what it knew before,
 * for one lease.
 */
export function respectedBy(judge: string): string {
  const then = `coalesce((
    SELECT CASE WHEN abs({seenAt} - {now}) > ${STALL_MS} THEN {seenAt}
      WHEN abs(resumed_at - {now}) < ${LEASE_MS} THEN stalled_at END
    FROM nodes WHERE id = ${judge}), {now})`;
  return `(SELECT id FROM nodes WHERE ${IS_FRESH}
    OR {seenAt} + ${LEASE_MS} > ${then} AND {seenAt} - ${LEASE_MS} < {greatest}(${then}, {now}))`;
}

/** SQL for the node for which a row of queues is kept, if any. */
export const KEEPER = `CASE WHEN kept_until > {now} THEN kept_by END`;

/** Something that makes the system unhealthy. Its code and subject tell it from every other. */
export interface Problem {
  code: string;
  /** The listener, link, queue, handler or engine that has it. */
  subject: string;
  /** A sentence that names the subject, and holds no patient data. */
  text: string;
}

/** A listener that a node has open, or a link to which it has a connection. */
export interface OpenFeed extends FeedKey {
  connections: number;
  /** The rest is a listener's. */
  address?: string;
  openedAt?: number;
  silentAfter?: number;
}

/** What came of reading a configuration again. */
export interface ReloadOutcome {
  /** Whether the engine now runs what its file holds. */
  changed: boolean;
  /** Why it does not or, if it does, what could not be opened. */
  errors: { text: string; hint?: string }[];
}

export interface ReloadAnswer extends ReloadOutcome {
  /** It answers every request up to this one, since the files were read after that was made. */
  request: number;
}

/** What a process that works on the store says of itself. */
export interface NodeInfo {
  /** The command that it runs, or `library`. */
  role: string;
  host: string;
  pid: number;
  startedAt: number;
  /** The addresses on which it listens. */
  listeners: string[];
  /** The problems that only it can know of. */
  problems?: Problem[];
  feeds?: OpenFeed[];
  /** The file that it took its configuration from, and a digest of what that said. */
  config?: { file: string; digest: string };
  /** Whether it has loaded an `onAlert`. */
  alerts?: boolean;
  /** Its answer to the last `hlo reload`. */
  reload?: ReloadAnswer;
}

export interface NodeState extends NodeInfo {
  id: string;
  /** Whether it has been asked to stop. */
  stopping: boolean;
  /** Set if it is of an earlier release, and so can no longer write to the store. */
  outdated?: true;
}

/** What has been asked of a node. */
interface Requests {
  stop: number;
  reloads: number;
}

const STALLED = `abs({seenAt} - excluded.seen_at) > ${STALL_MS}`;
const beat = sql<Requests>(`
  INSERT INTO nodes (id, seen_at, info, shares, format) VALUES ($1, {now}, $2, $3, ${SCHEMA_VERSION})
  ON CONFLICT (id) DO UPDATE SET seen_at = excluded.seen_at, info = excluded.info, shares = excluded.shares,
    stalled_at = CASE WHEN ${STALLED} THEN {seenAt} ELSE nodes.stalled_at END,
    resumed_at = CASE WHEN ${STALLED} THEN excluded.seen_at ELSE nodes.resumed_at END
  RETURNING stop, reloads`);
const loads = sql<{ id: string; queues: number }>(`
  SELECT id, (SELECT count(*) FROM queues WHERE coalesce(holder, ${KEEPER}) = nodes.id) AS queues
  FROM nodes WHERE id IN ${LIVE_NODES} AND shares = 1 AND stop = 0 AND format = ${SCHEMA_VERSION} AND id <> $1`);
// A beat that follows a stall must be committed, so that it is known as such.
const unchanged = sql<Requests>(`
  SELECT stop, reloads FROM nodes WHERE id = $1 AND info = $2 AND shares = $3
    AND abs({seenAt} - {now}) <= ${STALL_MS} LIMIT 1`);
const deadTo = sql<{ id: string }>(`SELECT id FROM nodes WHERE id NOT IN ${respectedBy("$1")}`);
const leave = sql<{ id: string }>(`DELETE FROM nodes WHERE id = $1 OR abs({seenAt} - {now}) > 3600000 RETURNING id`);
const living = sql<{ id: string; stop: number; info: string; format: number }>(
  `SELECT id, stop, info, format FROM nodes WHERE id IN ${LIVE_NODES} ORDER BY id`,
);
export const askToStop: (id: string) => Work<unknown> = sql(`UPDATE nodes SET stop = 1 WHERE id = $1`);

// The row of a node that was taken for dead starts again from 0, and an old answer must not pass for a new one.
const askToReload = sql<{ reloads: number }>(
  `UPDATE nodes SET reloads = {greatest}(reloads, $2) + 1 WHERE id = $1 RETURNING reloads`,
);

/** Keeps a node alive that has already joined. */
export const touch: (id: string) => Work<unknown> = sql(`UPDATE nodes SET seen_at = {now} WHERE id = $1`);

// A beat that waited behind a lock or a large message would cost the node its queues. Being one statement, it needs no lock.
const OWN_ROW: Plan = { needs: () => ({ locks: [] }), urgent: true };

type Values = [id: string, info: string, shares: number];

/** It runs as a write, though that stays empty: a commit that holds one node up must be a stall for the others too. */
function* pulse(pulses: Pulses, values: Values, sweeps: boolean): Work<Requests[]> {
  const [id] = values;
  // A process that is killed leaves its pulse behind.
  for (const dead of sweeps ? yield* deadTo(id) : []) pulses.forget(dead.id);
  const rows = yield* unchanged(...values);
  return rows.length > 0 && pulses.give(id) ? rows : yield* beat(...values);
}

/** Whether a node ends when it is asked to. Other commands end by themselves, and a program's engine is its own to close. */
export function isStoppable({ role }: NodeInfo): boolean {
  return ["run", "listen", "client-trace", "server-trace"].includes(role);
}

/** Whether a node reads its configuration again when it is asked to. The flags of other commands may overrule theirs. */
export function isReloadable({ role, outdated }: NodeState): boolean {
  return role === "run" && !outdated;
}

/** A node in words, as in "run (pid 4711 on ward-3)". */
export function nodeLabel({ role, pid, host }: NodeInfo): string {
  return `${role} (pid ${pid}${host && ` on ${host}`})`;
}

/** The processes that work on the store. */
export class Nodes extends Operations {
  #hasSwept = false;

  /**
   * Keeps a node and its leases alive, and says what has been asked of it. One that `shares` takes any queue. A
   * `routine` beat that has no news writes nothing to SQLite.
   */
  async beat(
    id: string,
    info: NodeInfo,
    shares = false,
    routine = false,
  ): Promise<{ stop: boolean; reloads: number }> {
    const values: Values = [id, JSON.stringify(info), shares ? 1 : 0];
    const pulses = routine ? this.commits.pulses : undefined;
    const sweeps = pulses !== undefined && !this.#hasSwept;
    const [row] = await this.commits.write(() => pulses ? pulse(pulses, values, sweeps) : beat(...values), OWN_ROW);
    this.#hasSwept ||= sweeps;
    return { stop: row.stop === 1, reloads: row.reloads };
  }

  /** Ends a node, and so its leases. The long dead are forgotten too. */
  async leave(id: string): Promise<void> {
    const gone = await this.commits.write(({ topics }) => (topics.add("queues"), leave(id)), OWN_ROW);
    for (const node of gone) this.commits.pulses?.forget(node.id);
  }

  async list(): Promise<NodeState[]> {
    const rows = await this.commits.read(living());
    return rows.map(({ id, stop, info, format }) => ({
      id,
      ...JSON.parse(info),
      stopping: stop === 1,
      ...format < this.commits.format && { outdated: true },
    }));
  }

  /** For each other node that shares the work, how many queues it holds or keeps. */
  async loadsBeside(id: string): Promise<number[]> {
    return (await this.commits.read(loads(id))).map((row) => row.queues);
  }

  /** Gives the number of the request. A node that has left will never answer it. */
  async askToReload({ id, reload }: NodeState): Promise<number> {
    return (await this.commits.write(() => askToReload(id, reload?.request ?? 0)))[0]?.reloads ?? Infinity;
  }

  async askToStop(id: string): Promise<void> {
    await this.commits.write(() => askToStop(id));
  }
}
