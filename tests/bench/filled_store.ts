// Fills a SQLite store for a benchmark: the engine stores a few messages, and SQL copies them.
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { SQLITE_PASS } from "../../core/store/format/fence.ts";
import { openEngine } from "../../mod.ts";
import { freePort, Wire } from "../support/wire.ts";

const controlIdOf = (id: number) => `C${id}`;
/** The PID-3.1 of the copy with a store id. Four in a row share it. */
export const patientOf = (id: number) => `${10_000_000 + (id >> 2) * 7919 % 90_000_000}`;

/**
 * Nine in ten of the copies were received, and are of the `models` in turn. The rest wait on a queue. One in a hundred is
 * an error that waits for someone.
 */
export async function filledStore(path: string, size: number, models: string[]) {
  const marked = models.map((text) => text.replace(/(\rPID\|[^|]*\|[^|]*\|)[^|^\r]*/, "$1PATIENT#"));
  {
    await using engine = await openEngine({ db: path });
    using wire = await Wire.to((await engine.listen({ port: 0 })).port);
    await engine.send(marked[0], { to: `127.0.0.1:${freePort()}` });
    for (const text of marked) await wire.ask(text);
  }
  using db = new DatabaseSync(path);
  db.function(SQLITE_PASS, () => null);
  db.function("control_id_of", (id) => controlIdOf(id as number));
  db.function("patient_of", (id) => patientOf(id as number));
  const copy = (table: string, id: string, changed: Record<string, string> = {}) => {
    const columns = db.prepare(`PRAGMA table_info(${table})`).all().map(({ name }) => name as string);
    const values = columns.map((name) => name === id ? "n" : changed[name] ?? name);
    return `INSERT INTO ${table} SELECT ${values} FROM copies CROSS JOIN ${table} ON ${id} = model;`;
  };
  const record = "json_set(record, '$.id', n, '$.controlId', control_id_of(n))";
  db.exec(`PRAGMA synchronous = OFF; PRAGMA journal_mode = OFF; BEGIN;
    CREATE TEMP TABLE copies AS
      WITH RECURSIVE ids(n) AS (SELECT ${models.length + 2} UNION ALL SELECT n + 1 FROM ids WHERE n < ${size})
      SELECT n, iif(n % 10 = 0, 1, 2 + n % ${models.length}) AS model FROM ids;
    ${copy("messages", "id", { control_id: "control_id_of(n)", record })}
    ${copy("contents", "id", { content: "CAST(replace(content, 'PATIENT#', patient_of(n)) AS BLOB)" })}
    ${copy("entries", "message_id", { position: "position + n" })}
    UPDATE messages SET status = 'error', purge_at = NULL WHERE id % 100 = 5;
    UPDATE queues SET depth = (SELECT count(*) FROM entries), tail = (SELECT max(position) FROM entries);
    COMMIT; PRAGMA journal_mode = WAL`);
  assert.equal(db.prepare("SELECT count(*) AS count FROM messages").get()!.count, size);
  return path;
}
