import assert from "node:assert/strict";
import { hlo } from "../support/cli.ts";
import { testEngine } from "../support/engine.ts";
import { sample } from "../support/wire.ts";

Deno.test("purge --at sets a message's time, and purge takes it only once that is confirmed", async () => {
  await using site = await testEngine();
  const wire = await site.connect();
  for (const id of ["M1", "M2"]) await wire.ask(sample({ id }));
  const purge = (...words: string[]) => hlo(["purge", ...words, "--db", site.db, "--json"]);
  await purge("M1", "--at", "now");
  const [{ purgeAt }] = (await purge("2", "--at", "90d")).json();
  assert.equal(Math.round((Date.parse(purgeAt) - Date.now()) / 86_400_000), 90);
  assert.equal((await purge("2", "--yes")).code, 2);
  assert.match((await purge()).stderr, /would purge 1 message for good/);
  assert.deepEqual((await purge("--dry-run", "--yes")).json(), [{ wouldPurge: 1 }]);
  assert.equal((await purge("--yes")).json()[0].purged, 1);
  assert.deepEqual(await site.states(), ["M2 success"]);
});
