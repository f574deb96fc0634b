import assert from "node:assert/strict";
import { hlo, scratch, start } from "../../support/cli.ts";

Deno.test("reload says what each engine did, and status and stop work while the file is broken", async () => {
  using folder = scratch();
  const options = { cwd: folder.dir, env: { HLO_DB: "hlo.db" } };
  const run = (...args: string[]) => hlo(args, options);
  folder.write("hlo.yaml", "listeners: [port: 0]");
  folder.write("other.yaml", "listeners: [port: 0]");
  assert.equal((await run("reload")).code, 1);
  await using first = start(["run"], options);
  await using second = start(["run", "--config", "other.yaml"], options);
  await Promise.all([first.said(/ started: /), second.said(/ started: /)]);

  folder.write("hlo.yaml", "listeners: [port: 0]\nlinks: { A: { hots: a } }");
  const refused = await run("reload");
  assert.equal(refused.code, 2);
  assert.match(refused.stdout, new RegExp(`^run \\(pid ${first.pid}.* keeps its old configuration$`, "m"));
  assert.match(refused.stdout, new RegExp(`^reloaded run \\(pid ${second.pid}\\b`, "m"));
  assert.match(refused.stderr, /^error: bad configuration in \/.*hlo\.yaml:2: links\.A\.hots is not a setting/);
  await first.said(/warning reload-refused: .*hlo\.yaml:2/);
  const during = await run("status");
  assert.equal(during.code, 0);
  assert.match(during.stdout, /hlo\.yaml\s+differs\s[^]*hlo\s+reload/);
  assert.match(during.stderr, /^warning: going on without the configuration: .*hlo\.yaml:2/);

  folder.write("hlo.yaml", "listeners: [port: 0]\nlinks: { A: { host: a } }");
  const done = await run("reload", "--json", "--pid", `${first.pid}`);
  assert.equal(done.code, 0);
  assert.deepEqual(done.json().map(({ pid, reloaded, errors }) => [pid, reloaded, errors]), [[first.pid, true, []]]);
  assert.equal((await run("status", "--json")).json()[0].configChanged, false);

  folder.write("hlo.yaml", "[");
  assert.equal((await run("stop")).code, 0);
  assert.deepEqual([(await first.done).code, (await second.done).code], [0, 0]);
});
