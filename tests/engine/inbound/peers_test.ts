// Senders that dial the other way, frame otherwise, want fewer acks or give up, each as a mock on a real socket.
import assert from "node:assert/strict";
import { systemClock } from "../../../core/base/clock.ts";
import { logLineOf } from "../../../core/engine/admin/log_lines.ts";
import { openEngine } from "../../../mod.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { ack, answers, freePort, mockPeer, sample, Wire } from "../../support/wire.ts";

const clock = systemClock;
const [ACK, NAK] = ["\x06", "\x15"];

Deno.test("a listener dials its sender, says hello each time, and dials again when the connection ends", async () => {
  await using site = await testEngine({ clock });
  const port = freePort();
  const hello = site.folder.write(
    "hello.hl7",
    `\ufeff${sample({ id: "H1", type: "QRY^R02" }).replaceAll("\r", "\r\n")}`,
  );
  await site.engine.listen({ connect: `127.0.0.1:${port}`, hello });
  await eventually(() => site.told("dial-failed").length > 0);
  let results = 0;
  await using analyser = mockPeer(async (frame, wire) => {
    if (!frame.includes("QRY")) return wire.close();
    await wire.send(ack("AA", "H1"));
    if (results < 2) await wire.send(sample({ id: `R${++results}` }));
  }, port);
  await eventually(() => analyser.frames.length === 5);
  assert.equal(analyser.frames[0], sample({ id: "H1", type: "QRY^R02" }));
  assert.deepEqual(analyser.frames.flatMap(answers), ["AA R1", "AA R2"]);
  assert.deepEqual(await site.states(), ["R1 success", "R2 success"]);
  assert.equal(site.told("dial-failed").length, 1);
  assert.ok(site.told("connected").every(({ role, reversed }) => role === "server" && reversed));
});

Deno.test("of two engines on one store only one dials, and the other takes over", async () => {
  await using analyser = mockPeer(() => {});
  const config = { listeners: [{ connect: analyser.address }] };
  await using first = await testEngine({ clock, config });
  await using second = await testEngine({ clock, config, db: first.db });
  await first.engine.start();
  await eventually(() => analyser.wires.length === 1);
  await second.engine.start();
  await eventually(() => second.told("notice").some(({ reason }) => /stands by/.test(reason)));
  assert.equal(analyser.wires.length, 1);
  await first.engine.close();
  await eventually(() => analyser.wires.length === 2);
  await analyser.wires[1].send(sample());
  await eventually(() => second.told("received").length === 1);
});

Deno.test("a configuration must say who dials, once", async () => {
  const bad = [
    [{ listeners: [{}] }, /listeners\[0\].port is missing/],
    [{ listeners: [{ port: 1, connect: "127.0.0.1:1" }] }, /cannot stand with port/],
    [{ listeners: [{ port: 1, hello: "x" }] }, /only with connect/],
    [{ listeners: [{ port: 1, framing: "stx" }] }, /START:END/],
    [{ links: { A: {} } }, /links.A.host is missing/],
    [{ links: { A: { host: "127.0.0.1", accept: 1 } } }, /cannot stand with host/],
    [{ links: { A: { accept: 70000 } } }, /must be a port/],
  ];
  for (const [config, error] of bad) {
    await assert.rejects(openEngine({ db: ":memory:", config: config as never }), error as RegExp);
  }
});

Deno.test("a listener takes STX and ETX when told, and its log otherwise names the setting", async () => {
  await using site = await testEngine();
  const wire = await site.connect({ framing: "02:03" });
  await wire.write(`\x02${sample()}\x03`);
  const buffer = Buffer.alloc(1000);
  const reply = buffer.toString("latin1", 0, (await wire.socket.read(buffer))!);
  assert.deepEqual([reply[0], answers(reply), reply.at(-1)], ["\x02", ["AA M1"], "\x03"]);
  await (await site.connect()).write(`\x02${sample()}\x03`);
  assert.match(logLineOf(await eventually(() => site.told("stray")[0]))!.text, /set framing to "02:03"/);
});

Deno.test("a release 2 listener commits each frame, and sends nothing more until its ack is committed", async () => {
  await using site = await testEngine();
  const wire = await site.connect({ framing: "mllp2" });
  assert.equal(await wire.ask(sample({ acks: "AL|AL" })), ACK);
  assert.deepEqual(answers(await wire.next()), ["CA M1"]);
  await eventually(() => site.clock.waitsFor(20_000));
  assert.equal(site.told("frame").filter(({ direction }) => direction === "out").length, 1);
  assert.deepEqual(answers(await wire.ask(ACK)), ["AA M1"]);
  await wire.send(ACK);
  assert.equal(await wire.ask(sample({ id: "M2" })), ACK);
  await wire.next();
  await eventually(() => site.clock.waitsFor(20_000));
  site.clock.advance(20_000);
  assert.equal(await wire.next(), undefined);
  assert.match(site.told("closed")[0].detail!, /no commit block came/);

  await using small = await testEngine({ config: { limits: { frameBytes: 200 } } });
  assert.equal(await (await small.connect({ framing: "mllp2" })).ask(sample({ body: "X".repeat(300) })), NAK);
});

Deno.test("a commit block is never answered or stored, and the log names the framing", async () => {
  await using site = await testEngine();
  const wire = await site.connect();
  await wire.send(ACK);
  await wire.send(NAK);
  assert.deepEqual(answers(await wire.ask(sample())), ["AA M1"]);
  assert.deepEqual(await site.states(), ["M1 success"]);
  assert.match(logLineOf(site.told("commit-block")[0])!.text, /--framing mllp2/);
});

Deno.test("ackMode commit gives one answer, and none gives no answer to anything", async () => {
  await using site = await testEngine();
  const once = await site.connect({ ackMode: "commit" });
  for (const [id, acks] of [["A", "AL|AL"], ["B", undefined], ["C", "NE|AL"], ["D", "AL|NE"]]) {
    assert.deepEqual(answers(await once.ask(sample({ id, acks }))), [`CA ${id}`]);
  }
  const never = await site.connect({ ackMode: "none" });
  for (const text of [sample({ id: "E", acks: "AL|AL" }), "not HL7", sample({ id: "F" })]) await never.send(text);
  await never.socket.closeWrite();
  assert.equal(await never.next(), undefined);
  assert.deepEqual((await site.states()).slice(4), ["E success", " error", "F success"]);
});

Deno.test("a sender that hangs up before its ack is named, and one that half-closes is not", async () => {
  for (const gone of [true, false]) {
    const handling = Promise.withResolvers<void>();
    await using site = await testEngine({ handlers: { slow: () => handling.promise } });
    using wire = await Wire.to((await site.engine.listen({ port: 0, handler: "slow" })).port);
    await wire.send(sample());
    if (gone) wire.close();
    else await wire.socket.closeWrite();
    await eventually(() => site.told("peer-closed").length === 1);
    handling.resolve();
    if (!gone) assert.deepEqual(answers(await wire.next()), ["AA M1"]);
    await eventually(() => site.told("closed").length === 1);
    assert.equal(site.told("sender-gave-up").length, gone ? 1 : 0);
    assert.equal(/sender-gave-up/.test(JSON.stringify((await site.records())[0].notes ?? [])), gone);
  }
});
