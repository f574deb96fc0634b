// The commands that only look at the store must take at most twice as long on a million messages as on ten.
// deno run -A tests/bench/store_size.ts [messages in the large store, by default 1000000]
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { openEngine } from "../../mod.ts";
import { denoArgs, scratch } from "../support/cli.ts";
import { freePort, sample, Wire } from "../support/wire.ts";
import { SQLITE_PASS } from "../../core/store/format/fence.ts";

const SIZES = [10, Number(Deno.args[0] ?? 1_000_000)];
const ROUNDS = 7;
using folder = scratch();

/**
 * The engine stores one message of each kind, and SQL copies them: nine in ten received, the rest waiting on a queue.
 * One in a hundred is an error that waits for someone.
 */
async function fill(size: number) {
  const path = folder.path(`${size}.db`);
  {
    await using engine = await openEngine({ db: path });
    using wire = await Wire.to((await engine.listen({ port: 0 })).port);
    await wire.ask(sample());
    await engine.send(sample(), { to: `127.0.0.1:${freePort()}` });
  }
  using db = new DatabaseSync(path);
  db.function(SQLITE_PASS, () => null);
  const copy = (table: string, id: string, changed: Record<string, string> = {}) => {
    const columns = db.prepare(`PRAGMA table_info(${table})`).all().map(({ name }) => name as string);
    const values = columns.map((name) => name === id ? "n" : changed[name] ?? name);
    return `INSERT INTO ${table} SELECT ${values} FROM copies CROSS JOIN ${table} ON ${id} = model;`;
  };
  db.exec(`PRAGMA synchronous = OFF; PRAGMA journal_mode = OFF; BEGIN;
    CREATE TEMP TABLE copies AS WITH RECURSIVE ids(n) AS (SELECT 3 UNION ALL SELECT n + 1 FROM ids WHERE n < ${size})
      SELECT n, 1 + (n % 10 = 0) AS model FROM ids;
    ${
    copy("messages", "id", { control_id: "'C' || n", record: "json_set(record, '$.id', n, '$.controlId', 'C' || n)" })
  }
    ${copy("contents", "id")}
    ${copy("entries", "message_id", { position: "position + n" })}
    UPDATE messages SET status = 'error', purge_at = NULL WHERE id % 100 = 5;
    UPDATE queues SET depth = (SELECT count(*) FROM entries), tail = (SELECT max(position) FROM entries);
    COMMIT; PRAGMA journal_mode = WAL`);
  assert.equal(db.prepare("SELECT count(*) AS count FROM messages").get()!.count, size);
  return path;
}

function milliseconds(words: string[], db: string, expected: string) {
  const start = performance.now();
  const args = denoArgs([...words, "--db", db, "--json"]);
  const { stdout } = new Deno.Command(Deno.execPath(), { args, env: { HLO_CONFIG: "" } }).outputSync();
  const took = performance.now() - start;
  assert.ok(new TextDecoder().decode(stdout).includes(expected), `hlo ${words.join(" ")} did not print ${expected}`);
  return took;
}

const stores = [await fill(SIZES[0]), await fill(SIZES[1])];
const waiting = (size: number) => `"total":${Math.floor(size / 10) + 1},`;
const CASES: [string, (size: number) => [string[], string]][] = [
  ["status", (size) => [["status"], waiting(size)]],
  ["queue-count", (size) => [["queue-count"], waiting(size)]],
  ["stats", () => [["stats"], '"received":1']],
  ["show, by store id", (size) => [["show", `${size - 1}`], `"id":${size - 1},`]],
  ["show, by control id", (size) => [["show", `C${size - 1}`], `"id":${size - 1},`]],
];
console.log(
  `${`best of ${ROUNDS}`.padEnd(20)}${SIZES.map((size) => size.toLocaleString("en").padStart(12)).join("")}   ratio`,
);
for (const [name, caseFor] of CASES) {
  const best = [Infinity, Infinity];
  for (let round = 0; round < ROUNDS; round++) {
    for (const [at, size] of SIZES.entries()) {
      const [words, expected] = caseFor(size);
      best[at] = Math.min(best[at], milliseconds(words, stores[at], expected));
    }
  }
  const ratio = best[1] / best[0];
  console.log(
    `${name.padEnd(20)}${best.map((ms) => `${ms.toFixed(0)} ms`.padStart(12)).join("")}   ${ratio.toFixed(2)}`,
  );
  if (ratio > 2) Deno.exitCode = 1;
}
