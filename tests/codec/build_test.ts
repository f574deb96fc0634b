import assert from "node:assert/strict";
import { freshControlId } from "../../core/codec/control_id.ts";
import { createBatch, createMessage, DateTime, parse, ValueError } from "../../mod.ts";
import { MSH } from "./samples.ts";

const segment = () => parse(MSH).addSegment("ZZZ");

Deno.test("createMessage writes each header value in its field, with HLO's defaults", () => {
  const message = createMessage({
    type: "ADT",
    event: "A08",
    sendingApplication: "A|B",
    sendingFacility: { namespaceId: "500", universalId: "a.test", universalIdType: "DNS" },
    receivingFacility: "600",
    time: "20260102",
    controlId: "7",
    acceptAck: "AL",
    charset: "latin1",
  });
  assert.equal(`${message}`, "MSH|^~\\&|A\\F\\B|500^a.test^DNS||600|20260102||ADT^A08|7|P|2.4|||AL|||8859/1\r");
  assert.match(`${createMessage({ type: "ACK" })}`, /^MSH\|\^~\\&\|{5}\d{14}[+-]\d{4}\|\|ACK\|\w{20}\|P\|2\.4\r$/);
  for (const delimiters of ["|^~", "|^^\\&", "|^~\\A", "^~\\&", "|^~\\&#!"]) {
    assert.throws(() => createMessage({ type: "ADT", delimiters }), ValueError);
  }
});

Deno.test("a segment is written as HLO writes it: up to the last place that was set", () => {
  assert.equal(`${segment()}`, "ZZZ|");
  assert.equal(`${segment().set(2, "A").set(4, "")}`, "ZZZ||A||");
  assert.equal(`${segment().set("2[2].3.2", "A")}`, "ZZZ||~^^&A");
  assert.equal(`${segment().set(1, "a|b^c~d\\e&f")}`, "ZZZ|a\\F\\b\\S\\c\\R\\d\\E\\e\\T\\f");
});

Deno.test("addSegment fills fields in order, and addText moves ready-made segments in", () => {
  const message = parse(MSH);
  message.addSegment("PID", 1, undefined, ["a^b", "", ["H", "1.2"]], null);
  message.addText("NTE|1||a\\T\\b\r\nNTE|2\n");
  assert.equal(`${message}`, `${MSH}\rPID|1||a\\S\\b^^H&1.2|""\rNTE|1||a\\T\\b\rNTE|2\r`);
  assert.throws(() => message.addSegment("PID", [[["too deep"]]]), ValueError);
  assert.throws(() => message.addSegment("PID|"), ValueError);
});

Deno.test("setAs writes every part of a type, as a field or as a component, and getAs reads it back", () => {
  const sizes = { AD: 8, CE: 6, CNE: 9, CWE: 9, HD: 3, XPN: 6, XTN: 9 } as const;
  for (const [type, size] of Object.entries(sizes) as [keyof typeof sizes, number][]) {
    const names = Object.keys(segment().getAs(type, 1));
    const full = Object.fromEntries(names.map((name) => [name, name]));
    const built = segment().setAs(type, 1, full).setAs(type, 2, { [names[0]]: "X" }).setAs(type, "3.2", full);
    assert.equal(`${built}`, `ZZZ|${names.join("^")}|X${"^".repeat(size - 1)}|^${names.join("&")}`);
    assert.deepEqual([built.getAs(type, 1), built.getAs(type, "3.2")], [full, full]);
  }
});

Deno.test("each part of a type stands where the standard has it", () => {
  const numbered = segment().setRaw(1, "1^2^3^4&4b^5^6^7^8^9&9b^10^11^12^13^14");
  const { authority, type, facility } = numbered.getAs("CX", 1);
  assert.deepEqual([authority.universalId, type, facility.namespaceId], ["4b", "5", "6"]);
  const person = numbered.getAs("XCN", 1);
  assert.deepEqual([person.family, person.degree, person.authority.universalId, person.type], ["2", "7", "9b", "13"]);
  assert.deepEqual([numbered.getAs("AD", 1).zip, numbered.getAs("XPN", 1).suffix], ["5", "4"]);
  assert.deepEqual([numbered.getAs("CWE", 1).originalText, numbered.getAs("XTN", 1).localNumber], ["9", "7"]);
});

Deno.test("setAs keeps other repetitions and later parts, and refuses a part that it does not know", () => {
  const message = parse(`${MSH}\rPID|||||OLD^NAME^X^^^^L~ALIAS`).setAs("XPN", "PID-5", { family: "O&B" });
  assert.equal(message.raw("PID-5"), "O\\T\\B^^^^^^L~ALIAS");
  message.setAs("CX", "PID-3[2]", { id: "1", authority: { namespaceId: "H" } });
  assert.equal(message.raw("PID-3"), "~1^^^H&&^^");
  assert.throws(() => message.setAs("XPN", "PID-5", { surname: "X" } as never), /"surname"/);
  assert.equal(message.setAs("XPN", "PID-5", null).raw("PID-5"), '""~ALIAS');
});

Deno.test("setAs writes a time at each precision, and DT drops the time", () => {
  const time = DateTime.fromFileMan("3260102.030405", { offsetMinutes: 0 });
  const written = (["day", "hour", "minute", "second"] as const)
    .map((precision) => segment().setAs("TS", 1, time.withPrecision(precision)).raw(1));
  assert.deepEqual(written, ["20260102+0000", "2026010203+0000", "202601020304+0000", "20260102030405+0000"]);
  assert.equal(
    `${segment().setAs("DT", 1, time).setAs("DT", "2.2", time.withPrecision("month"))}`,
    "ZZZ|20260102|^202601",
  );
});

Deno.test("a batch counts its messages, keeps each in its own set, and takes segments before its trailer", () => {
  const member = (charset: string) => createMessage({ type: "ADT", charset }).set("PID-5", "É");
  const members = [member("8859/1"), member("UTF-8")];
  const batch = createBatch([members[0]], { controlId: "500 8", time: "2026", processingId: "T" }).addMessage(
    members[1],
  );
  assert.equal(batch.raw("BHS"), "BHS|^~\\&|||||2026||PROCESSING ID=T ACCEPT ACK TYPE=AL APP ACK TYPE=NE ||500 8");
  const read = [...parse(batch.clone().toBytes()).messages()];
  assert.deepEqual(read.map((message) => message.toBytes()), members.map((message) => message.toBytes()));
  batch.addSegment("NTE", 1);
  assert.ok(`${batch}`.endsWith("\rNTE|1\rBTS|2\r"));
  assert.throws(() => members[0].addMessage(members[1]), ValueError);
});

Deno.test("freshControlId never repeats, and fits MSH-10", () => {
  const ids = new Set(Array.from({ length: 5000 }, freshControlId));
  assert.equal(ids.size, 5000);
  for (const id of ids) assert.match(id, /^[0-9A-Z]{20}$/);
});

Deno.test("a number is written without an exponent, which NM does not have", () => {
  const numbers = [1e-7, -2.5e-8, 1.5e21, 0.5];
  assert.equal(`${parse(MSH).addSegment("ZZZ", ...numbers)}`, "ZZZ|0.0000001|-0.000000025|1500000000000000000000|0.5");
  for (const number of [Number.MIN_VALUE, -Number.MAX_VALUE]) assert.equal(+segment().set(1, number).get(1), number);
});
