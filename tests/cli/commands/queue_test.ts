import assert from "node:assert/strict";
import type { Handler } from "../../../mod.ts";
import { hlo } from "../../support/cli.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { ack, field, mockPeer, sample } from "../../support/wire.ts";

Deno.test("queue stop and start, and link shutdown and start, reach an engine in another process", async () => {
  await using peer = mockPeer();
  await using site = await testEngine();
  const config = site.folder.write("hlo.json", JSON.stringify({ links: { WELL: { host: "127.0.0.1" } } }));
  const run = (...words: string[]) => hlo([...words, "--db", site.db, "--config", config, "--json"]);
  await site.engine.start();
  assert.deepEqual((await run("queue", "stop", "ADT")).json(), [{ kind: "out", name: "ADT", stopped: true }]);
  await site.engine.send(sample(), { to: peer.address, queue: "ADT" });
  await run("link", "shutdown", peer.address);
  await hlo(["queue", "--db", site.db, "start", "ADT"]);
  const [{ state, waiting }] = (await run("link", "list", "--down")).json();
  assert.deepEqual([state, waiting, peer.ids()], ["shut-down", 1, []]);
  await run("link", "start", peer.address);
  assert.equal(field(await eventually(() => peer.frames[0]), "MSH", 10), "M1");
  assert.equal((await run("link", "shutdown", "MISSPELT")).code, 2);
});

Deno.test("queue delete and remove touch nothing that is ambiguous, unconfirmed or a dry run", async () => {
  await using site = await testEngine();
  const queue = (...words: string[]) => hlo(["queue", ...words, "--db", site.db]);
  for (const [id, port] of [["A1", 1], ["A2", 1], ["B1", 2], ["B2", 2]]) {
    await site.engine.send(sample({ id: `${id}` }), { to: `127.0.0.1:${port}` });
  }
  assert.match((await queue("delete", "DEFAULT", "--yes")).stderr, /ambiguous.*127\.0\.0\.1:1, .*127\.0\.0\.1:2/);
  const deletion = ["delete", "DEFAULT", "--link", "127.0.0.1:1"];
  assert.match((await queue(...deletion)).stderr, /would take 2 messages off .* no terminal/);
  assert.equal((await queue(...deletion, "--dry-run", "--yes", "--json")).json()[0].wouldRemove, 2);
  assert.equal((await queue("remove", "--status", "pending")).code, 2);
  assert.equal((await site.engine.queueCounts()).total, 4);

  assert.equal((await queue(...deletion, "--yes", "--json")).json()[0].removed, 2);
  assert.equal((await queue("remove", "B1")).stdout, "removed message 3\n");
  assert.deepEqual(await site.states({ status: "pending" }), ["B2 pending"]);
  const rest = await queue("remove", "--direction", "out", "--yes");
  assert.deepEqual([rest.stdout, rest.stderr], [
    "removed message 4\n",
    "skipped 3 matching messages that are already complete\n",
  ]);
});

Deno.test("queue advance asks unless it is told which message is awaited", async () => {
  await using site = await testEngine();
  for (const id of ["S1", "S2"]) {
    await site.engine.send(sample({ id, acks: "AL|AL" }), { to: "127.0.0.1:1", sequence: "ORDERS" });
  }
  const advance = (...words: string[]) => hlo(["queue", "advance", "ORDERS", ...words, "--db", site.db]);
  assert.match((await advance()).stderr, /without the application ack of message 1.*no terminal/);
  assert.equal((await advance("1")).code, 0);
  assert.equal((await site.engine.queueCounts()).out, 2);
});

Deno.test("--kind tells queues of one name apart", async () => {
  await using site = await testEngine();
  const queue = (line: string) => hlo(["queue", ...line.split(" "), "--db", site.db]);
  for (const id of ["S1", "S2"]) {
    await site.engine.send(sample({ id, acks: "AL|AL" }), { to: "127.0.0.1:1", queue: "ADT", sequence: "ADT" });
  }
  await Promise.all([queue("delete ADT --kind seq --yes"), queue("stop ADT --kind in")]);
  assert.deepEqual(await site.states(), ["S1 pending", "S2 error"]);
  assert.deepEqual((await queue("list")).stdout.match(/stopped.*/g), ["stopped: in ADT"]);
});

Deno.test("send --sequence queues in sequence, and each --on flag names its own callback", async () => {
  await using peer = mockPeer(async (_, wire) => {
    for (const code of ["CA", "AA"]) await wire.send(ack(code, "S1"));
  });
  await using broken = mockPeer((_, wire) => wire.close());
  const calls: string[] = [];
  const noting = (name: string): Handler => (_, { record, original }) =>
    calls.push(`${name} ${(original ?? record).controlId}`);
  await using site = await testEngine({ handlers: { ca: noting("ca"), aa: noting("aa"), lost: noting("lost") } });
  const send = (id: string, flags: string) =>
    hlo(["send", "--db", site.db, "--sequence", "ORDERS", ...flags.split(" ")], {
      stdin: sample({ id, acks: "AL|AL" }),
    });
  const callbacks = "--on-commit-ack ca --on-application-ack aa --on-failure lost";
  assert.match((await send("S1", `--to ${peer.address} ${callbacks}`)).stderr, /the callback lost is not a file/);
  await send("S2", `--to ${broken.address} ${callbacks}`);
  await assert.rejects(site.engine.send(sample(), { to: peer.address, onFailure: "" }), /name is empty/);
  const { out, seq } = await site.engine.queueCounts();
  assert.deepEqual([out, seq], [1, 1]);
  // The commands stored them by the machine's clock.
  site.clock.advance(Date.now() - site.clock.now());
  await site.engine.start();
  await eventually(() => calls.length === 2);
  site.clock.advance(46 * 86_400_000);
  await eventually(() => calls.length === 3);
  assert.deepEqual(calls, ["ca S1", "aa S1", "lost S2"]);
});
