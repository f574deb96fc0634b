// A message is routed in the commit that stores it, when nothing waits on its queue. No user may be able to tell.
import assert from "node:assert/strict";
import { loadSettings } from "../../../core/engine/config/load_settings.ts";
import { engineOn } from "../../../core/engine/engine.ts";
import { environmentOf } from "../../../core/engine/environment.ts";
import { openRuntime } from "../../../core/engine/runtime/runtime.ts";
import { Service } from "../../../core/engine/service.ts";
import type { Transaction } from "../../../core/store/commit/transaction.ts";
import type { Database } from "../../../core/store/database.ts";
import { sql } from "../../../core/store/sql.ts";
import { scratch } from "../../support/cli.ts";
import { eventually, TestClock } from "../../support/clock.ts";
import { records, testEngine } from "../../support/engine.ts";
import { hasPostgres, testPostgres } from "../../support/postgres.ts";
import { answers, batchOf, field, mockPeer, sample, Wire } from "../../support/wire.ts";
import { IDLE } from "./support.ts";

const ALL = { all: { from: "IN", edit: ["MSH-5=X"], to: "A" } };
const FAILING = { from: "IN", when: "MSH-10=BAD", edit: [{ copy: "PID-8.1.1=MSH-9" }], to: "B" };
const everQueued = sql<{ tail: number }>(`SELECT tail FROM queues WHERE kind = 'in'`);

/** An engine whose links are shut down, unless they are given. */
async function running(routes: object, { db = ":memory:", listener = {}, links = {}, handlers = {} } = {}) {
  const folder = scratch();
  const write = (routes: object) => {
    const config = { listeners: [{ name: "IN", port: 0, ...listener }], links: { ...IDLE, ...links }, routes };
    return folder.write("hlo.json", JSON.stringify(config));
  };
  const commits = { made: [] as Transaction[], gate: undefined as Promise<void> | undefined, held: 0 };
  const wrapDatabase = (database: Database) => {
    const write = database.write.bind(database);
    database.write = async (work, news, locks) => {
      if (commits.gate) commits.held++, await commits.gate;
      const result = await write(work, news, locks);
      commits.made.push(news as Transaction);
      return result;
    };
    return database;
  };
  const clock = new TestClock();
  const runtime = await openRuntime(environmentOf(await loadSettings(write(routes)), clock), {
    db,
    handlers,
    wrapDatabase,
  });
  const [service, engine] = [new Service(runtime), engineOn(runtime)];
  for (const name of ["A", "B"]) if (!(name in links)) await engine.links.shutDown(name);
  const [{ port }] = await service.start();
  await eventually(() => runtime.filing.isFree({ kind: "in", peer: "", name: "IN" }));
  const wire = await Wire.to(port);
  const told: string[] = [];
  engine.on((it) => (it.event === "received" || it.event === "handled") && told.push(`${it.event} ${it.controlId}`));
  return {
    engine,
    service,
    commits,
    told,
    wire,
    port,
    reload: (routes: object) => (write(routes), service.reload()),
    ask: async (options: Parameters<typeof sample>[0]) => answers(await wire.ask(sample(options))).join(),
    /** How many messages have had to take a place on an incoming queue. */
    waited: async () => (await runtime.store.database.read(everQueued())).reduce((sum, { tail }) => sum + tail, 0),
    copies: async () => (await records(engine, { direction: "out" })).flatMap((r) => r.route ? r.controlId : []),
    async [Symbol.asyncDispose]() {
      wire.close();
      const ticking = setInterval(() => clock.advance(2000), 5);
      await service.close().finally(() => clearInterval(ticking));
      folder[Symbol.dispose]();
    },
  };
}

Deno.test("a message that is routed as it is stored leaves the same records, answers and events as one that waits", async () => {
  const routes = (...more: object[]) => ({
    edited: { from: "IN", when: "MSH-9.1=ADT", edit: ["MSH-5=X", { remove: "Z*" }, ...more], to: ["A", "B"] },
    parts: { from: "IN", each: "OBX", when: "OBX-1=2", edit: [{ split: "OBX" }], to: "A" },
  });
  const story = async (it: Awaited<ReturnType<typeof running>>) => {
    const heard = [];
    for (const [at, acks] of [undefined, "AL|AL", "AL|NE", "NE|NE", "NE|AL"].entries()) {
      for (const type of ["ADT^A08", "ORU^R01", "SIU^S12"]) {
        const body = `PID|1\rZPI|1\r${type === "ORU^R01" ? "OBR|1\rOBX|1\rOBX|2\r" : ""}`;
        await it.wire.send(sample({ id: `${type[0]}${at}`, type, acks, body }));
        for (const _ of acks?.match(/AL/g) ?? (acks ? [] : [1])) heard.push(...answers(await it.wire.next()));
        await eventually(() => it.told.at(-1) === `handled ${type[0]}${at}`);
        await eventually(async () => (await records(it.engine, { status: "pending" })).every(({ route }) => route));
        await it.service.idle();
      }
    }
    // An ack's control id, the ports and the folder differ from run to run.
    const stored = JSON.stringify(await records(it.engine)).replace(
      /\b\w{20}\b|127.0.0.1:\d+|[^"]*hlo.json|(?<="port":)\d+/g,
      "0",
    );
    return { heard, stored: JSON.parse(stored), told: it.told, counts: await it.engine.statistics("hour") };
  };
  await using ahead = await running(routes());
  await using waiting = await running(routes({ call: "keep" }), { handlers: { keep() {} } });
  assert.deepEqual(await story(ahead), await story(waiting));
  assert.deepEqual([await ahead.waited(), await waiting.waited()], [0, 15]);
});

Deno.test("nothing passes a message that waits on a stopped or held queue, and a failing edit leaves no copy", async () => {
  await using it = await running({ ...ALL, FAILING }, { listener: { holdOnFailure: true } });
  const acks = "AL|NE";
  await it.engine.queues.stop("IN", "in");
  assert.equal(await it.ask({ id: "M1", acks }), "CA M1");
  assert.deepEqual(await it.copies(), []);
  await it.engine.queues.start("IN", "in");
  await it.service.idle();
  await it.ask({ id: "BAD", acks });
  await it.service.idle();
  await it.ask({ id: "M2", acks });
  await it.ask({ id: "ELSEWHERE", acks, parties: "WARD|EAST|LAB|SOUTH" });
  await it.service.idle();
  assert.deepEqual([await it.copies(), await it.waited()], [["M1", "ELSEWHERE"], 3]);
});

Deno.test("a duplicate, a message that a failed batch has brought already, and a refused one get no copy", async () => {
  await using it = await running({ all: { ...ALL.all, when: "MSH-9.1=ADT" }, FAILING }, {
    listener: { unmatched: "refuse" },
  });
  assert.deepEqual([await it.ask({ id: "M1" }), await it.ask({ id: "M1" })], ["AA M1", "AA M1"]);
  assert.deepEqual([await it.ask({ id: "" }), await it.waited()], ["AR ", 0]);
  await it.wire.ask(batchOf(["M2", "BAD", "M3"]));
  await it.service.idle();
  assert.equal(await it.ask({ id: "M3", body: "PID|1||M3\r" }), "AA M3");
  await it.service.idle();
  assert.equal(await it.ask({ id: "M4", type: "ORU^R01" }), "AR M4");
  assert.deepEqual(await it.copies(), ["M1", "M2", "M3"]);
});

Deno.test("a message is stored before it meets work that may never end, so that it can be set aside", async () => {
  const waits = async (route: object, body?: string) => {
    await using it = await running({ all: { ...ALL.all, ...route } });
    assert.deepEqual([await it.ask({ body }), await it.copies()], ["AA M1", ["M1"]]);
    return await it.waited();
  };
  assert.equal(await waits({ when: "PID-5.1~^([A-Z]+ ?)+$" }), 1);
  assert.equal(await waits({ when: ["MSH-9.1=ADT", "PID-5~.*A.*I.*E"] }), 1);
  assert.equal(await waits({ edit: [{ remove: "NTE[3~(a|aa){2,}$]" }] }), 1);
  assert.equal(await waits({ edit: [{ split: "OBX" }] }, `PID|1\r${"NTE|1\r".repeat(500)}OBR|1\rOBX|1\r`), 1);
  assert.equal(await waits({ when: ["MSH-9.2~^(A01|A08)$", "PID-3[*].1~^[0-9]+$"] }), 0);
});

Deno.test("only the message that came from a dropped file is noted as such, and not its copy", async () => {
  using drop = scratch();
  const config = { listeners: [{ name: "IN", folder: drop.dir, settle: 0 }], links: IDLE, routes: ALL };
  await using it = await testEngine({ config });
  await it.engine.links.shutDown("A");
  await it.engine.start();
  drop.write("admit.hl7", sample());
  await eventually(async () => (it.clock.advance(500), (await it.records()).length === 2));
  const noted = (await it.records()).map(({ notes = [] }) => notes.map(({ text }) => text));
  assert.deepEqual(noted, [["it came from the file admit.hl7"], []]);
});

Deno.test("messages that come together keep their order, whichever of them can be routed at once", async () => {
  await using it = await running({ all: { from: "IN", edit: [{ remove: "OBX" }, "renumber"], to: "A" } });
  const wires = await Promise.all(Array.from({ length: 8 }, () => Wire.to(it.port)));
  const texts = wires.map((_, at) =>
    sample({ id: `M${at}`, body: `PID|1||${"7".repeat(at % 3 === 2 ? 70_000 : 1)}\r` })
  );
  await Promise.all(wires.map((wire, at) => wire.ask(texts[at]).finally(() => wire.close())));
  assert.deepEqual(await it.copies(), (await records(it.engine, { direction: "in" })).map((r) => r.controlId));
});

Deno.test("busy senders do not keep a queue from running empty, once one message has had to wait", async () => {
  await using it = await running(ALL);
  const wires = await Promise.all(Array.from({ length: 4 }, () => Wire.to(it.port)));
  let [sent, isOver] = [0, false];
  await it.engine.queues.stop("IN", "in");
  const sending = wires.map(async (wire) => {
    while (!isOver) await wire.ask(sample({ id: `M${sent++}` }));
    wire.close();
  });
  await eventually(async () => await it.waited() === wires.length);
  await it.engine.queues.start("IN", "in");
  await eventually(async () => sent > await it.waited() + 50).finally(() => isOver = true);
  await Promise.all(sending);
  assert.deepEqual(await it.copies(), (await records(it.engine, { direction: "in" })).map((r) => r.controlId));
});

Deno.test("a message whose commit comes after a reload gets the new routes", async () => {
  using folder = scratch();
  await using it = await running(ALL, { db: folder.path("hlo.db") });
  const gate = Promise.withResolvers<void>();
  it.commits.gate = gate.promise;
  const answer = it.ask({ id: "M1" });
  await eventually(() => it.commits.held > 0);
  assert.equal((await it.reload({ all: { from: "IN", to: "B" } })).changed, true);
  gate.resolve();
  assert.equal(await answer, "AA M1");
  assert.deepEqual((await it.engine.record(1))!.copies!.map(({ link }) => link), ["B"]);
});

Deno.test("the commit that stores a message also claims its link's queue, so only the answer costs another", async () => {
  await using peer = mockPeer();
  await using it = await running(ALL, { links: { A: { host: "127.0.0.1", port: peer.port } } });
  assert.equal(await it.ask({}), "AA M1");
  await it.service.idle();
  const made = it.commits.made.map(({ records, deliveries }) => `${[...records.keys()]} ${deliveries}`);
  assert.deepEqual([made.filter((it) => it !== " 0"), field(peer.frames[0], "MSH", 5)], [["1,2 1", "2 0"], "X"]);
});

for (const isPostgres of [false, true]) {
  Deno.test(`on ${isPostgres ? "PostgreSQL" : "SQLite"}, no message passes one that another engine has in hand`, {
    ignore: isPostgres && !hasPostgres(),
  }, async () => {
    using folder = scratch();
    await using postgres = isPostgres ? await testPostgres() : undefined;
    const db = postgres?.fresh() ?? folder.path("hlo.db");
    const [begun, gate] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
    const slow = () => (begun.resolve(), gate.promise);
    await using other = await running({ all: { ...ALL.all, edit: [{ call: "slow" }] } }, { db, handlers: { slow } });
    await other.ask({ id: "M1", acks: "AL|NE" });
    await begun.promise;
    await using it = await running(ALL, { db });
    await it.ask({ id: "E1", parties: "WARD|EAST|LAB|SOUTH" });
    await it.ask({ id: "M2", acks: "AL|NE" });
    assert.deepEqual(await it.copies(), ["E1"]);
    gate.resolve();
    await it.service.idle();
    await it.ask({ id: "M3" });
    assert.deepEqual([await it.copies(), await it.waited()], [["E1", "M1", "M2", "M3"], 2]);
  });
}
