import assert from "node:assert/strict";
import { acknowledge, createBatch, type Message, parse } from "../../mod.ts";

const timeless = (ack: object) => `${ack}`.replace(/\d{14}[+-]\d{4}/, "TIME");

Deno.test("acknowledge mirrors version, delimiters and event, and swaps the parties", () => {
  const message = parse("MSH#!@%*#WARD!1#NORTH#LAB#SOUTH#2030##ORU!R01#A%F%1#T#2.5.1\r");
  assert.equal(
    timeless(acknowledge(message, { code: "AE", text: "a#b\r", controlId: "K1" })),
    "MSH#!@%*#LAB#SOUTH#WARD!1#NORTH#TIME##ACK!R01!ACK#K1#T#2.5.1\rMSA#AE#A%F%1#a%F%b%X0D%\r",
  );
});

Deno.test("acknowledge leaves the structure out before version 2.3.1", () => {
  const kind = (version: string) => acknowledge(parse(`MSH|^~\\&|||||||ADT^A01|1|P|${version}`)).raw("MSH-9");
  assert.deepEqual(["2.2", "2.3", "2.3.1", "2.5"].map(kind), ["ACK^A01", "ACK^A01", "ACK^A01^ACK", "ACK^A01^ACK"]);
});

Deno.test("acknowledge answers in the message's charset, even with a text that it cannot hold", () => {
  const message = parse(Buffer.from("MSH|^~\\&|CAF\xc9||||||ADT^A01|1|P|2.5||||||8859/1\r", "latin1"));
  const text = (text: string) => Buffer.from(acknowledge(message, { text }).toBytes()).toString("latin1");
  assert.match(text("déjà"), /\|CAF\xc9\|.*\|8859\/1\rMSA\|AA\|1\|d\xe9j\xe0\r$/);
  assert.match(text("déjà 見た"), /MSA\|AA\|1\|deja \r$/);
});

Deno.test("acknowledge mirrors a header as it stands, after it was read and changed", () => {
  const message = parse("MSH|^~\\&|WARD||LAB||||ADT^A01|1|P|2.5\r");
  assert.equal(acknowledge(message).get("MSA-2"), message.header.controlId);
  const ack = acknowledge(message.set("MSH-3", "ICU").set("MSH-10", "2").set("MSH-18", "8859/1"));
  assert.deepEqual([ack.get("MSH-5"), ack.get("MSA-2"), ack.charset], ["ICU", "2", "8859/1"]);
});

Deno.test("an ack, its clone and a batch's member are written in the set that a new MSH-18 names", () => {
  const latin1 = (message: Message) => Buffer.from(message.toBytes()).toString("latin1");
  const plain = parse("MSH|^~\\&|CAFÉ||||||ADT^A01|1|P|2.5\r");
  assert.match(latin1(acknowledge(plain).set("MSH-18", "8859/1")), /\|CAF\xc9\|/);
  const forced = parse(Buffer.from(`${plain}`, "latin1"), { charset: "8859/1" });
  assert.match(latin1(acknowledge(forced).clone().set("MSH-15", "NE")), /\|CAF\xc9\|/);
  assert.match(latin1(acknowledge(forced).set("MSH-18", "UNICODE UTF-8")), /\|CAF\xc3\x89\|/);
  const batch = createBatch([plain, plain]).set("MSH[2]-18", "8859/1");
  assert.match(latin1(batch), /^BHS.*\|CAF\xc3\x89\|.*\|CAF\xc9\|/s);
});

Deno.test("acknowledge keeps its fields in place where the sign of a time's offset is a delimiter", () => {
  for (const marks of ["+^~\\&", "-^~\\&", "|+-\\&", "|^~+-"]) {
    const ack = acknowledge(
      parse(`MSH${marks}${["", "A", "", "B", "", "", "", "ADT", "K1", "P", "2.5"].join(marks[0])}\r`),
    );
    assert.match(ack.raw("MSH-7"), /^\d{14}([+-]\d{4})?$/);
    assert.deepEqual([ack.get("MSH-7"), ack.get("MSH-9"), ack.get("MSH-12")], [ack.raw("MSH-7"), "ACK", "2.5"]);
  }
});
