import assert from "node:assert/strict";
import type { Message } from "../../../mod.ts";
import { hlo, scratch } from "../../support/cli.ts";
import { eventually, TestClock } from "../../support/clock.ts";
import { watchedEngine } from "../../support/health.ts";
import { hasPostgres, testPostgres } from "../../support/postgres.ts";
import { ack, field, mockPeer, sample } from "../../support/wire.ts";

const setting = (value: string) => ({ edit: (message: Message) => message.set("PID-3", value) });

async function mendsInPlace(db: string, sequence?: string) {
  await using peer = mockPeer(async (frame, wire) => {
    const [id, isBad] = [field(frame, "MSH", 10), frame.includes("BAD")];
    await wire.send(ack(isBad ? "CE" : "CA", id));
    if (sequence && !isBad) await wire.send(ack("AA", id));
  });
  const links = { LAB: { host: "127.0.0.1", port: peer.port, onRefusal: "hold" as const } };
  using folder = scratch();
  const config = folder.write("hlo.json", JSON.stringify({ links }));
  // The command goes by the machine's clock, and its copy must not seem to have expired.
  const clock = new TestClock();
  clock.advance(Date.now() - clock.now());
  await using site = await watchedEngine(db, { links }, { clock });
  const { engine, runtime } = site;
  const send = (id: string) =>
    engine.send(sample({ id, acks: sequence ? "AL|AL" : "AL|NE", body: `PID|1||${id}\r` }), { to: "LAB", sequence });
  const [bad, next] = [await send("BAD"), await send("NEXT")];
  await eventually(() => runtime.store.queues.isHeldAt(bad.id));

  const resend = (...words: string[]) => hlo(["resend", ...words, "--db", db, "--config", config]);
  await assert.rejects(engine.resend(bad.id), /still on its queue/);
  await assert.rejects(engine.resend(next.id, setting("EARLY")), /still on its queue/);
  await assert.rejects(engine.resend(bad.id, { ...setting("AWAY"), to: peer.address }), /still on its queue/);

  const second = await engine.resend(bad.id, setting("BAD TOO"));
  await eventually(() => runtime.store.queues.isHeldAt(second.id));
  const mend = [`id:${second.id}`, "--set", "PID-3=GOOD"];
  if (!sequence) assert.equal((await resend(...mend, "--now")).code, 2);
  assert.equal((await resend(...mend)).code, 0);
  const outcomes = async () => (await Array.fromAsync(engine.search())).map(({ outcome }) => outcome).join();
  await eventually(async () => await outcomes() === "refused,accepted,refused,accepted");
  assert.deepEqual(peer.frames.map((frame) => field(frame, "PID", 3)), ["BAD", "BAD TOO", "GOOD", "NEXT"]);
  const { healthy, errorsWaiting, pending } = await site.status();
  assert.deepEqual([healthy, errorsWaiting, pending.queues], [true, 0, []]);
}

for (const sequence of [undefined, "ORDERS"]) {
  Deno.test(`a mended copy takes the place of a message that holds ${sequence ?? "its queue"}`, async () => {
    using folder = scratch();
    await mendsInPlace(folder.path("hlo.db"), sequence);
  });
}

Deno.test("the same on PostgreSQL", { ignore: !hasPostgres() }, async () => {
  await using server = await testPostgres();
  await mendsInPlace(server.fresh(), "ORDERS");
});
