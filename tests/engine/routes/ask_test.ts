import assert from "node:assert/strict";
import { setTimeout as delay } from "node:timers/promises";
import { scratch, start } from "../../support/cli.ts";
import { eventually } from "../../support/clock.ts";
import { ack, answers, batchOf, field, freePort, mockPeer, sample, Wire } from "../../support/wire.ts";
import { routing } from "./support.ts";

const query = (options = {}) => sample({ id: "Q1", type: "QBP^Q22", body: "QPD|Q22|T1\r", ...options });
const response = (code: string, id?: string) =>
  sample({ id: "R1", type: "RSP^K22", parties: "LAB|SOUTH|WARD|NORTH", body: `MSA|${code}|${id}\rPID|1||100001\r` });
const answering = (code: string) => mockPeer((frame, wire) => wire.send(response(code, field(frame, "MSH", 10))));

function asking({ port }: { port: number }, { route = {}, link = {}, ...rest }: Record<string, object | string> = {}) {
  const routes = { archive: { from: "IN", to: "A" }, queries: { from: "IN", ask: "LAB", ...route as object } };
  return routing(routes, { links: { LAB: { host: "127.0.0.1", port, ...link as object } }, ...rest });
}

Deno.test("ask gives the sender the link's answer, under the id that the sender knows, and then queues the rest", async () => {
  await using peer = answering("AA");
  await using it = await asking(peer, { route: { edit: ["MSH-10=THEIRS"] } });
  assert.equal(await it.wire.ask(query()), response("AA", "Q1"));
  assert.deepEqual(peer.frames, [query({ id: "THEIRS" })]);
  assert.deepEqual(await it.copies(), ["queries LAB THEIRS", "archive A Q1"]);
  const question = (await it.engine.record(2))!;
  assert.deepEqual([question.outcome, question.parent, question.queue], ["accepted", 1, undefined]);
  assert.equal((await it.engine.processNow(1)).outcome, "handled");
  assert.deepEqual([peer.frames.length, (await it.copies()).length], [1, 2]);
});

Deno.test("in enhanced mode the sender gets our CA, and then the link's application answer", async () => {
  const release = Promise.withResolvers<void>();
  await using peer = mockPeer(async (_, wire) => {
    await wire.send(ack("CA", "Q1"));
    await release.promise;
    await wire.send(response("AA", "Q1"));
  });
  await using it = await asking(peer);
  assert.deepEqual(answers(await it.wire.ask(query({ acks: "AL|AL" }))), ["CA Q1"]);
  release.resolve();
  assert.match((await it.wire.next())!, /RSP\^K22.*\rMSA\|AA\|Q1\rPID\|1\|\|100001/);
  assert.deepEqual(await it.copies(), ["queries LAB Q1", "archive A Q1"]);
});

Deno.test("a refusal reaches the sender, leaves no other copy, holds no queue, and reprocess does not ask again", async () => {
  for (const [given, heard] of [["AE", "AE"], ["AR", "AR"], ["CE", "AE"], ["CR", "AR"]]) {
    await using peer = answering(given);
    await using it = await asking(peer, { listener: { holdOnFailure: true } });
    assert.deepEqual(answers(await it.wire.ask(query())), [`${heard} Q1`]);
    assert.equal((await it.engine.processNow(1)).status, "error");
    assert.deepEqual([peer.frames.length, await it.copies()], [1, ["queries LAB Q1"]]);
  }
});

Deno.test("a commit ack is not passed on as AA, unless it is all that the link is asked for", async () => {
  const cases = [["AE", "AE"], ["AA", "AA"], [undefined, "AE"], [undefined, "AA", "commit"]];
  for (const [then, heard, ackMode] of cases) {
    await using peer = mockPeer(async (_, wire) => {
      await wire.send(ack("CA", "Q1"));
      if (then) await delay(30).then(() => wire.send(response(then, "Q1")));
      wire.close();
    });
    await using it = await asking(peer, { link: ackMode ? { ackMode } : {} });
    const answer = await it.wire.ask(query());
    assert.deepEqual(answers(answer), [`${heard} Q1`]);
    if (then) assert.equal(answer, response(then, "Q1"));
    assert.equal((await it.copies()).length, heard === "AA" ? 2 : 1);
  }
});

Deno.test("a refusal that follows a commit ack leaves no other copy, where only errors are answered", async () => {
  await using peer = mockPeer(async (_, wire) => {
    await wire.send(ack("CA", "Q1"));
    await delay(30);
    await wire.send(response("AE", "Q1"));
  });
  await using it = await asking(peer);
  assert.deepEqual(answers(await it.wire.ask(query({ acks: "AL|ER" }))), ["CA Q1"]);
  assert.deepEqual([answers(await it.wire.next()), await it.copies()], [["AE Q1"], ["queries LAB Q1"]]);
  await eventually(async () => (await it.engine.record(1))!.outcome === "refused");
});

Deno.test("a link that is never reached, or is shut down, gives AR", async () => {
  await using it = await asking({ port: freePort() });
  assert.match((await it.wire.ask(query()))!, /MSA\|AR\|Q1\|LAB could not be reached, and the message was not sent/);
  assert.deepEqual(await it.outcomes(), ["refused", "unsent"]);
  await using peer = answering("AA");
  await using other = await asking(peer);
  await other.engine.links.shutDown("LAB");
  assert.deepEqual(answers(await other.wire.ask(query())), ["AR Q1"]);
  await other.engine.links.start("LAB");
  assert.match((await other.engine.processNow(1)).error!, /asks a link, which a reprocess never does/);
  assert.deepEqual([peer.frames, await other.copies()], [[], []]);
});

Deno.test("a message that leaves unanswered gives an AE that says so, and is sent once", async () => {
  for (const how of ["silence", "hang-up", "no ack due"]) {
    await using peer = mockPeer((_, wire) => how === "hang-up" && wire.close());
    await using it = await asking(peer, { link: how === "no ack due" ? { ackMode: "none" } : { ackTimeout: 100 } });
    await it.wire.send(query());
    await eventually(() => peer.frames.length > 0);
    const ticking = setInterval(() => it.clock.advance(10_000), 5);
    const answer = await it.wire.next().finally(() => clearInterval(ticking));
    assert.match(answer!, /MSA\|AE\|Q1\|the message was sent to LAB, which did not answer/, how);
    assert.deepEqual([peer.frames.length, await it.copies()], [1, ["queries LAB Q1"]]);
  }
});

Deno.test("two asks that match, one in a batch, or one that is split, fail the message unsent", async () => {
  await using peer = answering("AA");
  await using it = await routing({
    archive: { from: "IN", to: "A" },
    one: { from: "IN", when: "MSH-10~^[QM]", edit: [{ split: "OBX" }], ask: "LAB" },
    two: { from: "IN", when: "MSH-10=Q1", ask: "LAB" },
  }, { links: { LAB: { host: "127.0.0.1", port: peer.port } } });
  assert.match((await it.wire.ask(query()))!, /MSA\|AE\|Q1\|the routes one and two each ask/);
  assert.match((await it.wire.ask(sample({ body: "OBR|1\rOBX|1\rOBX|2\r" })))!, /MSA\|AE\|M1\|.*made several/);
  assert.deepEqual(answers(await it.wire.ask(batchOf(["M2", "X3"]))), ["AE M2", "AA X3"]);
  assert.deepEqual([peer.frames, await it.copies()], [[], ["archive A X3"]]);
});

Deno.test("an ask is not repeated after a kill", async () => {
  using folder = scratch();
  await using peer = mockPeer(() => {});
  const db = folder.path("hlo.db");
  const config = {
    listeners: [{ name: "IN", port: 0 }],
    links: { LAB: { host: "127.0.0.1", port: peer.port } },
    routes: { queries: { from: "IN", ask: "LAB" } },
  };
  await using run = start(["run", "--db", db, "--config", folder.write("hlo.json", JSON.stringify(config))]);
  using wire = await Wire.to(await run.port());
  await wire.send(query());
  await eventually(() => peer.frames.length > 0);
  await run.kill();
  await using it = await asking(peer, { db });
  assert.match((await it.settled(1)).error!, /sent to LAB, which did not answer/);
  assert.deepEqual([peer.frames.length, await it.copies()], [1, ["queries LAB Q1"]]);
});

Deno.test("if only the answer was committed, it decides when the message is taken up again", async () => {
  using folder = scratch();
  await using peer = answering("AA");
  const db = folder.path("hlo.db");
  {
    await using it = await asking(peer, { db });
    const stopped = new Promise((resolve) =>
      it.engine.on(({ event }) => event === "delivery" && resolve(it.engine.queues.remove(1)))
    );
    await it.wire.send(query());
    await stopped;
    await eventually(async () => (await it.engine.record(2))!.outcome === "accepted");
    assert.deepEqual(await it.copies(), ["queries LAB Q1"]);
  }
  await using it = await asking(peer, { db });
  assert.equal((await it.engine.processNow(1)).outcome, "handled");
  assert.deepEqual([peer.frames.length, await it.copies()], [1, ["queries LAB Q1", "archive A Q1"]]);
});

Deno.test("ask works from an HTTP listener to an HTTP link", async () => {
  await using server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    async (request) => new Response(response("AA", field(await request.text(), "MSH", 10))),
  );
  await using it = await routing({ queries: { from: "IN", ask: "LAB" } }, {
    listener: { http: true },
    links: { LAB: { url: `http://127.0.0.1:${server.addr.port}/` } },
  });
  const answer = await fetch(`http://127.0.0.1:${it.port}/`, { method: "POST", body: query() });
  assert.equal(await answer.text(), response("AA", "Q1"));
});
