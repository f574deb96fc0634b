import assert from "node:assert/strict";
import type { Handler } from "../../../mod.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { ack, answers, field, freePort, mockPeer, type Sample, sample } from "../../support/wire.ts";

const NORTH = "11^north.test:5026^DNS";
const message = (options: Sample = {}) =>
  sample({ acks: "AL|NE", parties: `WARD|${NORTH}|LAB|22^south.test^DNS`, ...options });
const msa = (frame?: string) => frame?.split("\r")[1];

function south(lab: Handler = () => {}, more = {}) {
  const site = { station: "22", domain: "south.test", processingId: "T" };
  return testEngine({
    handlers: { lab },
    config: { profile: "vista", site, applications: { LAB: { handler: "lab" } }, ...more },
  });
}

Deno.test("vista's commit ack has HLO's shape and the recommended delimiters, whatever came", async () => {
  await using rig = await south();
  const answer = await (await rig.connect()).ask("MSH#!@%*#A|B#11#LAB##2030##ADT!A08#V|1#T#2.5###ER#NE\r");
  assert.equal(
    answer!.replace(/\d{14}[+-]\d{4}/, "TIME"),
    "MSH|^~\\&|LAB|22^south.test^DNS|A\\F\\B|11^^|TIME||ACK|22 100000000001|T|2.4|||NE|NE\rMSA|CA|V\\F\\1||\r",
  );
});

Deno.test("vista makes its checks in HLO's order, with HLO's codes and texts", async () => {
  await using rig = await south();
  const wire = await rig.connect();
  const wrong = { parties: `WARD|${NORTH}|NOBODY|33^east.test^DNS`, processingId: "P" };
  const elsewhere = `WARD|${NORTH}|LAB|33^east.test^DNS`;
  const table: [Sample, string][] = [
    [{ ...wrong, id: "" }, "CE||CONTROL ID MISSING"],
    [
      { ...wrong, id: "1", acks: "" },
      "AE|1|THIS INTERFACE DOES NOT IMPLEMENT ORIGINAL MODE APPLICATION ACKOWLEDGMENTS",
    ],
    [{ ...wrong, id: "2" }, "CR|2|RECEIVING APPLICATION NOT DEFINED"],
    [{ id: "3", type: "ADT" }, "CR|3|RECEIVING APPLICATION NOT DEFINED"],
    [{ ...wrong, id: "4", body: "MSA|AA|NONE\r" }, "CE|4|INITIAL MESSAGE TO APPLICATION ACKNOWLEDGMENT NOT FOUND"],
    [{ ...wrong, id: "5", parties: elsewhere }, "CR|5|SYSTEM PROCESSING ID=T"],
    [{ id: "6", parties: elsewhere }, "CE|6|RECEIVING FACILITY IS south.test"],
    [{ id: "7", parties: `WARD|${NORTH}|LAB|33^hl7.south.test:1^DNS` }, "CA|7|"],
    [{ id: "8", parties: `WARD|${NORTH}|LAB|33^east.test^ISO` }, "CA|8|"],
  ];
  for (const [options, expected] of table) assert.equal(msa(await wire.ask(message(options))), `MSA|${expected}|`);
  assert.equal((await rig.records()).length, table.length - 1);
  await wire.send("PID|1\r");
  assert.equal(await wire.next(), undefined);
});

Deno.test("vista takes every repeated key for a duplicate, and keeps one with other content for reprocess", async () => {
  const handled: string[] = [];
  await using rig = await south((message) => handled.push(message.get("PID-1")));
  const wire = await rig.connect();
  await wire.send(message({ acks: "NE|NE" }));
  for (const copy of [{ acks: "AL|NE", body: "PID|2\r" }, { acks: "AL|NE", body: "PID|2\r" }]) {
    assert.equal(msa(await wire.ask(message(copy))), "MSA|CA|M1||");
  }
  await rig.engine.idle();
  assert.deepEqual([handled, await rig.states()], [["1"], ["M1 success", "M1 error"]]);
  await rig.engine.processNow(2);
  assert.deepEqual(handled, ["1", "2"]);
});

Deno.test("vista repeats a refusal, even one that the first copy did not ask to hear", async () => {
  await using rig = await south();
  const wire = await rig.connect();
  await wire.send(message({ acks: "NE|NE", processingId: "P" }));
  assert.equal(msa(await wire.ask(message())), "MSA|CR|M1|SYSTEM PROCESSING ID=T|");
});

Deno.test("vista sends only the acks that a handler builds, to the port that the header names", async () => {
  await using peer = mockPeer((frame, wire) => wire.send(ack("CA", field(frame, "MSH", 10))));
  const lab: Handler = (message, context) => {
    if (message.header.controlId === "THROWS") throw new Error("boom");
    if (message.header.controlId !== "QUIET") context.reply({ code: "AE", text: "a^b" }).addSegment("ERR", "", "", "0");
  };
  await using rig = await south(lab, {
    links: { NORTH: { host: "127.0.0.1", port: freePort(), domain: "north.test" } },
  });
  const wire = await rig.connect();
  const from = `11^north.test:${peer.port}^DNS`;
  for (const id of ["THROWS", "QUIET", "M1"]) {
    await wire.ask(message({ id, acks: "AL|AL", parties: `WARD|${from}|LAB|22` }));
  }
  await wire.ask(message({ id: "LOST", acks: "AL|AL", parties: "WARD|33|LAB|22" }));
  await rig.engine.idle();
  assert.deepEqual(peer.frames.map((frame) => frame.replace(/\d{14}[+-]\d{4}/, "TIME").replace(/22 \d+/, "ID")), [
    `MSH|^~\\&|LAB|22^south.test:5026^DNS|WARD|${from}|TIME||ACK^A08^ACK|ID|T^|2.4|||AL|NE|\rMSA|AE|M1|a\\S\\b\rERR|||0\r`,
  ]);
  const errors = (await rig.records({ direction: "in" })).map(({ error }) => error);
  assert.deepEqual(errors, ["boom", undefined, "a^b", "TRANSMISSION LINK FOR APPLICATION ACK CANNOT BE DETERMINED"]);
});

Deno.test("in vista AA is only a commit ack, and an original is acknowledged once, by an ack that is accepted", async () => {
  await using peer = mockPeer();
  await using rig = await south();
  const wire = await rig.connect();
  await rig.engine.start();
  await rig.engine.send(sample({ id: "OURS", acks: "AL|AL" }), { to: peer.address });
  await eventually(async () => (await rig.engine.record(1))!.commitAck);
  const acking = (id: string, processingId = "T") =>
    wire.ask(message({ id, processingId, type: "ACK", body: "MSA|AA|OURS\r" }));
  assert.deepEqual([answers(await acking("K1", "P")), (await rig.states())[0]], [["CR K1"], "OURS pending"]);
  assert.deepEqual([answers(await acking("K2")), (await rig.states())[0]], [["CA K2"], "OURS success"]);
  assert.equal(msa(await acking("K3")), "MSA|CE|K3|INITIAL MESSAGE WAS ALREADY ACKED|");
});

Deno.test("vista tells apart ids and applications that differ only behind an unescaped delimiter", async () => {
  await using rig = await south();
  const wire = await rig.connect();
  for (const [application, id] of [["R&D", "a&b"], ["R&D", "a&c"], ["R&X", "a&b"]]) {
    await wire.ask(message({ id, parties: `${application}|${NORTH}|LAB|22` }));
  }
  assert.deepEqual(rig.told("received").map(({ verdict }) => verdict), ["accepted", "accepted", "accepted"]);
});
