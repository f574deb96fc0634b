import assert from "node:assert/strict";
import { queueReport } from "../../../core/engine/admin/status.ts";
import { PATIENT_LOOKS, StuckQueues } from "../../../core/engine/queues/stuck_queues.ts";
import { openRuntime } from "../../../core/engine/runtime/runtime.ts";
import { settingsOf } from "../../../core/engine/config/settings.ts";
import type { LinkConfig } from "../../../mod.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { ack, field, freePort, mockPeer, sample } from "../../support/wire.ts";
import { environmentOf } from "../../../core/engine/environment.ts";

async function siteFor(port: number, link: Partial<LinkConfig> = {}) {
  const site = await testEngine({ config: { links: { LAB: { host: "127.0.0.1", port, ...link } } } });
  const queue = async (ids: string[], options = {}, acks?: string) => {
    for (const id of ids) await site.engine.send(sample({ id, acks }), { to: "LAB", ...options });
  };
  const blocked = () => eventually(async () => (await site.engine.queueCounts()).queues.find((q) => q.blocked));
  return { ...site, queue, blocked };
}

const refusing = (refuses: (id: string) => boolean) =>
  mockPeer((frame, wire) => wire.send(ack(refuses(field(frame, "MSH", 10)!) ? "AR" : "AA", field(frame, "MSH", 10))));

Deno.test("a refused message is set aside as an error by default, and the queue goes on", async () => {
  await using peer = refusing((id) => id === "M1");
  await using site = await siteFor(peer.port);
  await site.queue(["M1", "M2"]);
  await site.engine.start();
  await site.engine.idle();
  assert.deepEqual(await site.states(), ["M1 error", "M2 success"]);
});

Deno.test("a link that holds names its blocker and its age, says so once, and goes on when it is removed", async () => {
  await using peer = refusing((id) => id === "M1");
  await using site = await siteFor(peer.port, { onRefusal: "hold" });
  await site.queue(["M1", "M2"]);
  await site.engine.start();
  await eventually(() => site.told("queue-stuck").length > 0);
  site.clock.advance(90_000);
  const { blocked, headId, oldestSeconds, depth } = await site.blocked();
  assert.match(blocked!, /message 1 was refused with AR/);
  assert.deepEqual([headId, oldestSeconds, depth], [1, 90, 2]);

  await site.engine.queues.start("DEFAULT");
  await eventually(() => peer.frames.length === 2);
  await site.blocked();
  await site.engine.queues.remove(1);
  await eventually(() => site.told("queue-recovered").length > 0);
  await site.engine.idle();
  assert.deepEqual(peer.ids(), ["M1", "M1", "M2"]);
  assert.deepEqual(await site.states(), ["M1 error", "M2 success"]);
  assert.deepEqual([site.told("queue-stuck").length, site.told("queue-recovered").length], [1, 1]);
});

Deno.test("a link that retries does so that many times, then sets the message aside", async () => {
  await using peer = refusing((id) => id === "M1");
  await using site = await siteFor(peer.port, { onRefusal: "retry", retries: 2 });
  await site.queue(["M1", "M2"]);
  await site.engine.start();
  for (const retry of [1, 2]) {
    await eventually(async () => (await site.blocked()).blocked!.includes(`retry ${retry} of 2`));
    site.clock.advance(30_000);
  }
  await site.engine.idle();
  assert.deepEqual(peer.ids(), ["M1", "M1", "M1", "M2"]);
});

Deno.test("a stopped name and a link that is shut down send nothing until they are started", async () => {
  await using peer = mockPeer();
  await using site = await siteFor(peer.port);
  const { engine } = site;
  await engine.queues.stop("ADT");
  await site.queue(["A1"], { queue: "ADT" });
  await site.queue(["D1"]);
  await engine.start();
  await engine.idle();
  assert.deepEqual(peer.ids(), ["D1"]);
  await engine.links.shutDown("LAB");
  await engine.queues.start("ADT");
  await engine.idle();
  assert.deepEqual(peer.ids(), ["D1"]);
  await engine.links.start("LAB");
  await engine.idle();
  assert.deepEqual(peer.ids(), ["D1", "A1"]);
});

Deno.test("starting a link ends its rest after a failure", async () => {
  const port = freePort();
  await using site = await siteFor(port);
  await site.queue(["M1"]);
  await site.engine.start();
  assert.match((await site.blocked()).blocked!, /the link is down/);
  await using peer = mockPeer(undefined, port);
  await site.engine.links.start("LAB");
  await site.engine.idle();
  assert.deepEqual(peer.ids(), ["M1"]);
});

Deno.test("deleting a queue makes each of its messages an error, and leaves other queues alone", async () => {
  await using site = await siteFor(freePort());
  await Promise.all(Array.from({ length: 501 }, (_, at) => site.queue([`M${at}`])));
  await site.queue(["A1"], { queue: "ADT" });
  assert.equal(await site.engine.queues.delete({ kind: "out", peer: "LAB", name: "DEFAULT" }), 501);
  assert.deepEqual(await site.states({ status: "pending" }), ["A1 pending"]);
  assert.equal((await site.engine.queueCounts()).total, 1);
  await assert.rejects(site.engine.queues.remove(1), /it is complete/);
});

Deno.test("a message that is removed while in flight does not take the next one's place", async () => {
  const release = Promise.withResolvers<void>();
  await using peer = mockPeer(async (
    frame,
    wire,
  ) => (await release.promise, wire.send(ack("AA", field(frame, "MSH", 10)))));
  await using site = await siteFor(peer.port);
  await site.queue(["M1", "M2", "M3"]);
  await site.engine.start();
  await eventually(() => peer.frames.length === 1);
  await site.engine.queues.remove(1);
  release.resolve();
  await site.engine.idle();
  assert.deepEqual(peer.ids(), ["M1", "M2", "M3"]);
  assert.equal((await site.engine.queueCounts()).total, 0);
});

Deno.test("a sequence queue is advanced only past the message that it awaits", async () => {
  await using peer = mockPeer((frame, wire) => wire.send(ack("CA", field(frame, "MSH", 10))));
  await using site = await siteFor(peer.port);
  await site.queue(["S1", "S2", "S3"], { sequence: "ORDERS" }, "AL|AL");
  await site.engine.start();
  await eventually(async () => (await site.engine.record(1))!.sentAt);
  await assert.rejects(site.engine.queues.advance("ORDERS", 2), /awaits message 1, not 2/);
  await site.engine.queues.advance("ORDERS", 1);
  await eventually(async () => (await site.engine.record(2))!.sentAt);
  assert.equal(await site.engine.queues.delete({ kind: "seq", peer: "", name: "ORDERS" }), 1);
  assert.deepEqual(peer.ids(), ["S1", "S2"]);
  assert.deepEqual((await site.engine.queueCounts()).queues, []);
});

Deno.test("a queue whose link no engine has is unattended, and in time stuck", async () => {
  await using site = await siteFor(freePort());
  await site.queue(["M1"]);
  const runtime = await openRuntime(environmentOf(settingsOf()), { db: site.db });
  assert.match((await queueReport(runtime)).queues[0].unattended!, /no engine is running/);
  await using other = await testEngine({ db: site.db });
  await other.engine.start();
  assert.match((await queueReport(runtime)).queues[0].unattended!, /no hlo run has this link/);

  const said: string[] = [];
  runtime.events.on(({ event }) => said.push(event));
  const watch = new StuckQueues(runtime);
  for (let look = 0; look < PATIENT_LOOKS; look++) await watch.look();
  assert.deepEqual(said, []);
  for (let look = 0; look < 3; look++) await watch.look();
  assert.deepEqual(said, ["queue-stuck"]);
  await runtime.store.close();
});
