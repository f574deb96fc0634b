import assert from "node:assert/strict";
import { openEngine } from "../../../mod.ts";
import { scratch } from "../../support/cli.ts";
import { eventually } from "../../support/clock.ts";
import { ack, answers, batchOf, field, freePort, mockPeer, sample } from "../../support/wire.ts";
import { IDLE, routing } from "./support.ts";

const RESULTS = "PID|1||100001\rOBR|1\rOBX|1|NM|NA||140\rOBX|2|NM|K||150\r";
const to = ({ port }: { port: number }, keys = {}) => ({ host: "127.0.0.1", port, ...keys });

Deno.test("every route that matches gets the message as it came, and each copy names its source and route", async () => {
  await using peer = mockPeer();
  await using it = await routing({
    edited: { from: "IN", when: ["MSH-9.1=ADT"], edit: ["MSH-5=X", { remove: "Z*" }], to: ["A", "B"] },
    other: { from: ["IN"], when: "MSH-9.1=ORU", to: "A" },
    whole: { from: "IN", when: "MSH-5=LAB", to: "C" },
  }, { links: { C: to(peer) } });
  const text = sample({ acks: "AL|NE", body: "PID|1||100001\rZPI|1\r" });
  assert.deepEqual(answers(await it.wire.ask(text)), ["CA M1"]);
  const source = await it.settled(1);
  assert.deepEqual([source.outcome, source.unrouted, source.copies?.length], ["handled", undefined, 3]);
  assert.deepEqual(await it.copies(), ["edited A M1", "edited B M1", "whole C M1"]);
  assert.equal(await it.text(2), text.replace("|LAB|", "|X|").replace("ZPI|1\r", ""));
  assert.equal((await it.engine.record(2))!.parent, 1);
  await eventually(() => peer.frames.length > 0);
  assert.deepEqual(peer.frames, [text]);
});

Deno.test("with each, the conditions must hold for one and the same segment", async () => {
  await using it = await routing({
    sodium: { from: "IN", each: "OBX", when: ["OBX-3=NA", "OBX-5>145"], to: "A" },
    potassium: { from: "IN", each: "OBX", when: ["OBX-3=K", "OBX-5>145"], to: "A" },
  });
  await it.wire.ask(sample({ type: "ORU^R01", body: RESULTS }));
  assert.deepEqual(await it.copies(), ["potassium A M1"]);
});

Deno.test("a link never gets two copies of one source under one control id", async () => {
  await using it = await routing({
    first: { from: "IN", to: "A" },
    second: { from: "IN", to: ["A", "B"] },
    parts: { from: "IN", edit: [{ split: "OBX" }], to: "A" },
    fixed: { from: "IN", edit: [{ split: "OBX" }, "MSH-10=SAME"], to: "B" },
  });
  await it.wire.ask(sample({ type: "ORU^R01", body: RESULTS }));
  const copies = await it.copies();
  assert.deepEqual(copies.map((copy) => copy.replace(/\w{20}$/, "new")), [
    ...["first A M1", "second A new", "second B M1"],
    ...["parts A M1-1", "parts A M1-2", "fixed B SAME", "fixed B new"],
  ]);
  assert.equal(field(await it.text(3), "MSH", 10), copies[1].split(" ")[2]);
});

Deno.test("if one edit fails no copy is made, and reprocess makes them once it works", async () => {
  let isBroken = true;
  const fix = () => {
    if (isBroken) throw new Error("no ward for TESTPATIENT");
  };
  await using it = await routing({
    plain: { from: "IN", to: "A" },
    fixed: { from: "IN", edit: [{ call: "fix" }], to: "B" },
  }, { handlers: { fix } });
  assert.deepEqual(answers(await it.wire.ask(sample())), ["AE M1"]);
  const failed = await it.settled(1);
  assert.equal(failed.error, "an edit of the route fixed failed: fix failed: no ward for TESTPATIENT");
  assert.match(failed.thrownAt!, /routes_test.ts:\d+$/);
  assert.doesNotMatch(it.told("handled")[0].failure!, /TESTPATIENT/);
  assert.deepEqual(await it.copies(), []);
  isBroken = false;
  for (let times = 0; times < 2; times++) {
    await it.engine.reprocess(1);
    assert.equal((await it.settled(1)).outcome, "handled");
    assert.deepEqual(await it.copies(), ["plain A M1", "fixed B M1"]);
  }
});

Deno.test("reprocess makes copies only for a route and link that have none, even if those are purged", async () => {
  using folder = scratch();
  const db = folder.path("hlo.db");
  {
    await using it = await routing({ old: { from: "IN", when: "MSH-10=M1", to: "A" } }, { db });
    for (const id of ["M1", "M2"]) await it.wire.ask(sample({ id }));
    await it.engine.queues.remove(2);
    await it.engine.setPurge(2);
    assert.equal(await it.engine.purge(), 1);
    assert.deepEqual((await it.records({ unrouted: true })).map(({ id }) => id), [3]);
  }
  await using it = await routing({ old: { from: "IN", to: ["A", "B"] }, added: { from: "IN", to: "A" } }, { db });
  await Promise.allSettled([it.engine.processNow(1), it.engine.processNow(1)]);
  await it.engine.processNow(3);
  assert.deepEqual((await it.copies()).map((copy) => copy.replace(/\w{20}$/, "new")), [
    ...["old B M1", "added A new"],
    ...["old A M2", "old B M2", "added A new"],
  ]);
  assert.deepEqual(await it.records({ unrouted: true }), []);
});

Deno.test("reprocess does not repeat the copies that a message got when its sender sent it again", async () => {
  let broken = ["M1", "M3"];
  const fix = (message: { get(path: string): string }) => assert.ok(!broken.includes(message.get("MSH-10")));
  await using it = await routing({ all: { from: "IN", edit: [{ call: "fix" }], to: "A" } }, { handlers: { fix } });
  for (let times = 0; times < 2; times++, broken = []) {
    for (const text of [sample(), batchOf(["M2", "M3"])]) await it.wire.ask(text);
  }
  const copies = ["all A M2", "all A M1", "all A M3"];
  assert.deepEqual(await it.copies(), copies);
  for (const { id } of await it.records({ direction: "in" })) {
    await it.engine.reprocess(id);
    assert.equal((await it.settled(id)).status, "success");
  }
  assert.deepEqual(await it.copies(), copies);
});

Deno.test("reprocess tries a called file as it is now, and later messages get it once it has worked", async () => {
  using folder = scratch();
  const call = folder.write("fix.ts", "export default () => { throw new Error('no'); };");
  await using it = await routing({ fixed: { from: "IN", edit: [{ call }], to: "A" } });
  assert.deepEqual(answers(await it.wire.ask(sample())), ["AE M1"]);
  folder.write("fix.ts", "export default (message) => message.set('PID-8', 'F');");
  assert.equal((await it.engine.processNow(1)).outcome, "handled");
  assert.deepEqual(answers(await it.wire.ask(sample({ id: "M2" }))), ["AA M2"]);
  assert.equal(field(await it.text(4), "PID", 8), "F");
});

Deno.test("a function may drop a message, which is then not unrouted, and has a handler's time", async () => {
  const fix = (message: { get(path: string): string }) =>
    message.get("MSH-10") === "M1" ? null : new Promise(() => called = true);
  let called = false;
  await using it = await routing({ fixed: { from: "IN", edit: [{ call: "fix" }], to: "A" } }, { handlers: { fix } });
  assert.deepEqual(answers(await it.wire.ask(sample())), ["AA M1"]);
  await it.wire.send(sample({ id: "M2" }));
  await eventually(() => called);
  it.clock.advance(30_000);
  assert.match((await it.wire.next())!, /MSA\|AE\|M2\|its routes did not end in 30 s/);
  assert.deepEqual([await it.copies(), await it.records({ unrouted: true })], [[], []]);
});

Deno.test("a batch is routed message by message, and reprocess takes only the member that failed", async () => {
  let broken = "M2";
  const fix = (message: { get(path: string): string }) => assert.notEqual(message.get("MSH-10"), broken);
  await using it = await routing({
    some: { from: "IN", when: ["MSH-10!=M4", "BHS-11=B1"], edit: [{ call: "fix" }], to: "A" },
  }, { handlers: { fix } });
  assert.deepEqual(answers(await it.wire.ask(batchOf(["M1", "M2", "M3", "M4"]))), ["AA M1", "AE M2", "AA M3", "AA M4"]);
  assert.deepEqual(await it.copies(), ["some A M1", "some A M3"]);
  assert.equal(await it.text(2), sample({ body: "PID|1||M1\r" }));
  broken = "";
  for (let times = 0; times < 2; times++) {
    const { unrouted, members } = await it.engine.processNow(1);
    assert.deepEqual([unrouted, members!.map((it) => it.unrouted)], [true, [undefined, undefined, undefined, true]]);
    assert.deepEqual(await it.copies(), ["some A M1", "some A M3", "some A M2"]);
  }
});

Deno.test("holdOnFailure stops the queue at the member that fails, and no copy is made twice", async () => {
  let broken = "M2";
  const fix = (message: { get(path: string): string }) => assert.notEqual(message.get("MSH-10"), broken);
  await using it = await routing({ all: { from: "IN", edit: [{ call: "fix" }], to: "A" } }, {
    handlers: { fix },
    listener: { holdOnFailure: true },
  });
  await it.wire.ask(batchOf(["M1", "M2", "M3"], { acks: "AL|NE" }));
  await it.wire.ask(sample({ id: "M4", acks: "AL|NE" }));
  await it.engine.idle();
  assert.deepEqual(await it.copies(), ["all A M1"]);
  broken = "";
  await it.engine.queues.start("IN", "in");
  await it.engine.idle();
  assert.deepEqual(await it.copies(), ["all A M1", "all A M2", "all A M3", "all A M4"]);
});

Deno.test("a message that no route takes is accepted and marked, or with unmatched: refuse gets AR", async () => {
  for (const [unmatched, code, outcome] of [["accept", "AA", "handled"], ["refuse", "AR", "refused"]]) {
    await using it = await routing({ results: { from: "IN", when: "MSH-9.1=ORU", to: "A" } }, {
      listener: { unmatched },
    });
    assert.deepEqual(answers(await it.wire.ask(sample())), [`${code} M1`]);
    assert.deepEqual(answers(await it.wire.ask(sample({ id: "M2", type: "ORU^R01" }))), ["AA M2"]);
    assert.deepEqual((await it.records({ unrouted: true })).map((it) => [it.id, it.outcome]), [[1, outcome]]);
  }
});

Deno.test("an ack for one of our messages is never routed, however late it comes, and another's ack is", async () => {
  await using peer = mockPeer((frame, wire) => wire.send(ack("CA", field(frame, "MSH", 10))));
  await using it = await routing({ all: { from: "IN", to: "A" } }, {
    links: { C: to(peer) },
    listener: { unmatched: "refuse" },
  });
  const { id } = await it.engine.send(sample({ id: "OURS", acks: "AL|AL" }), { to: "C" });
  await eventually(async () => (await it.engine.record(id))!.outcome === "awaiting-ack");
  await it.wire.send(ack("AA", "OURS"));
  assert.equal((await it.settled(id)).outcome, "accepted");
  await it.wire.send(ack("AA", "OURS", "again").replace("K1", "K2"));
  await it.wire.send(ack("AA", "THEIRS").replace("K1", "K3"));
  await it.wire.ask(sample());
  await it.engine.idle();
  assert.deepEqual((await it.copies()).sort(), ["all A K3", "all A M1"]);
  assert.deepEqual([await it.records({ unrouted: true }), await it.records({ status: "error" })], [[], []]);
});

Deno.test("a repeat on one listener is a duplicate, and on another listener of the same route it is not", async () => {
  const ports = [freePort(), freePort()];
  await using it = await routing({ all: { from: ["IN", "OTHER"], to: "A" } }, {
    listeners: [{ name: "IN", port: ports[0] }, { name: "OTHER", port: ports[1] }],
  });
  for (const port of [...ports, ...ports]) {
    assert.deepEqual(answers(await (await it.dial(port)).ask(sample())), ["AA M1"]);
  }
  assert.deepEqual(await it.copies(), ["all A M1", "all A M1"]);
});

Deno.test("a destination that is down, or that never answers, holds up no other, and loses nothing", async () => {
  const downPort = freePort();
  await using mute = mockPeer(() => {});
  await using up = mockPeer();
  await using it = await routing({ all: { from: "IN", to: ["DOWN", "MUTE", "UP"] } }, {
    links: { DOWN: to({ port: downPort }), MUTE: to(mute), UP: to(up) },
  });
  const ids = Array.from({ length: 30 }, (_, at) => `M${at}`);
  for (const id of ids) assert.deepEqual(answers(await it.wire.ask(sample({ id }))), [`AA ${id}`]);
  await eventually(() => up.frames.length === ids.length);
  assert.deepEqual([up.ids(), mute.ids()], [ids, ["M0"]]);
  await using back = mockPeer(undefined, downPort);
  await it.engine.links.start("DOWN");
  await eventually(() => back.frames.length === ids.length);
  assert.deepEqual(back.ids(), ids);
});

Deno.test("a copy's later refusal is not passed back, and the link's ackMode outranks its MSH-15 and MSH-16", async () => {
  await using peer = mockPeer((frame, wire) => wire.send(ack("AE", field(frame, "MSH", 10))));
  await using it = await routing({ all: { from: "IN", to: "C" } }, { links: { C: to(peer, { ackMode: "original" }) } });
  assert.deepEqual(answers(await it.wire.ask(sample({ acks: "AL|AL" }))), ["CA M1"]);
  assert.deepEqual(answers(await it.wire.next()), ["AA M1"]);
  const [copy] = await it.records({ link: "C" });
  assert.equal((await it.settled(copy.id)).outcome, "refused");
  assert.equal((await it.engine.record(1))!.outcome, "handled");
});

Deno.test("in the vista profile a batch is still routed by member, and AA returns over the sender's link", async () => {
  const parties = "WARD|500^hl7.example.test^DNS|LAB|600^lab.example.test^DNS";
  await using it = await routing({ all: { from: "IN", to: "A" } }, {
    profile: "vista",
    links: { BACK: { host: "127.0.0.1", port: freePort(), station: "500", domain: "hl7.example.test" } },
  });
  await it.engine.links.shutDown("BACK");
  await it.wire.ask(batchOf(["M1", "M2"], { acks: "AL|NE" }));
  await it.wire.ask(sample({ id: "M3", acks: "AL|AL", parties }));
  await it.engine.idle();
  assert.deepEqual((await it.copies()).sort(), ["all A M1", "all A M2", "all A M3"]);
  const returned = await it.records({ link: "BACK" });
  assert.deepEqual(await Promise.all(returned.map(async ({ id }) => answers(await it.text(id)))), [["AA M3"]]);
});

Deno.test("a copy keeps the bytes and the character set in which its listener read it", async () => {
  await using it = await routing({
    all: { from: "IN", when: "PID-5.1=MÜLLER", edit: ["PID-5.2=JÖRG"], to: "A" },
  }, { listener: { charset: "8859/1" } });
  await it.wire.ask(sample({ body: "PID|1||1||MÜLLER\r" }));
  const copy = await it.engine.message(2);
  assert.equal(copy.raw("PID-5"), "MÜLLER^JÖRG");
  assert.ok(Buffer.from(copy.toBytes()).toString("latin1").endsWith("MÜLLER^JÖRG\r"));
});

Deno.test("an engine without a listener's routes leaves its waiting messages alone", async () => {
  using folder = scratch();
  const db = folder.path("hlo.db");
  const routes = { all: { from: "IN", to: "A" } };
  {
    await using it = await routing(routes, { db });
    await it.engine.queues.stop("IN", "in");
    await it.wire.ask(sample({ acks: "AL|NE" }));
  }
  {
    const config = { listeners: [{ name: "ELSE", port: 0 }], links: IDLE, routes: { all: { from: "ELSE", to: "B" } } };
    await using other = await openEngine({ db, config });
    await other.queues.start("IN", "in");
    await other.start();
    await other.idle();
    assert.equal((await other.record(1))!.outcome, "waiting");
  }
  await using it = await routing(routes, { db });
  await it.settled(1);
  assert.deepEqual(await it.copies(), ["all A M1"]);
});
