import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { StoreError } from "../../core/store/database.ts";
import { scratch, start } from "../support/cli.ts";
import { OPERATIONS } from "./operations.ts";
import { openStore } from "./rig.ts";

for (const [name, test] of Object.entries(OPERATIONS)) {
  Deno.test(`SQLite: ${name}`, async () => {
    using folder = scratch();
    await using store = await openStore(folder.path("hlo.db"));
    await test(store, folder.path("hlo.db"));
  });
}

function change(path: string, statements: string) {
  using file = new DatabaseSync(path);
  file.exec(statements);
}

Deno.test("SQLite: a store, its side files and its backup are private", async () => {
  using folder = scratch();
  await using store = await openStore(folder.path("new/hlo.db"));
  await store.add("A");
  await store.database.backup(folder.path("new/copy.db"));
  const modes = ["", "hlo.db", "hlo.db-wal", "hlo.db-shm", "copy.db"].map((name) =>
    Deno.statSync(folder.path(`new/${name}`)).mode! & 0o777
  );
  assert.deepEqual(modes, [0o700, 0o600, 0o600, 0o600, 0o600]);
  await assert.rejects(store.database.backup(folder.path("new/copy.db")), /cannot back up/);
  await using copy = await openStore(folder.path("new/copy.db"));
  assert.deepEqual(await copy.controlIds(), ["A"]);
});

Deno.test("SQLite: a newer store, another program's and a text file are refused untouched", async () => {
  using folder = scratch();
  await (await openStore(folder.path("newer"))).close();
  change(folder.path("newer"), "PRAGMA user_version = 99");
  change(folder.path("foreign"), "CREATE TABLE messages (text)");
  folder.write("text", "MSH|^~\\&|".repeat(50));
  for (
    const [name, reason] of Object.entries({
      newer: /version 99/,
      foreign: /another program's/,
      text: /not a database/,
    })
  ) {
    const before = Deno.readFileSync(folder.path(name));
    await assert.rejects(openStore(folder.path(name)), { name: "StoreError", message: reason });
    assert.deepEqual(Deno.readFileSync(folder.path(name)), before);
  }
});

Deno.test("SQLite: a place that cannot be written is a StoreError", async () => {
  using folder = scratch();
  for (const path of [`${folder.write("file", "")}/hlo.db`, folder.dir, "", "mysql://127.0.0.1/hlo"]) {
    await assert.rejects(openStore(path), StoreError);
  }
});

Deno.test("SQLite: a write gives up on a lock that stays, and works once it is gone", async () => {
  using folder = scratch();
  await using store = await openStore(folder.path("hlo.db"), 30);
  {
    using other = new DatabaseSync(folder.path("hlo.db"));
    other.exec("BEGIN IMMEDIATE");
    await assert.rejects(store.add("A"), { hint: "Another program holds its lock." });
  }
  assert.equal((await store.add("B")).id, 1);
});

Deno.test("SQLite: processes that start together make one store", async () => {
  using folder = scratch();
  const runs = await Promise.all([1, 2, 3].map(() => start(["messages", "--db", folder.path("hlo.db")]).done));
  assert.deepEqual(runs.map(({ code }) => code), [0, 0, 0]);
});
