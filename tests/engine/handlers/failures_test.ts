import assert from "node:assert/strict";
import type { Handler } from "../../../mod.ts";
import { openStore } from "../../store/rig.ts";
import { hlo, scratch, start } from "../../support/cli.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { ack, answers, batchOf, field, freePort, mockPeer, sample } from "../../support/wire.ts";

Deno.test("a negative reply that nobody hears is kept until someone acts", async () => {
  await using rig = await testEngine({
    handlers: { down: (_, context) => context.reply({ code: "AR", text: "database is down" }) },
  });
  const wire = await rig.connect({ handler: "down" });
  for (const [id, acks] of [["A", "AL|NE"], ["B", "AL|SU"], ["C", ""]]) await wire.ask(sample({ id, acks }));
  assert.deepEqual(await rig.outcomes(), ["failed", "failed", "refused"]);
  rig.clock.advance(400 * 86_400_000);
  await rig.engine.purge();
  assert.deepEqual(await rig.states(), ["A error", "B error"]);
});

Deno.test("a refusal is failed, and kept, until its ack has left; an ack that cannot leave is purged", async () => {
  const gate = Promise.withResolvers<void>();
  const lab: Handler = async (message, context) => {
    if (message.header.controlId !== "HEARD") await gate.promise;
    context.reply({ code: message.header.controlId === "GOOD" ? "AA" : "AR" });
  };
  await using rig = await testEngine({ handlers: { lab } });
  await rig.engine.start();
  const wire = await rig.connect({ handler: "lab" });
  await wire.ask(sample({ id: "HEARD", acks: "AL|AL" }));
  assert.deepEqual(answers(await wire.next()), ["AR HEARD"]);
  for (const id of ["UNHEARD", "GOOD"]) await wire.ask(sample({ id, acks: "AL|AL" }));
  wire.socket.closeWrite();
  await new Promise((resolve) => setTimeout(resolve, 100));
  gate.resolve();
  await eventually(async () => `${await rig.outcomes({ direction: "in" })}` === "refused,failed,handled");
  rig.clock.advance(400 * 86_400_000);
  await eventually(async () => (await rig.records({ status: "pending" })).length === 0);
  await rig.engine.purge();
  assert.deepEqual(await rig.states(), ["UNHEARD error"]);
});

Deno.test("a refusal over a return link is failed until the link has taken it", async () => {
  await using back = mockPeer((frame, wire) => wire.send(ack("CA", field(frame, "MSH", 10))));
  await using rig = await testEngine({
    handlers: { lab: (_, context) => context.reply({ code: "AE" }) },
    config: {
      links: { BACK: { host: "127.0.0.1", port: back.port } },
      applications: { LAB: { handler: "lab", returnLink: "BACK" } },
    },
  });
  await rig.engine.links.shutDown("BACK");
  await (await rig.connect()).ask(sample({ acks: "AL|AL" }));
  await rig.engine.idle();
  assert.deepEqual([await rig.outcomes(), (await rig.engine.record(1))!.purgeAt], [["failed", "queued"], undefined]);
  await rig.engine.links.start("BACK");
  await rig.engine.idle();
  const [message, answer] = await rig.records();
  assert.deepEqual([message.outcome, answer.outcome, message.purgeAt], ["refused", "accepted", answer.purgeAt]);
});

Deno.test("a held batch stops at the member that failed, and goes on from there", async () => {
  const calls: string[] = [];
  const lab: Handler = (message, context) => {
    const { controlId } = message.header;
    calls.push(controlId);
    if (controlId === "1") context.reply({ code: "AR", text: "unknown patient" });
    assert(calls.length !== 3 && calls.length !== 4);
  };
  await using rig = await testEngine({ handlers: { lab } });
  const wire = await rig.connect({ handler: "lab", holdOnFailure: true });
  await wire.send(batchOf(["1", "2", "3", "4"]));
  for (const expected of ["123", "1233"]) {
    await eventually(async () => calls.join("") === expected && (await rig.engine.queueCounts()).queues[0].blocked);
    assert.deepEqual((await rig.engine.record(1))!.members!.map(({ status }) => status), [
      "error",
      "success",
      "error",
      undefined,
    ]);
    await rig.engine.queues.start("lab", "in");
  }
  const reply = await wire.next();
  assert.deepEqual([calls.join(""), answers(reply)], ["123334", ["AR 1", "AA 2", "AA 3", "AA 4"]]);
  assert.match(reply!, /unknown patient/);
});

Deno.test("whatever a handler throws fails its message once", async () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const thrown = [Object.create(null), proxy, Object.assign(new Error(), { message: 7 }), undefined];
  await using rig = await testEngine({ handlers: { odd: () => Promise.reject(thrown.pop()) } });
  const wire = await rig.connect({ handler: "odd" });
  for (const id of "ABCD") assert.deepEqual(answers(await wire.ask(sample({ id }))), [`AE ${id}`]);
});

Deno.test("a send after its handler has ended, and a handler that outlives its time, are logged and noted", async () => {
  const gate = Promise.withResolvers<void>();
  const late: Handler = (message, context) => {
    if (message.header.controlId === "SLOW") return gate.promise;
    gate.promise.then(() => void context.send(message, { to: `127.0.0.1:${freePort()}` }));
  };
  await using rig = await testEngine({ handlers: { late } });
  const wire = await rig.connect({ handler: "late" });
  await wire.ask(sample());
  await wire.send(sample({ id: "SLOW" }));
  await eventually(() => rig.clock.waitsFor(30_000));
  rig.clock.advance(30_000);
  await wire.next();
  gate.resolve();
  await eventually(async () => (await rig.records()).every(({ notes }) => notes));
  const notes = (await rig.records()).map(({ notes }) => notes![0].text);
  assert.match(notes.join(), /after it had ended.*ran on after its time/);
  assert.deepEqual(rig.told("error").map(({ reason }) => reason).sort(), notes.sort());
});

Deno.test("holdOnFailure stops a queue at the message that failed, until it is started", async () => {
  const calls: string[] = [];
  const lab: Handler = (message) => assert(calls.push(message.header.controlId) > 1);
  await using rig = await testEngine({
    handlers: { lab },
    config: { applications: { LAB: { handler: "lab", holdOnFailure: true } } },
  });
  const wire = await rig.connect();
  for (const id of "AB") await wire.ask(sample({ id, acks: "AL|NE" }));
  await rig.engine.idle();
  assert.match((await rig.engine.queueCounts()).queues[0].blocked!, /failed on message 1/);
  await rig.engine.queues.start("DEFAULT", "in");
  await rig.engine.idle();
  assert.deepEqual([calls, await rig.outcomes()], [["A", "A", "B"], ["handled", "handled"]]);
});

Deno.test("a half-edited file fails only the reprocess", async () => {
  using folder = scratch();
  const handler = folder.write("lab.ts", "export default () => missing();");
  await using rig = await testEngine();
  const wire = await rig.connect({ handler });
  assert.deepEqual(answers(await wire.ask(sample())), ["AE M1"]);
  const replying = (text: string) => `export default (_, context) => context.reply({ text: "${text}" });`;
  let count = 0;
  const live = async () => field((await wire.ask(sample({ id: `L${count++}` })))!, "MSA", 3);
  folder.write("lab.ts", replying("good"));
  assert.deepEqual([(await rig.engine.processNow(1)).outcome, await live()], ["handled", "good"]);
  for (const broken of ["export default ((", "export const other = 1;", "export default () => missing();"]) {
    folder.write("lab.ts", broken);
    assert.deepEqual([(await rig.engine.processNow(1)).outcome, await live()], ["failed", "good"]);
  }
  folder.write("lab.ts", replying("better"));
  assert.deepEqual([(await rig.engine.processNow(1)).outcome, await live()], ["handled", "better"]);
});

const logging = (log: string, more = "") =>
  `export default async (m) => { Deno.writeTextFileSync(${
    JSON.stringify(log)
  }, m.header.controlId, { append: true }); ${more} };`;

Deno.test("a message is set aside after three deaths inside its handler, and one that ran beside it is not", async () => {
  using folder = scratch();
  const log = folder.write("log", "");
  const wait = `await new Promise((resolve) => setTimeout(resolve, m.header.controlId === "P" ? 50 : 400));`;
  const handler = folder.write("lab.ts", logging(log, `${wait} if (m.header.controlId === "P") Deno.exit(0);`));
  const db = folder.path("hlo.db");
  {
    await using rig = await testEngine({ db });
    await rig.engine.queues.stop(handler, "in");
    const wire = await rig.connect({ handler });
    for (const [id, facility] of ["PA", "NA", "IB"]) {
      await wire.ask(sample({ id, acks: "AL|NE", parties: `WARD|${facility}|LAB|` }));
    }
  }
  await using store = await openStore(db);
  await store.queues.setStopped({ kind: "in", name: handler }, false);
  let stderr = "";
  for (let run = 0; run < 4; run++) {
    const ended = await hlo(["run", "--until-idle", "--db", db]);
    if (run < 3) assert.deepEqual([ended.code, /a handler ended the process/.test(ended.stderr)], [1, true]);
    stderr = ended.stderr;
    await store.run("DELETE FROM nodes");
  }
  assert.match(stderr, /cannot handle message 1: the process died inside its handler 3 times/);
  assert.deepEqual((await store.messages.page({}, 0, 9)).map(({ outcome }) => outcome), [
    "failed",
    "handled",
    "handled",
  ]);
  assert.equal(Deno.readTextFileSync(log).replaceAll("I", ""), "PPPN");
});

Deno.test("a process whose handler computes for longer than a lease keeps its queue", async () => {
  using folder = scratch();
  const log = folder.write("log", "");
  const busy = `if (m.header.controlId === "B") Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3000);`;
  const handler = folder.write("lab.ts", logging(log, busy));
  await using rig = await testEngine();
  await using listener = start(["listen", "--port", "0", "--quiet", "--handler", handler, "--db", rig.db]);
  const wire = await rig.dial(await listener.port());
  await wire.send(sample({ id: "B" }));
  await eventually(() => Deno.readTextFileSync(log));
  await rig.engine.start();
  assert.deepEqual([answers(await wire.next()), Deno.readTextFileSync(log)], [["AA B"], "B"]);
});
