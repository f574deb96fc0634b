import assert from "node:assert/strict";
import { type Config, createBatch, type Handler, parse } from "../../../mod.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { ack, answers, field, freePort, mockPeer, sample } from "../../support/wire.ts";

const DAY_MS = 86_400_000;
const committing = () =>
  mockPeer((frame, wire) => wire.send(ack("CA", field(frame, "MSH", 10) ?? field(frame, "BHS", 11))));
const appAck = (id: string, code: string, of: string, parties = "LAB|SOUTH|WARD|NORTH") =>
  sample({ id, acks: "AL|NE", type: "ACK^A08", parties, body: `MSA|${code}|${of}|because\r` });

/** An engine that sends to a peer which only commits, and has a port for application acks. */
async function sender(port: number, config: Config = {}) {
  const calls: string[] = [];
  const note: Handler = (message, { reason, original, record }) =>
    calls.push(`${reason} ${original?.controlId ?? message.header.controlId} ${(original ?? record).status}`);
  const rig = await testEngine({
    handlers: { note },
    config: { links: { LAB: { host: "127.0.0.1", port } }, ...config },
  });
  const wire = await rig.connect();
  await rig.engine.start();
  const callbacks = { onCommitAck: "note", onApplicationAck: "note", onFailure: "note" };
  const send = (id: string, options = {}) =>
    rig.engine.send(sample({ id, acks: "AL|AL" }), { to: "LAB", ...callbacks, ...options });
  return { ...rig, calls, wire, send };
}

Deno.test("the original takes the status of its application ack, and the callbacks are called in order", async () => {
  await using peer = committing();
  await using rig = await sender(peer.port);
  await rig.send("A");
  await rig.engine.idle();
  assert.deepEqual(await rig.states(), ["A pending"]);
  assert.deepEqual(answers(await rig.wire.ask(appAck("K1", "AE", "A"))), ["CA K1"]);
  await rig.engine.idle();
  assert.deepEqual(rig.calls, ["commit-ack A pending", "application-ack A error"]);
  const [original, answer] = await rig.records();
  assert.deepEqual([original.error, original.applicationAck?.id, answer.ackTo?.id], [
    "because",
    answer.id,
    original.id,
  ]);
  assert.equal(answer.purgeAt, original.purgeAt);
});

Deno.test("an application ack is matched by peer and id, among the messages that have gone out and await one", async () => {
  await using peer = committing();
  await using rig = await sender(peer.port);
  await rig.engine.send(sample({ id: "A", acks: "AL|AL", parties: "WARD|NORTH|XRAY|SOUTH" }), { to: "LAB" });
  await rig.send("A");
  await rig.engine.idle();
  await rig.engine.queues.stop("DEFAULT");
  await rig.send("B");
  await rig.send("A");
  await rig.wire.ask(appAck("K1", "AA", "A", "LAB|EAST|WARD|NORTH"));
  await rig.wire.ask(appAck("K2", "AA", "A"));
  await rig.wire.ask(appAck("K3", "AE", "A"));
  assert.deepEqual(await rig.states({ direction: "out" }), ["A pending", "A success", "B pending", "A pending"]);
});

Deno.test("an application ack that overtakes the commit ack is not undone by it", async () => {
  await using peer = mockPeer(async (_, wire) => {
    await rig.wire.ask(appAck("K1", "AE", "A"));
    await wire.send(ack("CA", "A"));
  });
  await using rig = await sender(peer.port);
  await rig.send("A");
  await rig.engine.idle();
  const [{ status, commitAck, dueAt }] = await rig.records();
  assert.deepEqual([status, commitAck?.code, dueAt], ["error", "CA", undefined]);
});

Deno.test("without a commit ack, an application ack by another way ends the wait", async () => {
  await using peer = mockPeer((frame) =>
    rig.wire.ask(appAck(`K${peer.frames.length}`, "AA", field(frame, "MSH", 10)!))
  );
  await using rig = await sender(peer.port);
  for (const id of ["A", "B"]) await rig.engine.send(sample({ id, acks: "NE|AL" }), { to: "LAB" });
  await rig.engine.idle();
  assert.deepEqual([peer.ids(), await rig.states({ direction: "out" })], [["A", "B"], ["A success", "B success"]]);
});

Deno.test("an application ack that never comes becomes an error, which a late one mends", async () => {
  await using peer = committing();
  await using rig = await sender(peer.port);
  await rig.send("A");
  await rig.engine.idle();
  rig.clock.advance(7 * DAY_MS);
  await eventually(async () => (await rig.engine.record(1))!.error === "MISSING APPLICATION ACKNOWLEDGMENT");
  await rig.wire.ask(appAck("K1", "AA", "A"));
  assert.equal((await rig.states())[0], "A success");
});

Deno.test("a message that is never delivered becomes an error, calls back, and is not purged", async () => {
  await using rig = await sender(freePort());
  await rig.send("A");
  await eventually(() => rig.told("link-down").length > 0);
  rig.clock.advance(45 * DAY_MS);
  await eventually(() => rig.calls.length > 0);
  await rig.engine.idle();
  rig.clock.advance(400 * DAY_MS);
  await rig.engine.purge();
  assert.deepEqual([rig.calls, await rig.states()], [["failure A error"], ["A error"]]);
});

Deno.test("a sequence queue has one message outstanding, and any application ack releases the next", async () => {
  await using peer = committing();
  await using rig = await sender(peer.port);
  for (const id of ["A", "B", "C"]) await rig.send(id, { sequence: "S" });
  for (const [at, code] of ["AA", "AR", "AE"].entries()) {
    await eventually(() => rig.calls.filter((call) => call.startsWith("commit")).length > at);
    assert.deepEqual([peer.frames.length, (await rig.engine.queueCounts()).seq], [at + 1, 2 - at]);
    await rig.wire.ask(appAck(`K${at}`, code, "ABC"[at]));
  }
  await rig.engine.idle();
  assert.deepEqual([peer.ids(), (await rig.engine.queueCounts()).queues], [["A", "B", "C"], []]);
});

Deno.test("a sequence queue that waits too long calls its handler once, and moves only when advanced", async () => {
  await using peer = committing();
  await using rig = await sender(peer.port, {
    applications: { WARD: { sequenceTimeout: 60, sequenceHandler: "note" } },
  });
  const { id } = await rig.send("A", { sequence: "S" });
  await rig.send("B", { sequence: "S" });
  await eventually(() => rig.calls.length > 0);
  rig.clock.advance(60_000);
  await eventually(() => rig.calls.includes("sequence-timeout A pending"));
  rig.clock.advance(600_000);
  await rig.engine.idle();
  assert.deepEqual([rig.calls.length, peer.ids()], [2, ["A"]]);
  await assert.rejects(rig.engine.queues.advance("S", id + 1), /awaits message 1, not 2/);
  await rig.engine.queues.advance("S", id);
  await eventually(() => peer.ids().includes("B"));
});

Deno.test("a commit refusal holds a sequence queue, until a resent copy is acknowledged", async () => {
  await using peer = mockPeer((frame, wire, count) =>
    wire.send(ack(count === 1 ? "CR" : "CA", field(frame, "MSH", 10)))
  );
  await using rig = await sender(peer.port, { applications: { WARD: { sequenceHandler: "note" } } });
  const { id } = await rig.send("A", { sequence: "S" });
  await rig.send("B", { sequence: "S" });
  await eventually(() => rig.calls.includes("sequence-timeout A error"));
  const copy = await rig.engine.resend(id);
  await eventually(() => peer.frames.length === 2);
  await rig.wire.ask(appAck("K1", "AA", copy.controlId));
  await eventually(() => peer.frames.length === 3);
  assert.deepEqual(peer.ids(), ["A", copy.controlId, "B"]);
});

Deno.test("the return link is the handler's, else the application's, else the sending facility's", async () => {
  const peers = { NAMED: committing(), REGISTERED: committing(), DOMAIN: committing(), STATION: committing() };
  await using stack = new AsyncDisposableStack();
  const links = Object.fromEntries(
    Object.entries(peers).map(([name, peer]) => [name, { host: "127.0.0.1", port: stack.use(peer).port }]),
  );
  Object.assign(links.DOMAIN, { domain: "north.test" });
  Object.assign(links.STATION, { station: "11" });
  const lab: Handler = (message, context) =>
    message.header.controlId === "NAMED" && context.reply({ returnLink: "NAMED" });
  const applications = { HUBBED: { handler: "lab", returnLink: "REGISTERED" }, LAB: { handler: "lab" } };
  await using rig = await testEngine({ handlers: { lab }, config: { links, applications } });
  const wire = await rig.connect();
  const from = {
    NAMED: "11^north.test^DNS|HUBBED",
    REGISTERED: "11^north.test^DNS|HUBBED",
    DOMAIN: "11^north.test:9^DNS|LAB",
    STATION: "11|LAB",
  };
  for (const [id, parties] of Object.entries(from)) {
    await wire.ask(sample({ id, acks: "AL|AL", parties: `WARD|${parties}|SOUTH` }));
  }
  await rig.engine.idle();
  for (const [id, peer] of Object.entries(peers)) assert.deepEqual(peer.frames.flatMap(answers), [`AA ${id}`]);
  assert.equal(field(peers.NAMED.frames[0], "MSH", 15), "AL");
});

for (const profile of ["standard", "vista"] as const) {
  Deno.test(`the ${profile} profile never dials a host that it learned only from a message`, async () => {
    await using bait = committing();
    await using rig = await testEngine({ handlers: { lab: (_, context) => context.reply() }, config: { profile } });
    const wire = await rig.connect({ handler: "lab" });
    await rig.engine.start();
    for (const facility of [`11^${bait.address}^DNS`, bait.address]) {
      await wire.send(sample({ id: facility.slice(0, 2), acks: "AL|AL", parties: `WARD|${facility}|LAB|SOUTH` }));
    }
    await eventually(() => rig.told("handled").length === 2);
    await rig.engine.idle();
    assert.deepEqual([rig.told("connecting"), bait.wires], [[], []]);
  });

  Deno.test(`two ${profile} engines exchange a batch, and each member takes the status of its ack`, async () => {
    const [northPort, southPort] = [freePort(), freePort()];
    const site = (port: number, station: string, other: number) => ({
      profile,
      site: { station, domain: `s${station}.test`, processingId: "T" },
      listeners: [{ port }],
      links: { OTHER: { host: "127.0.0.1", port: other, domain: `s${3 - +station}.test` } },
    });
    const batchHandler: Handler = (batch, context) => {
      for (const member of batch.messages()) {
        context.reply({ member, code: member.get("PID-1") === "bad" ? "AE" : "AA", text: "a^b" });
      }
    };
    await using south = await testEngine({
      handlers: { batchHandler },
      config: { ...site(southPort, "2", northPort), applications: { LAB: { batchHandler: "batchHandler" } } },
    });
    await using north = await testEngine({ config: site(northPort, "1", southPort) });
    await Promise.all([north.engine.start(), south.engine.start()]);
    const batch = createBatch([parse(sample()), parse(sample({ body: "PID|bad\r" }))]);
    const { id } = await north.engine.send(batch, {
      from: "WARD",
      to: { application: "LAB", link: "OTHER" },
      applicationAck: "AL",
    });
    await eventually(async () => (await north.engine.record(id))!.applicationAck);
    const { status, members } = (await north.engine.record(id))!;
    assert.deepEqual(members!.map((m) => [m.status, m.error]), [["success", undefined], ["error", "a^b"]]);
    assert.equal(status, profile === "vista" ? "success" : "error");
  });
}

for (const profile of ["standard", "vista"] as const) {
  Deno.test(`in ${profile}, an application ack never completes a message that has not gone out`, async () => {
    const port = freePort();
    await using rig = await sender(port, { profile });
    await rig.send("A");
    await eventually(async () =>
      rig.told("link-down").length > 0 && !(await rig.engine.queueCounts()).queues[0].working
    );
    await rig.wire.ask(appAck("K1", "AA", "A"));
    assert.equal((await rig.states())[0], "A pending");
    await using peer = mockPeer(undefined, port);
    rig.clock.advance(30_000);
    await eventually(() => peer.ids().includes("A"));
  });
}

Deno.test("sendNow does not linger for an application ack that has come another way", async () => {
  await using peer = mockPeer(async (_, wire) => {
    await wire.send(ack("CA", "A"));
    await rig.wire.ask(appAck("K1", "AA", "A"));
  });
  await using rig = await sender(peer.port);
  // The clock stands still, so a wait would never end.
  const delivery = await rig.engine.sendNow(sample({ id: "A", acks: "AL|AL" }), {
    to: "LAB",
    requireApplicationAck: true,
  });
  assert.equal(delivery.code, "AA");
});

Deno.test("a reply on the message's own connection reaches its callback whole, unanswered, and claims no profile", async () => {
  await using peer = mockPeer((_, wire) => wire.send(ack("AA", "A") + sample({ id: "X", acks: "AL|AL" })));
  await using rig = await sender(peer.port, { applications: { WARD: { returnLink: "LAB" } } });
  await rig.engine.send(sample({ id: "A" }), { to: "LAB", onApplicationAck: "note" });
  await rig.engine.idle();
  const { status, profile, applicationAck } = await rig.engine.processNow(2);
  assert.deepEqual([status, profile, applicationAck], ["success", undefined, undefined]);
  assert.deepEqual(rig.calls, ["application-ack A success", "reprocess A success"]);
  assert.equal((await rig.records()).length, 2);
});

Deno.test("each member of a batch has its own original and callback, also when it is reprocessed", async () => {
  await using peer = committing();
  await using rig = await sender(peer.port, { applications: { WARD: { handler: "ward" } } });
  const calls: string[] = [];
  for (const name of ["A", "B", "ward"]) {
    rig.engine.register(name, (message, { original }) => {
      calls.push(`${name} ${message.header.controlId} ${original?.controlId}`);
    });
  }
  for (const id of ["A", "B"]) await rig.send(id, { onApplicationAck: id });
  await rig.engine.idle();
  const ordinary = sample({ id: "X", acks: "AL|NE", parties: "LAB|SOUTH|WARD|NORTH" });
  await rig.wire.ask(appAck("K1", "AA", "A") + appAck("K2", "AA", "B") + ordinary);
  await rig.engine.idle();
  await rig.engine.processNow(3);
  const once = ["A K1 A", "B K2 B", "ward X undefined"];
  assert.deepEqual(calls, [...once, ...once]);
});
