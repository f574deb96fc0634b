import assert from "node:assert/strict";
import { hlo } from "../../support/cli.ts";
import { testEngine } from "../../support/engine.ts";
import { sample } from "../../support/wire.ts";
import { inTerminal, WITHOUT_TERMINAL } from "../../trace/terminal.ts";

Deno.test("purge --at sets a message's time, and purge takes it only once that is confirmed", async () => {
  await using site = await testEngine();
  const wire = await site.connect();
  for (const id of ["M1", "M2"]) await wire.ask(sample({ id }));
  const purge = (...words: string[]) => hlo(["purge", ...words, "--db", site.db, "--json"]);
  await purge("M1", "--at", "now");
  const [{ purgeAt }] = (await purge("2", "--at", "90d")).json();
  assert.equal(Math.round((Date.parse(purgeAt) - Date.now()) / 86_400_000), 90);
  assert.equal((await purge("2", "--yes")).code, 2);
  assert.match((await purge()).stderr, /would purge 1 message permanently/);
  assert.deepEqual((await purge("--dry-run", "--yes")).json(), [{ wouldPurge: 1 }]);
  assert.equal((await purge("--yes")).json()[0].purged, 1);
  assert.deepEqual(await site.states(), ["M2 success"]);
});

Deno.test("on a terminal purge asks, and only yes is yes", { ignore: WITHOUT_TERMINAL }, async () => {
  await using site = await testEngine();
  await (await site.connect()).ask(sample());
  await site.engine.setPurge(1, 0);
  const purge = async (typed: string) => {
    await using terminal = inTerminal(["purge"], site.db);
    await terminal.answer(/purge 1 message permanently\? \[y\/N\] /, typed);
    return await terminal.done;
  };
  const declined = await purge("");
  assert.match(declined.screen, /nothing was done/);
  assert.deepEqual([declined.code, (await site.records()).length], [1, 1]);
  assert.deepEqual([(await purge("y")).code, await site.records()], [0, []]);
});
