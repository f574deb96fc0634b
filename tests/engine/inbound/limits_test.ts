import assert from "node:assert/strict";
import { allowList } from "../../../core/engine/config/allow_list.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { ack, answers, mockPeer, sample } from "../../support/wire.ts";

Deno.test("allowList knows addresses and ranges of both families, and IPv4 as a dual-stack socket reports it", () => {
  const isAllowed = allowList(["192.0.2.0/25", "198.51.100.7", "2001:db8::/32"]);
  const allowed = ["192.0.2.127", "198.51.100.7", "2001:db8::1", "::ffff:192.0.2.1", "::ffff:198.51.100.7"];
  const refused = ["192.0.2.128", "198.51.100.70", "2001:db9::1", "::ffff:192.0.3.1", "unknown"];
  assert.deepEqual([...allowed, ...refused].filter(isAllowed), allowed);
  assert.equal(allowList([])("127.0.0.1"), false);
  for (const range of ["lab.test", "192.0.2.0/33", "192.0.2.0/", ""]) {
    assert.throws(() => allowList([range]), /cannot allow/);
  }
});

Deno.test("a peer that is not on the allow list is turned away with the reason, and nothing is stored", async () => {
  await using site = await testEngine();
  assert.equal(await (await site.connect({ allow: ["192.0.2.0/24"] })).ask(sample()).catch(() => undefined), undefined);
  assert.match(site.told("peer-refused")[0].reason, /not on the list/);
  assert.deepEqual(await site.records(), []);
  assert.deepEqual(answers(await (await site.connect({ allow: ["127.0.0.0/8"] })).ask(sample())), ["AA M1"]);
});

Deno.test("a connection past the limit is turned away, and one that ends makes room", async () => {
  await using site = await testEngine({ config: { limits: { connections: 2 } } });
  const { port } = await site.engine.listen({ port: 0 });
  const [first, second, third] = [await site.dial(port), await site.dial(port), await site.dial(port)];
  assert.equal(await third.next(), undefined);
  assert.match(site.told("peer-refused")[0].reason, /limit of 2 connections/);
  assert.deepEqual(answers(await second.ask(sample())), ["AA M1"]);
  first.close();
  await eventually(async () => await (await site.dial(port)).ask(sample({ id: "M2" })).catch(() => undefined));
});

Deno.test("unfinished frames share one budget, which the connection that breaks it gives back", async () => {
  await using site = await testEngine({ config: { limits: { frameBytes: 4000, bufferedBytes: 5000 } } });
  const { port } = await site.engine.listen({ port: 0 });
  const half = (id: string) => `\x0b${sample({ id, body: `NTE|${"x".repeat(3000)}` })}`;
  const [patient, greedy] = [await site.dial(port), await site.dial(port)];
  await patient.write(half("M1"));
  await eventually(() => site.told("bytes").length > 0);
  await greedy.write(half("M2"));
  assert.equal(await greedy.next(), undefined);
  assert.equal(site.told("closed")[0].reason, "over-budget");
  await patient.write("\x1c\r");
  assert.deepEqual(answers(await patient.next()), ["AA M1"]);

  const later = await site.dial(port);
  const seen = site.told("bytes").length;
  await later.write(half("M3"));
  await eventually(() => site.told("bytes").length > seen);
  await later.write("\x1c\r");
  assert.deepEqual(answers(await later.next()), ["AA M3"]);
});

Deno.test("a silent connection is closed after timeouts.idle, counted from its last frame", async () => {
  await using site = await testEngine({ config: { timeouts: { idle: 100 } } });
  const wire = await site.connect();
  for (const id of ["M1", "M2"]) {
    await eventually(() => site.clock.waitsFor(100_000));
    site.clock.advance(99_000);
    assert.deepEqual(answers(await wire.ask(sample({ id }))), [`AA ${id}`]);
  }
  await eventually(() => site.clock.waitsFor(100_000));
  site.clock.advance(100_000);
  assert.equal(await wire.next(), undefined);
  assert.equal(site.told("closed")[0].reason, "idle");
});

Deno.test("by default only a frame that stalls ends a silent connection", async () => {
  await using site = await testEngine();
  const wire = await site.connect();
  await eventually(() => site.told("connected").length > 0);
  site.clock.advance(86_400_000);
  assert.deepEqual(answers(await wire.ask(sample())), ["AA M1"]);
  await wire.write("\x0bMSH|");
  await eventually(() => site.told("bytes").filter(({ direction }) => direction === "in").length === 2);
  site.clock.advance(20_000);
  assert.equal(await wire.next(), undefined);
  assert.equal(site.told("closed")[0].reason, "stalled");
});

Deno.test("limits.workers bounds the queues worked at once in each direction, and the rest get their turn", async () => {
  const go = Promise.withResolvers<void>();
  let handling = 0;
  await using peer = mockPeer(async (_, wire) => (await go.promise, wire.send(ack("AA", "M1"))));
  const handlers = { slow: () => (handling++, go.promise) };
  await using site = await testEngine({ config: { limits: { workers: 2 } }, handlers });
  const wire = await site.connect({ handler: "slow" });
  for (const queue of ["A", "B", "C"]) {
    await site.engine.send(sample(), { to: peer.address, queue });
    await wire.ask(sample({ acks: "AL|NE", parties: `WARD|${queue}|LAB|SOUTH` }));
  }
  await site.engine.start();
  await eventually(() => peer.frames.length >= 2 && handling >= 2);
  const working = (await site.engine.queueCounts()).queues.filter(({ working }) => working).map(({ kind }) => kind);
  go.resolve();
  assert.deepEqual(working.sort(), ["in", "in", "out", "out"]);
  await site.engine.idle();
  assert.deepEqual([peer.frames.length, handling], [3, 3]);
});
