import assert from "node:assert/strict";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { ack, field, freePort, mockPeer, sample } from "../../support/wire.ts";

const DAY = 86_400_000;

Deno.test("purge takes successes, then errors, and never what is undelivered or unhandled", async () => {
  await using peer = mockPeer((frame, wire) => wire.send(ack("AR", field(frame, "MSH", 10))));
  await using site = await testEngine({ handlers: { failing: () => Promise.reject(new Error("no")) } });
  const { engine, clock } = site;
  await (await site.connect()).ask(sample({ id: "GOOD" }));
  await (await site.connect({ handler: "failing" })).ask(sample({ id: "UNHANDLED" }));
  await engine.sendNow(sample({ id: "REFUSED" }), { to: peer.address });
  for (const id of ["WAITING", "REMOVED"]) await engine.send(sample({ id }), { to: `127.0.0.1:${freePort()}` });
  await engine.queues.remove(5);
  const left = async (days: number) => {
    clock.advance(days * DAY);
    await engine.purge();
    return (await site.records()).map(({ controlId }) => controlId).join(" ");
  };
  assert.equal(await left(2.9), "GOOD UNHANDLED REFUSED WAITING REMOVED");
  assert.equal(await left(0.2), "UNHANDLED REFUSED WAITING REMOVED");
  assert.equal(await left(4), "UNHANDLED REFUSED WAITING");
  for (const id of [2, 3, 4]) await engine.setPurge(id);
  assert.equal(await left(400), "UNHANDLED REFUSED WAITING");
  await engine.queues.remove(2);
  assert.equal(await left(7), "REFUSED WAITING");
  assert.equal((await engine.statistics("month")).reduce((sum, { messages }) => sum + messages, 0), 3);
});

Deno.test("retentionDays is that of the version's entry, else the kind's, else the application's", async () => {
  const messages = { "ADT^A08 2.5": { retentionDays: 100 }, "ADT^A08": { retentionDays: 20 } };
  const applications = { LAB: { handler: "keep", retentionDays: 10, messages } };
  await using site = await testEngine({ config: { applications }, handlers: { keep: () => {} } });
  const wire = await site.connect();
  for (const rest of ["ADT^A08|M1|T|2.5", "ADT^A08|M2|T|2.4", "ADT^A01|M3|T|2.5"]) {
    await wire.ask(`MSH|^~\\&|WARD||LAB||2030||${rest}\r`);
  }
  assert.deepEqual((await site.records()).map(({ purgeAt }) => (purgeAt! - site.clock.now()) / DAY), [100, 20, 10]);
});

Deno.test("setPurge moves a message's time either way", async () => {
  await using site = await testEngine();
  const wire = await site.connect();
  for (const id of ["SOON", "LATE"]) await wire.ask(sample({ id }));
  await site.engine.setPurge(1);
  await site.engine.setPurge(2, site.clock.now() + 30 * DAY);
  assert.equal(await site.engine.purge(), 1);
  site.clock.advance(29 * DAY);
  assert.equal(await site.engine.purge(), 0);
  site.clock.advance(DAY);
  assert.equal(await site.engine.purge(), 1);
  await assert.rejects(site.engine.setPurge(2), /no stored message 2/);
});

Deno.test("purge gives the space back, leaves no content in the files, and frees no id for use again", async () => {
  await using site = await testEngine();
  const { engine } = site;
  const to = `127.0.0.1:${freePort()}`;
  const body = `PID|1||100001||PURGEDPATIENT\rNTE|${"x".repeat(6000)}\r`;
  await Promise.all(Array.from({ length: 600 }, (_, at) => engine.send(sample({ id: `M${at}`, body }), { to })));
  await engine.queues.delete({ kind: "out", peer: to, name: "DEFAULT" });
  const files = () => Buffer.concat([site.db, `${site.db}-wal`].map((path) => Deno.readFileSync(path)));
  assert.ok(files().length > 3_600_000);
  site.clock.advance(8 * DAY);
  assert.equal(await engine.purge(), 600);
  assert.ok(files().length < 200_000, `${files().length} bytes are left`);
  assert.ok(!files().includes("PURGEDPATIENT"));
  assert.equal((await engine.send(sample(), { to })).id, 601);
});

Deno.test("successDays, errorDays and applicationAckDays each set their own period", async () => {
  await using peer = mockPeer((_, wire) => wire.send(ack("CA", "AWAITING")));
  await using site = await testEngine({
    config: { retention: { successDays: 0.5, errorDays: 20, applicationAckDays: 2 } },
  });
  const { engine, clock } = site;
  const start = clock.now();
  const wire = await site.connect();
  await wire.ask(sample());
  await wire.ask(`BHS|^~\\&|||||||||B1\r${sample({ id: "M2" })}BTS|1\r`);
  await engine.send(sample({ id: "AWAITING", acks: "AL|AL" }), { to: peer.address });
  await engine.start();
  const { dueAt } = await eventually(async () => (await site.records({ afterId: 2 })).find(({ sentAt }) => sentAt));
  const days = async () => (await site.records()).map(({ purgeAt }) => purgeAt && (purgeAt - start) / DAY);
  assert.deepEqual([await days(), dueAt], [[0.5, 20, undefined], start + 2 * DAY]);
  clock.advance(2 * DAY);
  await eventually(() => site.told("expired").length > 0);
  await engine.purge();
  assert.deepEqual([await site.states(), await days()], [["B1 success", "AWAITING error"], [20, 22]]);
});

Deno.test("hourlyStatisticsDays and dailyStatisticsDays say when counts are summed, and none is lost", async () => {
  await using site = await testEngine({ config: { retention: { hourlyStatisticsDays: 5, dailyStatisticsDays: 10 } } });
  await (await site.connect()).ask(sample());
  for (const [days, counts] of [[4, [1, 1, 1]], [2, [0, 1, 1]], [3, [0, 1, 1]], [3, [0, 0, 1]]] as const) {
    site.clock.advance(days * DAY);
    await site.engine.purge();
    const rows = await Promise.all((["hour", "day", "month"] as const).map((by) => site.engine.statistics(by)));
    assert.deepEqual(rows.map(([row]) => row?.messages ?? 0), counts);
  }
});
