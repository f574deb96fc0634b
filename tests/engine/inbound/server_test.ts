import assert from "node:assert/strict";
import type { Handler } from "../../../mod.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { answers, field, framed, sample, type Wire } from "../../support/wire.ts";

const judge: Handler = (message) => {
  if (message.get("PID-8") === "BAD") throw new Error("no such patient");
};
const LAB = { config: { applications: { LAB: { handler: "judge" } } }, handlers: { judge } };
const BAD = "PID|1|||||||BAD\r";

/** All that a frame draws: the server takes frames in turn, so an original-mode marker shows when it has said all. */
async function drawnBy(wire: Wire, text: string) {
  await wire.write(framed(text) + framed(sample({ id: "END", time: `${Math.random()}` })));
  const all = [];
  for (let said; (said = answers(await wire.next()).join()) !== "AA END";) all.push(said);
  return all;
}

Deno.test("the server answers by MSH-15 and MSH-16", async () => {
  await using rig = await testEngine(LAB);
  const wire = await rig.connect();
  const table: [string, string[], string[], string[]][] = [
    // MSH-15|MSH-16, then the answers when it succeeds, when its handler throws, and when it is refused.
    ["", ["AA"], ["AE"], ["AR"]],
    ["AL|NE", ["CA"], ["CA"], ["CR"]],
    ["AL|", ["CA"], ["CA"], ["CR"]],
    ["AL|AL", ["CA", "AA"], ["CA", "AE"], ["CR"]],
    ["|AL", ["CA", "AA"], ["CA", "AE"], ["CR"]],
    ["AL|SU", ["CA", "AA"], ["CA"], ["CR"]],
    ["AL|ER", ["CA"], ["CA", "AE"], ["CR"]],
    ["SU|NE", ["CA"], ["CA"], []],
    ["ER|NE", [], [], ["CR"]],
    ["NE|AL", ["AA"], ["AE"], ["AR"]],
    ["NE|NE", [], [], []],
  ];
  for (const [row, [acks, ...expected]] of table.entries()) {
    const kinds = [{}, { body: BAD }, { parties: "WARD|NORTH|NOBODY|SOUTH" }];
    for (const [at, kind] of kinds.entries()) {
      const id = `${row}.${at}`;
      assert.deepEqual(
        await drawnBy(wire, sample({ id, acks, ...kind })),
        expected[at].map((code) => `${code} ${id}`),
        `${acks} ${at}`,
      );
    }
  }
});

Deno.test("without a registry the server accepts every application, and stores the bytes as they came", async () => {
  await using rig = await testEngine();
  const wire = await rig.connect();
  const text = sample({ body: "PID|1||\xe9\xff\nNTE|1" });
  assert.deepEqual(answers(await wire.ask(text)), ["AA M1"]);
  const [record] = await rig.records();
  assert.equal(Buffer.from((await rig.engine.message(record.id)).toBytes()).toString("latin1"), text);
  assert.deepEqual(rig.told("received")[0].warnings.map(({ code }) => code), ["charset-undeclared", "line-feeds"]);
  assert.deepEqual(await drawnBy(wire, sample({ id: "M2", acks: "AL|AL" })), ["CA M2", "AA M2"]);
});

Deno.test("the server does not answer an original-mode ACK, and takes one that answers nothing as a message", async () => {
  await using rig = await testEngine();
  assert.deepEqual(await drawnBy(await rig.connect(), sample({ type: "ACK", body: "MSA|AA|NOBODY\r" })), []);
  assert.deepEqual(await rig.states(), ["M1 success", "END success"]);
});

Deno.test("ackMode forces one mode", async () => {
  await using rig = await testEngine();
  assert.deepEqual(answers(await (await rig.connect({ ackMode: "original" })).ask(sample({ acks: "NE|NE" }))), [
    "AA M1",
  ]);
  assert.deepEqual(answers(await (await rig.connect({ ackMode: "enhanced" })).ask(sample({ id: "M2" }))), ["CA M2"]);
});

Deno.test("the server keeps and refuses a message without a control id, and a frame that is not HL7", async () => {
  await using rig = await testEngine();
  const wire = await rig.connect();
  assert.deepEqual(answers(await wire.ask(sample({ id: "" }))), ["AR "]);
  assert.deepEqual(answers(await wire.ask("PID|1||SECRET\r")), ["AR "]);
  assert.deepEqual(answers(await wire.ask(`${sample()}MSH|^\r`)), ["AR "]);
  assert.deepEqual(answers(await wire.ask(sample())), ["AA M1"]);
  const stored = await rig.records();
  assert.deepEqual(stored.map(({ status, purgeAt }) => [status, purgeAt !== undefined]), [
    ["error", false],
    ["error", false],
    ["error", false],
    ["success", true],
  ]);
  assert.doesNotMatch(JSON.stringify(stored), /SECRET/);
});

Deno.test("the server checks processing id and facility only when they are configured", async () => {
  await using rig = await testEngine({ config: { site: { station: "7", domain: "south.test", processingId: "T" } } });
  const wire = await rig.connect();
  assert.equal(field((await wire.ask(sample({ processingId: "P" })))!, "MSA", 3), "SYSTEM PROCESSING ID=T");
  const elsewhere = sample({ id: "M2", acks: "AL|NE", parties: "WARD|NORTH|LAB|8^east.test^DNS" });
  assert.match((await wire.ask(elsewhere))!, /MSA\|CE\|M2\|RECEIVING FACILITY IS south.test\r/);
  assert.deepEqual(answers(await wire.ask(sample({ id: "M3" }))), ["AA M3"]);
});

Deno.test("the server takes frames once and in order, however they are cut, and skips stray bytes", async () => {
  await using rig = await testEngine();
  const wire = await rig.connect();
  const stream = ["A", "B", "C"].map((id) => `junk${framed(sample({ id }))}`).join("");
  await wire.write(stream.slice(0, stream.length / 2));
  assert.deepEqual(answers(await wire.next()), ["AA A"]);
  for (const byte of stream.slice(stream.length / 2)) await wire.write(byte);
  assert.deepEqual([...answers(await wire.next()), ...answers(await wire.next())], ["AA B", "AA C"]);
  assert.deepEqual(await rig.states(), ["A success", "B success", "C success"]);
  assert.equal(rig.told("stray").reduce((sum, { bytes }) => sum + bytes.length, 0), 12);
});

Deno.test("the server drops a frame that stalls, and keeps an idle connection", async () => {
  await using rig = await testEngine();
  const [stalled, idle] = [await rig.connect(), await rig.connect()];
  await stalled.write(`\x0b${sample()}`);
  await eventually(() => rig.told("bytes").length > 0 && rig.clock.waitsFor(20_000));
  rig.clock.advance(20_000);
  assert.equal(await stalled.next(), undefined);
  assert.deepEqual(answers(await idle.ask(sample({ id: "M2" }))), ["AA M2"]);
  assert.deepEqual(await rig.states(), ["M2 success"]);
});

Deno.test("the server refuses a frame over the limit before it ends, and goes on", async () => {
  await using rig = await testEngine({ config: { limits: { frameBytes: 1000 } } });
  const wire = await rig.connect();
  await wire.write(`\x0b${sample()}OBX|1|ED|||${"A".repeat(5000)}`);
  assert.match((await wire.next())!, /MSA\|AR\|M1\|MESSAGE IS OVER THE LIMIT OF 1000 BYTES/);
  assert.equal(await wire.next(), undefined);
  assert.deepEqual(answers(await (await rig.connect()).ask(sample())), ["AA M1"]);
});

Deno.test("the server answers a peer that has closed its own side", async () => {
  await using rig = await testEngine(LAB);
  const wire = await rig.connect();
  await wire.send(sample());
  await wire.socket.closeWrite();
  assert.deepEqual(answers(await wire.next()), ["AA M1"]);
});

Deno.test("no ack leaves while the store is locked, and it leaves once the commit is made", async () => {
  const { DatabaseSync } = await import("node:sqlite");
  await using rig = await testEngine();
  const wire = await rig.connect();
  using other = new DatabaseSync(rig.db);
  other.exec("BEGIN IMMEDIATE");
  await wire.send(sample());
  await eventually(() => rig.told("frame").length > 0);
  await new Promise((resolve) => setTimeout(resolve, 50));
  assert.deepEqual(rig.told("frame").map(({ direction }) => direction), ["in"]);
  other.exec("COMMIT");
  assert.deepEqual(answers(await wire.next()), ["AA M1"]);
});

Deno.test("a duplicate, MSH-7 aside, gets the first answer and is not handled again", async () => {
  const release = Promise.withResolvers<void>();
  let calls = 0;
  const query: Handler = async (_, context) => {
    await release.promise;
    context.reply({ type: "RSP", event: "K22" }).addSegment("QAK", "", "OK", ++calls);
  };
  await using rig = await testEngine({ handlers: { query } });
  const { port } = await rig.engine.listen({ port: 0, handler: "query" });
  const [first, second] = [await rig.dial(port), await rig.dial(port)];
  await first.send(sample());
  await second.send(sample({ time: "20310101" }));
  await eventually(() => rig.told("received").length === 2);
  release.resolve();
  const answer = await first.next();
  assert.match(answer!, /\|RSP\^K22\|.*\rMSA\|AA\|M1\rQAK\|\|OK\|1\r$/);
  assert.equal(await second.next(), answer);
  assert.equal(await first.ask(sample()), answer);
  assert.deepEqual(await rig.states(), ["M1 success"]);
});

Deno.test("a repeated control id is a new message if its content or sender differs, or its first copy failed", async () => {
  let fails = true;
  await using rig = await testEngine({ handlers: { flaky: () => assert(!fails, "down") } });
  const wire = await rig.connect({ handler: "flaky" });
  assert.deepEqual(answers(await wire.ask(sample())), ["AE M1"]);
  fails = false;
  for (
    const text of [
      sample(),
      sample(),
      sample({ body: "PID|2\r" }),
      sample({ parties: "WARD|EAST|LAB|SOUTH" }),
      sample({ body: "PID|2\r" }),
    ]
  ) {
    assert.deepEqual(answers(await wire.ask(text)), ["AA M1"]);
  }
  assert.deepEqual(await rig.states(), ["M1 error", "M1 success", "M1 success", "M1 success"]);
  const told = rig.told("received").map(({ verdict, warnings }) =>
    `${verdict} ${warnings.map(({ code }) => code)}`.trim()
  );
  assert.deepEqual(told, ["accepted", "accepted", "duplicate", "accepted duplicate-id", "accepted", "duplicate"]);
});

Deno.test("an application ack whose connection has closed stays undelivered, and a duplicate gets it", async () => {
  const release = Promise.withResolvers<void>();
  await using rig = await testEngine({ handlers: { slow: () => release.promise } });
  const { port } = await rig.engine.listen({ port: 0, handler: "slow" });
  const gone = await rig.dial(port);
  assert.deepEqual(answers(await gone.ask(sample({ acks: "AL|AL" }))), ["CA M1"]);
  gone.close();
  await eventually(() => rig.clock.waitsFor(30_000));
  await new Promise((resolve) => setTimeout(resolve, 20));
  release.resolve();
  await eventually(() => rig.told("closed").length > 0);
  const [ack] = await rig.records({ direction: "out" });
  assert.equal(ack.status, "pending");
  await assert.rejects(rig.engine.resend(ack.id), /it has no link/);
  const wire = await rig.dial(port);
  assert.deepEqual([...answers(await wire.ask(sample({ acks: "AL|AL" }))), ...answers(await wire.next())], [
    "CA M1",
    "AA M1",
  ]);
  await eventually(async () => (await rig.engine.record(ack.id))!.status === "success");
});

Deno.test("a batch is stored whole, handled message by message, and answered in one frame", async () => {
  await using rig = await testEngine(LAB);
  const wire = await rig.connect();
  const members = sample({ id: "A" }) + sample({ id: "B", body: BAD }) + sample({ id: "C", acks: "AL|NE" });
  const reply = (await wire.ask(`BHS|^~\\&|WARD|NORTH|LAB|SOUTH|||||B1\r${members}BTS|3\r`))!;
  assert.deepEqual(answers(reply), ["AA A", "AE B", "CA C"]);
  assert.equal(field(reply, "BHS", 12), "B1");
  assert.deepEqual(answers(await wire.ask(sample({ id: "D", acks: "AL|NE" }) + sample({ id: "E", acks: "AL|NE" }))), [
    "CA D",
    "CA E",
  ]);
  const refused = sample({ id: "F" }) + sample({ id: "G", parties: "WARD|NORTH|NOBODY|SOUTH" });
  assert.deepEqual(answers(await wire.ask(refused)), ["AR F", "AR G"]);
  await rig.engine.idle();
  assert.deepEqual(await rig.states(), ["B1 error", "D success", "F error"]);
  assert.deepEqual((await rig.records())[0].members!.map(({ status }) => status), ["success", "error", "success"]);
});

Deno.test("a batch that repeats, its times aside, is a duplicate", async () => {
  await using rig = await testEngine();
  const wire = await rig.connect();
  for (const time of ["2030", "2031"]) {
    const batch = `BHS|^~\\&|||||${time}\r${sample({ id: "A", time })}${sample({ id: "B", time })}BTS|2\r`;
    assert.deepEqual(answers(await wire.ask(batch)), ["AA A", "AA B"]);
  }
  assert.deepEqual(await rig.states(), ["A success"]);
});

Deno.test("a batch with HLO's BHS-9 is answered as HLO does, in any profile", async () => {
  await using rig = await testEngine(LAB);
  const wire = await rig.connect();
  const name = "PROCESSING ID=T ACCEPT ACK TYPE=AL APP ACK TYPE=AL ";
  const members = sample({ id: "B1-1" }) + sample({ id: "B1-2", body: BAD });
  assert.match(
    (await wire.ask(`BHS|^~\\&|WARD|NORTH|LAB|SOUTH|||${name}||B1\r${members}BTS|2\r`))!,
    /^MSH.*\|ACK\|.*\rMSA\|CA\|B1\|\|\r$/,
  );
  const acks = (await wire.next())!;
  assert.deepEqual([field(acks, "BHS", 12), ...answers(acks)], ["B1", "AA B1-1", "AE B1-2"]);
});

Deno.test("names that every object has are no applications", async () => {
  await using rig = await testEngine(LAB);
  const wire = await rig.connect();
  for (const name of ["constructor", "__proto__"]) {
    assert.deepEqual(answers(await wire.ask(sample({ parties: `WARD|NORTH|${name}|SOUTH` }))), ["AR M1"]);
  }
});
