// Engines and commands on a PostgreSQL store. Each case gets a way to name new stores.
import assert from "node:assert/strict";
import { setTimeout as delay } from "node:timers/promises";
import { systemClock } from "../../core/base/clock.ts";
import { copyStore } from "../../core/store/copy.ts";
import type { EngineOptions } from "../../mod.ts";
import { hlo, scratch } from "../support/cli.ts";
import { eventually } from "../support/clock.ts";
import { testEngine } from "../support/engine.ts";
import { ack, answers, batchOf, field, freePort, mockPeer, sample } from "../support/wire.ts";
import { bytes, draft, INFO, openStore, type TestStore } from "./rig.ts";

const node = (db: string, options: EngineOptions = {}) =>
  testEngine({
    db,
    clock: systemClock,
    ...options,
    config: { timeouts: { linger: 0.5 }, ...options.config as object },
  });
const numbered = (prefix: string, count: number) => Array.from({ length: count }, (_, n) => `${prefix}${n}`);

async function fillEveryTable(store: TestStore) {
  await store.enqueue(["A", "B"]);
  await store.enqueue(["C", "D"], { kind: "seq", peer: "", name: "S" }, { queue: "OTHER" });
  await Promise.all([store.arrive("IN", "one"), store.arrive("IN", "other é")]);
  await store.messages.add((changes) => {
    const key = { sender: "WARD", digest: 1 };
    const identity = { ...key, members: [{ ...key, controlId: "M" }] };
    const content = new Uint8Array(300_000).fill(0xff);
    const record = changes.add(draft("BATCH", { members: [{ controlId: "M" }] }), content, identity);
    changes.keepReply(record.id, bytes("\0reply"));
    changes.tally(record, "messages");
  });
  await store.counters.reserve("message", 5, 1e12);
  await store.queues.setStopped({ kind: "link", name: "LAB" }, true);
  await store.queues.beginOutage("LAB", "down");
  await store.alerts.note({ code: "link-failing", subject: "LAB", text: "é" }, false);
  await store.run("INSERT INTO folders VALUES ('DROP', 'n')");
  await store.run("INSERT INTO folder_progress VALUES ('DROP', 'a.hl7', 'f', 2, 1)");
  await store.run("INSERT INTO owed_files VALUES ('out', 1)");
  const id = await store.subscriptions.create("WARD", "all");
  await store.subscriptions.add(id, { application: "LAB", link: "LAB" });
  await store.subscriptions.index({ id, owner: "WARD", description: "" }, ["key"]);
}

export const ON_NODES: Record<string, (fresh: () => string) => Promise<void>> = {
  async "a duplicate is caught across nodes, and control ids never repeat"(fresh) {
    const db = fresh();
    await using a = await node(db);
    await using b = await node(db);
    const wires = await Promise.all([a.connect({ name: "ADT" }), b.connect({ name: "ADT" })]);
    for (const id of numbered("M", 5)) {
      const replies = await Promise.all(wires.map((wire) => wire.ask(sample({ id }))));
      assert.deepEqual(replies.flatMap(answers), [`AA ${id}`, `AA ${id}`]);
    }
    assert.deepEqual(await a.states(), numbered("M", 5).map((id) => `${id} success`));
    const port = freePort();
    const sent = await Promise.all(
      Array.from(
        { length: 40 },
        (_, n) => [a, b][n % 2].engine.send(sample(), { to: `127.0.0.1:${port}`, from: "WARD" }),
      ),
    );
    assert.equal(new Set(sent.map(({ controlId }) => controlId)).size, 40);
  },

  async "a member of a batch is handled once, whichever node gets its copy, and under a new handler too"(fresh) {
    const db = fresh();
    const calls: string[] = [];
    const handlers: EngineOptions["handlers"] = {
      old: ({ header }) => assert(calls.push(header.controlId) === 1),
      new: ({ header }) => calls.push(`new ${header.controlId}`),
    };
    {
      await using a = await node(db, { handlers: { old: handlers.old } });
      await (await a.connect({ name: "ADT", handler: "old" })).ask(batchOf(["A", "B", "C"]));
      await a.engine.queues.stop("ADT", "in");
      await a.engine.reprocess(1);
    }
    await using b = await node(db, { handlers: { new: handlers.new } });
    const wire = await b.connect({ name: "ADT", handler: "new" });
    await b.engine.queues.start("ADT", "in");
    assert.deepEqual(answers(await wire.ask(sample({ id: "B", body: "PID|1||B\r" }))), ["AA B"]);
    assert.deepEqual(answers(await wire.ask(batchOf(["C"]))), ["AA C"]);
    assert.deepEqual(calls, ["A", "B", "C", "new B", "new C"]);
  },

  async "a message is answered on its own connection when another node handled it"(fresh) {
    const db = fresh();
    const gate = Promise.withResolvers<void>();
    const handledBy: string[] = [];
    const named = (name: string): EngineOptions => ({
      config: { applications: { LAB: { handler: "lab" } } },
      handlers: { lab: (_, context) => (handledBy.push(name), context.reply({ text: name }), gate.promise) },
    });
    await using a = await node(db, named("a"));
    await using b = await node(db, named("b"));
    const first = (await a.connect()).ask(sample({ id: "M1" }));
    await eventually(() => handledBy.length);
    const second = (await b.connect()).ask(sample({ id: "M2" }));
    await eventually(() => b.told("received").length);
    gate.resolve();
    assert.deepEqual([answers(await first), answers(await second)], [["AA M1"], ["AA M2"]]);
    assert.deepEqual([handledBy, field((await second)!, "MSA", 3)], [["a", "a"], "a"]);
  },

  async "a node that joins gets its share of the queues, each in order"(fresh) {
    const db = fresh();
    let slow = true;
    await using peer = mockPeer(async (frame, wire) => {
      if (slow) await delay(100);
      await wire.send(ack("AA", field(frame, "MSH", 10)));
    });
    const options = { config: { limits: { messagesPerTurn: 2 } } };
    await using a = await node(db, options);
    await using b = await node(db, options);
    const queues = ["W", "X", "Y", "Z"];
    await Promise.all(
      queues.flatMap((queue) =>
        numbered(queue, 40).map((id) => a.engine.send(sample({ id }), { to: peer.address, queue }))
      ),
    );
    await a.engine.start();
    await eventually(() => peer.wires.length === 4);
    await b.engine.start();
    await eventually(() => new Set(b.told("delivery").map(({ controlId }) => controlId[0])).size >= 2);
    slow = false;
    await a.engine.idle();
    for (const queue of queues) assert.deepEqual(peer.ids().filter((id) => id![0] === queue), numbered(queue, 40));
  },

  async "a queue that no other node can work is not left to them"(fresh) {
    const db = fresh();
    await using peer = mockPeer();
    await using a = await node(db, { config: { links: { OURS: { host: "127.0.0.1", port: peer.port } } } });
    await using b = await node(db);
    await b.engine.start();
    await Promise.all(["W", "X", "Y"].map((queue) => a.engine.send(sample({ id: queue }), { to: "OURS", queue })));
    await a.engine.start();
    await a.engine.idle();
    assert.deepEqual(peer.ids().sort(), ["W", "X", "Y"]);
  },

  async "a sequence stays on the connection that brings its acks"(fresh) {
    const db = fresh();
    await using peer = mockPeer(async (frame, wire) => {
      for (const code of ["CA", "AA"]) await wire.send(ack(code, field(frame, "MSH", 10)));
    });
    const options = { config: { timeouts: { linger: 30, shutdown: 0.1 } } };
    await using a = await node(db, options);
    await using b = await node(db, options);
    await Promise.all([a.engine.start(), b.engine.start()]);
    for (const [n, id] of numbered("S", 8).entries()) {
      await [a, b][n % 2].engine.send(sample({ id, acks: "AL|AL" }), { to: peer.address, sequence: "S" });
    }
    await eventually(async () => (await a.states({ status: "success" })).length === 8);
    assert.deepEqual([peer.ids(), peer.wires.length], [numbered("S", 8), 1]);
  },

  async "copy-store copies every table, or nothing"(fresh) {
    using folder = scratch();
    const [file, url] = [folder.path("hlo.db"), fresh()];
    await using source = await openStore(file);
    await using target = await openStore(url);
    await fillEveryTable(source);
    await target.counters.reserve("message", 1);
    const copy = () => copyStore(file, url, 10_000);

    for (const store of [source, target]) {
      await store.nodes.beat("n", INFO);
      const beating = setInterval(() => store.nodes.beat("n", INFO), 200);
      await assert.rejects(copy(), {
        message: `cannot copy the store: an engine is running on ${store.database.name}`,
      }).finally(() => clearInterval(beating));
      await store.nodes.leave("n");
    }
    await target.run("ALTER TABLE subscribers ADD CONSTRAINT never CHECK (false)");
    await assert.rejects(copy(), /violates check constraint/);
    assert.deepEqual(await target.controlIds(), []);
    await target.run("ALTER TABLE subscribers DROP CONSTRAINT never");

    const { code, json, stderr } = await hlo(["copy-store", url, "--db", file, "--json"]);
    assert.deepEqual([code, json()], [0, [{ from: file, to: target.database.name, messages: 7, queued: 4 }]]);
    assert.match(stderr, /Do not run an engine on/);
    for (
      const { name } of await source.run("SELECT name FROM sqlite_schema WHERE type = 'table' AND name <> 'nodes'")
    ) {
      const [ours, theirs] = await Promise.all(
        [source, target].map(async (store) =>
          (await store.run(`SELECT * FROM ${name} ORDER BY 1, 2`)).map((row) => ({ ...row }))
        ),
      );
      assert.ok(ours.length > 0, `the test puts nothing in ${name}`);
      assert.deepEqual(theirs, ours);
    }
    assert.deepEqual(await target.enqueue(["NEXT"], { kind: "out", peer: "LAB", name: "NEW" }), [8]);
    await assert.rejects(copy(), /is not empty/);
    await assert.rejects(copyStore(url, file, 1), /the target is not a PostgreSQL URL/);
    await assert.rejects(copyStore(folder.path("absent.db"), url, 1), /the source is no SQLite store/);
  },

  async "send, run, show and backup work from the command line"(fresh) {
    await using peer = mockPeer();
    const env = { HLO_DB: fresh() };
    assert.equal((await hlo(["send", "--to", peer.address, "--queue", "Q"], { env, stdin: sample() })).code, 0);
    const [run, backup] = await Promise.all([
      hlo(["run", "--until-idle"], { env }),
      hlo(["backup", "/dev/null/x"], { env }),
    ]);
    assert.deepEqual([run.code, peer.frames, backup.code], [0, [sample()], 2]);
    assert.match(backup.stderr, /pg_dump/);
    assert.equal((await hlo(["show", "1", "--raw"], { env })).stdout, sample());
  },
};
