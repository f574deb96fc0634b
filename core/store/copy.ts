// Copying a SQLite store into an empty PostgreSQL store: in one transaction, a row at a time, with every id as it was.
import { DatabaseSync } from "node:sqlite";
import { infoOf } from "../base/file_info.ts";
import { HloError, reasonOf } from "../base/errors.ts";
import { type Database, StoreError } from "./database.ts";
import { LIVE_NODES } from "./nodes.ts";
import { sql, type Value, type Work } from "./sql.ts";
import { isPostgresUrl, openDatabase } from "./store.ts";

/** What was copied. */
export interface Copied {
  from: string;
  to: string;
  messages: number;
  /** How many of them wait on a queue. */
  queued: number;
}

const liveNodes = sql<{ nodes: number }>(`SELECT count(*) AS nodes FROM ${LIVE_NODES} AS live`);
// An engine that has only idled on the target has left counters behind. No number may be given out twice.
const MERGING_COUNTERS = `ON CONFLICT (name) DO UPDATE SET value = {greatest}(counters.value, excluded.value)`;

function* assertUnattended({ name }: Database): Work<void> {
  if ((yield* liveNodes())[0].nodes === 0) return;
  throw new StoreError(`cannot copy the store: an engine is running on ${name}`, { hint: "End it first: hlo stop" });
}

function* copyTables(file: DatabaseSync, target: Database): Work<Record<string, number>> {
  yield* assertUnattended(target);
  // SQLite's own tables and the nodes, which are all gone, stay behind.
  const tables = file.prepare(
    `SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%' AND name <> 'nodes'`,
  ).all().map((row) => String(row.name));
  for (const table of tables) {
    if (table === "counters" || (yield* sql(`SELECT 1 AS one FROM ${quoted(table)} LIMIT 1`)()).length === 0) continue;
    throw new StoreError(`cannot copy the store: ${target.name} is not empty, it has ${table}`, {
      hint: "Name an empty database, or add ?schema=NAME to the URL.",
    });
  }
  const counts: Record<string, number> = {};
  for (const table of tables) {
    const rows = file.prepare(`SELECT * FROM ${quoted(table)}`);
    const columns = rows.columns().map(({ name }) => quoted(name));
    const insert = sql(`INSERT INTO ${quoted(table)} (${columns}) VALUES (${columns.map((_, at) => `$${at + 1}`)})
      ${table === "counters" ? MERGING_COUNTERS : ""}`);
    counts[table] = 0;
    for (const row of rows.iterate()) {
      yield* insert(...Object.values(row) as Value[]);
      counts[table]++;
    }
  }
  yield* target.concurrency!.skipUsedIds();
  return counts;
}

function quoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

async function copyFile(source: Database, target: Database, lockMs: number): Promise<Record<string, number>> {
  try {
    using file = new DatabaseSync(source.name, { timeout: Math.ceil(lockMs) });
    // With the write lock held, nothing is accepted into the source behind the copy's back.
    file.exec("BEGIN IMMEDIATE");
    await source.read(assertUnattended(source));
    return await target.write(copyTables(file, target));
  } catch (cause) {
    if (cause instanceof HloError) throw cause;
    throw new StoreError(`cannot copy the store ${source.name}: ${reasonOf(cause)}`, { cause });
  }
}

/** Copies all of the store in the file `from` to the URL `to`, or nothing. The source keeps all that it has. */
export async function copyStore(from: string, to: string, lockMs: number): Promise<Copied> {
  // Neither is quoted: one that is in the wrong place may hold a password.
  const hint = "Name the SQLite file first, then the postgres:// URL.";
  if (!isPostgresUrl(to)) throw new StoreError("cannot copy the store: the target is not a PostgreSQL URL", { hint });
  if (!infoOf(from)?.size) throw new StoreError("cannot copy the store: the source is no SQLite store", { hint });
  const source = await openDatabase(from, lockMs);
  let target: Database | undefined;
  try {
    await source.read(assertUnattended(source));
    target = await openDatabase(to, lockMs);
    const counts = await copyFile(source, target, lockMs);
    return { from: source.name, to: target.name, messages: counts.messages, queued: counts.entries };
  } finally {
    await Promise.all([source.close(), target?.close()]);
  }
}
