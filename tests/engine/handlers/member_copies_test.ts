import assert from "node:assert/strict";
import type { Handler } from "../../../mod.ts";
import { openStore } from "../../store/rig.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { answers, batchOf, field, type Sample, sample } from "../../support/wire.ts";

const alone = (id: string, options: Sample = {}) => sample({ id, body: `PID|1||${id}\r`, ...options });
const batch = (id: string, members: string[]) =>
  `BHS|^~\\&|WARD|NORTH|LAB|SOUTH|20300101||||${id}\r${members.join("")}BTS|${members.length}\r`;

/** A listener whose handler fails on each name in `bad` once, and always on "!". The name is PID-3. */
async function lab(bad: string, listener = {}, whole = false) {
  const calls: string[] = [];
  const failing = new Set(bad);
  const handler: Handler = (message, context) => {
    for (const member of message.messages()) {
      const name = field(`${member}`, "PID", 3)!;
      calls.push(name);
      if (failing.delete(name) || name === "!") context.reply({ member, code: "AE" });
    }
  };
  const LAB = { handler: "lab", batchHandler: whole ? "lab" : undefined };
  const rig = await testEngine({ handlers: { lab: handler }, config: { applications: { LAB } } });
  const wire = await rig.connect(listener);
  const ask = async (frame: string) => answers(await wire.ask(frame)).join();
  return { ...rig, wire, ask, calls: () => calls.join("") };
}

for (const whole of [false, true]) {
  const how = whole ? "by a batch handler" : "one by one";

  Deno.test(`a member that succeeds alone is not handled again with its batch, ${how}`, async () => {
    await using rig = await lab("BC", {}, whole);
    await rig.ask(batchOf(["A", "B", "C"]));
    assert.equal(await rig.ask(alone("B", { time: "20300202" })), "AA B");
    assert.equal((await rig.engine.record(1))!.members![1].copiedAs, 2);
    rig.clock.advance(4 * 86_400_000);
    assert.equal(await rig.engine.purge(), 1);
    assert.equal((await rig.engine.processNow(1)).outcome, "handled");
    assert.equal(rig.calls(), "ABC" + "B" + "C");
  });

  Deno.test(`what a reprocess has mended is not handled when its sender retries it, ${how}`, async () => {
    await using rig = await lab("B", {}, whole);
    await rig.ask(batchOf(["A", "B", "C"]));
    await rig.engine.processNow(1);
    assert.deepEqual([await rig.ask(batchOf(["B"])), await rig.ask(alone("B"))], ["AA B", "AA B"]);
    assert.equal(await rig.ask(batch("B2", [alone("C"), alone("D")])), "AA C,AA D");
    assert.equal(rig.calls(), "ABC" + "B" + "D");
    assert.match((await rig.engine.record(3))!.notes![0].text, /handled already, as in message 2/);
    assert.deepEqual(rig.told("received").flatMap(({ warnings }) => warnings), []);
  });
}

Deno.test("a batch whose failed members have all succeeded elsewhere is superseded, and calls nothing again", async () => {
  await using rig = await lab("AB");
  for (const frame of [batchOf(["A", "B"]), alone("A"), alone("B")]) await rig.ask(frame);
  assert.deepEqual(await rig.outcomes(), ["superseded", "handled", "handled"]);
  await rig.engine.processNow(1);
  assert.equal(rig.calls(), "ABAB");
  await rig.engine.processNow(1);
  assert.equal(rig.calls(), "ABAB" + "AB");
});

Deno.test("a failed message is superseded by its copy in a batch", async () => {
  await using rig = await lab("A");
  for (const frame of [alone("B"), alone("A"), batchOf(["A", "B", "C"])]) await rig.ask(frame);
  assert.deepEqual([await rig.outcomes(), rig.calls()], [["handled", "superseded", "handled"], "BA" + "ABC"]);
});

Deno.test("when both remedies wait at once, only the first calls the handler", async () => {
  for (const reprocessFirst of [true, false]) {
    await using rig = await lab("B");
    await rig.ask(batchOf(["A", "B"]));
    await rig.engine.queues.stop("DEFAULT", "in");
    if (reprocessFirst) await rig.engine.reprocess(1);
    await rig.wire.send(batchOf(["B"]));
    await eventually(() => rig.engine.record(2));
    if (!reprocessFirst) await rig.engine.reprocess(1);
    await rig.engine.queues.start("DEFAULT", "in");
    await rig.engine.idle();
    assert.deepEqual([await rig.outcomes(), rig.calls()], [["handled", "handled"], "ABB"]);
  }
});

Deno.test("a member that comes again while its batch is held is handled once", async () => {
  const calls: string[] = [];
  await using rig = await testEngine({ handlers: { lab: ({ header }) => assert(calls.push(header.controlId) !== 2) } });
  const wire = await rig.connect({ handler: "lab", holdOnFailure: true });
  for (const frame of [batchOf(["A", "B"], { acks: "AL|NE" }), alone("B", { acks: "AL|NE" })]) await wire.ask(frame);
  await rig.engine.idle();
  await rig.engine.queues.start("lab", "in");
  await rig.engine.idle();
  assert.deepEqual([await rig.outcomes(), calls.join("")], [["handled", "handled"], "ABB"]);
});

Deno.test("a member that only looks like an earlier one is handled", async () => {
  const reading = (name: string, time = "20300101") => alone(name, { id: "1", time });
  const query = alone("Q", { type: "QBP^Q22", body: "QPD|Q22|1\rPID|1||Q\r" });
  const [x, y, z] = ["X", "Y", "Z"].map((name) => reading(name));
  for (
    const [frames, expected, listener] of [
      [[batch("1", [x, y]), batch("2", [x, y]), x], "XYXYX"],
      [[batch("1", [x, y]), batch("1", [x, z])], "XYXZ"],
      [[batch("1", [x]), y, batch("2", [x])], "XYX"],
      [[y, batch("1", [x]), batch("2", [reading("X", "20300102")])], "YXX"],
      [[batch("1", [x]), batch("2", [x, x])], "XXX"],
      [[batch("1", [query]), batch("2", [query])], "QQ"],
      [[batch("1", [x]), alone("X", { id: "1", parties: "OTHER|NORTH|LAB|SOUTH" })], "XX"],
      [[batch("1", [x]), reading("X", "20300102"), batch("2", [x])], "XX", { duplicates: "exact" }],
      [[batch("1", [x]), batch("2", [x]), x], "XXX", { duplicates: "off" }],
    ] as [string[], string, object?][]
  ) {
    await using rig = await lab("", listener);
    // Each batch fails by a message of its own, so that its members' copies count.
    for (const [at, frame] of frames.entries()) {
      await rig.ask(frame.replace(/BTS.*/, `${alone("!", { id: `BAD${at}` })}BTS`));
    }
    assert.equal(rig.calls().replaceAll("!", ""), expected);
  }
});

Deno.test("where nothing has failed, a message is handled in each frame that it comes in", async () => {
  await using rig = await lab("");
  for (const frame of [alone("A"), batchOf(["A", "B"]), alone("B")]) await rig.ask(frame);
  assert.equal(rig.calls(), "A" + "AB" + "B");
});

Deno.test("a batch whose members share one id is retried by place", async () => {
  await using rig = await lab("Y");
  const frame = batch("1", ["X", "Y", "X"].map((name) => alone(name, { id: "1" })));
  for (const _ of [1, 2]) await rig.ask(frame);
  assert.deepEqual([await rig.outcomes(), rig.calls()], [["superseded", "handled"], "XYX" + "Y"]);
});

Deno.test("a failed batch of an earlier release is known when it comes again, whole or in part", async () => {
  for (const ids of [["A", "B"], ["B"]]) {
    await using rig = await lab("B");
    await rig.ask(batchOf(["A", "B"]));
    await using store = await openStore(rig.db);
    await store.run("DELETE FROM member_keys");
    await store.run("UPDATE messages SET record = replace(record, 'listener', 'unknown')");
    await rig.ask(batchOf(ids));
    assert.deepEqual([await rig.outcomes(), rig.calls()], [["superseded", "handled"], "ABB"]);
  }
});
