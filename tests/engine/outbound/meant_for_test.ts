import assert from "node:assert/strict";
import { hlo, scratch } from "../../support/cli.ts";
import { mockPeer, sample } from "../../support/wire.ts";

Deno.test("on the default store, a message waits if both its configuration and its link's address differ", async () => {
  await using test = mockPeer();
  await using live = mockPeer();
  using folder = scratch();
  const config = (name: string, port: number) =>
    folder.write(`${name}.json`, JSON.stringify({ links: { LAB: { host: "127.0.0.1", port } } }));
  const run = (file: string, words: string, stdin?: string) =>
    hlo([...words.split(" "), "--config", file], { stdin, env: { HLO_DB: "", XDG_STATE_HOME: folder.dir } });
  const queue = (file: string, id: string) => run(file, "send --to LAB --queue Q", sample({ id }));
  const [testing, production] = [config("test", test.port), config("live", live.port)];

  await queue(testing, "TEST");
  const waiting = await run(production, "run --until-idle");
  assert.deepEqual([waiting.code, live.frames], [3, []]);
  assert.match((await run(production, "show 1")).stdout, /waits on .*test\.json, LAB is 127.0.0.1:\d+, and here/);
  await run(config("moved", test.port), "run --until-idle");
  assert.deepEqual(test.ids(), ["TEST"]);

  const refused = await run(production, "resend 1 --now");
  assert.deepEqual([refused.code, live.frames], [2, []]);
  assert.match(refused.stderr, /--to LAB/);

  await queue(testing, "NAMED");
  await run(production, `run --until-idle --db ${folder.path("hlo/hlo.db")}`);
  await queue(testing, "READDRESSED");
  await run(config("test", live.port), "run --until-idle");
  assert.deepEqual(live.ids(), ["NAMED", "READDRESSED"]);
});
