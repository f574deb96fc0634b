import assert from "node:assert/strict";
import { hlo, scratch, start } from "../../support/cli.ts";
import { freePort, mockPeer, sample, Wire } from "../../support/wire.ts";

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

Deno.test("on the default store, a message also waits where a link of its name has another folder or URL", async () => {
  using folder = scratch();
  const server = `http://127.0.0.1:${freePort()}`;
  const run = (site: string, words: string, stdin?: string) => {
    const links = { ARCHIVE: { folder: site }, CLOUD: { url: `${server}/${site}` } };
    const file = folder.write(`${site}.json`, JSON.stringify({ links }));
    return hlo([...words.split(" "), "--config", file], { stdin, env: { HLO_DB: "", XDG_STATE_HOME: folder.dir } });
  };
  for (const link of ["ARCHIVE", "CLOUD"]) await run("test", `send --to ${link} --queue Q`, sample({ id: link }));

  assert.equal((await run("live", "run --until-idle")).code, 3);
  assert.throws(() => Deno.statSync(folder.path("live")), Deno.errors.NotFound);
  const { stdout } = await run("live", "queue-count --json");
  assert.match(stdout, /ARCHIVE is \S+test, and here it is \S+live/);
  assert.match(stdout, /CLOUD is \S+\/test, and here it is \S+\/live/);
});

Deno.test("on the default store, a received message waits for the configuration that it came under", async () => {
  await using live = mockPeer();
  using folder = scratch();
  const options = { env: { HLO_DB: "", XDG_STATE_HOME: folder.dir } };
  const config = (name: string, port: number) => {
    folder.write(`${name}.ts`, `export default (message, context) => context.send(message, { to: "LAB" });`);
    const listeners = [{ name: "ADT", port: 0, handler: `./${name}.ts` }];
    return folder.write(`${name}.json`, JSON.stringify({ listeners, links: { LAB: { host: "127.0.0.1", port } } }));
  };
  const [testing, production] = [config("test", freePort()), config("live", live.port)];
  const run = (file: string, words: string) => hlo([...words.split(" "), "--config", file], options);

  await run(testing, "queue stop ADT --kind in");
  {
    await using engine = start(["run", "--config", testing], options);
    using wire = await Wire.to(await engine.port());
    await wire.ask(sample({ id: "TEST", acks: "AL|NE" }));
    await engine.kill("SIGTERM");
  }
  await run(testing, "queue start ADT --kind in");
  assert.deepEqual([(await run(production, "run --until-idle")).code, live.frames], [3, []]);
  assert.match((await run(production, "queue-count")).stdout, /received under\s+\S+test\.json/);

  // Now it is a configuration that has moved.
  Deno.removeSync(testing);
  assert.deepEqual([(await run(production, "run --until-idle")).code, live.ids()], [0, ["TEST"]]);
});
