import assert from "node:assert/strict";
import type { Handler } from "../../../mod.ts";
import { openStore } from "../../store/rig.ts";
import { hlo } from "../../support/cli.ts";
import { testEngine } from "../../support/engine.ts";
import { ack, answers, batchOf, field, freePort, mockPeer, sample, Wire } from "../../support/wire.ts";

const bed = (n: number, time = "20300101120000") => sample({ body: `PV1|1|I|BED${n}\r`, time });

/** The verdicts of one listener on these frames. */
async function verdicts(frames: string[], listener = {}) {
  await using rig = await testEngine();
  const wire = await rig.connect(listener);
  for (const frame of frames) await wire.ask(frame);
  return rig.told("received").map(({ verdict }) => verdict[0]).join("");
}

Deno.test("a message is a duplicate only while its id has had no other content, and only a query never is", async () => {
  const later = "20300102120000";
  const query = sample({ type: "QBP^Q22", body: "QPD|Q22|1\r" });
  const response = sample({ type: "RSP^K22", body: "MSA|AA|9\rQPD|Q22|1\r" });
  assert.equal(await verdicts([bed(1), bed(1), bed(1, later), bed(2), bed(1), bed(1), bed(1, later)]), "addaada");
  assert.equal(await verdicts([query, query, response, response]), "aaad");
  assert.equal(await verdicts([bed(1), bed(1), bed(1, later)], { duplicates: "exact" }), "ada");
  assert.equal(await verdicts([bed(1), bed(1)], { duplicates: "off" }), "aa");
  assert.equal(
    await verdicts([bed(1, later), bed(2), bed(1)].map((m) => m.replace("2.5", "2.5|||AL|NE")), { profile: "vista" }),
    "add",
  );
});

Deno.test("the first record notes each duplicate and its time", async () => {
  await using rig = await testEngine();
  const wire = await rig.connect();
  for (const time of ["20300101", "20300102", "20300103"]) await wire.ask(bed(1, time));
  assert.deepEqual((await rig.engine.record(1))!.notes!.map(({ text }) => text.slice(-14)), [
    "MSH-7 20300102",
    "MSH-7 20300103",
  ]);
});

Deno.test("a copy on another port is handled if it goes to another handler, and only then", async () => {
  const calls: string[] = [];
  await using rig = await testEngine({ handlers: { one: () => calls.push("one"), two: () => calls.push("two") } });
  const wires = [];
  for (const handler of ["one", "two", "one"]) wires.push(await rig.connect({ handler }));
  for (const wire of [...wires, ...wires]) assert.deepEqual(answers(await wire.ask(sample())), ["AA M1"]);
  assert.deepEqual(calls, ["one", "two"]);
});

Deno.test("listeners that share a port number, or have no handler, each take their copy", async () => {
  for (const profile of ["standard", "vista"]) {
    for (const handlers of [["one", "two"], [undefined, undefined]]) {
      await using rig = await testEngine({ handlers: { one() {}, two() {} } });
      const port = freePort();
      const hosts = ["127.0.0.1", "127.0.0.2"];
      for (const [at, host] of hosts.entries()) await rig.engine.listen({ host, port, profile, handler: handlers[at] });
      for (const hostname of [...hosts, ...hosts]) {
        using wire = new Wire(await Deno.connect({ hostname, port }));
        await wire.ask(sample({ acks: "AL|NE" }));
      }
      assert.deepEqual(rig.told("received").map(({ verdict, id }) => verdict[0] + id), ["a1", "a2", "d1", "d2"]);
    }
  }
});

Deno.test("a listener is known by its name on any port, and an older record by its port or its handler", async () => {
  await using rig = await testEngine();
  for (const _ of [1, 2]) await (await rig.connect({ name: "ADT" })).ask(sample());
  await using store = await openStore(rig.db);
  await store.run("UPDATE messages SET record = replace(record, 'listener', 'unknown')");
  await (await rig.connect()).ask(sample());
  assert.deepEqual(rig.told("received").map(({ verdict }) => verdict), ["accepted", "duplicate", "duplicate"]);
});

Deno.test("a copy that succeeds supersedes those that failed, and reprocess leaves them and refused messages out", async () => {
  let failures = 2;
  const flaky: Handler = (message) => assert(message.header.controlId === "M1" && failures-- <= 0, "down");
  await using rig = await testEngine({ handlers: { flaky }, config: { site: { processingId: "T" } } });
  const wire = await rig.connect({ handler: "flaky" });
  for (const options of [{}, {}, {}, { id: "P", processingId: "P" }, { id: "F" }, { id: "F" }]) {
    await wire.ask(sample(options));
  }
  assert.deepEqual(await rig.outcomes(), ["superseded", "superseded", "handled", "refused", "failed", "failed"]);
  const [plain, forced, named] = await Promise.all(
    [["--status", "error"], ["--status", "error", "--force"], ["--outcome", "refused"]].map(async (flags) => {
      const { stdout, stderr } = await hlo([
        "reprocess",
        ...flags,
        "--handler",
        "flaky",
        "--dry-run",
        "--json",
        "--db",
        rig.db,
      ]);
      return { ids: stdout.trim().split("\n").map((line) => JSON.parse(line).id), stderr };
    }),
  );
  assert.deepEqual([plain.ids, forced.ids, named.ids], [[6], [1, 2, 4, 5, 6], [4]]);
  assert.match(plain.stderr, /skipped 3 .* superseded[^]*skipped 1 .* refused/);
});

Deno.test("of a batch, a copy and a reprocess handle only the members that failed", async () => {
  for (const whole of [false, true]) {
    const calls: string[] = [];
    const bad = new Set(["B", "C"]);
    const lab: Handler = (message, context) => {
      for (const member of message.messages()) {
        calls.push(member.header.controlId);
        if (bad.has(member.header.controlId)) context.reply({ member, code: "AE" });
      }
    };
    const LAB = whole ? { batchHandler: "lab" } : { handler: "lab" };
    await using rig = await testEngine({ handlers: { lab }, config: { applications: { LAB } } });
    const wire = await rig.connect();
    await wire.ask(batchOf(["A", "B", "C"]));
    bad.delete("C");
    assert.deepEqual(answers(await wire.ask(batchOf(["A", "B", "C"]))), ["AA A", "AE B", "AA C"]);
    bad.clear();
    await rig.engine.reprocess(2);
    await rig.engine.idle();
    assert.deepEqual(await rig.outcomes(), ["superseded", "handled"]);
    await rig.engine.processNow(2);
    assert.equal(calls.join(""), "ABC" + "BC" + "B" + "ABC");
  }
});

Deno.test("a batch is superseded when its failed members come again by themselves, and succeed", async () => {
  let calls = 0;
  await using rig = await testEngine({ handlers: { lab: () => assert(++calls !== 2) } });
  const wire = await rig.connect({ handler: "lab" });
  for (const ids of [["A", "B", "C"], ["B"]]) await wire.ask(batchOf(ids));
  assert.deepEqual(await rig.outcomes(), ["superseded", "handled"]);
});

Deno.test("a duplicate gets its application ack again over the return link", async () => {
  await using back = mockPeer((frame, wire) => wire.send(ack("CA", field(frame, "MSH", 10))));
  const config = {
    links: { BACK: { host: "127.0.0.1", port: back.port } },
    applications: { LAB: { handler: "lab", returnLink: "BACK" } },
  };
  await using rig = await testEngine({ handlers: { lab() {} }, config });
  const wire = await rig.connect();
  for (const _ of [1, 2]) {
    await wire.ask(sample({ acks: "AL|AL" }));
    await rig.engine.idle();
  }
  assert.deepEqual([back.frames.map(answers), rig.told("handled").length], [[["AA M1"], ["AA M1"]], 1]);
  assert.deepEqual(await rig.outcomes(), ["handled", "accepted"]);
});

const echo = (time: string, parties = "LAB|SOUTH|WARD|NORTH") =>
  sample({ type: "ACK", acks: "AL|NE", time, parties, body: "MSA|AA|M1\r" });
const committing = () => mockPeer((frame, wire) => wire.send(ack("CA", field(frame, "MSH", 10))));

Deno.test("an ack that looks like the last one counts for the next message, unless it may be that ack again", async () => {
  await using peer = committing();
  await using rig = await testEngine();
  const wire = await rig.connect();
  await rig.engine.start();
  const send = async (n: number) => {
    await rig.engine.send(sample({ acks: "AL|AL", body: `PID|${n}\r` }), { to: peer.address });
    await rig.engine.idle();
  };
  for (const [n, time] of [[1, "20300101"], [2, "20300102"], [2, "20300102"], [3, "20300102"]] as const) {
    await send(n);
    await wire.ask(echo(time));
  }
  assert.deepEqual(await rig.outcomes({ direction: "out" }), ["accepted", "accepted", "accepted", "awaiting-ack"]);
  assert.match(rig.told("notice")[0].reason, /credited to none/);
});

Deno.test("with two links on one host, an ack counts for its own link's message, or for none", async () => {
  await using a = committing();
  await using b = committing();
  const link = (port: number, station: string) => ({ host: "127.0.0.1", port, station });
  await using rig = await testEngine({ config: { links: { A: link(a.port, "1"), B: link(b.port, "2") } } });
  const wire = await rig.connect();
  await rig.engine.sendMany(sample({ acks: "AL|AL", parties: "WARD|NORTH||" }), { to: ["A", "B"] });
  await rig.engine.start();
  await rig.engine.idle();
  await wire.ask(echo("20300101", "LAB||WARD|NORTH"));
  assert.deepEqual([await rig.outcomes({ direction: "out" }), rig.told("notice").length], [[
    "awaiting-ack",
    "awaiting-ack",
  ], 1]);
  for (const time of ["20300102", "20300103"]) await wire.ask(echo(time, "LAB|2|WARD|NORTH"));
  assert.deepEqual(await rig.outcomes({ direction: "out" }), ["awaiting-ack", "accepted"]);
});
