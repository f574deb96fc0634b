import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { hlo, ROOT } from "../../support/cli.ts";
import { testEngine } from "../../support/engine.ts";
import { sample } from "../../support/wire.ts";

Deno.test("backup copies a store that is being written, privately, with only the documented permissions", async () => {
  await using site = await testEngine();
  const copy = site.folder.path("copy.db");
  const queue = () => site.engine.send(sample(), { to: "127.0.0.1:1" });
  await queue();
  const args = ["task", "-q", "hlo", "backup", copy, "--db", site.db];
  let result: Deno.CommandOutput | undefined;
  new Deno.Command(Deno.execPath(), { args, cwd: ROOT, env: { HLO_CONFIG: "" } }).output().then((output) =>
    result = output
  );
  while (!result) await queue().then(() => new Promise((resolve) => setTimeout(resolve, 5)));
  assert.equal(result.code, 0, new TextDecoder().decode(result.stderr));
  assert.equal(Deno.statSync(copy).mode! & 0o777, 0o600);
  await using restored = await testEngine({ db: copy });
  const { length } = await restored.records();
  assert.ok(length > 0);
  assert.equal((await restored.engine.queueCounts()).total, length);
});

Deno.test("backup overwrites nothing, and makes no copy of a store that is not there", async () => {
  await using site = await testEngine();
  const { path, write } = site.folder;
  assert.match((await hlo(["backup", write("old.db", "kept"), "--db", site.db])).stderr, /it exists/);
  assert.equal(Deno.readTextFileSync(path("old.db")), "kept");
  assert.equal((await hlo(["backup", path("new.db"), "--db", path("misspelt.db")])).code, 2);
  assert.deepEqual([path("new.db"), path("misspelt.db")].filter(existsSync), []);
});
