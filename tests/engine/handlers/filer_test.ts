import assert from "node:assert/strict";
import type { Handler, HandlerContext } from "../../../mod.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { answers, framed, freePort, sample } from "../../support/wire.ts";

const to = (application: string, id: string) =>
  sample({ id, acks: "AL|NE", parties: `WARD|NORTH|${application}|SOUTH` });

Deno.test("the registry picks the handler by version, then type and event, then the default", async () => {
  const calls: string[] = [];
  const noting = (name: string): Handler => (message, { record }) =>
    calls.push(`${message.header.controlId} ${name} ${record.queue}`);
  const messages = {
    "ADT^A08": { handler: "any", queue: "ADT" },
    "ADT^A08 2.3": { handler: "old" },
    "ADT^A01": { queue: "ADMIT" },
  };
  await using rig = await testEngine({
    handlers: Object.fromEntries(["any", "old", "default", "batch"].map((name) => [name, noting(name)])),
    config: {
      applications: { LAB: { handler: "default", queue: "LAB", batchHandler: "batch", batchQueue: "BULK", messages } },
    },
  });
  const wire = await rig.connect();
  await wire.ask(sample({ id: "1" }));
  await wire.ask(sample({ id: "2", version: "2.3" }));
  await wire.ask(sample({ id: "3", type: "ADT^A01" }));
  await wire.ask(sample({ id: "4", type: "ORU" }));
  await wire.ask(sample({ id: "5" }) + sample({ id: "6" }));
  assert.deepEqual(calls, ["1 any ADT", "2 old LAB", "3 default ADMIT", "4 default LAB", "5 batch BULK"]);
});

Deno.test("the filer calls a queue's handler one message at a time, in order", async () => {
  const calls: string[] = [];
  const slow: Handler = async (message, { redelivered }) => {
    calls.push(`${message.header.controlId} ${redelivered}`);
    await new Promise((resolve) => setImmediate(resolve));
    calls.push("end");
  };
  await using rig = await testEngine({ handlers: { slow }, config: { limits: { messagesPerTurn: 7 } } });
  const wire = await rig.connect({ handler: "slow" });
  const ids = Array.from({ length: 50 }, (_, at) => `M${at}`);
  await wire.write(ids.map((id) => framed(sample({ id }))).join(""));
  for (const id of ids) assert.deepEqual(answers(await wire.next()), [`AA ${id}`]);
  assert.deepEqual(calls, ids.flatMap((id) => [`${id} false`, "end"]));
});

Deno.test("a handler that throws or hangs marks its message, and reprocess mends it", async () => {
  await using host = await testEngine();
  const sources = {
    throws: "export default () => { throw new Error('no such patient') };",
    hangs: "export default () => new Promise(() => {});",
  };
  const applications: Record<string, object> = { fine: { handler: "fine" } };
  for (const [name, source] of Object.entries(sources)) {
    host.folder.write(`${name}.ts`, source);
    applications[name] = { handler: host.folder.path(`${name}.ts`), queue: name };
  }
  await using rig = await testEngine({ config: { applications }, handlers: { fine: () => {} } });
  const wire = await rig.connect();
  for (const name of [...Object.keys(sources), "fine"]) await wire.ask(to(name, name));
  await eventually(async () => `${await rig.states({ status: "pending" })}` === "hangs pending");
  rig.clock.advance(30_000);
  await rig.engine.idle();
  const failed = await rig.records({ status: "error" });
  const reasons = [
    /^no such patient$/,
    /did not end in 30 s/,
  ];
  assert.equal(failed.length, reasons.length);
  failed.forEach(({ error, purgeAt }, at) => (assert.match(error!, reasons[at]), assert.equal(purgeAt, undefined)));
  assert.doesNotMatch(JSON.stringify(rig.told("handled")), /no such patient/);

  for (const { controlId, id } of failed) {
    host.folder.write(`${controlId}.ts`, "export default () => {};");
    await rig.engine.reprocess(id);
  }
  await rig.engine.idle();
  assert.equal((await rig.records({ status: "success" })).length, 3);
});

Deno.test("a handler that never yields is cut off", async () => {
  let signal: AbortSignal | undefined;
  const spin: Handler = (_, context) => {
    signal = context.signal;
    for (;;);
  };
  await using rig = await testEngine({ handlers: { spin }, config: { timeouts: { handler: 0.05 } } });
  const wire = await rig.connect({ handler: "spin" });
  assert.match((await wire.ask(sample()))!, /MSA\|AE\|M1\|the handler did not end in 0.05 s/);
  assert.ok(signal?.aborted);
});

Deno.test("what a handler sends is committed with its completion, or not at all", async () => {
  let kept: HandlerContext;
  const forward: Handler = (message, context) => {
    kept = context;
    context.send(message, { to: message.get("PID-1") === "astray" ? "NOWHERE" : `127.0.0.1:${freePort()}` });
    if (message.header.controlId === "BAD") throw new Error("late failure");
  };
  await using rig = await testEngine({ handlers: { forward } });
  const wire = await rig.connect({ handler: "forward" });
  assert.deepEqual(answers(await wire.ask(sample({ id: "BAD" }))), ["AE BAD"]);
  assert.deepEqual(answers(await wire.ask(sample({ id: "ASTRAY", body: "PID|astray\r" }))), ["AE ASTRAY"]);
  assert.deepEqual(answers(await wire.ask(sample({ id: "GOOD" }))), ["AA GOOD"]);
  await assert.rejects(kept!.send(sample(), { to: "127.0.0.1:1" }), /the handler has ended/);
  assert.deepEqual(await rig.states({ direction: "out" }), ["GOOD pending"]);
});

Deno.test("a handler whose completion was not committed runs again, and is told so", async () => {
  const started = Promise.withResolvers<void>();
  const config = { timeouts: { shutdown: 0.01 } };
  await using first = await testEngine({ config, handlers: { lab: () => (started.resolve(), new Promise(() => {})) } });
  const wire = await first.connect({ handler: "lab" });
  await wire.ask(to("LAB", "A"));
  await wire.ask(to("LAB", "B"));
  await started.promise;
  await first.engine.close();
  const calls: string[] = [];
  const lab: Handler = (message, context) => calls.push(`${message.header.controlId} ${context.redelivered}`);
  await using second = await testEngine({ db: first.db, handlers: { lab } });
  await second.engine.start();
  await second.engine.idle();
  assert.deepEqual(calls, ["A true", "B false"]);
});

Deno.test("a listener leaves another engine's backlog alone, and an engine that has the file takes it", async () => {
  await using owner = await testEngine();
  const handler = owner.folder.write("lab.ts", "export default () => {};");
  await owner.engine.queues.stop(handler, "in");
  await (await owner.connect({ handler })).ask(to("LAB", "A"));
  await owner.engine.send(sample(), { to: `127.0.0.1:${freePort()}` });
  await owner.engine.close();
  await using other = await testEngine({ db: owner.db });
  await other.engine.queues.start(handler, "in");
  assert.deepEqual(answers(await (await other.connect()).ask(sample({ id: "B" }))), ["AA B"]);
  await other.engine.idle();
  assert.deepEqual(await other.states(), ["A pending", "M1 pending", "B success"]);
  assert.equal(other.told("connecting").length, 0);
  await other.engine.start();
  await eventually(async () => (await other.states())[0] === "A success");
});

Deno.test("processNow handles a refused message once it has a handler, and a duplicate then gets AA", async () => {
  await using rig = await testEngine({ config: { applications: { OTHER: {} } } });
  const wire = await rig.connect();
  assert.deepEqual(answers(await wire.ask(sample())), ["AR M1"]);
  await assert.rejects(rig.engine.processNow(1), /no handler is known/);
  await assert.rejects(rig.engine.resend(1), /not outgoing/);
  await assert.rejects(rig.engine.reprocess(9), /no stored message 9/);
  const reasons: string[] = [];
  rig.engine.register("lab", (_, { reason }) => reasons.push(reason));
  const { status, error } = await rig.engine.processNow(1, { handler: "lab" });
  assert.deepEqual([status, error, reasons], ["success", undefined, ["reprocess"]]);
  assert.deepEqual(answers(await wire.ask(sample())), ["AA M1"]);
});
