// What this release does to a store on which an engine of an earlier one still runs, and to the store's other users.
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { openEngine } from "../../mod.ts";
import { hlo } from "../support/cli.ts";
import { canStartPostgres, hasPostgres, PASSWORD, query, ThrowawayPostgres } from "../support/postgres.ts";
import { sample } from "../support/wire.ts";
import { postgresSamples, type Samples, schemaOf, sqliteSamples } from "./stores.ts";

async function ask(db: string, text: string) {
  if (db.startsWith("postgres:")) return await query(db, `SET search_path = ${schemaOf(db)}; ${text}`);
  using file = new DatabaseSync(db, { timeout: 10_000 });
  return file.prepare(text).all();
}

/** Beats as `hlo run` of that format does. */
async function olderEngine(db: string, format: number) {
  const info = JSON.stringify({ role: "run", host: "", pid: 1, startedAt: 0, listeners: ["127.0.0.1:5026"] });
  const [column, value] = format > 1 ? [", format", `, ${format}`] : ["", ""];
  await ask(db, `INSERT INTO nodes (id, seen_at, info${column}) VALUES ('old', ${Date.now()}, '${info}'${value})`);
  let beat: Promise<unknown> | undefined;
  // Ahead of time by less than a lease, so that a slow test does not let it die.
  const touch = () => ask(db, `UPDATE nodes SET seen_at = ${Date.now() + 1000} WHERE id = 'old'`);
  const beating = setInterval(() => beat ??= touch().finally(() => beat = undefined), 200);
  return {
    wasAskedToStop: async () => (await ask(db, `SELECT stop FROM nodes WHERE id = 'old'`))[0].stop === 1,
    [Symbol.asyncDispose]: async () => void (clearInterval(beating), await beat),
  };
}

const LOOKS: [command: string, prints: RegExp][] = [
  ["queue-count", /total 11:/],
  ["status", /^engines +run, pid 1,[^]*its format is 3/m],
  ["messages", /HANDLED/],
  ["show 2", /HANDLED/],
  ["stats --by month", /20\d\d-/],
  ["link list", /CLINIC/],
  ["purge --dry-run", /would purge/],
  ["reprocess 3 --dry-run", /would reprocess/],
];

async function looksWithoutHarm(samples: Samples, looks: typeof LOOKS) {
  await using _ = samples;
  const db = await samples.copy("version_3_busy");
  await using engine = await olderEngine(db, 3);
  for (const [command, prints] of looks) {
    const { stdout, stderr } = await hlo([...command.split(" "), "--db", db]);
    assert.match(stdout + stderr, prints, command);
    assert.doesNotMatch(stdout + stderr, /earlier release/, command);
  }
  assert.equal(await engine.wasAskedToStop(), false);
  await assert.rejects(ask(db, "SELECT 1 FROM feed_readings"), /feed_readings/);
}

Deno.test("a command that only looks reads a store of format 3 as it is", () =>
  looksWithoutHarm(sqliteSamples(), LOOKS));

Deno.test("the same on PostgreSQL", { ignore: !hasPostgres() }, async () => {
  await looksWithoutHarm(await postgresSamples(), LOOKS.slice(1, 4));
});

Deno.test("a command that only looks leaves an engine of format 1 running, and says why it cannot read", async () => {
  await using samples = sqliteSamples();
  const db = await samples.copy("version_1_busy");
  await using engine = await olderEngine(db, 1);
  const { code, stderr } = await hlo(["queue-count", "--db", db]);
  assert.match(stderr, /its format is version 1, and run \(pid 1\) is using it/);
  assert.deepEqual([code, await engine.wasAskedToStop()], [2, false]);
});

Deno.test("a PostgreSQL user who lacks a right is given the grant, and keeps its rights through an upgrade", {
  ignore: !canStartPostgres(),
}, async () => {
  const server = await ThrowawayPostgres.start();
  await using samples = await postgresSamples(server);
  const db = await samples.copy("version_3_busy");
  const schema = schemaOf(db);
  await query(server.adminUrl, `CREATE USER ward PASSWORD '${PASSWORD}'`);
  await query(db, `GRANT USAGE ON SCHEMA ${schema} TO ward; GRANT ALL ON ALL TABLES IN SCHEMA ${schema} TO ward`);
  await (await openEngine({ db })).close();

  await using engine = await openEngine({ db: db.replace("//hlo:", "//ward:") });
  const queue = () => engine.send(sample(), { to: "127.0.0.1:1" });
  const hint = await queue().then(() => "", (error) => error.hint);
  await query(db, /GRANT ALL ON ALL SEQUENCES .* TO "ward";/.exec(hint)![0]);
  // It counts for its link, in a table that is new.
  await engine.queues.remove((await queue()).id);
  assert.deepEqual(await ask(db, "SELECT name FROM feed_readings"), [{ name: "127.0.0.1:1" }]);
});
