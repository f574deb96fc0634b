import assert from "node:assert/strict";
import type { Handler } from "../../../mod.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { answers, framed, sample } from "../../support/wire.ts";

const many = (count: number, acks: string) =>
  Array.from({ length: count }, (_, n) => framed(sample({ id: `M${n}`, acks }))).join("");

Deno.test("a connection that is owed the most answers reads on as soon as one has left", async () => {
  const gate = Promise.withResolvers<void>();
  const first = Promise.withResolvers<void>();
  const slow: Handler = (message) => message.header.controlId === "M0" ? first.promise : gate.promise;
  await using rig = await testEngine({ handlers: { slow } });
  const wire = await rig.connect({ handler: "slow" });
  await wire.write(many(258, "AL|AL"));
  await eventually(() => rig.told("received").length === 256);
  first.resolve();
  await eventually(() => rig.told("received").length === 257);
  gate.resolve();
  const codes = [];
  while (codes.length < 2 * 258) codes.push(...answers(await wire.next()));
  assert.deepEqual(codes.filter((code) => code.startsWith("AA")), Array.from({ length: 258 }, (_, n) => `AA M${n}`));
});

Deno.test("a connection whose answers never come gives its place back, and its frames count against the buffer", async () => {
  const limits = { connections: 1, frameBytes: 1000, bufferedBytes: 1000 };
  await using rig = await testEngine({ handlers: { lab() {} }, config: { limits } });
  await rig.engine.queues.stop("lab", "in");
  const { port } = await rig.engine.listen({ port: 0, handler: "lab" });
  const wire = await rig.dial(port);
  await wire.write(many(20, "AL|AL"));
  await eventually(() => rig.clock.waitsFor(30_000));
  wire.close();
  assert(rig.told("received").length <= 5);
  const { count } = await eventually(() => (rig.clock.advance(30_000), rig.told("frames-dropped")[0]));
  assert.equal(rig.told("received").length + count, 20);
  assert.deepEqual(answers(await (await rig.dial(port)).ask(sample({ id: "NEXT", acks: "AL|NE" }))), ["CA NEXT"]);
});

Deno.test("frames that ask for no ack are stored or counted, behind an oversize frame and at a stop", async () => {
  await using rig = await testEngine({ config: { limits: { frameBytes: 500 }, timeouts: { shutdown: 0.05 } } });
  const wire = await rig.connect();
  await wire.write(
    many(2, "NE|NE") + framed(sample({ id: "BIG", acks: "NE|NE", body: "X".repeat(900) })) + many(5, "NE|NE"),
  );
  await wire.socket.closeWrite();
  assert.equal((await eventually(() => rig.told("frames-dropped")[0])).count, 6);

  const listener = await rig.engine.listen({ port: 0, duplicates: "off" });
  await (await rig.dial(listener.port)).write(many(600, "NE|NE"));
  await eventually(() => rig.told("received").length > 2);
  await listener.close();
  assert.equal((await rig.records()).length - 2 + (rig.told("frames-dropped")[1]?.count ?? 0), 600);
});

Deno.test("an empty frame is only counted, and refused frames are kept unless refusedDays is set", async () => {
  for (const [retention, left] of [[{}, 2], [{ refusedDays: 1 }, 0]] as const) {
    await using rig = await testEngine({ config: { retention } });
    const wire = await rig.connect();
    await wire.write(framed("") + framed("\r\n"));
    assert.deepEqual(answers(await wire.ask(sample({ id: "" }))), ["AR "]);
    await wire.ask("not HL7");
    assert.deepEqual([rig.told("empty-frame").length, await rig.outcomes()], [2, ["refused", "refused"]]);
    rig.clock.advance(400 * 86_400_000);
    await rig.engine.purge();
    assert.equal((await rig.records()).length, left);
  }
});

Deno.test("a sender with a very long or unstorable facility is handled", async () => {
  await using rig = await testEngine({ handlers: { lab() {} } });
  const wire = await rig.connect({ handler: "lab" });
  for (const facility of ["F".repeat(201), "F".repeat(5000), `${"F".repeat(190)}\0`]) {
    assert.deepEqual(answers(await wire.ask(sample({ parties: `WARD|${facility}|LAB|SOUTH` }))), ["AA M1"]);
  }
});
