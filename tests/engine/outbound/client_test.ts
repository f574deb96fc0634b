import assert from "node:assert/strict";
import type { LinkConfig } from "../../../mod.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { ack, answers, field, framed, freePort, mockPeer, sample } from "../../support/wire.ts";

const idOf = (frame: string) => field(frame, "MSH", 10);

function linkedTo(port: number, link: Partial<LinkConfig> = {}) {
  return testEngine({ config: { links: { LAB: { host: "127.0.0.1", port, ...link } } } });
}

async function queue(rig: Awaited<ReturnType<typeof linkedTo>>, ids: string[], acks = "AL|NE", queue?: string) {
  await Promise.all(ids.map((id) => rig.engine.send(sample({ id, acks }), { to: "LAB", queue })));
}

Deno.test("a queue is sent in order on one connection, and a refusal is set aside", async () => {
  await using peer = mockPeer((frame, wire) => wire.send(ack(idOf(frame) === "B" ? "CR" : "CA", idOf(frame), "why")));
  await using rig = await linkedTo(peer.port);
  await queue(rig, ["A", "B", "C"]);
  await rig.engine.start();
  await rig.engine.idle();
  assert.deepEqual([peer.ids(), peer.wires.length], [["A", "B", "C"], 1]);
  assert.deepEqual(await rig.states(), ["A success", "B error", "C success"]);
  const [refused] = await rig.records({ status: "error" });
  assert.deepEqual([refused.error, refused.commitAck?.code, refused.purgeAt], ["why", "CR", undefined]);
});

Deno.test("after an ack timeout the client sends once more, pauses the queue, and does not advance", async () => {
  await using peer = mockPeer((frame, wire, count) => count > 2 && wire.send(ack("CA", idOf(frame))));
  await using rig = await linkedTo(peer.port);
  await queue(rig, ["A", "B"]);
  await rig.engine.start();
  for (const count of [1, 2]) {
    await eventually(() => peer.frames.length === count && rig.clock.waitsFor(20_000));
    rig.clock.advance(20_000);
  }
  const blocked = await eventually(async () => (await rig.engine.queueCounts()).queues[0].blocked);
  assert.match(blocked, /no answer in 2 attempts: no acknowledgment from .* in 20 s/);
  rig.clock.advance(29_000);
  await eventually(() => rig.told("queue-stuck").length > 0);
  assert.deepEqual([peer.ids(), peer.wires.length], [["A", "A"], 2]);
  rig.clock.advance(1000);
  await rig.engine.idle();
  assert.deepEqual(peer.ids(), ["A", "A", "A", "B"]);
  assert.deepEqual(rig.told("link-down"), []);
});

Deno.test("a queue waits for a peer that is not there, and loses nothing", async () => {
  const port = freePort();
  await using rig = await linkedTo(port);
  await queue(rig, ["A"]);
  await rig.engine.start();
  assert.match((await eventually(() => rig.told("link-down")[0])).reason, /connection refused/);
  await using peer = mockPeer(undefined, port);
  rig.clock.advance(30_000);
  await rig.engine.idle();
  assert.deepEqual([peer.ids(), await rig.states()], [["A"], ["A success"]]);
});

Deno.test("a write to a connection that the peer has closed is not a delivery", async () => {
  await using peer = mockPeer(async (frame, wire, count) => {
    if (count !== 2) await wire.send(ack("CA", idOf(frame)));
    else wire.close();
  });
  await using rig = await linkedTo(peer.port);
  await queue(rig, ["A", "B", "C"]);
  await rig.engine.start();
  await rig.engine.idle();
  assert.deepEqual(peer.ids(), ["A", "B", "B", "C"]);
});

Deno.test("a stray or late ack is reported, and never credited to the message in flight", async () => {
  await using peer = mockPeer(async (frame, wire) => {
    if (idOf(frame) === "B") await wire.write(framed(ack("CA", "A")) + framed(ack("CA", "")) + framed("junk"));
    await wire.send(ack(idOf(frame) === "B" ? "CE" : "CA", idOf(frame)));
  });
  await using rig = await linkedTo(peer.port);
  await queue(rig, ["A", "B"]);
  await rig.engine.start();
  await rig.engine.idle();
  assert.deepEqual(await rig.states(), ["A success", "B error"]);
  assert.deepEqual(rig.told("unexpected-frame").map(({ controlId }) => controlId), ["A", "", undefined]);
});

Deno.test("a second ack is not credited to the next message, though it has the same id", async () => {
  await using peer = mockPeer((_, wire, count) => wire.write(framed(ack(count === 1 ? "CA" : "CE", "A")).repeat(2)));
  await using rig = await linkedTo(peer.port);
  await queue(rig, ["A", "A"]);
  await rig.engine.start();
  await rig.engine.idle();
  assert.deepEqual(await rig.states(), ["A success", "A error"]);
});

Deno.test("CA, and later AA or AE, are two phases of one message, oldest first where ids repeat", async () => {
  await using peer = mockPeer(async (_, wire, count) => {
    if (count === 2) await wire.send(ack("AE", "A", "first is bad"));
    await wire.send(ack("CA", "A"));
    if (count === 2) await wire.send(ack("AA", "A"));
  });
  await using rig = await linkedTo(peer.port);
  await queue(rig, ["A", "A"], "AL|AL");
  await rig.engine.start();
  await eventually(async () => `${await rig.states()}` === "A error,A success");
  assert.deepEqual((await rig.records()).map((r) => [r.commitAck?.code, r.applicationAck?.code, r.error]), [[
    "CA",
    "AE",
    "first is bad",
  ], ["CA", "AA", undefined]]);
});

Deno.test("an application ack on the same connection gets the commit ack that it asks for", async () => {
  const asking = sample({ id: "K2", type: "ACK", acks: "AL|NE", body: "MSA|AA|M1\r" });
  await using peer = mockPeer((_, wire, count) => count === 1 && wire.write(framed(ack("CA", "M1")) + framed(asking)));
  await using rig = await linkedTo(peer.port);
  const delivery = await rig.engine.sendNow(sample({ acks: "AL|AL" }), { to: "LAB", requireApplicationAck: true });
  assert.equal(delivery.code, "AA");
  assert.deepEqual(answers(await eventually(() => peer.frames[1])), ["CA K2"]);
});

Deno.test("sendNow tells a refusal that follows CA in the same read", async () => {
  await using peer = mockPeer((_, wire) => wire.write(framed(ack("CA", "M1")) + framed(ack("AE", "M1", "bad"))));
  await using rig = await linkedTo(peer.port);
  for (const requireApplicationAck of [false, true]) {
    const { result, text } = await rig.engine.sendNow(sample({ acks: "AL|AL" }), { to: "LAB", requireApplicationAck });
    assert.deepEqual([result, text], ["refused", "bad"]);
  }
  assert.deepEqual(await rig.states(), ["M1 error", "M1 error"]);
});

Deno.test("a lone AA answers both phases, unless the link makes it an error", async () => {
  await using peer = mockPeer();
  for (const [link, result] of [[{}, "accepted"], [{ strictCommitAck: true }, "refused"]] as const) {
    await using rig = await linkedTo(peer.port, link);
    const delivery = await rig.engine.sendNow(sample({ acks: "AL|AL" }), { to: "LAB" });
    assert.deepEqual([delivery.result, delivery.warning ?? delivery.error], [result, "AA came where CA was due"]);
    assert.deepEqual(await rig.states(), [result === "accepted" ? "M1 success" : "M1 error"]);
  }
});

Deno.test("acceptEmptyAckId lets an ack without MSA-2 answer", async () => {
  await using peer = mockPeer((_, wire) => wire.send(ack("AA", "")));
  await using rig = await linkedTo(peer.port, { acceptEmptyAckId: true });
  assert.equal((await rig.engine.sendNow(sample(), { to: "LAB" })).result, "accepted");
});

Deno.test("with ER, silence is an unconfirmed success; with SU, a failure", async () => {
  await using peer = mockPeer(() => {});
  await using rig = await linkedTo(peer.port);
  for (const [acks, waitMs, result] of [["ER|NE", 2000, "unconfirmed"], ["SU|NE", 20_000, "no-answer"]] as const) {
    const before = peer.frames.length;
    const sent = rig.engine.sendNow(sample({ acks }), { to: "LAB" });
    await eventually(() => peer.frames.length > before && rig.clock.waitsFor(waitMs));
    rig.clock.advance(waitMs);
    assert.equal((await sent).result, result);
  }
});

Deno.test("acks that were not asked for are read and noted, and nothing is lost at closing", async () => {
  await using peer = mockPeer((frame, wire) => wire.send(ack(idOf(frame) === "N7" ? "AE" : "AA", idOf(frame))));
  const ids = Array.from({ length: 100 }, (_, at) => `N${at}`);
  await using rig = await linkedTo(peer.port);
  await queue(rig, ids, "NE|NE");
  await rig.engine.start();
  await rig.engine.idle();
  await eventually(() => rig.told("late-answer").length === 100);
  assert.deepEqual(peer.ids(), ids);
  assert.deepEqual(await rig.states({ status: "error" }), ["N7 error"]);
});

Deno.test("a batch is delivered only when each of its messages is answered", async () => {
  const batch = `BHS|^~\\&|||||||||B1\r${sample({ id: "A" })}${sample({ id: "B" })}BTS|2\r`;
  const replies = [ack("AA", "A") + ack("AA", "B"), ack("AA", "A") + ack("AE", "B"), ack("AA", "B1"), ack("AA", "A")];
  await using peer = mockPeer(async (_, wire, count) => {
    await wire.send(replies[count - 1]);
    wire.close();
  });
  await using rig = await linkedTo(peer.port);
  for (const result of ["accepted", "refused", "accepted", "no-answer"]) {
    assert.equal((await rig.engine.sendNow(batch, { to: "LAB" })).result, result);
  }
  assert.deepEqual(await rig.states(), ["B1 success", "B1 error", "B1 success", "B1 error"]);
});

Deno.test("singleConnection makes a link's queues share one connection", async () => {
  await using peer = mockPeer();
  await using rig = await linkedTo(peer.port, { singleConnection: true });
  for (const name of ["X", "Y", "Z"]) await queue(rig, [`${name}1`, `${name}2`], "", name);
  await rig.engine.start();
  await rig.engine.idle();
  assert.deepEqual([peer.frames.length, peer.wires.length], [6, 1]);
});

Deno.test("onRefusal hold keeps the queue on the refused message until it is started", async () => {
  await using peer = mockPeer((frame, wire, count) => wire.send(ack(count === 1 ? "CR" : "CA", idOf(frame))));
  await using rig = await linkedTo(peer.port, { onRefusal: "hold" });
  await queue(rig, ["A", "B"]);
  await rig.engine.start();
  await rig.engine.idle();
  const [{ depth, blocked }] = (await rig.engine.queueCounts()).queues;
  assert.deepEqual([depth, blocked], [2, "message 1 was refused with CR, and the link holds its queue"]);
  await rig.engine.queues.start("DEFAULT");
  await rig.engine.idle();
  assert.deepEqual([peer.ids(), await rig.states()], [["A", "A", "B"], ["A success", "B success"]]);
});

Deno.test("onRefusal retry tries again after a rest, then sets the message aside", async () => {
  await using peer = mockPeer((frame, wire) => wire.send(ack(idOf(frame) === "A" ? "CE" : "CA", idOf(frame))));
  await using rig = await linkedTo(peer.port, { onRefusal: "retry", retries: 2 });
  await queue(rig, ["A", "B"]);
  await rig.engine.start();
  for (const retry of [1, 2]) {
    await eventually(async () => (await rig.engine.queueCounts()).queues[0].blocked?.includes(`retry ${retry} of 2`));
    assert.equal(peer.frames.length, retry);
    rig.clock.advance(30_000);
  }
  await rig.engine.idle();
  assert.deepEqual([peer.ids(), await rig.states()], [["A", "A", "A", "B"], ["A error", "B success"]]);
});

Deno.test("resend keeps the id of a message whose fate is unknown, and renews that of one that was answered", async () => {
  await using peer = mockPeer((frame, wire, count) => count === 1 ? wire.close() : wire.send(ack("AA", idOf(frame))));
  await using rig = await linkedTo(peer.port);
  const { id } = await rig.engine.sendNow(sample(), { to: "LAB" });
  const copy = await rig.engine.resend(id!);
  await assert.rejects(rig.engine.resend(copy.id), /still on its queue/);
  await rig.engine.start();
  await rig.engine.idle();
  const renewed = await rig.engine.resend(copy.id);
  await rig.engine.resend(copy.id, { controlId: "same" });
  await rig.engine.idle();
  assert.deepEqual(peer.ids(), ["M1", "M1", renewed.controlId, "M1"]);
  assert.match(renewed.controlId, /^\d+$/);
  const original = (await rig.engine.record(id!))!;
  assert.deepEqual([original.status, original.resentAs, renewed.resendOf], ["error", [copy.id], id]);
  assert(original.purgeAt);
});

Deno.test("control ids are compared whole, delimiters and all", async () => {
  await using peer = mockPeer((_, wire) => wire.write(framed(ack("AA", "X^1")) + framed(ack("AE", "X^2"))));
  await using rig = await linkedTo(peer.port);
  const { controlId, code } = await rig.engine.sendNow(sample({ id: "X^2" }), { to: "LAB" });
  assert.deepEqual([controlId, code], ["X^2", "AE"]);
});

Deno.test("a link's ackTimeout replaces timeouts.ack, for an answer and for a peer that is behind at closing", async () => {
  await using silent = mockPeer(() => {});
  await using rig = await linkedTo(silent.port, { ackTimeout: 90 });
  const sent = rig.engine.sendNow(sample(), { to: "LAB" });
  await eventually(() => silent.frames.length > 0 && rig.clock.waitsFor(90_000));
  rig.clock.advance(90_000);
  assert.match((await sent).error!, /no acknowledgment .* in 90 s/);

  const caughtUp = Promise.withResolvers<void>();
  await using behind = mockPeer(async (frame, wire, count) => {
    if (count === 2) await caughtUp.promise;
    await wire.send(ack("AA", idOf(frame)));
  });
  await using other = await linkedTo(behind.port, { ackTimeout: 90 });
  await queue(other, ["A", "B"], "NE|NE");
  await other.engine.start();
  await other.engine.idle();
  await eventually(() => other.told("late-answer").length > 0);
  const closed = other.engine.close();
  await eventually(() => other.clock.waitsFor(90_000)).finally(caughtUp.resolve);
  await closed;
  assert.deepEqual(other.told("late-answer").map(({ controlId }) => controlId), ["A", "B"]);
});
