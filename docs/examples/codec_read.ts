// Reading a message: paths, parts, segments and data types.
import assert from "node:assert/strict";
import { parse } from "../../mod.ts";

const message = parse([
  "MSH|^~\\&|LAB|BETA|CHART|ALPHA|20260102101500-0500||ORU^R01|42|T|2.5",
  'PID|1||100002^^^ALPHA^MR~900002^^^BETA^PI||TESTPATIENT^BORIS||19751130|""',
  "OBX|1|NM|2345-7^Glucose^LN||182|mg/dL||H|||F|||202601020815",
  "OBX|2|TX|8251-1^Comment^LN||Tea \\T\\ toast\\.br\\at seven",
].join("\r"));

assert.equal(message.get("PID-3[2].4"), "BETA");
assert.equal(message.get("MSH-9"), "ORU");
assert.equal(message.raw("MSH-9"), "ORU^R01");
assert.deepEqual(message.getAll("OBX[*]-5"), ["182", "Tea & toast\nat seven"]);
assert.equal(message.state("PID-8"), "null");
assert.equal(message.header.controlId, "42");

assert.deepEqual(message.segments("OBX").map((obx) => obx.get(3, 2)), ["Glucose", "Comment"]);

assert.equal(message.getAs("XPN", "PID-5").given, "BORIS");
assert.equal(message.getAs("CX", "PID-3").authority.namespaceId, "ALPHA");

// A date without a time is no instant, so toDate gives undefined. A time without a UTC offset uses that of MSH-7.
const born = message.getAs("TS", "PID-7")!;
assert.deepEqual([born.toJSON(), born.toDate(), born.toFileMan()], ["1975-11-30", undefined, "2751130"]);
assert.equal(message.getAs("TS", "OBX-14")!.toDate()!.toISOString(), "2026-01-02T13:15:00.000Z");
