import assert from "node:assert/strict";
import { hasPostgres, testPostgres } from "../support/postgres.ts";
import { reloadDrill } from "./reload.ts";

Deno.test("reloads under load lose nothing, keep connections, and route each message by one configuration", async () => {
  const { problems, broken, editionsSeen } = await reloadDrill({ reloads: 6 });
  assert.deepEqual([problems, broken], [[], 2]);
  assert.ok(editionsSeen >= 3);
});

Deno.test("two engines on PostgreSQL both reload, or both refuse", { ignore: !hasPostgres() }, async () => {
  await using postgres = await testPostgres();
  assert.deepEqual((await reloadDrill({ reloads: 3, nodes: 2, db: postgres.fresh() })).problems, []);
});
