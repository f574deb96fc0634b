import { hasPostgres, testPostgres } from "../support/postgres.ts";
import { OPERATIONS } from "./operations.ts";
import { openStore } from "./rig.ts";

Deno.test({ name: "PostgreSQL", ignore: !hasPostgres() }, async (t) => {
  await using server = await testPostgres();
  for (const [name, test] of Object.entries(OPERATIONS)) {
    await t.step(name, async () => {
      const url = server.fresh();
      await using store = await openStore(url);
      await test(store, url);
    });
  }
});
