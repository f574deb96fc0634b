import assert from "node:assert/strict";
import { follow } from "../../core/engine/admin/follow.ts";
import type { Runtime } from "../../core/engine/runtime/runtime.ts";
import { scratch } from "../support/cli.ts";
import { NOW, openStore } from "./rig.ts";

Deno.test("follow misses nothing when a slow writer begins just after it has read the highest id", async () => {
  using folder = scratch();
  await using store = await openStore(folder.path("hlo.db"));
  await store.add("A");
  const newest = store.messages.newest.bind(store.messages);
  let asked = 0;
  store.messages.newest = async () => {
    if (++asked === 3) await store.add("B");
    return { ...await newest(), settled: asked !== 2 };
  };
  const runtime = { store, clock: { now: () => NOW } } as unknown as Runtime;
  const seen = [];
  for await (const { controlId } of follow(runtime, {}, new AbortController().signal)) {
    seen.push(controlId);
    if (controlId === "B") break;
  }
  assert.deepEqual(seen, ["A", "B"]);
});

Deno.test("follow does not pass an id that a slow writer has drawn and not yet committed", async () => {
  using folder = scratch();
  await using store = await openStore(folder.path("hlo.db"));
  for (const controlId of ["A", "SLOW", "C"]) await store.add(controlId);
  // SQLite has one writer at a time, so the gap that PostgreSQL would show is made by hand.
  await store.run("CREATE TABLE uncommitted AS SELECT * FROM messages WHERE id = 2");
  await store.run("DELETE FROM messages WHERE id = 2");
  const newest = store.messages.newest.bind(store.messages);
  let asked = 0;
  store.messages.newest = async () => {
    if (++asked === 2) await store.run("INSERT INTO messages SELECT * FROM uncommitted");
    return { ...await newest(), settled: asked > 1 };
  };
  const runtime = { store, clock: { now: () => NOW } } as unknown as Runtime;
  const seen = [];
  for await (const { controlId } of follow(runtime, {}, new AbortController().signal)) {
    seen.push(controlId);
    if (controlId === "C") break;
  }
  assert.deepEqual(seen, ["A", "SLOW", "C"]);
});
