// Writes the sample stores of the newest format: it upgrades those of the format before, and uses what is new. Run it
// again if that format changes before its release, and never afterwards.
// deno run -A tests/compatibility/make_samples.ts
import { DatabaseSync } from "node:sqlite";
import { DAY_MS } from "../../core/codec/date_time.ts";
import { openStore } from "../store/rig.ts";
import { ROOT } from "../support/cli.ts";
import { TestClock } from "../support/clock.ts";
import { testEngine } from "../support/engine.ts";
import { batchOf } from "../support/wire.ts";
import { postgresSamples, type Samples, schemaOf, sqliteSamples } from "./stores.ts";

const TARGET = `${ROOT}testdata/stores/version_4_busy`;

/** A batch waits for the handler of a named listener, and the start of a problem has been announced. */
async function upgraded(samples: Samples) {
  const db = await samples.copy("version_3_busy");
  const clock = new TestClock();
  clock.advance(8 * DAY_MS + 30_000);
  {
    await using site = await testEngine({ db, clock, handlers: { note() {} } });
    await site.engine.queues.stop("ADT", "in");
    await (await site.connect({ name: "ADT", handler: "note" })).ask(batchOf(["FIRST", "SECOND"], { acks: "AL|NE" }));
  }
  await using store = await openStore(db);
  await store.alerts.note({ code: "listener-silent", subject: "ADT", text: "listener ADT is silent" }, false);
  return db;
}

{
  await using samples = sqliteSamples();
  const db = await upgraded(samples);
  using file = new DatabaseSync(db);
  file.exec("VACUUM; PRAGMA wal_checkpoint(TRUNCATE)");
  Deno.writeFileSync(`${TARGET}.sqlite`, Deno.readFileSync(db));
}

await using samples = await postgresSamples();
const url = await upgraded(samples);
const args = ["--inserts", "--no-owner", "--no-privileges", `--schema=${schemaOf(url)}`, url.split("?")[0]];
const dump = await new Deno.Command("pg_dump", { args, stderr: "inherit" }).output();
if (!dump.success) Deno.exit(1);
const lines = new TextDecoder().decode(dump.stdout).replaceAll(schemaOf(url), "hlo").split("\n")
  .filter((line) => !/^($|--|SET |\\|SELECT pg_catalog.set_config|INSERT INTO hlo.hlo_commits)/.test(line));
const heading =
  "-- The same store as version_4_busy.sqlite, on PostgreSQL, as pg_dump writes it. Every patient is fictional.";
Deno.writeTextFileSync(`${TARGET}.sql`, [heading, ...lines, ""].join("\n"));
