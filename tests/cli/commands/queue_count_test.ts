import assert from "node:assert/strict";
import { denoArgs, hlo } from "../../support/cli.ts";
import { TestClock } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { sample } from "../../support/wire.ts";

Deno.test("queue-count gives each queue's depth and age, says that nothing works it, and applies thresholds", async () => {
  const clock = new TestClock();
  clock.advance(Date.now() - clock.now() - 600_000);
  await using site = await testEngine({ clock });
  for (const queue of ["ADT", "ADT", "ORU"]) await site.engine.send(sample(), { to: "127.0.0.1:1", queue });
  const count = (...flags: string[]) => hlo(["queue-count", "--db", site.db, ...flags]);

  const all = await count("--json", "--max-depth", "2", "--max-age", "1h");
  const [{ queues: [adt], ...totals }, ...more] = all.json();
  assert.deepEqual([all.code, totals, more], [0, { total: 3, out: 3, in: 0, seq: 0 }, []]);
  assert.deepEqual([adt.name, adt.depth, adt.headId, adt.oldestSeconds >= 600], ["ADT", 2, 1, true]);

  const deep = await count("--max-depth", "1");
  assert.equal(deep.code, 1);
  assert.match(deep.stdout, /ADT +2 +10m \d\ds +1 +unattended\n +nothing is working it: no engine is running/);
  assert.match(deep.stderr, /queue ADT to 127\.0\.0\.1:1 holds 2, more than 1/);
  const old = await count("--queue", "ORU", "--max-age", "5m", "--json");
  assert.deepEqual([old.code, old.json()[0].total], [1, 1]);
  assert.match((await count("--link", "LBA")).stderr, /LBA is not a configured link/);
});

Deno.test("queue-count --watch shows a change, and ends on SIGINT", async () => {
  await using site = await testEngine();
  const args = denoArgs(["queue-count", "--db", site.db, "--json", "--watch", "0.05"]);
  const child = new Deno.Command(Deno.execPath(), { args, stdout: "piped", env: { HLO_CONFIG: "" } }).spawn();
  let seen = "";
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    if (seen === "") await site.engine.send(sample(), { to: "127.0.0.1:1" });
    if (text.includes('"total":1') && !seen.includes('"total":1')) child.kill("SIGINT");
    seen += text;
  }
  assert.match(seen, /^\{"total":0.*\n\{"total":1/s);
  assert.equal((await child.status).code, 0);
});
