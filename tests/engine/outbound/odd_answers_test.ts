// Receivers whose answer is not the one that is due: one ack for a batch, no commit block, or pages of type ACK.
import assert from "node:assert/strict";
import { systemClock } from "../../../core/base/clock.ts";
import { requireLink } from "../../../core/engine/config/links.ts";
import { settingsOf } from "../../../core/engine/config/settings.ts";
import { environmentOf } from "../../../core/engine/environment.ts";
import { DirectSender } from "../../../core/engine/outbound/send_now.ts";
import { type LinkConfig, parse } from "../../../mod.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { ack, batchOf, field, mockPeer, sample } from "../../support/wire.ts";

const idsOf = (frame: string) => [...parse(frame).messages()].map(({ header }) => header.controlId);
const configFor = ({ port }: { port: number }, link: Partial<LinkConfig>) => ({
  links: { LAB: { host: "127.0.0.1", port, ackTimeout: 0.5, ...link } },
  timeouts: { linger: 0.2 },
});
const siteFor = (peer: { port: number }, link: Partial<LinkConfig> = {}) =>
  testEngine({ clock: systemClock, config: configFor(peer, link) });
const ackingOnce = (at: number, ...codes: string[]) =>
  mockPeer(async (frame, wire) => {
    for (const code of codes) await wire.send(ack(code, idsOf(frame).at(at)));
  });

for (const [which, at, from] of [["first", 0], ["last", -1], ["stamped first", 0, "WARD"]] as const) {
  Deno.test(`a batch that gets one ack, for its ${which} message, is set aside and not sent again`, async () => {
    await using peer = ackingOnce(at, "AA");
    await using site = await siteFor(peer);
    await site.engine.send(batchOf(["A", "B", "C"]), { to: "LAB", from });
    await site.engine.send(sample({ id: "NEXT" }), { to: "LAB" });
    await site.engine.start();
    await site.engine.idle();
    assert.deepEqual(await site.outcomes(), ["unanswered", "accepted"]);
    assert.equal(peer.frames.length, 2);
    assert.equal(site.told("delivery")[0].errorCode, "batch-acked-once");
    assert.match((await site.engine.record(1))!.error!, /acceptBatchAckedOnce/);
  });

  Deno.test(`acceptBatchAckedOnce takes the ack of the ${which} message for the whole batch`, async () => {
    for (const [codes, outcome] of [["CA AA", "accepted"], ["CA AE", "refused"], ["CR", "refused"]]) {
      await using peer = ackingOnce(at, ...codes.split(" "));
      await using site = await siteFor(peer, { acceptBatchAckedOnce: true, ackTimeout: 20 });
      await site.engine.send(batchOf(["A", "B", "C"], { acks: "AL|AL" }), { to: "LAB", from });
      await site.engine.start();
      await eventually(async () => (await site.outcomes())[0] === outcome);
      assert.equal(peer.frames.length, 1);
    }
  });
}

Deno.test("a link that holds its queue at a refusal holds it at a batch that was acked once", async () => {
  await using peer = ackingOnce(0, "AA");
  await using site = await siteFor(peer, { onRefusal: "hold" });
  await site.engine.send(batchOf(["A", "B"]), { to: "LAB" });
  await site.engine.start();
  await eventually(async () => /acceptBatchAckedOnce/.test((await site.engine.queueCounts()).queues[0].blocked ?? ""));
  assert.deepEqual([peer.frames.length, await site.outcomes()], [1, ["queued"]]);
});

Deno.test("acks for some of a batch's messages, or for one in its middle, are no ack of the whole", async () => {
  for (const [ids, acceptBatchAckedOnce] of [[["A", "B"], false], [["B"], true]] as const) {
    await using peer = mockPeer(async (_, wire) => {
      for (const id of ids) await wire.send(ack("AA", id));
      wire.close();
    });
    await using site = await siteFor(peer, { acceptBatchAckedOnce });
    const { result, errorCode } = await site.engine.sendNow(batchOf(["A", "B", "C"]), { to: "LAB" });
    assert.deepEqual([result, errorCode], ["no-answer", "no-ack"]);
  }
});

Deno.test("under release 2, the HL7 ack of a peer with no commit blocks ends the wait, and it is sent none", async () => {
  await using peer = mockPeer();
  await using site = await siteFor(peer, { framing: "mllp2", ackTimeout: 3600 });
  for (const id of ["A", "B"]) await site.engine.send(sample({ id }), { to: "LAB" });
  await site.engine.start();
  await site.engine.idle();
  assert.deepEqual([peer.ids(), peer.wires.length], [["A", "B"], 1]);
  assert.match(site.told("delivery")[1].warning!, /no commit block came.*"mllp"/);
});

Deno.test("a commit block that comes behind its ack is not taken for the next message's", async () => {
  await using peer = mockPeer(async (frame, wire) => {
    const id = field(frame, "MSH", 10);
    if (id === "A") await wire.send(ack("AA", id));
    if (id === "B") await wire.send("\x06"), await wire.send("\x15");
  });
  const settings = settingsOf(configFor(peer, { framing: "mllp2" }));
  const sender = new DirectSender(environmentOf(settings), requireLink(settings, "LAB"));
  assert.equal((await sender.send(parse(sample({ id: "A" }))))!.result, "accepted");
  assert.match((await sender.send(parse(sample({ id: "B", acks: "NE|NE" }))))!.error!, /negative commit block/);
  await eventually(() => peer.frames.includes("\x06"));
  await sender.close();
});

Deno.test("pages of type ACK are collected, and a repeated or negative ack is only reported", async () => {
  const page = (id: string, more: string) => sample({ id, type: "ACK^Q03", body: `MSA|AA|Q1\r${more}` });
  await using peer = mockPeer(async (_, wire) => {
    for (const text of [ack("AA", "Q1"), ack("AA", "Q1"), page("P1", "DSP|1\r"), page("P2", ""), ack("AE", "Q1")]) {
      await wire.send(text);
    }
  });
  const settings = settingsOf(configFor(peer, {}));
  const environment = environmentOf(settings);
  const told: string[] = [];
  environment.events.on((event) => {
    if (event.event === "collected") told.push(event.controlId);
    if (event.event === "unexpected-frame") told.push(event.code!);
  });
  const sender = new DirectSender(environment, requireLink(settings, "LAB"), { collectSeconds: 0.1 });
  await sender.send(parse(sample({ id: "Q1", type: "QRY^Q02" })));
  await eventually(() => told.length === 4);
  await sender.close();
  assert.deepEqual(told, ["AA", "P1", "P2", "AE"]);
});

Deno.test("in vista, the connection stays open for a while behind a message that asks for no ack", async () => {
  const { promise: openMs, resolve } = Promise.withResolvers<number>();
  await using peer = mockPeer((_, wire) => wire.next().then(() => resolve(performance.now() - start)));
  await using site = await siteFor(peer, { profile: "vista" });
  const start = performance.now();
  assert.equal((await site.engine.sendNow(sample({ acks: "NE|NE" }), { to: "LAB" })).result, "sent");
  assert.ok(await openMs > 500);
});

for (
  const [profile, acks] of [["vista", "AL|AL"], ["vista", "NE|AL"], ["standard", "AL|AL"], [
    "standard",
    "NE|AL",
  ]] as const
) {
  Deno.test(`in ${profile} with ${acks}, an ack on a return link is the reply, and needs a listener`, async () => {
    const ports: number[] = [];
    await using peer = mockPeer(async (frame, wire) => {
      const id = field(frame, "MSH", 10);
      if (acks === "AL|AL") await wire.send(ack("CA", id));
      const header = { id: "R1", type: "ACK^A08", acks: "AL|NE", parties: "LAB|SOUTH|WARD|NORTH" };
      for (const port of ports) {
        await (await site.dial(port)).ask(sample({ ...header, body: `MSA|AE|${id}|no bed\rZRS|7\r` }));
      }
    });
    await using site = await siteFor(peer, { profile, ackTimeout: 1 });
    const send = (id: string) => site.engine.sendNow(sample({ id, acks }), { to: "LAB", requireApplicationAck: true });
    assert.match((await send("A")).evidence!, /needs a listener on this store/);
    ports.push((await site.engine.listen({ port: 0, profile })).port);
    const { result, text, reply } = await send("B");
    assert.deepEqual([result, text, reply?.get("ZRS-1")], ["refused", "no bed", "7"]);
  });
}
