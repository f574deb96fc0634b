// Building a message and a batch, and editing a parsed message.
import assert from "node:assert/strict";
import { createBatch, createMessage, DateTime, parse } from "../../mod.ts";

const message = createMessage({ type: "ADT", event: "A08", version: "2.5", sendingApplication: "REGISTRATION" });
message.addSegment("EVN", "A08");
message.addSegment("PID")
  .set("3.1", "100001")
  .setAs("XPN", 5, { family: "TESTPATIENT", given: "ALICE" })
  .setAs("DT", 7, DateTime.fromFileMan("2800229"));
message.addText("PV1|1|O");
message.set("NTE-3", "Tea & toast");

assert.deepEqual(message.segments().slice(1).map(String), [
  "EVN|A08",
  "PID|||100001||TESTPATIENT^ALICE^^^^||19800229",
  "PV1|1|O",
  "NTE|||Tea \\T\\ toast",
]);

const batch = createBatch([message]).addMessage(message.clone().set("MSH-10", "second"));
assert.equal(batch.get("BTS-1"), "2");
assert.deepEqual([...batch.messages()].map((member) => member.header.event), ["A08", "A08"]);

// An edit changes only its own field. The rest keeps its bytes, escapes and line ends included.
const edited = parse("MSH|^~\\&|A\r\nPID|1||\\X41\\^^|\r\n").set("PID-1", 2);
assert.equal(edited.toString(), "MSH|^~\\&|A\r\nPID|2||\\X41\\^^|\r\n");
