import assert from "node:assert/strict";
import { type AnyLinkConfig, openEngine, parse } from "../../../mod.ts";
import { certificates, WITHOUT_OPENSSL } from "../../support/certificates.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { ack, batchOf, field, mockPeer, sample } from "../../support/wire.ts";

const to = "LAB";
const linked = ({ port }: { port: number }, keys: AnyLinkConfig) =>
  testEngine({ config: { links: { LAB: { host: "127.0.0.1", port, ...keys } } } });

Deno.test("rate spaces the messages of all a link's queues, saves nothing up, and counts a batch's members", async () => {
  await using peer = mockPeer(() => {});
  await using site = await linked(peer, { rate: 4, ackMode: "none", connection: "keep" });
  await site.engine.start();
  site.clock.advance(60_000);
  for (const id of ["A1", "A2", "B1", "B2"]) await site.engine.send(sample({ id }), { to, queue: id[0] });
  for (let sent = 1; sent < 4; sent++) {
    await eventually(() => site.told("delivery").length >= sent && site.clock.waitsFor(250));
    site.clock.advance(250);
  }
  await site.engine.idle();
  await site.engine.send(batchOf(["C1", "C2", "C3"]), { to });
  await site.engine.send(sample({ id: "D" }), { to });
  await eventually(() => site.clock.waitsFor(250));
  site.clock.advance(250);
  await eventually(() => site.clock.waitsFor(750));
  site.clock.advance(750);
  await site.engine.idle();
  const times = site.told("sending").map(({ time }) => time);
  assert.deepEqual(times.map((time) => time - times[0]), [0, 250, 500, 750, 1000, 1750]);
});

Deno.test("an engine that stops does not wait for a slow rate, and leaves the message untouched", async () => {
  await using peer = mockPeer();
  await using site = await linked(peer, { rate: 0.01, connection: "keep" });
  for (const id of ["M1", "M2"]) await site.engine.send(sample({ id }), { to });
  await site.engine.start();
  await eventually(() => site.clock.waitsFor(100_000));
  await site.engine.close();
  await using after = await openEngine({ db: site.db });
  const { outcome, notes } = (await after.record(2))!;
  assert.deepEqual([peer.ids(), outcome, notes], [["M1"], "queued", undefined]);
});

Deno.test("onRefusalByCode outranks onRefusal, which takes the other codes", async () => {
  await using peer = mockPeer((frame, wire) => {
    const id = field(frame, "MSH", 10)!;
    return wire.send(ack(id, id));
  });
  await using site = await linked(peer, {
    onRefusal: "hold",
    onRefusalByCode: { AE: "set-aside", AR: "retry" },
    retries: 1,
  });
  for (const id of ["AE", "AR", "CR", "AA"]) await site.engine.send(sample({ id }), { to });
  await site.engine.start();
  await eventually(async () => (await site.engine.record(2))!.refusals === 1);
  site.clock.advance(30_000);
  await site.engine.idle();
  assert.deepEqual(peer.ids(), ["AE", "AR", "AR", "CR"]);
  assert.deepEqual(await site.states({ direction: "out" }), ["AE error", "AR error", "CR pending", "AA pending"]);
});

Deno.test("sendCharset converts what leaves and not what is stored, and a character that it lacks fails one message", async () => {
  await using peer = mockPeer();
  await using site = await linked(peer, { sendCharset: "8859/1", charset: "8859/1" });
  const named = (id: string, name: string) => parse(sample({ id })).set("MSH-18", "UNICODE UTF-8").set("PID-5", name);
  const messages = [named("M1", "MÜLLER"), named("M2", "ŁUKASZ"), named("M3", "ÅSE")];
  for (const message of messages) await site.engine.send(message, { to });
  await site.engine.start();
  await site.engine.idle();
  await site.engine.sendNow(named("M4", "RENÉ"), { to });
  await assert.rejects(site.engine.sendNow(messages[1], { to }), /has no U\+0141/);
  assert.deepEqual(
    peer.frames.map((frame) => `${field(frame, "MSH", 18)} ${field(frame, "PID", 5)}`),
    ["8859/1 MÜLLER", "8859/1 ÅSE", "8859/1 RENÉ"],
  );
  assert.deepEqual((await site.engine.message(1)).toBytes(), messages[0].toBytes());
  assert.match((await site.engine.record(2))!.error!, /cannot write the message in 8859\/1: it has no U\+0141/);
});

// Other systems give the loopback interface only one address.
for (const kind of Deno.build.os === "linux" ? ["MLLP", "HTTP", ...WITHOUT_OPENSSL ? [] : ["TLS"]] : []) {
  Deno.test(`localAddress is where ${kind} comes from`, async () => {
    using files = kind === "TLS" ? certificates() : undefined;
    await using far = await testEngine();
    const keys = { http: kind === "HTTP", tls: files?.issue("server"), allow: ["127.0.0.9"] };
    const { port } = await far.engine.listen({ port: 0, ...keys });
    const link = kind === "HTTP"
      ? { url: `http://127.0.0.1:${port}/` }
      : { host: "127.0.0.1", port, tls: files && { ca: files.path("ours.pem") } };
    const links = { LAB: { ...link, localAddress: "127.0.0.9" }, OTHER: { ...link, localAddress: "127.0.0.8" } };
    await using engine = await openEngine({ db: ":memory:", config: { links, timeouts: { linger: 0.01 } } });
    assert.equal((await engine.sendNow(sample(), { to })).result, "accepted");
    assert.notEqual((await engine.sendNow(sample({ id: "M2" }), { to: "OTHER" })).result, "accepted");
  });
}
