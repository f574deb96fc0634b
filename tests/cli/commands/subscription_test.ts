import assert from "node:assert/strict";
import { hlo, scratch } from "../../support/cli.ts";
import { testEngine } from "../../support/engine.ts";
import { sample } from "../../support/wire.ts";

Deno.test("subscription keeps a list that send --subscription queues for", async () => {
  using folder = scratch();
  const run = async (line: string, stdin?: string) => {
    const { code, stdout } = await hlo([...line.split(" "), "--db", folder.path("hlo.db")], { stdin });
    return `${code} ${stdout}`;
  };
  const lab = "1 --application LAB --link 127.0.0.1:1";
  assert.equal(await run("subscription create WARD admissions --json"), '0 {"id":1}\n');
  assert.equal(await run(`subscription add ${lab}`), "0 added\n");
  assert.equal(await run("subscription index 1 X Y"), "0 indexed\n");
  assert.equal(await run("subscription find WARD X Y"), "0 1\n");
  assert.match(await run("subscription list 1"), /^0 LAB {2}127.0.0.1:1 {2}added /);
  assert.match(
    await run("send --subscription 1", sample()),
    /^0 \d+ {2}queued as message 1 on DEFAULT for 127.0.0.1:1\n$/,
  );
  assert.equal(await run(`subscription end ${lab}`), "0 ended\n");
  assert.equal(await run(`subscription check ${lab}`), "1 not on the list\n");
});

Deno.test("subscription finds a link by its station or domain, and lists the ended only if asked", async () => {
  const links = {
    A: { host: "127.0.0.1", station: "500" },
    B: { host: "127.0.0.1", station: "600", domain: "b.test" },
  };
  await using site = await testEngine({ config: { links } });
  const { subscriptions } = site.engine;
  const config = site.folder.write("hlo.json", JSON.stringify({ links }));
  const run = (line: string) => hlo(["subscription", ...line.split(" "), "--db", site.db, "--config", config]);
  await subscriptions.add(await subscriptions.create("WARD"), { application: "LAB", station: "600" });
  await Promise.all([run("add 1 --application LAB --station 500"), run("end 1 --application LAB --domain B.TEST")]);
  assert.deepEqual((await subscriptions.recipients(1)).map(({ link }) => link), ["A"]);
  assert.deepEqual((await run("list 1 --ended")).stdout.match(/\w {2}(added|ended)/g)?.sort(), [
    "A  added",
    "B  ended",
  ]);
  await assert.rejects(subscriptions.add(1, { application: "LAB", domain: "" }), /no link has the domain ""/);
});
