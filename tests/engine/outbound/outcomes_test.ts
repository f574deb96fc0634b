import assert from "node:assert/strict";
import { hlo } from "../../support/cli.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { ack, batchOf, field, mockPeer, sample } from "../../support/wire.ts";

const linkTo = (port: number, more = {}) => ({ links: { LAB: { host: "127.0.0.1", port, ...more } } });
const membersOf = (frame: string) => [...frame.matchAll(/PID\|1\|\|(\w+)/g)].map(([, id]) => id).join("");

Deno.test("retry and resend send only the members of a batch that were refused", async () => {
  for (const [good, bad, acks] of [["AA", "AE", ""], ["CA", "CR", "AL|NE"]]) {
    await using peer = mockPeer((frame, wire, count) => {
      const refused = ["BC", "B", ""][count - 1];
      const each = frame.split(/(?=MSH)/).slice(1).map((member) =>
        ack(refused.includes(membersOf(member)) ? bad : good, field(member, "MSH", 10))
      );
      return wire.send(`BHS|^~\\&\r${each.join("")}BTS\r`);
    });
    await using rig = await testEngine({ config: linkTo(peer.port, { onRefusal: "retry", retries: 1 }) });
    await rig.engine.send(batchOf(["A", "B", "C"], { acks }), { to: "LAB" });
    await rig.engine.start();
    await eventually(async () => (await rig.engine.queueCounts()).queues[0].blocked);
    rig.clock.advance(30_000);
    await rig.engine.idle();
    await rig.engine.resend(1);
    await rig.engine.idle();
    assert.deepEqual(peer.frames.map((frame) => membersOf(frame) + field(frame, "BTS", 1)), ["ABC3", "BC2", "B1"]);
    assert.deepEqual(await rig.outcomes(), ["refused", "accepted"]);
  }
});

Deno.test("what a peer may not have read before it closed is possibly lost, but a sole message is sent", async () => {
  await using peer = mockPeer((_, wire) => wire.close());
  await using rig = await testEngine({ config: linkTo(peer.port) });
  assert.equal((await rig.engine.sendNow(sample({ id: "SOLE", acks: "NE|NE" }), { to: "LAB" })).result, "sent");
  const messages = Array.from({ length: 10 }, (_, n) => sample({ id: `M${n}`, acks: "NE|NE" }));
  await using slow = mockPeer(async (_, wire, count) => {
    if (count > 1) return;
    await eventually(async () => (await rig.records({ link: slow.address, outcome: "sent" })).length === 10);
    wire.close();
  });
  for (const message of messages) await rig.engine.send(message, { to: slow.address });
  await rig.engine.start();
  await eventually(() => rig.told("possibly-lost").length >= 9);
  assert.deepEqual((await rig.outcomes()).slice(2), Array(9).fill("possibly-lost"));
  assert.equal((await rig.engine.record(1))!.outcome, "sent");
});

Deno.test("send exits with 3 when a peer hangs up on messages that ask for no ack", async () => {
  await using peer = mockPeer((_, wire, count) => count === 2 && wire.close());
  const stdin = ["A", "B"].map((id) => sample({ id, acks: "NE|NE" })).join("");
  const { code, stdout, stderr } = await hlo(["send", "--to", peer.address, "--no-store"], { stdin });
  assert.equal(code, 3);
  assert.match(stdout + stderr, /B {2}possibly lost[^]*may not have been read/);
});

Deno.test("a connection stays for an application ack, and a resend for a missing one keeps its id", async () => {
  await using peer = mockPeer((frame, wire) => wire.send(ack("CA", field(frame, "MSH", 10))));
  await using rig = await testEngine({ config: linkTo(peer.port) });
  for (const id of "AB") await rig.engine.send(sample({ id, acks: "AL|AL" }), { to: "LAB", sequence: "ORDERS" });
  await rig.engine.start();
  for (let lingers = 0; lingers < 5; lingers++) {
    await eventually(() => rig.clock.waitsFor(2000));
    rig.clock.advance(2000);
  }
  await peer.wires[0].send(ack("AA", "A"));
  await eventually(async () => (await rig.engine.record(2))!.outcome === "awaiting-ack");
  assert.deepEqual([peer.wires.length, (await rig.engine.resend(2)).controlId], [1, "B"]);
  await eventually(() => peer.frames.length === 3);
  await eventually(() => (rig.clock.advance(100_000), rig.told("closed").length > 0));
});

Deno.test("run --until-idle stays for the application ack of a sequence's last message", async () => {
  await using peer = mockPeer(async (_, wire) => {
    await wire.send(ack("CA", "M1"));
    await new Promise((resolve) => setTimeout(resolve, 700));
    await wire.send(ack("AA", "M1"));
  });
  await using rig = await testEngine();
  await rig.engine.send(sample({ acks: "AL|AL" }), { to: peer.address, sequence: "ORDERS" });
  const config = rig.folder.write("hlo.json", JSON.stringify({ timeouts: { linger: 0.1 } }));
  const { code } = await hlo(["run", "--until-idle", "--db", rig.db, "--config", config]);
  assert.deepEqual([code, await rig.outcomes()], [0, ["accepted"]]);
});

Deno.test("a message that gets no answer backs off, is set aside at the cap, and rests no other queue", async () => {
  await using peer = mockPeer((frame, wire) =>
    field(frame, "MSH", 10) === "BAD" ? wire.close() : wire.send(ack("AA", field(frame, "MSH", 10)))
  );
  await using rig = await testEngine({ config: linkTo(peer.port, { maxAttempts: 5 }) });
  for (const id of ["BAD", "NEXT"]) await rig.engine.send(sample({ id }), { to: "LAB" });
  await rig.engine.start();
  for (const seconds of [30, 60]) {
    await eventually(async () => (await rig.engine.queueCounts()).queues[0].blocked?.includes(`after ${seconds} s`));
    const { id } = await rig.engine.send(sample({ id: `OTHER${seconds}` }), { to: "LAB", queue: "OTHER" });
    await eventually(async () => (await rig.engine.record(id))!.outcome === "accepted");
    rig.clock.advance(seconds * 1000);
  }
  await rig.engine.idle();
  assert.deepEqual(peer.ids(), ["BAD", "BAD", "OTHER30", "BAD", "BAD", "OTHER60", "BAD", "NEXT"]);
  assert.deepEqual(await rig.outcomes(), ["unanswered", "accepted", "accepted", "accepted"]);
});

Deno.test("a message that was queued for TLS waits, and says why, when its link has lost it", async () => {
  await using peer = mockPeer();
  await using before = await testEngine({ config: linkTo(peer.port, { tls: {} }) });
  await before.engine.send(sample(), { to: "LAB" });
  await using after = await testEngine({ db: before.db, config: linkTo(peer.port) });
  await after.engine.start();
  await after.engine.idle();
  assert.match(
    (await after.engine.queueCounts()).queues[0].blocked!,
    /queued for TLS, and the link LAB no longer has tls/,
  );
  assert.deepEqual([peer.wires.length, await after.outcomes(), after.told("notice").length], [0, ["queued"], 1]);
});
