import assert from "node:assert/strict";
import { createBatch, type Handler, parse } from "../../../mod.ts";
import { testEngine } from "../../support/engine.ts";
import { ack, answers, batchOf, field, framed, mockPeer, sample } from "../../support/wire.ts";

async function until<T>(probe: () => T | Promise<T>) {
  for (let tries = 0; tries < 1000; tries++) {
    const value = await probe();
    if (value) return value;
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
  assert.fail(`never came true: ${probe}`);
}

const linkTo = ({ port }: { port: number }, more = {}) => ({ links: { PEER: { host: "127.0.0.1", port, ...more } } });
const notesOf = (record?: { notes?: { text: string }[] }) => record?.notes?.map(({ text }) => text).join("\n") ?? "";

Deno.test("a reason in ERR alone is the record's error, and beside AA a note", async () => {
  const err = "ERR||PID^1^7|102^Data type error^HL70357^^^^^^not a date|E\r";
  await using peer = mockPeer((_, wire, count) => wire.send(ack(count === 1 ? "AE" : "AA", `M${count}`) + err));
  await using site = await testEngine({ config: linkTo(peer) });
  await site.engine.start();
  for (const id of ["M1", "M2"]) await site.engine.send(sample({ id }), { to: "PEER" });
  await until(async () => (await site.states()).includes("M2 success"));
  const [refused, accepted] = await site.records();
  assert.deepEqual([refused.error, notesOf(accepted)], ["PID-7: not a date", "PID-7: not a date"]);
});

Deno.test("a header stamped in standard has no empty trailing parts, and a long station is reported once", async () => {
  await using peer = mockPeer();
  await using bare = await testEngine({ config: linkTo(peer) });
  await bare.engine.start();
  await bare.engine.send(sample(), { to: "PEER", from: "WARD" });
  await until(() => peer.frames[0]);
  assert.equal(field(peer.frames[0], "MSH", 4), "NORTH");
  assert.doesNotMatch(peer.frames[0].split("\r")[0], /\^\||\|$/);
  await using long = await testEngine({ config: { ...linkTo(peer), site: { station: "NORTH-GENERAL-LAB" } } });
  for (const _ of [1, 2]) await long.engine.send(sample(), { to: "PEER", from: "WARD" });
  assert.equal(long.told("notice").filter(({ reason }) => reason.includes("site.station")).length, 1);
});

Deno.test("an ack request outside the table is read as empty, with a warning", async () => {
  await using site = await testEngine();
  const wire = await site.connect();
  assert.deepEqual(answers(await wire.ask(sample({ acks: "|0" }))), ["AA M1"]);
  assert.deepEqual(answers(await wire.ask(sample({ id: "M2", acks: "AL|7" }))), ["CA M2"]);
  assert.deepEqual(answers(await wire.ask(sample({ id: "M3" }))), ["AA M3"]);
  assert.deepEqual(site.told("received").map(({ warnings }) => warnings[0]?.code), [
    "odd-ack-request",
    "odd-ack-request",
    undefined,
  ]);
});

Deno.test("acceptAckOnListener credits an original-mode ack that comes to our listener", async () => {
  await using peer = mockPeer(() => {});
  await using site = await testEngine({ config: linkTo(peer, { acceptAckOnListener: true }) });
  const back = await site.connect();
  await site.engine.start();
  for (const id of ["M1", "M2"]) await site.engine.send(sample({ id }), { to: "PEER" });
  await until(() => peer.frames[0]);
  await back.send(ack("AA", "M1"));
  await until(() => peer.frames[1]);
  await back.send(ack("AE", "M2", "no").replace("K1", "K2"));
  await until(async () => `${await site.outcomes({ direction: "out" })}` === "accepted,refused");
  assert.deepEqual(peer.ids(), ["M1", "M2"]);
});

Deno.test("acceptEmptyControlId takes every message without MSH-10, even two that are alike", async () => {
  await using site = await testEngine();
  const wire = await site.connect({ acceptEmptyControlId: true });
  for (const _ of [1, 2]) assert.deepEqual(answers(await wire.ask(sample({ id: "" }))), ["AA "]);
  assert.deepEqual(await site.outcomes(), ["handled", "handled"]);
});

Deno.test("a raw CR in a value is a line break to the handler, and a frame cut by its end bytes is noted", async () => {
  const seen: string[][] = [];
  const read: Handler = (message) => seen.push([message.get("OBX-5"), message.get("OBX-11")]);
  await using site = await testEngine({ handlers: { read } });
  const wire = await site.connect({ handler: "read" });
  const broken = sample({ body: "OBX|1|TX|R||one\rtwo\rand three||||||F\rNTE|1\r" });
  await wire.ask(broken);
  assert.deepEqual(seen, [["one\ntwo\nand three", "F"]]);
  assert.equal(String(await site.engine.message(1)), broken);
  await wire.ask(sample({ id: "M2", body: "OBX|1|TX|R||one\x1c\rtwo||||||F\r" }));
  await wire.ask(sample({ id: "M3", body: "OBX|1|TX|R||whole, with no last CR" }));
  await wire.ask(sample({ id: "M4" }));
  const notes = (await site.records()).map(notesOf);
  assert.match(notes[0], /line 3 is not a segment/);
  assert.match(notes[1], /ended inside a segment/);
  assert.deepEqual(notes.slice(2), ["", ""]);
});

Deno.test("VistA asking the standard profile for both acks draws a warning that names the cure", async () => {
  await using site = await testEngine();
  const wire = await site.connect();
  const stamped = { id: "500 17", acks: "AL|AL", parties: "WARD|500^va.example.test:5001^DNS|LAB|" };
  await wire.write(framed(sample({ ...stamped, processingId: "T^" })) + framed(sample({ ...stamped, id: "500 18" })));
  await until(() => site.told("received").length === 2);
  assert.deepEqual(site.told("received").map(({ warnings }) => warnings[0]?.code), ["vista-peer", undefined]);
  assert.match(site.told("notice")[0].reason, /--profile vista, and a return link/);
});

Deno.test("a batch goes out with every member in its delimiters", async () => {
  await using peer = mockPeer(() => {});
  await using site = await testEngine({ config: linkTo(peer) });
  await site.engine.start();
  const batch = createBatch([], { delimiters: "^~|\\&" }).addMessage(parse(sample({ acks: "NE|NE" })));
  await site.engine.send(batch, { to: "PEER" });
  assert.match(await until(() => peer.frames[0]), /\rMSH\^~\|\\&\^WARD.*\rPID\^1\^\^100001\^\^TESTPATIENT~ALICE\r/);
});

Deno.test("a batch that VistA refuses for its BHS draws the advice to stamp it", async () => {
  await using peer = mockPeer((_, wire) => wire.send(ack("CR", "B1", "SYSTEM PROCESSING ID=T")));
  await using site = await testEngine({ config: linkTo(peer, { profile: "vista" }) });
  await site.engine.start();
  await site.engine.send(batchOf(["A", "B"]), { to: "PEER" });
  assert.match(await until(async () => notesOf(await site.engine.record(1))), /lacks BHS-9: send it with --stamp/);
});

const pages: Handler = (_, context) => {
  context.reply({ more: true });
  context.reply({ text: "replaced" });
  context.reply({ type: "DSR", more: true }).addSegment("DSP").set(1, 1);
  context.reply({ type: "DSR" }).addSegment("DSP").set(1, 2);
};
const pageOf = (frame?: string) => field(frame!, "DSP", 1) ?? field(frame!, "MSH", 9)!.slice(0, 3);

Deno.test("replies with more leave in order, and a duplicate gets them all again", async () => {
  await using site = await testEngine({ handlers: { pages } });
  const wire = await site.connect({ handler: "pages" });
  const round = async () => [await wire.ask(sample()), await wire.next(), await wire.next()];
  const first = await round();
  assert.deepEqual(first.map(pageOf), ["ACK", "1", "2"]);
  assert.deepEqual(await round(), first);
});

Deno.test("replies with more go over a return link in order, and again for a duplicate", async () => {
  await using peer = mockPeer((frame, wire) => wire.send(ack("CA", field(frame, "MSH", 10))));
  const config = { ...linkTo(peer), applications: { LAB: { handler: "pages", returnLink: "PEER" } } };
  await using site = await testEngine({ config, handlers: { pages } });
  await site.engine.start();
  const wire = await site.connect();
  for (const count of [3, 6]) {
    await wire.ask(sample({ acks: "AL|AL" }));
    await until(async () => peer.frames.length === count && (await site.states()).every((s) => s.endsWith("success")));
  }
  assert.deepEqual(peer.frames.map(pageOf), ["ACK", "1", "2", "ACK", "1", "2"]);
});

Deno.test("a handler that throws after a reply with more sends none of its frames", async () => {
  const fails: Handler = (_, context) => (context.reply({ more: true }), assert.fail("no page"));
  await using site = await testEngine({ handlers: { fails } });
  const wire = await site.connect({ handler: "fails" });
  for (const id of ["M1", "M2"]) assert.deepEqual(answers(await wire.ask(sample({ id }))), [`AE ${id}`]);
});

Deno.test("a listener's spec refuses a message with an ERR for each error, and a broken spec stops it", async () => {
  await using site = await testEngine();
  const spec = site.folder.path("site.yaml");
  Deno.writeTextFileSync(spec, "version: 1\nall:\n  PID-7: { usage: R }\n  PID-8: { usage: R }\n");
  const wire = await site.connect({ spec });
  const body = (pid: string) => `EVN|A08|20300101\rPID|1||100001||TESTPATIENT^ALICE||${pid}\rPV1|1|O\r`;
  const type = "ADT^A08^ADT_A01";
  const refusal = parse((await wire.ask(sample({ type, body: body("|") })))!);
  assert.equal(refusal.get("MSA-1"), "AE");
  assert.deepEqual(refusal.segments("ERR").map((err) => `${err.raw(2)} ${err.get(3)}`), ["PID^1^7 101", "PID^1^8 101"]);
  assert.deepEqual(answers(await wire.ask(sample({ type, body: body("19800229|F") }))), ["AA M1"]);
  assert.deepEqual(await site.outcomes(), ["refused", "handled"]);
  assert.match((await site.engine.record(1))!.error!, /^PID-7 .*; PID-8 /);
  Deno.writeTextFileSync(spec, "nonsense: [");
  await assert.rejects(site.engine.listen({ port: 0, spec }), /site\.yaml/);
});
