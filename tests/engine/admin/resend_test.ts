import assert from "node:assert/strict";
import { queueCopies } from "../../../core/engine/admin/resend.ts";
import { resendNow } from "../../../core/engine/admin/resend_now.ts";
import { settingsOf } from "../../../core/engine/config/settings.ts";
import { environmentOf } from "../../../core/engine/environment.ts";
import { openRuntime } from "../../../core/engine/runtime/runtime.ts";
import type { Message } from "../../../mod.ts";
import { hlo } from "../../support/cli.ts";
import { testEngine } from "../../support/engine.ts";
import { ack, batchOf, field, mockPeer, sample } from "../../support/wire.ts";

const BAD = sample({ body: "PID|1||BAD\rNTE|1||old\r" });
const picky = () => mockPeer((frame, wire) => wire.send(ack(/BAD/.test(frame) ? "AE" : "AA", field(frame, "MSH", 10))));

Deno.test("resend makes its edits in order, under a new id, and the bad copy is done with", async () => {
  await using peer = picky();
  await using site = await testEngine();
  await site.engine.sendNow(BAD, { to: peer.address });
  const resend = (...words: string[]) => hlo(["resend", ...words, "--db", site.db]);
  const edits = ["--set", "PID-4=GOOD", "--copy", "PID-3=PID-4", "--set=PID-4=", "--remove", "NTE"];

  const dry = await resend("1", ...edits, "--dry-run");
  assert.match(dry.stdout, /PID-3: "BAD" -> "GOOD"\n +NTE removed/);
  assert.deepEqual([(await resend("1", "--set", "nonsense")).code, await site.outcomes()], [2, ["refused"]]);

  assert.deepEqual([(await resend("1", ...edits, "--now")).code, await site.outcomes()], [0, ["refused", "accepted"]]);
  assert.match(peer.frames[1], /\rPID\|1\|\|GOOD\|?\r$/);
  const [original, copy] = await site.records();
  assert.ok(original.purgeAt && copy.controlId !== "M1");
  assert.doesNotMatch(JSON.stringify([original.notes, copy.notes]), /GOOD|BAD/);
  assert.match((await resend("--status", "error", "--yes")).stderr, /already resent/);
  assert.match((await resend("1")).stderr, /warning: message 1 has been resent with edits, and this copy lacks them/);
});

Deno.test("only an edit that changes something renews the id of a message in doubt, and one may set the id", async () => {
  await using peer = mockPeer((_, wire) => wire.close());
  await using site = await testEngine();
  await site.engine.sendNow(sample(), { to: peer.address });
  const idAfter = async (path: string, value: string) =>
    (await site.engine.resend(1, { edit: (message) => message.set(path, value) })).controlId;
  assert.equal(await idAfter("PID-3", "100001"), "M1");
  assert.equal(site.told("notice")[0].code, "nothing-edited");
  assert.notEqual(await idAfter("PID-3", "100002"), "M1");
  assert.equal(await idAfter("MSH-10", "MINE"), "MINE");
  await assert.rejects(site.engine.resend(1, { edit: () => assert.fail("no") }));
  assert.equal((await site.records()).length, 4);
});

const halves = (message: Message) => [1, 2].map((n) => message.clone().set("MSH-10", `${message.get("MSH-10")}-${n}`));

Deno.test("edits reach each message of a batch, and a split is stored whole even if its first part fails", async () => {
  await using peer = picky();
  await using site = await testEngine();
  await site.engine.send(batchOf(["A", "B"]), { to: peer.address });
  await site.engine.queues.remove(1);
  await site.engine.sendNow(BAD, { to: peer.address });
  const runtime = await openRuntime(environmentOf(settingsOf(), site.clock), { db: site.db });
  try {
    const [{ id }] = await queueCopies(runtime, 1, { edits: [halves, (message) => void message.set("PID-8", "U")] });
    const batch = await site.engine.message(id);
    assert.deepEqual([batch.getAll("PID[*]-3").join(""), batch.getAll("PID[*]-8").join("")], ["AABB", "UUUU"]);
    assert.deepEqual([batch.get("BTS-1"), new Set(batch.getAll("MSH[*]-10")).size], ["4", 4]);
    await assert.rejects(queueCopies(runtime, 2, { edits: [() => []] }), /leave nothing/);

    const observer = { onDelivery() {}, onError: assert.fail, onClosed() {}, [Symbol.dispose]() {} };
    const summary = await resendNow(runtime, [2], { edits: [halves], observe: () => observer, onError: assert.fail });
    assert.deepEqual(summary, { status: "refused", unsent: 1 });
    assert.deepEqual((await site.outcomes()).slice(3), ["refused", "unsent"]);
    assert.deepEqual((await site.engine.record(2))!.resentAs, [4, 5]);
  } finally {
    await runtime.store.close();
  }
});

Deno.test("resend --to forwards what was received, once by a filter, and a dry run tells the truth", async () => {
  await using peer = mockPeer();
  await using site = await testEngine();
  const wire = await site.connect();
  for (const id of ["A", "B"]) await wire.ask(sample({ id }));
  const resend = (...words: string[]) => hlo(["resend", ...words, "--db", site.db]);

  const dry = await resend("1", "2", "--dry-run");
  assert.deepEqual([dry.code, dry.stdout], [2, ""]);
  assert.match(dry.stderr, /not outgoing\n.*--to.*\nwould stop there, and leave 1 more message/);
  assert.equal((await resend("A", "--to", peer.address, "--now")).code, 0);
  assert.match((await resend("--direction", "in", "--to", peer.address, "--now", "--yes")).stderr, /skipped 1 /);
  assert.deepEqual(peer.frames, [sample({ id: "A" }), sample({ id: "B" })]);

  const again = await site.engine.resend(1, { to: peer.address });
  assert.deepEqual([again.parent, again.queue, again.resendOf, again.controlId === "A"], [
    1,
    "DEFAULT",
    undefined,
    false,
  ]);
  assert.deepEqual([(await site.engine.record(1))!.resentAs, (await site.outcomes())[0]], [undefined, "handled"]);
  assert.match((await resend(`id:${again.id}`, "--dry-run")).stderr, /still on its queue/);
});

Deno.test("a mended message under its old control id gets a warning, however it is sent", async () => {
  await using peer = picky();
  await using other = mockPeer();
  await using site = await testEngine();
  const warnings = () => site.told("notice").filter(({ code }) => code === "control-id-reused").length;
  for (const to of [peer.address, peer.address]) await site.engine.sendNow(BAD, { to });
  await site.engine.sendNow(sample(), { to: other.address });
  assert.equal(warnings(), 0);
  await site.engine.resend(1, { controlId: "same", edit: (message) => message.set("PID-3", "GOOD") });
  assert.equal(warnings(), 1);
  for (const more of [["--queue", "Q"], []]) {
    const { stderr } = await hlo(["send", "--to", peer.address, "--db", site.db, ...more], { stdin: sample() });
    assert.match(stderr, /^warning: .*refused message 2, .*--new-id\n$/);
  }
  // The receiver has taken the id now.
  await site.engine.sendNow(sample({ body: "PID|2\r" }), { to: peer.address });
  assert.equal(warnings(), 1);
});

Deno.test("the rest of a refused batch gets no warning of its id, unless a message in it has changed", async () => {
  await using peer = mockPeer((frame, wire) => wire.send(ack("AE", field(frame, "BHS", 11))));
  await using site = await testEngine();
  const warningsAfter = async (batch: string) => {
    await site.engine.sendNow(batch, { to: peer.address });
    return site.told("notice").filter(({ code }) => code === "control-id-reused").length;
  };
  assert.equal(await warningsAfter(batchOf(["A", "B", "C"])), 0);
  assert.equal(await warningsAfter(batchOf(["B", "C"])), 0);
  assert.equal(await warningsAfter(batchOf(["C"]).replace("PID|1||C", "PID|1||D")), 1);
  assert.deepEqual(await site.outcomes(), ["refused", "refused", "refused"]);
});

Deno.test("with --to, a number that is a sent control id and a received store id means what was sent", async () => {
  await using peer = mockPeer();
  await using site = await testEngine();
  await (await site.connect()).ask(sample({ id: "RECEIVED" }));
  await site.engine.sendNow(sample({ id: "1" }), { to: peer.address });
  const resend = (word: string) => hlo(["resend", word, "--to", peer.address, "--same-id", "--now", "--db", site.db]);
  assert.match((await resend("1")).stderr, /^warning: .*write id:1\n$/);
  assert.equal((await resend("id:1")).stderr, "");
  assert.deepEqual(peer.ids(), ["1", "1", "RECEIVED"]);
});
