import assert from "node:assert/strict";
import { hlo } from "../../support/cli.ts";
import { testEngine } from "../../support/engine.ts";
import { sample } from "../../support/wire.ts";

Deno.test("stats counts messages and errors by period, with bars in proportion", async () => {
  await using site = await testEngine();
  const wire = await site.connect();
  for (const id of ["M1", "M2", "M2", ""]) await wire.ask(sample({ id }));
  site.clock.advance(31 * 86_400_000);
  await wire.ask(sample({ id: "R1", type: "ORU^R01" }));
  const stats = (...flags: string[]) => hlo(["stats", "--db", site.db, ...flags]);
  assert.deepEqual((await stats("--by", "month")).stdout.split("\n"), [
    "MONTH    RECEIVED  SENT  ERRORS",
    `2030-01         3     0       1  ${"█".repeat(20)}${"░".repeat(10)}`,
    `2030-02         1     0       0  ${"█".repeat(10)}`,
    "total           4     0       1",
    "",
  ]);
  const hours = (await stats("--by", "hour", "--since", "2030-02-01", "--json")).json();
  assert.match((await stats("--on", "2030-01-15", "--direction", "in")).stdout, /\ntotal +3 +0 +1\n$/);
  assert.deepEqual((await stats("--type", "ORU", "--detail", "--json")).json().map(({ type }) => type), ["ORU^R01"]);
  assert.deepEqual(hours.map(({ period, received }) => [period.length, received]), [[13, 1]]);
  const kinds = (await stats("--detail", "--errors", "--json")).json();
  assert.deepEqual(kinds.map(({ type, sendingApplication, errors }) => [type, sendingApplication, errors]), [[
    "ADT^A08",
    "WARD",
    1,
  ]]);
});
