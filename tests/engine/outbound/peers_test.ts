// Receivers that dial us, frame otherwise, hang up or answer oddly, each as a mock on a real socket.
import assert from "node:assert/strict";
import { systemClock } from "../../../core/base/clock.ts";
import { logLineOf } from "../../../core/engine/admin/log_lines.ts";
import type { LinkConfig } from "../../../mod.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { ack, batchOf, field, mockPeer, sample } from "../../support/wire.ts";

const idOf = (frame: string | undefined) => field(frame!, "MSH", 10);

function siteFor(link: LinkConfig, more = {}) {
  const config = {
    links: { LAB: link.accept === undefined ? { host: "127.0.0.1", ...link } : link },
    timeouts: { linger: 0.05 },
    ...more,
  };
  return testEngine({ clock: systemClock, config });
}

Deno.test("the queues of a link that accepts wait for the peer, share its connection and survive its return", async () => {
  await using site = await siteFor({ accept: 0 });
  await site.engine.start();
  const port = +site.told("listening")[0].address.split(":")[1];
  for (const id of ["A", "B"]) await site.engine.send(sample({ id }), { to: "LAB" });
  assert.match((await site.engine.queueCounts()).queues[0].blocked!, /waits for the peer to connect to 127.0.0.1:/);
  (await site.dial(port)).close();
  let wire = await site.dial(port);
  assert.equal(idOf(await wire.next()), "A");
  assert.equal(idOf(await wire.ask(ack("AA", "A"))), "B");
  wire.close();
  wire = await site.dial(port);
  assert.equal(idOf(await wire.next()), "B");
  await wire.send(ack("AA", "B"));
  await site.engine.send(sample({ id: "C" }), { to: "LAB", queue: "OTHER" });
  assert.equal(idOf(await wire.next()), "C");
  await wire.send(ack("AA", "C"));
  await site.engine.idle();
  assert.deepEqual(await site.outcomes(), ["accepted", "accepted", "accepted"]);
});

Deno.test("of two engines that accept, the one that has the peer sends, and allow applies", async () => {
  await using closed = await siteFor({ accept: 0, allow: ["192.0.2.0/24"] });
  await using open = await testEngine({ clock: systemClock, db: closed.db, config: { links: { LAB: { accept: 0 } } } });
  const wires = [];
  await closed.engine.send(sample(), { to: "LAB" });
  for (const site of [closed, open]) {
    await site.engine.start();
    wires.push(await site.dial(+site.told("listening")[0].address.split(":")[1]));
  }
  assert.equal(await wires[0].next(), undefined);
  assert.equal(idOf(await wires[1].next()), "M1");
  await wires[1].send(ack("AA", "M1"));
  await open.engine.idle();
  assert.equal(closed.told("peer-refused").length, 1);
});

Deno.test("a release 2 link commits each ack, and takes a negative block for no answer", async () => {
  await using peer = mockPeer(async (frame, wire) => {
    if (frame.length === 1) return;
    await wire.send(idOf(frame) === "BAD" ? "\x15" : "\x06");
    if (idOf(frame) !== "BAD") await wire.send(ack("AA", idOf(frame)));
  });
  await using site = await siteFor({ port: peer.port, framing: "mllp2" });
  for (const id of ["A", "B"]) await site.engine.send(sample({ id }), { to: "LAB" });
  await site.engine.start();
  await eventually(() => peer.frames.length === 4);
  assert.deepEqual(peer.frames.map((frame) => idOf(frame) ?? frame), ["A", "\x06", "B", "\x06"]);
  const { result, error } = await site.engine.sendNow(sample({ id: "BAD" }), { to: "LAB" });
  assert.deepEqual([result, error], ["no-answer", `${peer.address} sent a negative commit block`]);
});

Deno.test("a peer that hangs up after each ack gets every message, and a repeat is on record", async () => {
  await using peer = mockPeer(async (frame, wire, count) => {
    if (count !== 2) await wire.send(ack("AA", idOf(frame)));
    if (count !== 1) wire.close();
  });
  await using site = await siteFor({ port: peer.port });
  for (const id of ["A", "B", "C"]) await site.engine.send(sample({ id }), { to: "LAB" });
  await site.engine.start();
  await site.engine.idle();
  assert.deepEqual(peer.ids(), ["A", "B", "B", "C"]);
  assert.match((await site.records())[1].notes![0].text, /written twice.*per-message/);
});

Deno.test("connection per-message connects for each message, and keep outlasts idleness", async () => {
  for (const [connection, count] of [["per-message", 3], ["keep", 1]] as const) {
    await using peer = mockPeer();
    await using site = await testEngine({
      config: { links: { LAB: { host: "127.0.0.1", port: peer.port, connection } } },
    });
    for (const id of ["A", "B"]) await site.engine.send(sample({ id }), { to: "LAB" });
    await site.engine.start();
    await site.engine.idle();
    site.clock.advance(600_000);
    await site.engine.send(sample({ id: "C" }), { to: "LAB" });
    await site.engine.idle();
    assert.deepEqual([peer.ids(), peer.wires.length], [["A", "B", "C"], count]);
  }
});

Deno.test("a stuck queue and the log name the setting that would cure it, and that setting does", async () => {
  const peers = [
    [ack("AR", "", "TESTPATIENT is unknown"), /answered AR with an empty MSA-2.*acceptEmptyAckId/, {
      acceptEmptyAckId: true,
    }, "refused"],
    ["\x06", /framing to "mllp2"/, { framing: "mllp2", ackMode: "none" }, "sent"],
    [undefined, /ackMode to "none"/, { ackMode: "none" }, "sent"],
  ] as const;
  for (const [answer, advice, cure, result] of peers) {
    await using peer = mockPeer((_, wire) => answer && wire.send(answer));
    await using site = await siteFor({ port: peer.port, ackTimeout: 0.2 });
    await site.engine.send(sample(), { to: "LAB" });
    await site.engine.start();
    const blocked = await eventually(async () => (await site.engine.queueCounts()).queues[0].blocked);
    const logged = logLineOf(site.told("delivery").at(-1)!)!.text;
    for (const text of [blocked, logged, (await site.records())[0].notes![0].text]) assert.match(text, advice);
    assert.doesNotMatch(blocked + logged, /TESTPATIENT/);
    await using cured = await siteFor({ port: peer.port, ...cure });
    assert.equal((await cured.engine.sendNow(sample(), { to: "LAB" })).result, result);
  }
});

Deno.test("a batch is answered by one that is empty or holds only its errors, if its BHS-12 is ours", async () => {
  const cases = [
    ["B1", "", "accepted", "success success success"],
    ["B1", ack("AE", "Y", "bad"), "refused", "success error success"],
    ["B1", ack("AE", "X", "bad"), "refused", "error success success"],
    ["B1", ack("AR", "X", "BATCH IS OVER THE LIMIT OF 2 MESSAGES"), "refused", "error - -"],
    ["B1", ack("AR", "", "no batches"), "no-answer", "- - -"],
    ["B1", ack("AA", "X"), "no-answer", "- - -"],
    ["OTHER", "", "no-answer", "- - -"],
  ];
  for (const [reference, errors, result, members] of cases) {
    const reply = `BHS|^~\\&|LAB|SOUTH|WARD|NORTH|20300101||||K1|${reference}\r${errors}BTS|${errors ? 1 : 0}\r`;
    await using peer = mockPeer((_, wire) => wire.send(reply).then(() => wire.close()));
    await using site = await siteFor({ port: peer.port });
    assert.equal((await site.engine.sendNow(batchOf(["X", "Y", "Z"]), { to: "LAB" })).result, result);
    assert.equal((await site.records())[0].members!.map(({ status }) => status ?? "-").join(" "), members);
  }
});

Deno.test("in vista, whoever waits for an application ack hangs up first", async () => {
  await using peer = mockPeer((frame, wire) => wire.send(ack("CA", idOf(frame))));
  await using site = await testEngine({
    config: { links: { LAB: { host: "127.0.0.1", port: peer.port, profile: "vista" } } },
  });
  const listener = await site.connect({ profile: "vista" });
  const sent = site.engine.sendNow(sample({ acks: "AL|AL" }), { to: "LAB", requireApplicationAck: true });
  await eventually(() => site.told("closed").length === 1);
  await listener.ask(
    sample({ id: "K2", type: "ACK", acks: "AL|NE", parties: "LAB|SOUTH|WARD|NORTH", body: "MSA|AA|M1\r" }),
  );
  assert.equal((await sent).code, "AA");
  await site.engine.send(sample({ id: "M2", acks: "AL|AL" }), { to: "LAB", sequence: "S" });
  await site.engine.start();
  await eventually(() => site.told("closed").length === 2);
});

Deno.test("a message that holds its link's end mark never leaves, now or from a queue", async () => {
  await using peer = mockPeer();
  await using site = await siteFor({ port: peer.port, framing: "02:03" });
  const message = sample({ body: "NTE|1||a\x03b\r" });
  await assert.rejects(site.engine.sendNow(message, { to: "LAB" }), /bytes of the framing 02:03/);
  await using earlier = await testEngine({
    db: site.db,
    clock: systemClock,
    config: { links: { LAB: { host: "127.0.0.1", port: peer.port } } },
  });
  await earlier.engine.send(message, { to: "LAB" });
  await site.engine.start();
  await site.engine.idle();
  assert.deepEqual([await site.outcomes(), peer.wires.length], [["unsent"], 0]);
});
