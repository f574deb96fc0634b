import assert from "node:assert/strict";
import { frameRedactor } from "../../../core/tools/redact/frames.ts";
import { ack, field, sample } from "../../support/wire.ts";

async function wire(keepTimes = true) {
  const frames = await frameRedactor({ key: "a key", keepTimes });
  const frame = (text: string) => Buffer.from(frames.frame(Buffer.from(text))).toString();
  return { frame, controlId: frames.controlId };
}

Deno.test("frameRedactor: an ack still answers its message, and repeats nothing that was replaced in it", async () => {
  const { frame, controlId } = await wire();
  const message = frame(sample({ id: "X-77", parties: "MR100001|NORTH|LAB|SOUTH" }));
  for (let n = 0; n < 9; n++) frame(sample({ id: `M${n}`, body: "" }));
  const answer = frame(sample({ type: "ACK", parties: "LAB|SOUTH|MR100001|NORTH", body: "MSA|aa|X-77\r" }));
  assert.notEqual(controlId("X-77"), "X-77");
  assert.deepEqual([field(message, "MSH", 10), field(answer, "MSA", 2)], [controlId("X-77"), controlId("X-77")]);
  assert.equal(field(answer, "MSH", 5), field(message, "MSH", 3));
  assert.equal(field(answer, "MSA", 1), "aa");
  assert.doesNotMatch(message + answer, /100001/);
});

Deno.test("frameRedactor: times can be kept, and then no date is shifted", async () => {
  const text = sample({ id: "20300101120000", body: "PID|1||||||19310517\rOBR|1||||||203001010800|19310517\r" });
  const kept = (await wire()).frame(text);
  assert.deepEqual(
    [field(kept, "MSH", 7), field(kept, "PID", 7), field(kept, "OBR", 7), field(kept, "OBR", 8)],
    ["20300101120000", "19000101", "203001010800", "19000101"],
  );
  assert.match(field((await wire(false)).frame(text), "MSH", 7)!, /^202\d{5}120000$/);
});

Deno.test("frameRedactor: line ends, odd encoding characters and stray bytes keep their shape", async () => {
  const { frame } = await wire();
  const shape = (text: string) => text.replace(/\w+/g, "x");
  const text = ack("AA", "M1");
  for (
    const odd of [
      text.replaceAll("\r", "\n"),
      text.replaceAll("\r", "\r\n"),
      text.trimEnd(),
      `\ufeff${text}\x1c`,
      text.replace("&", "&amp;"),
      text.replace("\\", "\\\\"),
    ]
  ) assert.equal(shape(frame(odd)), shape(odd));
  assert.match(frame(`Quibble\x0b${text}`), /^REDACTED.MSH\|\^~\\&\|LAB\|/);
  assert.equal(frame("PID|1||Quibble\rNTE|1\x1c"), "REDACTED\rREDACTED\x1c");
  assert.equal(frame("MSH|^山田太郎").includes("山田太郎") || frame("MSH|山田太郎|A|B\r").includes("山"), false);
  assert.deepEqual(["", "\x06", "\0\r\n"].map(frame), ["", "\x06", "\0\r\n"]);
});
