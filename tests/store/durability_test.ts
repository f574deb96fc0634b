// A kill cannot show a missing sync, since the system still holds what was written. Only a power cut would.
import assert from "node:assert/strict";
import { sql } from "../../core/store/sql.ts";
import { openDatabase } from "../../core/store/store.ts";
import { ROOT, scratch } from "../support/cli.ts";

const FULL = 2;
const syncSettings = sql<{ synchronous: number; journal_mode: string }>(
  `SELECT synchronous, journal_mode FROM pragma_synchronous, pragma_journal_mode`,
);

Deno.test("SQLite syncs every commit, on a store that is new, opened again or upgraded", async () => {
  using folder = scratch();
  const old = folder.write("old.db", Deno.readFileSync(`${ROOT}testdata/stores/version_1.sqlite`));
  for (const path of [folder.path("new.db"), folder.path("new.db"), old]) {
    const database = await openDatabase(path, 1000);
    const [settings] = await database.write(syncSettings()).finally(() => database.close());
    assert.deepEqual({ ...settings }, { synchronous: FULL, journal_mode: "wal" }, path);
  }
});
