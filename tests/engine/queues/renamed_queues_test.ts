import assert from "node:assert/strict";
import type { Config } from "../../../mod.ts";
import { openStore } from "../../store/rig.ts";
import { hlo, scratch } from "../../support/cli.ts";
import { testEngine } from "../../support/engine.ts";
import { freePort, sample } from "../../support/wire.ts";

/** A store, and handlers that log their own name with each control id. */
function site() {
  const folder = scratch();
  const [db, log] = [folder.path("hlo.db"), folder.write("log", "")];
  const handler = (name: string) =>
    folder.write(
      `${name}.ts`,
      `export default (m) => Deno.writeTextFileSync(${
        JSON.stringify(log)
      }, "${name}" + m.header.controlId + " ", { append: true });`,
    );
  /** Opens the listeners as `listen` does, and gives each a message in turn. A queue that is `stopped` keeps them. */
  const receive = async (config: Config, ids: string, stopped?: string) => {
    await using rig = await testEngine({ db, config });
    if (stopped) await rig.engine.queues.stop(stopped, "in");
    const wires = [];
    for (const listener of config.listeners!) wires.push(await rig.connect(listener));
    for (const [at, id] of [...ids].entries()) await wires[at % wires.length].ask(sample({ id, acks: "AL|NE" }));
    await rig.engine.idle();
    return rig.told("notice").map(({ reason }) => reason).join("\n");
  };
  const change = async (statement: string) => {
    await using store = await openStore(db);
    await store.run(statement);
  };
  const calls = () => Deno.readTextFileSync(log).trim();
  return { db, folder, handler, receive, change, calls, [Symbol.dispose]: () => folder[Symbol.dispose]() };
}

const CONFIGS: Record<string, (port: number, handler: string) => Config> = {
  "a listener's": (port, handler) => ({ listeners: [{ port, handler }] }),
  "a named listener's": (port, handler) => ({ listeners: [{ name: "ADT", port, handler }] }),
  "the registry's": (port, handler) => ({ listeners: [{ port }], applications: { LAB: { handler, queue: "ADT" } } }),
};

for (const [whose, configOf] of Object.entries(CONFIGS)) {
  for (const isGone of [false, true]) {
    Deno.test(`waiting messages follow ${whose} handler when it is ${isGone ? "moved" : "replaced"}`, async () => {
      using lab = site();
      const [port, old] = [freePort(), lab.handler("old")];
      await lab.receive(configOf(port, old), "12", whose === "a listener's" ? old : "ADT");
      if (isGone) Deno.removeSync(old);
      const config = configOf(port, lab.handler("new"));
      assert.match(await lab.receive(config, "3"), /old.ts; they go first, to .*new.ts/);
      assert.equal(lab.calls(), "");
      await lab.change("DELETE FROM stops");
      await lab.receive(config, "4");
      assert.equal(lab.calls(), "new1 new2 new3 new4");
    });
  }
}

Deno.test("a queue that is renamed, and renamed back, keeps its order", async () => {
  using lab = site();
  const [port, handler] = [freePort(), lab.handler("a")];
  const configOf = (queue: string) => ({ listeners: [{ port }], applications: { LAB: { handler, queue } } });
  await lab.receive(configOf("OLD"), "12", "OLD");
  assert.match(await lab.receive(configOf("NEW"), "34"), /is now named NEW/);
  await lab.receive(configOf("OLD"), "56");
  await lab.change("DELETE FROM stops");
  await lab.receive(configOf("OLD"), "");
  assert.equal(lab.calls(), "a1 a2 a3 a4 a5 a6");
});

Deno.test("of two listeners that shared a handler, one may get a name and a handler of its own", async () => {
  using lab = site();
  const [first, second] = [freePort(), freePort()].map((port) => ({ port, handler: lab.handler("a") }));
  await lab.receive({ listeners: [first, second] }, "12", first.handler);
  const config = { listeners: [first, { ...second, name: "B", handler: lab.handler("b") }] };
  await lab.receive(config, "34");
  assert.equal(lab.calls(), "");
  await lab.change("DELETE FROM stops");
  await using rig = await testEngine({ db: lab.db, config });
  await rig.engine.start();
  await rig.engine.idle();
  assert.equal(lab.calls(), "a1 b2 a3 b4");
});

for (const cause of ["an earlier release stored them", "their listener had another port"]) {
  Deno.test(`waiting messages go first, by queue reassign, if ${cause}`, async () => {
    using lab = site();
    const [port, old] = [freePort(), lab.handler("old")];
    await lab.receive({ listeners: [{ port, handler: old }] }, "12", old);
    await lab.change("DELETE FROM stops");
    const isOld = cause.includes("release");
    if (isOld) {
      await lab.change("UPDATE entries SET listener = NULL");
      await lab.change("UPDATE messages SET record = replace(record, 'listener', 'unknown')");
    } else Deno.removeSync(old);
    const config = { listeners: [{ port: isOld ? port : freePort(), handler: lab.handler("new") }] };
    const warning = await lab.receive(config, "3");
    assert.equal(lab.calls(), "");
    await hlo([...warning.split("run: hlo ")[1].replaceAll('"', "").split(" "), "--db", lab.db]);
    await lab.receive(config, "4");
    assert.equal(lab.calls(), "new1 new2 new3 new4");
  });
}

Deno.test("a handler that an operator chose outranks the listener's, which a plain reprocess takes", async () => {
  using lab = site();
  const [port, old] = [freePort(), lab.handler("old")];
  await lab.receive({ listeners: [{ port, handler: old }] }, "12", old);
  await hlo(["queue", "reassign", "1", "--handler", lab.handler("chosen"), "--db", lab.db]);
  await using rig = await testEngine({ db: lab.db, config: { listeners: [{ port, handler: lab.handler("new") }] } });
  await rig.engine.start();
  await rig.engine.idle();
  await rig.engine.reprocess(1);
  await rig.engine.idle();
  await rig.engine.reprocess(2, { handler: old });
  await rig.engine.queues.start(old, "in");
  await rig.engine.idle();
  assert.equal(lab.calls(), "chosen1 chosen2 new1 old2");
});
